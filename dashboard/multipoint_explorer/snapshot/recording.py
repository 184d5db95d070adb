"""The snapshot's cards: the page's own live figures, drawn and recorded at each stop of the sliders."""

from collections.abc import Sequence
from typing import Any

import holoviews as hv

from multipoint_explorer.plots import markup, read
from multipoint_explorer.plots.axes import magnify
from multipoint_explorer.plots.live_curves import LiveCurves
from multipoint_explorer.plots.live_maps import LiveMap, MapLink
from multipoint_explorer.snapshot.figures import FigureRecorder
from multipoint_explorer.snapshot.packing import Pack


class RecordedCard:
    def __init__(self, like: hv.Overlay, link: MapLink | None, pack: Pack) -> None:
        self.is_map = read.kind(like) == "heatmap"
        self._live = LiveMap(like, link) if self.is_map else LiveCurves(read.axis_spec(like))
        self.figure = self._live.figure
        magnify(self.figure, like, zoom=1)
        self.figure.sizing_mode = "stretch_both"
        self._pack = pack
        shared = (link.marker, link.x_range, link.y_range) if link else ()
        self.recorder = FigureRecorder(self.figure, pack, skipped=shared)

    def record(self, plot: hv.Overlay, dark: bool) -> dict[str, Any]:
        """Draw the plot, and give the positions in the pack of its caption and of each model's properties."""
        self._live.draw(plot, dark)
        caption = {
            "title": plot.label,
            "description": markup.describe(plot),
            "legend": "" if self.is_map else markup.legend(plot, dark),
            "scale": markup.colour_bar(read.look(plot.get(0))) if self.is_map else "",
        }
        return {"caption": self._pack.add(caption), "models": self.recorder.record()}


class CardGroup:
    """Cards that change together. Its frames are looked up by the positions of the sliders."""

    def __init__(self, dark: bool, link: MapLink | None = None) -> None:
        self.cards: list[RecordedCard] = []
        self._dark, self._link, self._pack = dark, link, Pack()
        self._frames: dict[str, Any] = {}

    def record(self, positions: tuple[int, ...], plots: Sequence[hv.Overlay], **notes: str) -> None:
        """With no plots, the cards say that there is no result."""
        self.cards += [RecordedCard(plot, self._link, self._pack) for plot in plots[len(self.cards) :]]
        cards = [card.record(plot, self._dark) for card, plot in zip(self.cards, plots, strict=False)]
        self._frames[",".join(map(str, positions))] = {"cards": cards, "notes": self._pack.add(notes)}

    def packed(self) -> str:
        empty = [card.recorder.clear() for card in self.cards]
        return self._pack.text({"frames": self._frames, "empty": empty})
