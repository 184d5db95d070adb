"""Errors as lines and plots, the same way in every study."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import holoviews as hv
import numpy as np

from mpcore.comparison import MeasuredError
from mpcore.solvers import EPS, Array
from mpcore.studies.curves import ErrorCurves
from mpcore.studies.gap import Stretches
from multipoint_explorer.plots import build
from multipoint_explorer.plots.style import ERROR, ROLES, Role
from multipoint_explorer.studies import words
from multipoint_explorer.studies.base import Values

SPACING = "spacing of the references ε"
OFFSET = "offset from the affine line"
AMPLITUDE = "off-plane amplitude η"


def methods(values: Values) -> tuple[str, ...]:
    return ("P", "D", "EC") if values["continuation"] else ("P", "D")


def last_orders(order: int) -> range:
    """Up to three, which keeps a plot legible at any order."""
    return range(max(0, order - 2), order + 1)


def last_of_each(values: Values) -> list[tuple[str, int]]:
    return [(method, order) for method in methods(values) for order in last_orders(int(values["order"]))]


def error_line(label: str, x: Any, errors: Any, role: Role, **look: Any) -> hv.Curve:
    """An error of zero is drawn at rounding level, since a logarithmic axis has no place for it."""
    return build.line(label, np.asarray(x), np.maximum(np.asarray(errors, float), EPS / 2), role, **look)


def marked_line(label: str, x: Any, errors: MeasuredError, role: Role, **look: Any) -> list[hv.Curve]:
    """An `error_line`, and dots for the errors that rounding dominates."""
    kept, dots = build.without_rounding(np.asarray(x), errors.value, errors.dominated)
    return [error_line(label, x, kept, role, **look), *dots]


def method_lines(x: Array, errors: Mapping[str, Array], shown: Sequence[tuple[str, int]]) -> list[hv.Curve]:
    """The higher the order, the stronger the colour."""
    lines = []
    for method, order in shown:
        orders = [other for own, other in shown if own == method]
        shade = (order - orders[0]) / (orders[-1] - orders[0]) if len(orders) > 1 else 1
        measured = MeasuredError.of(errors, f"{method}{order}")
        lines += marked_line(words.name(method, order), x, measured, ROLES[method], shade=shade)
    return lines


def gap_bands(stretches: Stretches, label: str = "gap assumption fails") -> tuple[hv.Annotation, ...]:
    return tuple(build.band("x", start, end, label) for start, end in stretches)


def error_plot(
    title: str,
    x_label: str,
    curves: ErrorCurves,
    lines: Iterable[hv.Curve],
    *bands: hv.Annotation,
    **axes: Any,
) -> hv.Overlay:
    layers = *lines, *gap_bands(curves.gap_lost), *bands
    return build.log_log(title, x_label, ERROR, layers, **axes)


def methods_plot(
    title: str, x_label: str, curves: ErrorCurves, shown: Sequence[tuple[str, int]], *bands: hv.Annotation
) -> hv.Overlay:
    return error_plot(title, x_label, curves, method_lines(curves.x, curves.errors, shown), *bands)


def baseline_lines(curves: ErrorCurves, values: Values) -> list[hv.Curve]:
    """The baselines of multipoint at the chosen order."""
    shown = [(method, int(values["order"])) for method in methods(values) if method != "D"]
    return method_lines(curves.x, curves.errors, shown)
