"""A box of live plots: the one way in which the page draws."""

import re
from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any

import holoviews as hv
import panel as pn

from mpcore.progress import Progress
from multipoint_explorer.live.jobs import Job, Step
from multipoint_explorer.live.state import State
from multipoint_explorer.live.widgets import Caption, Text, box
from multipoint_explorer.plots import build, markup, read
from multipoint_explorer.plots.data import to_csv, to_npz
from multipoint_explorer.plots.live_curves import LiveBars, LiveCurves
from multipoint_explorer.plots.live_maps import LiveMap, MapLink


def _build(plot: hv.Overlay) -> tuple[Any, ...]:
    """What a Bokeh figure cannot change once it is built."""
    frame, kind = read.frame(plot), read.kind(plot)
    log_colours = kind == "heatmap" and read.look(plot.get(0)).log
    return kind, frame.log_x, frame.log_y, frame.whole_x, log_colours


def _live(like: hv.Overlay, link: MapLink | None) -> Any:
    kind = read.kind(like)
    if kind == "heatmap":
        return LiveMap(like, link)
    return LiveBars() if kind == "bars" else LiveCurves(read.frame(like))


class Picture:
    """A card. Its figure is updated in place, unless each `draw` brings one that HoloViews has rendered."""

    def __init__(self, state: State, like: hv.Overlay, link: MapLink | None, shape: str, live: bool) -> None:
        self._state, self._link, self.plot = state, link, like
        is_map = read.kind(like) == "heatmap"
        self._live = _live(like, link) if live else None
        self._pane = pn.pane.Bokeh(self._live.figure if self._live else None, margin=0)
        self._caption = Caption(self._download)
        self._foot = Text(css_classes=["foot"]) if is_map else None
        self._classes = f"card {'square' if is_map else shape}"
        parts = [self._caption, self._pane, self._foot]
        self.card = box(self._classes, *(part for part in parts if part is not None))
        self._export = Job(state, "Preparing the download")

    def draw(self, plot: hv.Overlay, figure: Any = None) -> None:
        self.plot = plot
        if self._live:
            self._live.draw(plot, self._state.dark)
        elif figure is not None:
            self._pane.object = figure
        legend = markup.legend(plot, self._state.dark) if self._foot is None else ""
        self._caption.text = {"title": plot.label, "description": markup.describe(plot), "legend": legend}
        if self._foot is not None:
            self._foot.html = markup.colour_bar(read.look(plot.get(0)))

    def mark(self, mark: str) -> None:
        """As "stale", as "veiled", or with "" as current."""
        self.card.css_classes = f"{self._classes} {mark}".split()

    def _download(self, kind: str) -> None:
        plot = self.plot
        if self._link and self._link.marker.data["x"] and read.kind(plot) == "heatmap":
            plot = build.with_marker(plot, self._link.marker.data["x"][0], self._link.marker.data["y"][0])

        def work(progress: Progress) -> Iterator[Step]:
            # Matplotlib's figures are slow to load, and seldom needed.
            from multipoint_explorer.plots.files import render

            exports = {"csv": to_csv, "npz": to_npz}
            data = exports[kind](plot) if kind in exports else render(plot, "svg" if kind == "svg" else "png")
            stem = re.sub(r"\W+", "-", plot.label.lower()).strip("-")
            yield partial(self._state.browser.download, f"{stem}.{kind}", data)

        self._export.request(work)


class Gallery:
    def __init__(self, state: State, classes: str, link: MapLink | None = None, shape: str = "") -> None:
        self._state, self._link, self._shape = state, link, shape
        self._pictures: list[Picture] = []
        self.panel = box(classes)
        state.param.watch(lambda event: self._recolour(), "dark")

    def draw(self, plots: Sequence[hv.Overlay], figures: Sequence[Any] = ()) -> None:
        """`figures`, from `on_demand.bokeh_figure`, stand in for live ones: always in a gallery, or never."""
        # First, because Bokeh paints at once on a change of class, and would trip over half-applied data.
        self._mark("")
        pictures = []
        for k, plot in enumerate(plots):
            if k < len(self._pictures) and _build(self._pictures[k].plot) == _build(plot):
                pictures.append(self._pictures[k])
            else:
                pictures.append(Picture(self._state, plot, self._link, self._shape, live=not figures))
            pictures[-1].draw(plot, figures[k] if figures else None)
        if pictures != self._pictures:
            self._pictures = pictures
            self.panel.objects = [picture.card for picture in pictures]

    def _recolour(self) -> None:
        for picture in self._pictures:
            picture.draw(picture.plot)

    def fade(self) -> None:
        """The plots are behind the controls."""
        self._mark("stale")

    def veil(self) -> None:
        """There is no result to plot."""
        self._mark("veiled")

    def _mark(self, mark: str) -> None:
        for picture in self._pictures:
            picture.mark(mark)
