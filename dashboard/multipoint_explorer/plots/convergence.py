"""The plots of convergence along the line G = base + z · direction, with references at z = 0 and z = ε."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import holoviews as hv
import numpy as np

from mpcore.solvers import Array
from multipoint_explorer.plots import build
from multipoint_explorer.plots.style import Role
from multipoint_explorer.words import figure

SERIES = ("first", "second", "multipoint")  # Taylor's series about each reference, and the two-point series
LOOKS: dict[str, dict[str, Any]] = {
    "first": {"role": "standard", "dash": "dashed"},
    "second": {"role": "standard", "dash": "dotted", "shade": 0.6},
    "multipoint": {"role": "multipoint"},
}
NAMES = {"first": "from G₁", "second": "from G₂", "multipoint": "multipoint"}
TWO_POINT_SHAPES = {1: "the chord", 3: "the cubic"}
REGIONS = {"first": "disc of G₁", "second": "disc of G₂", "multipoint": "oval of multipoint"}
Z_AXIS = "z: how much of the direction V is added to G₁"
CIRCLE = np.exp(1j * np.linspace(0, 2 * np.pi, 181))
LEAST_ERROR, GREATEST_ERROR = 1e-14, 1e4  # on the axis


@dataclass(frozen=True, eq=False)
class LineGeometry:
    """The references, the target and the singularities, in the complex plane of z."""

    references: tuple[float, float]
    target: float
    limits: Mapping[str, complex]  # by series, the singularity that limits it, if one is known
    points: Array  # the exceptional points with Im z > 0
    poles: Array
    crossings: Array
    basis_points: Array = field(
        default_factory=lambda: np.zeros(0)
    )  # points and poles that a larger basis moves

    @property
    def spacing(self) -> float:
        return abs(self.references[1] - self.references[0])

    def distance(self, series: str, z: complex) -> float:
        """From the series' reference; for two, the geometric mean of the distances."""
        first, second = (abs(z - reference) for reference in self.references)
        return {"first": first, "second": second}.get(series, float(np.sqrt(first * second)))

    def radius(self, series: str) -> float:
        """Of a disc; for the oval, √ρ in |z (z − ε)| < ρ. Infinite if nothing is known to limit it."""
        return self.distance(series, self.limits[series]) if series in self.limits else np.inf

    def outlines(self, series: str) -> list[Array]:
        """The closed curves around its region: a circle, or a Cassini oval of one or two loops."""
        radius, half, middle = self.radius(series), self.spacing / 2, sum(self.references) / 2
        if not 0 < radius < np.inf:
            return []
        if series != "multipoint":
            return [self.references[series == "second"] + radius * CIRCLE]
        # (z − ε/2)² = (ε/2)² + ρ e^{iθ}, with the larger term taken out of the root to keep it continuous.
        if radius > half:
            return [middle + radius * CIRCLE * np.sqrt(1 + (half / radius / CIRCLE) ** 2)]
        return [middle + side * half * np.sqrt(1 + (radius / half) ** 2 * CIRCLE) for side in (-1, 1)]

    def all_outlines(self) -> Array:
        """With the references and the target."""
        curves = [curve for series in SERIES for curve in self.outlines(series)]
        return np.concatenate([*curves, [*self.references, self.target + 0j]])


@dataclass(frozen=True, eq=False)
class ErrorsByOrder:
    """One series' errors at the target, and the fit of C · ratio^ℓ · `prefactor` to the later ones."""

    orders: Array
    errors: Array  # NaN where rounding or overflow hides them
    ratio: float  # the fitted factor from one order to the next; NaN if too few errors are left
    centre: tuple[float, float]  # the order in the middle of the fit, and C · ratio^ℓ there


def prefactor(orders: Array) -> Array:
    """The projector grows like (z − z*)^(−½), so by Darboux's method its terms fall like ratio^ℓ / √ℓ."""
    return 1 / np.sqrt(orders + 1)


def places(line: LineGeometry, heights: Any) -> list[hv.Element]:
    """The references and the target, at these three heights."""
    return [
        build.line("solved", line.references, heights[:2], "exact", width=0, marker="diamond"),
        build.line("target", [line.target], heights[2:], "a", width=0),
    ]


