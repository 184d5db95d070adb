"""The plots of the states: wave functions, components, or images on a grid."""

from collections.abc import Mapping
from dataclasses import dataclass

import holoviews as hv
import numpy as np

from mpcore.solvers import Array
from multipoint_explorer.plots import build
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
    """Makes the plots of the states at one point. Keys are "exact" and the methods."""

    shapes: Mapping[str, Array]  # from `profiles`
    energies: Mapping[str, float]
    orders: Mapping[str, int]
    levels: range

    def components(self) -> list[hv.Overlay]:
        """The states and their differences from the exact one, entry by entry."""
        exact = self.shapes["exact"]
        x, y_label = np.arange(len(exact)), "real part" if np.iscomplexobj(exact) else "value"
        states = build.curves(self._what.capitalize(), "component", y_label, self._lines(x))
        return [states, self._differences(x, "component")]

    def over_potentials(self, x: Array, references: tuple[Array, Array], target: Array) -> list[hv.Overlay]:
        """The same as functions of x. The drawing stretches the states to the size of the potentials."""
        stretch = float(f"{max(abs(references[0]).max(), abs(references[1]).max(), 1):.1g}")
        exact, *others = self._lines(x, stretch)
        solved = [build.line("G₁, G₂", x, V, "d", 0.2, width=1.2) for V in references]
        lines = exact, *solved, build.line("G", x, target, "a", width=2), *others
        y_label = f"potential; {'ρ' if len(self.levels) > 1 else 'ψ'} drawn ×{stretch:g}"
        states = build.curves(f"Potentials and {self._what}", "position x", y_label, lines)
        return [states, self._differences(x, "position x")]

    def images(self, side: Array, potential: Array, opponent: str) -> list[hv.Overlay]:
        """On a square grid: the potential, the exact state, and the two contestants' differences from it."""

        def image(title: str, values: Array, scale: Scale) -> hv.Overlay:
            square = values.reshape(len(side), -1)
            return build.heatmap(title.replace("-", "−"), "x", "y", side, side, square, scale)

        exact, quantity = self.shapes["exact"], "density" if len(self.levels) > 1 else "state"
        plots = [
            image("Potential of G", potential, _signed("potential", potential)),
            image(f"Exact; energy {self.energies['exact']:.10g}", exact, _signed(quantity, exact)),
        ]
        differences = {key: self.shapes[key] - exact for key in (opponent, "D") if key in self.shapes}
        for method, values in differences.items():
            title = f"{self._names[method]} − exact; energy {self.energies[method]:.10g}"
            plots.append(image(title, values, _signed("difference from exact", *differences.values())))
        return plots

    @property
    def _what(self) -> str:
        return "densities" if len(self.levels) > 1 else "states" if self.levels.start else "ground states"

    @property
    def _names(self) -> dict[str, str]:
        """Of the methods that are defined here."""
        return {method: symbol(method, p) for method, p in self.orders.items() if method in self.shapes}

    def _with_energy(self, name: str, method: str) -> str:
        return f"{name}: energy {self.energies[method]:#.11g}".replace("-", "−")

    def _lines(self, x: Array, stretch: float = 1.0) -> list[hv.Curve]:
        label = self._with_energy("exact", "exact")
        lines = [build.line(label, x, self.shapes["exact"].real, "exact", width=5, stretch=stretch)]
        for method, name in self._names.items():
            y = self.shapes[method].real
            lines.append(build.line(name, x, y, ROLES[method], width=2.2, stretch=stretch))
        return lines

    def _differences(self, x: Array, x_label: str) -> hv.Overlay:
        lines = []
        for method, name in self._names.items():
            difference = (self.shapes[method] - self.shapes["exact"]).real
            lines.append(build.line(self._with_energy(name, method), x, difference, ROLES[method]))
        return build.curves("Difference from exact", x_label, "difference", lines)


def _signed(label: str, *fields: Array) -> Scale:
    reach = float(f"{max(abs(values).max() for values in fields):.2g}") or 1.0
    return Scale("signed", -reach, reach, label)
