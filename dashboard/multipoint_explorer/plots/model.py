"""The levels of a user's model, and each method's error over its parameters."""

from collections.abc import Iterable, Sequence

import holoviews as hv
import numpy as np

from mpcore.comparison import MeasuredError
from mpcore.solvers import Array
from multipoint_explorer.plots import build, energies, style
from multipoint_explorer.plots.convergence import LineGeometry, padded
from multipoint_explorer.words import capitalised

FLOOR = 1e-16  # of the logarithmic scales


def levels(
    title: str, name: str, x: Array, branches: Array, chosen: Array, places: Sequence[float]
) -> hv.Overlay:
    """`chosen` marks the selected levels on the `branches`. `places` are the references and the target."""
    with np.errstate(invalid="ignore"):  # in a gap, none is chosen
        mean = np.where(chosen, branches, 0).sum(axis=1) / chosen.sum(axis=1)
    drawn, known = branches[np.isfinite(branches)], np.isfinite(mean)
    low, high = (drawn.min(), drawn.max()) if drawn.size else (0.0, 1.0)
    heights = np.interp(places, x[known], mean[known]).tolist() if known.any() else [low] * 3
    none = np.zeros(0)
    line = LineGeometry((places[0], places[1]), places[2], {}, none, none, none)
    shown = padded(low, high, 0.25, 0.05)
    return energies.levels(title, (name, "energy"), line, x, mean, heights, others=branches, y_range=shown)


def error_curves(
    title: str, name: str, x: Array, errors: dict[str, MeasuredError], order: int, marks: Iterable[float]
) -> hv.Overlay:
    """`errors` by "P", "D" and "EC". Each of the `marks` gets a vertical line."""
    layers: list[hv.Element] = [build.rule("x", at) for at in marks]
    for method, error in errors.items():
        values, dots = build.without_rounding(x, np.maximum(error.value, FLOOR), error.dominated)
        layers += [build.line(style.name(method, order), x, values, style.ROLES[method]), *dots]
    # At a reference every error is zero, which would take up most of the axis.
    known = np.concatenate([error.value[np.isfinite(error.value)] for error in errors.values()])
    low = np.quantile(known, 0.04) if known.size else 1
    bottom = 10.0 ** np.floor(np.log10(np.clip(low / 10, FLOOR, 1e-4)))
    ranges = {"x_range": (float(x[0]), float(x[-1])), "y_range": (bottom, 3.0)}
    return build.curves(title, name, style.ERROR, layers, log_y=True, **ranges)


def error_map(
    method: str,
    order: int,
    names: tuple[str, ...],
    axes: tuple[Array, ...],
    error: MeasuredError,
    references: Array,
    remark: str = "",
) -> hv.Overlay:
    """`references` has one row for each."""
    title, marks = (
        capitalised(style.name(method, order)) + remark,
        [build.points("references", *references.T)],
    )
    values, masks = np.maximum(error.value, FLOOR), {"greyed": error.dominated}
    return build.heatmap(
        title, names[0], names[1], axes[0], axes[1], values, style.ERROR_SCALE, marks, masks=masks
    )