def padded(low: float, high: float, below: float, above: float) -> tuple[float, float]:
    size = high - low if high - low > 1e-9 * abs(high) else abs(high) or 1.0
    return float(low - below * size), float(high + above * size)


def _avoided_crossings(line: LineGeometry, z: Array, values: Array, selected: range) -> list[hv.Element]:
    """A bar across each local minimum of a gap that lies beside an exceptional point."""
    bars = []
    for upper in (k for k in (selected.start, selected.stop) if 0 < k < values.shape[1]):
        gaps = values[:, upper] - values[:, upper - 1]
        for k in 1 + np.flatnonzero((gaps[1:-1] < gaps[:-2]) & (gaps[1:-1] <= gaps[2:])):
            beside = (abs(line.points.real - z[k]) <= line.points.imag).any()
            is_rounded = gaps[[k - 1, k + 1]].max() < 2 * gaps[k]  # a true crossing is a V, and fails this
            if beside and is_rounded:
                ends = values[k, upper - 1 : upper + 1]
                bars.append(build.line("avoided crossing", z[[k, k]], ends, "b", dots=True, width=2))
    return bars


def levels(line: LineGeometry, z: Array, values: Array, selected: range) -> hv.Overlay:
    """`values` holds a level in each column, and `selected` are the columns that are predicted."""
    others = [k for k in range(values.shape[1]) if k not in selected]
    layers = [
        *(build.line("level to predict", z, values[:, k], "exact") for k in selected),
        *(build.line("other levels", z, values[:, k], "d", 0.5, width=1.6) for k in others),
        *_avoided_crossings(line, z, values, selected),
    ]
    if len(crossings := line.crossings[(z[0] <= line.crossings) & (line.crossings <= z[-1])]):
        gaps = [k for k in (selected.start, selected.stop) if 0 < k < values.shape[1]]
        rows = [values[abs(z - crossing).argmin()] for crossing in crossings]
        heights = [row[min(gaps, key=lambda k: row[k] - row[k - 1])] for row in rows]
        layers.append(build.line("true crossing", crossings, heights, "c", width=0))
    layers += places(line, np.interp([*line.references, line.target], z, values[:, selected.start]))
    nearest = values[:, max(selected.start - 1, 0) : selected.stop + 1]
    ranges = {"x_range": (z[0], z[-1]), "y_range": padded(nearest.min(), nearest.max(), 0.2, 0.25)}
    return build.curves("The energy levels along the line", Z_AXIS, "energy", layers, **ranges)


