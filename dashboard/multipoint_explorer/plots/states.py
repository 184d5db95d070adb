"""The plots of the states: wave functions, components, spins along a chain, or images on a grid."""

from collections.abc import Mapping
from dataclasses import dataclass

import holoviews as hv
import numpy as np

from mpcore.solvers import Array
from multipoint_explorer.plots import build, read
from multipoint_explorer.plots.geometry import limits
from multipoint_explorer.plots.style import ROLES, Role, Scale, symbol

PROBLEMS = "first", "exact", "second"  # the one to predict, between two solved ones
FEW = 12  # components, up to which each gets a dot


def profiles(states: Mapping[str, Array], previous: Array | None = None) -> dict[str, Array]:
    """What to draw of each method's columns: its state, or the density of a group.

    The common phase follows the `previous` exact profile, so that nothing flips while a slider moves.
    """
    if states["exact"].shape[1] > 1:
        return {method: (abs(columns) ** 2).sum(axis=1) for method, columns in states.items()}
    exact = states["exact"][:, 0]
    overlap = exact[abs(exact).argmax()]
    if previous is not None and previous.shape == exact.shape:
        resemblance = np.vdot(previous, exact)
        if abs(resemblance) > 0.1 * np.linalg.norm(previous) * np.linalg.norm(exact):
            overlap = resemblance
    return {method: columns[:, 0] * (abs(overlap) / overlap) for method, columns in states.items()}


@dataclass(frozen=True, eq=False)
class States:
    """Makes the plots of the states at one point."""

    shapes: Mapping[str, Array]  # from `profiles`: of the PROBLEMS and the methods
    orders: Mapping[str, int]
    levels: range
    exact_name: str = "exact"
    references: tuple[int, int] = (0, 1)  # which the first and the second are
    with_solved: bool = False  # whether the plot of the problem to predict also has those two
    target_only: bool = False  # whether that plot alone is needed

    def side_by_side(
        self, x: Array, x_label: str, potentials: Mapping[str, Array] | None = None
    ) -> list[hv.Overlay]:
        """The problem to predict between two solved ones, on one scale; and the differences from exact.

        Over `potentials`, the drawing stretches the states to their size.
        """
        potentials, stretch, what = potentials or {}, 1.0, self._what
        if potentials:
            depth = max(abs(potentials["first"]).max(), abs(potentials["second"]).max(), 1)
            stretch = float(f"{depth:.1g}")
            what += f", drawn ×{stretch:g}"
        exact = self.shapes["exact"]
        if np.iscomplexobj(exact) and (not potentials or abs(exact.imag).max() > 1e-6 * abs(exact).max()):
            what += ", real part"
        under = {key: self._under("potential", key, x, V) for key, V in potentials.items()}
        drawn = [stretch * self.shapes[key].real for key in PROBLEMS]
        y_range = limits([*drawn, *potentials.values()], log=False, rounded=True)
        return self._row(
            x, x_label, what, under, y_range, stretch=stretch, dots=not potentials and len(x) <= FEW
        )

    def chain(self, across: Mapping[str, Array]) -> list[hv.Overlay]:
        """As `side_by_side`, for spins. The shapes are ⟨σᶻ⟩ on each site, and `across` has ⟨σˣ⟩."""
        sites = np.arange(1, len(self.shapes["exact"]) + 1)
        under = {key: self._under("⟨σˣ⟩", key, sites, y, dots=True) for key, y in across.items()}
        lowest = min(y.min() for y in (*across.values(), *(self.shapes[key] for key in PROBLEMS)))
        return self._row(sites, "spin", "⟨σᶻ⟩", under, (-0.1 if lowest > -0.05 else -1.1, 1.1), dots=True)

    def _row(
        self,
        x: Array,
        x_label: str,
        what: str,
        under: Mapping[str, hv.Curve],
        y_range: tuple[float, float],
        *,
        stretch: float = 1.0,
        dots: bool = False,
    ) -> list[hv.Overlay]:
        def line(label: str, key: str, role: Role, width: float) -> hv.Curve:
            return build.line(label, x, self.shapes[key].real, role, width=width, stretch=stretch, dots=dots)

        def plot(title: str, lines: list[hv.Curve], y_label: str = "") -> hv.Overlay:
            return build.curves(title, x_label, y_label, lines, y_range=y_range, whole_x=dots)

        def solved(key: str, index: int) -> hv.Overlay:
            lines = [under[key]] if under else []
            return plot(f"Solved: {symbol('G', index + 1)}", [*lines, line(what, key, "exact", 2.5)])

        lines, both = [], ", ".join(symbol("G", index + 1) for index in self.references)
        for key in ("first", "second") if self.with_solved else ():
            lines.append(line(f"solved {both}", key, "a", 1.3))
            lines += [build.line("", *read.xy(under[key]), "a", width=1.3)] if under else []
        lines += [under["exact"]] if under else []
        lines.append(line(self.exact_name, "exact", "exact", 5))
        lines += [line(name, method, ROLES[method], 2.2) for method, name in self._names.items()]
        target = plot("To predict: the mixture G", lines, what if self.with_solved else "")
        if self.target_only:
            return [target]
        first, second = map(solved, ("first", "second"), self.references)
        return [first, target, second, self._differences(x, x_label, dots)]

    def images(self, side: Array, potential: Array, baseline: str) -> list[hv.Overlay]:
        """On a square grid: the potential, the exact state, and the two contestants' differences from it."""

        def image(title: str, values: Array, scale: Scale) -> hv.Overlay:
            square = values.reshape(len(side), -1)
            return build.heatmap(title.replace("-", "−"), "x", "y", side, side, square, scale)

        exact, quantity = self.shapes["exact"], "density" if len(self.levels) > 1 else "state"
        plots = [
            image("Potential of G", potential, _signed("potential", potential)),
            image(self.exact_name.capitalize(), exact, _signed(quantity, exact)),
        ]
        differences = {key: self.shapes[key] - exact for key in (baseline, "D") if key in self.shapes}
        for method, values in differences.items():
            title = f"{ROLES[method].capitalize()} {self._names[method]} minus exact"
            plots.append(image(title, values, _signed("difference from exact", *differences.values())))
        return plots

    @property
    def _what(self) -> str:
        return "density" if len(self.levels) > 1 else "state"

    @property
    def _names(self) -> dict[str, str]:
        """Of the methods that are defined here."""
        return {method: symbol(method, p) for method, p in self.orders.items() if method in self.shapes}

    def _differences(self, x: Array, x_label: str, dots: bool) -> hv.Overlay:
        lines = []
        for method, name in self._names.items():
            difference = (self.shapes[method] - self.shapes["exact"]).real
            lines.append(build.line(f"{ROLES[method]} {name}", x, difference, ROLES[method], dots=dots))
        return build.curves("Prediction minus exact", x_label, "difference", lines, whole_x=dots)

    def _under(self, label: str, key: str, x: Array, y: Array, *, dots: bool = False) -> hv.Curve:
        """The line behind a state. Between its neighbours, the middle plot leaves its name to them."""
        is_named = key != "exact" or self.with_solved
        return build.line(label if is_named else "", x, y, "d", width=2, dots=dots)


def _signed(label: str, *fields: Array) -> Scale:
    reach = float(f"{max(abs(values).max() for values in fields):.2g}") or 1.0
    return Scale("signed", -reach, reach, label)
