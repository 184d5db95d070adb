"""The builders of every plot: a HoloViews overlay whose label is its title and whose data are the numbers.

They set no options, since those are slow and live in one store that all threads share. Each object carries
its look as a constant dimension instead, which `read` gives back and `styling` turns into options.
All text is plain Unicode, never markup or TeX.
"""

from collections.abc import Iterable, Mapping, Sequence
from functools import partial
from typing import Any, Literal

import holoviews as hv
import numpy as np
from numpy.typing import ArrayLike

from mpcore.solvers import Array
from multipoint_explorer.plots import geometry
from multipoint_explorer.plots.style import DASHES, AxisSpec, Dash, Role, Scale, Shape, Stroke

MARKER = "chosen point"
AFFINE_LINE = "affine line"
ROUNDING_LABEL = "lost in rounding"
X, Y, VALUE, LOOK = map(hv.Dimension, ("x", "y", "value", "look"))
MASKS = "gap_fails", "crossing", "greyed"


def line(label: str, x: ArrayLike, y: ArrayLike, role: Role, shade: float = 1.0, **look: Any) -> hv.Curve:
    """A line in the colour and the dash of its role. `look` has further fields of `Stroke`.

    NaN leaves a gap. Lines with one label share an entry in the legend, and "" has none.
    """
    stroke = Stroke(role, shade, look.pop("dash", None) or DASHES.get(role, "solid"), **look)
    return _element(hv.Curve, label, stroke, np.asarray(x), np.asarray(y))


def without_rounding(x: Array, errors: Array, lost: Array | None) -> tuple[Array, list[hv.Curve]]:
    """The errors with gaps where rounding dominates them, and those points as grey dots."""
    if lost is None or not lost.any():
        return errors, []
    return np.where(lost, np.nan, errors), [line(ROUNDING_LABEL, x[lost], errors[lost], "d", width=0)]


def band(axis: Literal["x", "y"], start: float, end: float, label: str = "") -> hv.Annotation:
    """A shaded stretch of one axis."""
    if start == end:
        return rule(axis, start, label)
    return (hv.VSpan if axis == "x" else hv.HSpan)(float(start), float(end), label=label)


def rule(axis: Literal["x", "y"], at: float, label: str = "") -> hv.Annotation:
    """A thin line across the plot, at one value of an axis."""
    return (hv.VLine if axis == "x" else hv.HLine)(float(at), label=label)


def curves(title: str, x_label: str, y_label: str, layers: Iterable[hv.Element], **axes: Any) -> hv.Overlay:
    """Lines, bands and rules on common axes. `axes` are further fields of `AxisSpec`."""
    # In the legend, the dots come after the methods.
    dots_last = sorted(layers, key=lambda layer: layer.label == ROUNDING_LABEL)
    return _overlay(title, AxisSpec(x_label, y_label, **axes), dots_last)


log_log = partial(curves, log_x=True, log_y=True)
against_count = partial(curves, log_y=True, whole_x=True)  # errors against an order, a size or the like


def bars(
    title: str,
    x_label: str,
    rows: Sequence[tuple[str, float, Role]],
    x_range: tuple[float, float] | None = None,
    *,
    log: bool = True,
) -> hv.Overlay:
    """Horizontal bars, from the top down. A row is a name, a value and a role.

    On a logarithmic axis they start at its left end, and on a linear one at 0.
    """
    names, values, roles = zip(*rows, strict=True)
    data = {"y": np.array(names), "x": np.array(values, float)}
    element = hv.Bars(data, [Y], [X], cdims={LOOK: roles}, datatype=["dictionary"])
    return _overlay(title, AxisSpec(x_label, "", log_x=log, x_range=x_range), [element])


def heatmap(
    title: str,
    x_label: str,
    y_label: str,
    x: Array,
    y: Array,
    values: Array,
    scale: Scale,
    marks: Iterable[hv.Element] = (),
    *,
    log_x: bool = False,
    log_y: bool = False,
    masks: Mapping[str, Array] | None = None,
) -> hv.Overlay:
    """A map with `values[i, j]` at `(x[i], y[j])`, where NaN is undefined.

    `marks` come from `guide`, `points` and `text`. `masks` are shaped like `values`: "gap_fails" is hatched,
    "crossing" is magenta and "greyed" is grey. They become further value dimensions of the image.
    """
    masks = masks or {}
    data = {"x": x, "y": y, "value": values.T} | {name: mask.T for name, mask in masks.items()}
    x_range, y_range = (
        (float(edges.min()), float(edges.max()))
        for edges in (geometry.edges(x, log_x), geometry.edges(y, log_y))
    )
    if log_x or log_y or not (geometry.is_even(x) and geometry.is_even(y)):
        image = hv.QuadMesh(data, [X, Y], [VALUE, *masks], cdims={LOOK: scale}, datatype=["grid"])
    else:
        (left, right), (bottom, top) = x_range, y_range
        grid = {"bounds": (left, bottom, right, top), "rtol": 0.1, "datatype": ["grid"]}
        image = hv.Image(data, [X, Y], [VALUE, *masks], cdims={LOOK: scale}, **grid)
    return _overlay(title, AxisSpec(x_label, y_label, log_x, log_y, x_range, y_range), [image, *marks])


def guide(label: str, x: ArrayLike, y: ArrayLike, dash: Dash = "dotted") -> hv.Curve:
    """A line on a map. Its label goes in the key; `text` writes on the map itself."""
    return line(label, x, y, "exact", dash=dash, width=1.3)


def points(label: str, x: ArrayLike, y: ArrayLike, shape: Shape = "diamond") -> hv.Points:
    """Points on a map."""
    return _element(hv.Points, label, shape, np.asarray(x, float), np.asarray(y, float))


def text(x: float, y: float, words: str, rotation: float = 0.0) -> hv.Text:
    """Words on a map, centred at a point and turned anticlockwise by degrees."""
    return hv.Text(float(x), float(y), words, rotation=rotation)


def affine_marks(x: Array, total: float = 1.0) -> list[hv.Element]:
    """For a map over two weights: the line on which they add up to `total`, and the three corners."""
    ends = geometry.edges(x, log=False)[[0, -1]]
    return [guide(AFFINE_LINE, ends, total - ends), points("(0, 0), (1, 0) and (0, 1)", [0, 1, 0], [0, 0, 1])]


def with_marker(plot: hv.Overlay, x: float, y: float) -> hv.Overlay:
    """The map with the visitor's point on it, in place of any earlier one."""
    layers = [layer for layer in plot if layer.label != MARKER]
    return _overlay(plot.label, plot.cdims[LOOK], [*layers, points(MARKER, [x], [y], "ring")])


def _element(kind: type, label: str, look: Stroke | Shape, x: Array, y: Array) -> hv.Element:
    return kind({"x": x, "y": y}, label=label, cdims={LOOK: look}, datatype=["dictionary"])


def _overlay(title: str, spec: AxisSpec, layers: Iterable[hv.Element]) -> hv.Overlay:
    # Left to itself, HoloViews makes the paths from the labels and remembers each label for ever.
    items = [((f"Layer_{k}",), layer) for k, layer in enumerate(layers)]
    return hv.Overlay(items, label=title, cdims={LOOK: spec})
