"""The page's own live figures, drawn at each stop of the sliders, with a record of what that changed."""

from collections.abc import Sequence
from typing import Any

import holoviews as hv
from bokeh.models import Axis, ColumnDataSource, ContinuousColorMapper, Range1d

from multipoint_explorer.plots import markup, read
from multipoint_explorer.plots.axes import magnify
from multipoint_explorer.plots.live_curves import LiveCurves
from multipoint_explorer.plots.live_maps import LiveMap, MapLink
from multipoint_explorer.snapshot.packing import Pack

# All that drawing a plot changes in a live figure.
MOVING = {
    ColumnDataSource: ("data",),
    Range1d: ("start", "end"),
    ContinuousColorMapper: ("low", "high"),
    Axis: ("axis_label",),
}


class Card:
    def __init__(self, like: hv.Overlay, link: MapLink | None) -> None:
        self.is_map = read.kind(like) == "heatmap"
        self._live = LiveMap(like, link) if self.is_map else LiveCurves(read.frame(like))
        self.figure = self._live.figure
        magnify(self.figure, like, zoom=1)
        self.figure.sizing_mode = "stretch_both"
        self._shared = {link.marker, link.x_range, link.y_range} if link else set()
        self._models: list[tuple[Any, tuple[str, ...]]] = []
        self._layers = 0

    def record(self, plot: hv.Overlay, dark: bool, pack: Pack) -> dict[str, Any]:
        """Draw the plot, and give the places in `pack` of its caption and of each model's properties."""
        self._live.draw(plot, dark)
        caption = {
            "title": plot.label,
            "description": markup.describe(plot),
            "legend": "" if self.is_map else markup.legend(plot, dark),
            "scale": markup.colour_bar(read.look(plot.get(0))) if self.is_map else "",
        }
        models = {
            model.id: pack.add({name: getattr(model, name) for name in names})
            for model, names in self._moving()
        }
        return {"caption": pack.add(caption), "models": models}

    def emptied(self, pack: Pack) -> dict[str, int]:
        """Each source without its data, for the frames from before the figure had that layer."""
        sources = [model for model, _ in self._moving() if isinstance(model, ColumnDataSource)]
        return {source.id: pack.add({"data": {name: [] for name in source.data}}) for source in sources}

    def _moving(self) -> list[tuple[Any, tuple[str, ...]]]:
        """Walking a figure is slow, so it is done again only when the figure has gained a layer."""
        if self._layers != len(self.figure.renderers):
            self._layers = len(self.figure.renderers)
            own = sorted(set(self.figure.references()) - self._shared, key=lambda model: model.id)
            self._models = [(m, names) for m in own for kind, names in MOVING.items() if isinstance(m, kind)]
        return self._models


class Row:
    """Cards that change together. Its frames are looked up by the places of the sliders."""

    def __init__(self, dark: bool, link: MapLink | None = None) -> None:
        self.cards: list[Card] = []
        self._dark, self._link, self._pack = dark, link, Pack()
        self._frames: dict[str, Any] = {}

    def record(self, places: tuple[int, ...], plots: Sequence[hv.Overlay], **notes: str) -> None:
        """With no plots, the cards say that there is no result."""
        self.cards += [Card(plot, self._link) for plot in plots[len(self.cards) :]]
        cards = [
            card.record(plot, self._dark, self._pack) for card, plot in zip(self.cards, plots, strict=False)
        ]
        self._frames[",".join(map(str, places))] = {"cards": cards, "notes": self._pack.add(notes)}

    def packed(self) -> str:
        return self._pack.text(
            {"frames": self._frames, "empty": [card.emptied(self._pack) for card in self.cards]}
        )
