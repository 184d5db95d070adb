"""The plots of a motion: the wells with their ghosts, the weights, and the errors against time and step."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import holoviews as hv
import numpy as np

from mpcore.motion import AvoidedCrossing, PredictionErrors
from mpcore.solvers import Array
from multipoint_explorer.plots import build
from multipoint_explorer.plots.geometry import limits
from multipoint_explorer.plots.style import ERROR, ROLES, Role, name, symbol
from multipoint_explorer.words import figure, slope_text

ERROR_RANGE = 1e-15, 10.0  # fixed, so that the curves move and the axis does not
NEWEST, OLDEST = 0.1, -0.5  # the shades of the ghosts


class MethodLook(NamedTuple):
    label: str
    role: Role
    shade: float


def look(key: str) -> MethodLook:
    """For a key such as "D2". The two methods with no correction are pale."""
    method, order = key[:-1], int(key[-1])
    free = {"P0": "last state alone P₀", "D0": "free blend D₀"}
    return MethodLook(free.get(key) or name(method, order), ROLES[method], 0.3 if key in free else 1.0)


def short_name(key: str) -> str:
    """ "D2" → "D₂"."""
    return symbol(key[:-1], int(key[-1]))


def wells(
    x: Array,
    potentials: Array,
    states: Array,
    blend: Array | None,
    energies: Array,
    span: tuple[float, float],
) -> hv.Overlay:
    """The present step over the kept ones, which fade with age. Row 0 of the arrays is the present.

    `span` is the range of the potential over the whole motion, which sets the axis.
    """
    stretch = float(f"{max(0.7 * (span[1] - span[0]), 1):.1g}")
    shades = np.linspace(NEWEST, OLDEST, len(states) - 1).tolist()
    ghosts = []
    for age, shade in reversed(list(enumerate(shades, start=1))):
        ghosts.append(build.line("", x, potentials[age], "d", shade, width=1.5))
        ghosts.append(
            build.line("", x, states[age], "standard", shade, dash="solid", width=1.5, stretch=stretch)
        )
    ends, heights = [x[0], x[-1], np.nan] * 2, np.repeat(energies, 3)
    heights[2::3] = np.nan
    lines = [
        *ghosts,
        build.line("two lowest levels", ends, heights, "a", dash="dotted", width=1.5),
        build.line("potential", x, potentials[0], "d"),
        build.line("solved before", [], [], "standard", NEWEST, dash="solid", width=1.5),
        build.line(f"exact state ×{stretch:g}", x, states[0], "exact", width=5, stretch=stretch),
    ]
    if blend is not None:
        lines.append(build.line(look("D0").label, x, blend, "multipoint", width=2.2, stretch=stretch))
    tallest = stretch * max(1.0, np.ceil(4 * states[0].max()) / 4)  # in steps, so that the axis seldom moves
    y_range = limits([np.array([*span, tallest])], log=False, rounded=False)
    return build.curves("The wells now, and the steps before", "x", "", lines, y_range=y_range)


def weights(alpha: Array) -> hv.Overlay:
    rows: list[tuple[str, float, Role]] = [
        (f"{age} step{'s' * (age > 1)} ago", weight, "multipoint")
        for age, weight in enumerate(alpha.tolist(), start=1)
    ]
    reach = 2.0 ** np.ceil(np.log2(1.05 * abs(alpha).max()))  # it seldom changes
    label = f"weight α; their sizes add up to {figure(abs(alpha).sum())}"
    return build.bars("The weights of the blend", label, rows, (-reach, reach), log=False)


def _errors(
    title: str,
    x_label: str,
    x: Array,
    found: PredictionErrors,
    labels: Mapping[str, str],
    marks: Sequence[hv.Element],
    *,
    dots: bool,
    **axes: Any,
) -> hv.Overlay:
    lines = [
        build.line(labels[key], x, errors, look(key).role, look(key).shade, dots=dots)
        for key, errors in found.errors.items()
    ]
    # One band for all curves: the level that rounding reaches at a typical point.
    floors = np.max(list(found.rounding.values()), axis=0)
    floors = floors[np.isfinite(floors)]
    band = [build.band("y", ERROR_RANGE[0], float(np.median(floors)), "rounding")] if floors.size else []
    layers = [*lines, *band, *marks]
    return build.curves(title, x_label, ERROR, layers, log_y=True, y_range=ERROR_RANGE, **axes)


def along_path(
    times: Array,
    found: PredictionErrors,
    crossings: Sequence[AvoidedCrossing],
    time: float,
    errors: Mapping[str, float],
) -> hv.Overlay:
    """With dots for the `errors` at the present `time`."""
    marks = [build.band("x", one.start, one.end, "avoided crossing") for one in crossings]
    marks.append(build.rule("x", time))
    marks += [build.line("", [time], [error], *look(key)[1:], width=0) for key, error in errors.items()]
    labels = {key: look(key).label for key in found.errors}
    x_range = float(times[0]), float(times[-1])
    return _errors("Error along the path", "time t", times, found, labels, marks, dots=False, x_range=x_range)


def against_step(
    steps: Array, found: PredictionErrors, slopes: Mapping[str, float], step: float
) -> hv.Overlay:
    labels = {}
    for key, slope in slopes.items():
        measured = "no slope" if np.isnan(slope) else f"slope {slope_text(slope)}"
        labels[key] = f"{short_name(key)}: {measured}"
    marks = [build.rule("x", step)] if steps[0] <= step <= steps[-1] else []
    title = "Error against the step, at this time"
    return _errors(title, "time step h", steps, found, labels, marks, dots=True, log_x=True)
