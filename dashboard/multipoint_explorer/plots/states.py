"""The plots of the states: wave functions, components, or images on a grid."""

from collections.abc import Mapping
from dataclasses import dataclass

import holoviews as hv
import numpy as np

from mpcore.solvers import Array
from multipoint_explorer.plots import build
from multipoint_explorer.plots.geometry import limits
from multipoint_explorer.plots.style import ROLES, Scale, symbol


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

    shapes: Mapping[
        str, Array
    ]  # from `profiles`: of "exact", the methods, and the "first" and "second" reference
    orders: Mapping[str, int]
    levels: range
    exact_name: str = "exact"
    references: tuple[int, int] = (0, 1)  # which the first and the second are

    def components(self) -> list[hv.Overlay]:
        """The states and their differences from the exact one, entry by entry."""
        exact = self.shapes["exact"]
        x, y_label = np.arange(len(exact)), "real part" if np.iscomplexobj(exact) else "value"
        states = build.curves(self._what.capitalize(), "component", y_label, self._lines(x))
        return [states, self._differences(x, "component")]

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
        elif np.iscomplexobj(self.shapes["exact"]):
            what += ", real part"
        drawn = [stretch * self.shapes[key].real for key in ("first", "exact", "second")]
        y_range = limits([*drawn, *potentials.values()], log=False, rounded=True)

        def plot(title: str, key: str, label: str, lines: list[hv.Curve]) -> hv.Overlay:
            under = [build.line(label, x, potentials[key], "d", width=2)] if potentials else []
            return build.curves(title, x_label, "", [*under, *lines], y_range=y_range)

        def solved(key: str, index: int) -> hv.Overlay:
            state = build.line(what, x, self.shapes[key].real, "exact", stretch=stretch)
            return plot(f"Solved: {symbol('G', index + 1)}", key, "potential", [state])

        first, second = map(solved, ("first", "second"), self.references)
        target = plot("To predict: the mixture G", "exact", "", self._lines(x, stretch))
        return [first, target, second, self._differences(x, x_label)]

    def images(self, side: Array, potential: Array, opponent: str) -> list[hv.Overlay]:
        """On a square grid: the potential, the exact state, and the two contestants' differences from it."""

        def image(title: str, values: Array, scale: Scale) -> hv.Overlay:
            square = values.reshape(len(side), -1)
            return build.heatmap(title.replace("-", "−"), "x", "y", side, side, square, scale)

        exact, quantity = self.shapes["exact"], "density" if len(self.levels) > 1 else "state"
        plots = [
            image("Potential of G", potential, _signed("potential", potential)),
            image(self.exact_name.capitalize(), exact, _signed(quantity, exact)),
        ]
        differences = {key: self.shapes[key] - exact for key in (opponent, "D") if key in self.shapes}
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

    def _lines(self, x: Array, stretch: float = 1.0) -> list[hv.Curve]:
        lines = [build.line(self.exact_name, x, self.shapes["exact"].real, "exact", width=5, stretch=stretch)]
        for method, name in self._names.items():
            y = self.shapes[method].real
            lines.append(build.line(name, x, y, ROLES[method], width=2.2, stretch=stretch))
        return lines

    def _differences(self, x: Array, x_label: str) -> hv.Overlay:
        lines = []
        for method, name in self._names.items():
            difference = (self.shapes[method] - self.shapes["exact"]).real
            lines.append(build.line(f"{ROLES[method]} {name}", x, difference, ROLES[method]))
        return build.curves("Prediction minus exact", x_label, "difference", lines)


def _signed(label: str, *fields: Array) -> Scale:
    reach = float(f"{max(abs(values).max() for values in fields):.2g}") or 1.0
    return Scale("signed", -reach, reach, label)
