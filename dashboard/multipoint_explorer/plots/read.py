"""The parts and the numbers of a plot that `build` made."""

from dataclasses import dataclass
from typing import Any, Literal

import holoviews as hv
import numpy as np

from mpcore.comparison import Ranking
from mpcore.solvers import Array
from multipoint_explorer.plots import geometry
from multipoint_explorer.plots.build import LOOK, MASKS
from multipoint_explorer.plots.style import AxisSpec, Scale

FLOOR = 1e-16  # a zero has no logarithm, and is drawn here


def kind(plot: hv.Overlay) -> Literal["curves", "heatmap", "bars"]:
    first = plot.get(0)
    if isinstance(first, hv.Image | hv.QuadMesh):
        return "heatmap"
    return "bars" if isinstance(first, hv.Bars) else "curves"


def axis_spec(plot: hv.Overlay) -> AxisSpec:
    return plot.cdims[LOOK]


def look(layer: hv.Element) -> Any:
    """The `Stroke` of a line, the `Scale` of an image, the `Shape` of points, or the roles of bars."""
    return layer.cdims[LOOK]


def layers(plot: hv.Overlay, *types: type) -> list[Any]:
    return [layer for layer in plot.data.values() if isinstance(layer, types)]


def lines(plot: hv.Overlay) -> list[hv.Curve]:
    return layers(plot, hv.Curve)


def xy(layer: hv.Element) -> tuple[Array, Array]:
    """The numbers of a line or of points. For bars: their values and their names."""
    return layer.data["x"], layer.data["y"]


def drawn(line: hv.Curve, log_y: bool, *, whole: bool = False) -> tuple[Array, Array]:
    """Where a line is drawn: stretched, kept on a logarithmic axis, and unless `whole` thinned out."""
    x, y = (np.asarray(values, float) for values in xy(line))
    y = np.where(np.isfinite(y), look(line).stretch * y, np.nan)
    y = np.maximum(y, FLOOR) if log_y else y
    return (x, y) if whole else geometry.thinned(x, y)


@dataclass(frozen=True)
class Band:
    axis: Literal["x", "y"]
    start: float
    end: float  # equal to the start for a rule
    label: str


def bands(plot: hv.Overlay) -> list[Band]:
    """Its bands and its rules."""
    found = []
    for layer in layers(plot, hv.VSpan, hv.HSpan, hv.VLine, hv.HLine):
        start, end = layer.data if isinstance(layer, hv.VSpan | hv.HSpan) else (layer.data, layer.data)
        found.append(Band("x" if isinstance(layer, hv.VSpan | hv.VLine) else "y", start, end, layer.label))
    return found


@dataclass(frozen=True, eq=False)
class Pixels:
    x: Array
    y: Array
    values: Array  # [i, j] is at (x[i], y[j])
    scale: Scale
    masks: dict[str, Array]
    across: Array  # the edges of the pixels
    up: Array

    @property
    def drawn(self) -> Array:
        """The values as an image, a row for each y."""
        return (np.where(self.values <= 0, FLOOR, self.values) if self.scale.log else self.values).T

    @property
    def ranking(self) -> Ranking:
        """Of a map of gains, which keeps no reason for its grey pixels."""
        return Ranking(self.values, unresolved=self.masks.get("greyed", False))

    def marked(self, name: str) -> bool:
        return name in self.masks and bool(self.masks[name].any())


def pixels(plot: hv.Overlay) -> Pixels:
    """The image of a heatmap."""
    image, axes = plot.get(0), axis_spec(plot)
    x, y = xy(image)
    masks = {name: image.data[name].T for name in MASKS if name in image.data}
    across, up = geometry.edges(x, axes.log_x), geometry.edges(y, axes.log_y)
    return Pixels(x, y, image.data["value"].T, look(image), masks, across, up)
