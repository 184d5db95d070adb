"""A box of live plots: the one way in which the page draws."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import panel as pn

from mpcore.progress import Progress
from multipoint_explorer.live.jobs import Job, Step
from multipoint_explorer.live.state import State
from multipoint_explorer.live.widgets import Caption, Text, box
from multipoint_explorer.plots import markup
from multipoint_explorer.plots.data import to_csv, to_npz
from multipoint_explorer.plots.live_curves import LiveCurves
from multipoint_explorer.plots.live_maps import LiveMap, MapLink
from multipoint_explorer.plots.spec import Curves, Heatmap, Plot


def _build(plot: Plot) -> tuple[Any, ...]:
    """What a Bokeh figure cannot change once it is built."""
    return (plot.log_x, plot.log_y, plot.whole_x) if isinstance(plot, Curves) else (plot.scale.kind,)


class Picture:
    def __init__(self, state: State, like: Plot, link: MapLink | None, shape: str) -> None:
        self._state, self._link, self.plot = state, link, like
        self._figure: Any = LiveCurves(like) if isinstance(like, Curves) else LiveMap(like, link)
        self._caption = Caption(self._download)
        self._foot = None if isinstance(like, Curves) else Text(css_classes=["foot"])
        self._classes = f"card {'square' if isinstance(like, Heatmap) else shape}"
        parts = [self._caption, pn.pane.Bokeh(self._figure.figure, margin=0), self._foot]
        self.card = box(self._classes, *(part for part in parts if part is not None))
        self._export = Job(state, "Preparing the download")

    def draw(self, plot: Plot) -> None:
        self.plot = plot
        self._figure.draw(plot, self._state.dark)
        legend = markup.legend(plot, self._state.dark) if isinstance(plot, Curves) else ""
        self._caption.text = {"title": plot.title, "description": markup.describe(plot), "legend": legend}
        if self._foot is not None and isinstance(plot, Heatmap):
            self._foot.html = markup.colour_bar(plot.scale)

    def mark(self, mark: str) -> None:
        """As "stale", as "veiled", or with "" as current."""
        self.card.css_classes = f"{self._classes} {mark}".split()

    def _download(self, kind: str) -> None:
        plot = self.plot
        if self._link and isinstance(plot, Heatmap):
            plot = replace(plot, marker=(self._state.scenario.alpha1, self._state.scenario.alpha2))

        def work(progress: Progress) -> Iterator[Step]:
            from multipoint_explorer.plots import (
                static,  # Matplotlib's figures are slow to load, and seldom needed
            )

            exports = {"csv": to_csv, "npz": to_npz}
            data = (
                exports[kind](plot)
                if kind in exports
                else static.render(plot, "svg" if kind == "svg" else "png")
            )
            stem = re.sub(r"\W+", "-", plot.title.lower()).strip("-")
            yield partial(self._state.browser.download, f"{stem}.{kind}", data)

        self._export.request(work)


class Gallery:
    def __init__(self, state: State, classes: str, link: MapLink | None = None, shape: str = "") -> None:
        self._state, self._link, self._shape = state, link, shape
        self._pictures: list[Picture] = []
        self.panel = box(classes)
        state.param.watch(lambda event: self._recolour(), "dark")

    def draw(self, plots: Sequence[Plot]) -> None:
        # First, because Bokeh paints at once on a change of class, and would trip over half-applied data.
        self._mark("")
        pictures = []
        for k, plot in enumerate(plots):
            if k < len(self._pictures) and _build(self._pictures[k].plot) == _build(plot):
                pictures.append(self._pictures[k])
            else:
                pictures.append(Picture(self._state, plot, self._link, self._shape))
            pictures[-1].draw(plot)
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