def _polynomial_name(series: str, order: int) -> str:
    if series == "multipoint":
        degree = 2 * (order // 2) + 1
        return f"multipoint: {TWO_POINT_SHAPES.get(degree, f'degree {degree}')}"
    return f"standard {NAMES[series]}"


def observable(
    line: LineGeometry,
    curves: Mapping[str, tuple[Array, Array]],
    order: int,
    at_places: Array,
    slopes: Array,
    misses: Mapping[str, float],
) -> hv.Overlay:
    """`curves` holds "exact" and each series, and `misses` those errors at the target that the legend gives.

    `at_places` is exact at both references and at the target, and `slopes` at the references.
    """
    z, exact = curves["exact"]
    outlines = line.all_outlines().real
    has_bars = bool(line.limits) and z[0] <= outlines.min() and outlines.max() <= z[-1]
    low, high = padded(exact.min(), exact.max(), *((0.45, 0.25) if has_bars else (0.12, 0.15)))
    height = high - low
    layers = [build.line("exact", z, exact, "exact", 0.0, width=6)]
    for series in SERIES:
        x, y = curves[series]
        near = np.where(abs(y - low) < 100 * height, y, np.nan)
        miss = f", misses by {figure(misses[series])}" if series in misses else ""
        layers.append(build.line(_polynomial_name(series, order) + miss, x, near, **LOOKS[series]))
    if order // 2 == 1 and line.spacing > 0.35 * (z[-1] - z[0]):  # what the cubic adds to the chord
        reach = np.array([-1, 1]) * 0.55 * line.spacing
        for centre, value, slope in zip(line.references, at_places, slopes, strict=False):
            layers.append(
                build.line("the two tangents", centre + reach, value + slope * reach, "c", width=1.5)
            )
    if has_bars:
        layers.append(build.line("bars: where each converges", [], [], "d", width=4))
        for row, series in enumerate(SERIES):
            level = [low + (0.135 - 0.05 * row) * height] * 2
            for curve in line.outlines(series):
                ends = curve.real.min(), curve.real.max()
                layers.append(build.line("", ends, level, **LOOKS[series], width=4))
    layers += places(line, at_places)
    ranges = {"x_range": (z[0], z[-1]), "y_range": (low, high)}
    title = f"The mean ⟨V⟩ and its predictions, order {order}"
    return build.curves(title, Z_AXIS, "mean ⟨V⟩", layers, **ranges)


def plane(
    line: LineGeometry,
    window: tuple[float, float],
    top: float,
    variable: str = "z",
    labels: Mapping[str, str] = REGIONS,
) -> hv.Overlay:
    """Each series converges inside its outline, which grows until it meets a singularity."""
    width = window[1] - window[0]
    layers = [build.line("", [window[0] - 9 * width, window[1] + 9 * width], [0, 0], "d", 0.5, width=1)]
    for series in SERIES:
        look: dict[str, Any] = LOOKS[series] | {"width": 2, "fill": 0.15 if series == "multipoint" else 0.05}
        layers += [build.line(labels[series], loop.real, loop.imag, **look) for loop in line.outlines(series)]
    marks: list[tuple[str, Array, Role]] = [
        ("point of the basis", line.basis_points, "d"),
        ("exceptional point", np.setdiff1d(line.points, line.basis_points), "b"),
        ("pole", np.setdiff1d(line.poles, line.basis_points), "b"),
    ]
    for label, points, role in marks:
        if len(both := np.concatenate([points, points.conj()])):
            layers.append(build.line(label, both.real, both.imag, role, width=0, marker="x"))
    if len(line.crossings):
        layers.append(build.line("true crossing", line.crossings, 0 * line.crossings, "c", width=0))
    layers += places(line, np.zeros(3))
    ranges = {"x_range": window, "y_range": (-top, top), "same_scale": True}
    title = f"Where each series converges, for complex {variable}"
    return build.curves(title, f"real part of {variable}", "imaginary part", layers, **ranges)


def ratio_text(ratio: float) -> str:
    """With a third digit from 0.9 on, where the second would hide on which side of 1 it lies."""
    return figure(ratio, 3 if 0.9 < ratio < 10 else 2)


def errors(measured: Mapping[str, ErrorsByOrder], predicted: Mapping[str, float], order: int) -> hv.Overlay:
    """Theory predicts a line's slope, not its height. It is drawn through the later errors."""
    layers, shown = [], [np.ones(1)]
    for series, found in measured.items():
        look, ratio = LOOKS[series], predicted[series]
        rates = {"": ratio, "measured ": found.ratio}
        known = ", ".join(f"{word}×{ratio_text(rate)}" for word, rate in rates.items() if rate > 0)
        label = f"{NAMES[series]}: {known}" if known else NAMES[series]
        if is_predicted := ratio > 0 and found.ratio > 0:
            middle, error = found.centre
            exponents = np.log10(error * prefactor(found.orders)) + np.log10(ratio) * (found.orders - middle)
            straight = 10.0 ** np.where((exponents > -16) & (exponents < 100), exponents, np.nan)
            layers.append(build.line(label, found.orders, straight, **look, width=1.8))
        dots: dict[str, Any] = look | {"dots": True, "width": 0.3 if is_predicted else 1.2}
        layers.append(build.line(label, found.orders, found.errors, **dots))
        shown.append(found.errors[found.errors > 0])
    layers.append(build.rule("x", order))
    values = np.log10(np.concatenate(shown).clip(LEAST_ERROR, GREATEST_ERROR))
    y_range = 10.0 ** np.floor(min(values.min(), -1)), 10.0 ** np.ceil(values.max() + 0.01)
    orders = measured["multipoint"].orders
    last = max(found.orders[found.errors > 0].max(initial=8) for found in measured.values())
    x_range = -0.5, float(min(orders[-1], 8 * np.ceil(last / 8))) + 0.5
    axes = {"log_y": True, "whole_x": True, "x_range": x_range, "y_range": y_range}
    return build.curves(
        "Errors: predicted lines, measured dots", "order ℓ", "error at the target", layers, **axes
    )
