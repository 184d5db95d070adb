"""The plots of the tab Energies: a quantity along a parameter with its polynomials, errors, and a well."""

from collections.abc import Mapping, Sequence
from typing import Any

import holoviews as hv
import numpy as np

from mpcore.solvers import Array
from multipoint_explorer.plots import build
from multipoint_explorer.plots.convergence import LOOKS, SERIES, LineGeometry, padded, places

WIDTHS = {"first": 3.0, "second": 1.8, "multipoint": 3.0}
LEAST_DECADES, DECADES_ABOVE = 4, 2  # of the errors' axis: in all, and above the errors of order 0


def names(parameter: str) -> dict[str, str]:
    return {
        "first": f"Taylor at {parameter}₁",
        "second": f"Taylor at {parameter}₂",
        "multipoint": "two-point",
    }


REGIONS = {"first": "discs", "second": "discs", "multipoint": "oval"}


def _range(own: Array, others: Array) -> tuple[float, float]:
    """Of the chosen curves, and up to where the next level on each side comes nearest, unless that is far."""
    low, high = np.nanmin(own), np.nanmax(own)
    reach = 4 * (high - low)
    middle = np.nanmean(own)
    for level in others.T:
        nearest = np.nanmin(level) if np.nanmean(level) > middle else np.nanmax(level)
        if low - reach <= nearest <= high + reach or reach <= 1e-9 * abs(high):
            own = np.append(own, nearest)
    return padded(np.nanmin(own), np.nanmax(own), 0.22, 0.25)


def levels(
    title: str,
    labels: tuple[str, str],
    line: LineGeometry,
    x: Array,
    exact: Array,
    at_places: Sequence[float],
    *,
    others: Array | None = None,
    neighbours: Sequence[int] = (),
    chord: Array | None = None,
    polynomials: Mapping[str, tuple[Array, Array]] | None = None,
    y_range: tuple[float, float] | None = None,
) -> hv.Overlay:
    """The `exact` curve, with the heights `at_places` of the references and the target. NaN leaves a gap.

    `labels` are those of the axes, of which the first is the parameter's name. `others` holds further levels
    in its columns, and its columns `neighbours` should be seen. `chord` is the curve that the series see, if
    that is another, on as many even steps as it has entries.
    """
    others = np.zeros((len(x), 0)) if others is None else others
    own = exact if chord is None else np.append(exact, chord[np.isfinite(chord)][:: max(len(chord) - 1, 1)])
    low, high = y_range or _range(own, others[:, list(neighbours)])
    layers = [build.line("exact" if chord is None else "exact, on the path", x, exact, "exact", 0.0, width=7)]
    if chord is not None:
        steps = np.linspace(x[0], x[-1], len(chord))
        layers.append(build.line("exact, on the chord", steps, chord, "c", 0.0, width=7))
    seen = [level for level in others.T if ((low < level) & (level < high)).any()]
    layers += [build.line("other levels", x, level, "d", 0.4, width=2) for level in seen]
    for series, (z, y) in (polynomials or {}).items():
        near = np.where(abs(y - low) < 100 * (high - low), y, np.nan)
        layers.append(build.line(names(labels[0])[series], z, near, **LOOKS[series], width=WIDTHS[series]))
    layers += places(line, np.array(at_places))
    return build.curves(
        title, *labels, layers, x_range=padded(x[0], x[-1], 0.015, 0.015), y_range=(low, high)
    )


def errors(
    parameter: str,
    curves: Mapping[str, tuple[Array, Array]],
    best: Mapping[str, tuple[float, float]],
    x_label: str,
    y_label: str,
    here: int,
    last: int,
) -> hv.Overlay:
    """`curves` has each series' errors, with NaN where rounding hides them. `best` marks where one turns."""
    layers = []
    for series in SERIES:
        look: dict[str, Any] = LOOKS[series] | {"dots": series != "second", "width": 0.8 * WIDTHS[series]}
        layers.append(build.line(names(parameter)[series], *curves[series], **look))
    for series, (x, y) in best.items():
        layers.append(build.line("", [x], [y], LOOKS[series]["role"], width=0, marker="diamond"))
    layers.append(build.rule("x", here))
    known = [np.log10(y[y > 0]) for _, y in curves.values() if (y > 0).any()] or [np.zeros(1)]
    top = np.ceil(min(max(y.max() for y in known), max(y[0] for y in known) + DECADES_ABOVE) + 0.01)
    bottom = min(np.floor(min(y.min() for y in known)), top - LEAST_DECADES)
    ranges = {"x_range": (-0.02 * last, 1.02 * last), "y_range": (10.0**bottom, 10.0**top)}
    return build.against_count(f"Error at the target, against {x_label}", x_label, y_label, layers, **ranges)


def well(
    title: str,
    x_label: str,
    x: Array,
    potentials: tuple[Array, Array],
    shapes: tuple[Array, Array],
    energies: tuple[float, float],
    gap: float,
    labels: tuple[str, str],
) -> hv.Overlay:
    """The state at the target over that at the first reference, each drawn about its energy in its potential.

    Each pair has the target first. `labels` name the shape and the reference.
    """
    floor = min(potentials[0].min(), potentials[1].min(), *energies)
    depth = max(max(energies) - floor, gap if np.isfinite(gap) else 0.0) or 1.0
    stretch = 0.6 * depth / (max(abs(shape).max() for shape in shapes) or 1.0)
    now, before = (energy + stretch * shape for energy, shape in zip(energies, shapes, strict=True))
    low, high = padded(min(floor, now.min(), before.min()), max(energies) + 0.6 * depth, 0.06, 0.15)
    ends, closed = x[[0, -1]], np.concatenate([x[:1], x, x[-1:]])

    def filled(y: Array, base: float) -> Array:
        return np.concatenate([[base], y, [base]])

    layers = [
        build.line(
            "", closed, filled(potentials[0].clip(max=9 * high - 8 * low), low), "d", width=0.01, fill=0.2
        ),
        build.line("potential", x, potentials[0], "d", width=2.5),
        build.line("", x, potentials[1], "d", 0.0, width=1.5, dash="dashed"),
        build.line(f"at {labels[1]}", x, before, "d", 0.6, width=2, dash="dashed"),
        build.line("", closed, filled(now, energies[0]), "a", width=0.01, fill=0.18),
        build.line("", ends, [energies[0]] * 2, "a", 0.3, width=1.2),
        build.line(f"{labels[0]}, about its energy", x, now, "a", width=3),
    ]
    return build.curves(title, x_label, "energy", layers, x_range=tuple(ends), y_range=(low, high))
