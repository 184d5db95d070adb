"""From results to the pictures of the states: wave functions, components, or images on a grid."""

import numpy as np

from mpcore.comparison import Report
from mpcore.models import axis
from mpcore.solvers import Array
from multipoint_explorer.compute import results
from multipoint_explorer.compute.problem import GRID_SIDE, Problem, X
from multipoint_explorer.plots.spec import Curves, Heatmap, Line, Plot, Scale
from multipoint_explorer.plots.style import ROLES, symbol
from multipoint_explorer.scenario.settings import Scenario

MOST_POINTS = 2000


def profiles(problem: Problem, report: Report, previous: Array | None) -> dict[str, Array]:
    """What to draw of each method: its state, or the density of a group.

    The common phase follows the `previous` exact profile, so that nothing flips while a slider moves.
    """
    shapes = {k: v if problem.waves is None else problem.waves @ v for k, v in report.states.items()}
    if shapes["exact"].shape[1] > 1:
        return {method: (abs(states) ** 2).sum(axis=1) for method, states in shapes.items()}
    exact = shapes["exact"][:, 0]
    overlap = exact[abs(exact).argmax()]
    if previous is not None and previous.shape == exact.shape:
        resemblance = np.vdot(previous, exact)
        if abs(resemblance) > 0.1 * np.linalg.norm(previous) * np.linalg.norm(exact):
            overlap = resemblance
    return {method: states[:, 0] * (abs(overlap) / overlap) for method, states in shapes.items()}


def _potentials(scenario: Scenario, problem: Problem) -> tuple[Array, Array, Array]:
    base, direction, third = problem.potentials.values()
    second = base + scenario.spacing * direction
    return base, second, scenario.alpha1 * base + scenario.alpha2 * second + scenario.eta * third


def _thinned(x: Array, y: Array) -> tuple[Array, Array]:
    """The lowest and the highest value of each stretch, which looks the same as all of them."""
    if len(y) <= MOST_POINTS:
        return x, y
    starts = np.linspace(0, len(y), MOST_POINTS // 2, endpoint=False).astype(int)
    extremes = np.minimum.reduceat(y, starts), np.maximum.reduceat(y, starts)
    return np.repeat(x[starts], 2), np.column_stack(extremes).ravel()


def state_plots(scenario: Scenario, problem: Problem, report: Report, shapes: dict[str, Array]) -> list[Plot]:
    what = "densities" if scenario.group > 1 else "states" if scenario.level else "ground states"
    names = {"exact": "exact"} | {m: symbol(m, p) for m, p in results.orders(scenario).items() if m in shapes}
    if scenario.problem == "grid":
        return _images(scenario, problem, report, shapes, names)
    exact, lines, stretch = shapes["exact"], [], 1.0
    x: Array
    x, x_label, y_label = (
        np.arange(len(exact)),
        "component",
        "real part" if np.iscomplexobj(exact) else "value",
    )
    if problem.waves is not None:
        first, second, mixed = _potentials(scenario, problem)
        stretch = float(f"{max(abs(first).max(), abs(second).max(), 1):.1g}")
        x, x_label = X, "position x"
        y_label = f"potential, and {stretch:g}{'ρ' if scenario.group > 1 else 'ψ'}"
        lines += [Line("G₁, G₂", X, V, "d", 0.2, width=1.2) for V in (first, second)]
        lines.append(Line("G", X, mixed, "a", width=2))
    differences = []
    for method, label in names.items():
        energy = f"{label}: energy {report.energies[method]:#.11g}".replace("-", "−")
        line = _thinned(x, stretch * shapes[method].real)
        if method == "exact":
            lines.append(Line(energy, *line, "exact", width=5))
        else:
            lines.append(Line(label, *line, ROLES[method], width=2.2))
            differences.append(Line(energy, *_thinned(x, (shapes[method] - exact).real), ROLES[method]))
    title = f"Potentials and {what}" if problem.waves is not None else what.capitalize()
    lines.sort(key=lambda line: line.role != "exact")
    return [
        Curves(title, x_label, y_label, tuple(lines)),
        Curves("Difference from exact", x_label, "difference", tuple(differences)),
    ]


def _images(
    scenario: Scenario, problem: Problem, report: Report, shapes: dict[str, Array], names: dict[str, str]
) -> list[Plot]:
    def image(title: str, values: Array, scale: Scale) -> Heatmap:
        side = axis(GRID_SIDE)
        return Heatmap(title.replace("-", "−"), "x", "y", side, side, values.reshape(GRID_SIDE, -1), scale)

    def signed(label: str, *fields: Array) -> Scale:
        reach = float(f"{max(abs(values).max() for values in fields):.2g}") or 1.0
        return Scale("signed", -reach, reach, label)

    V, exact = _potentials(scenario, problem)[2], shapes["exact"]
    differences = {method: shapes[method] - exact for method in (scenario.opponent, "D") if method in shapes}
    plots: list[Plot] = [
        image("Potential of G", V, signed("potential", V)),
        image(
            f"Exact; energy {report.energies['exact']:.10g}",
            exact,
            signed("density" if scenario.group > 1 else "state", exact),
        ),
    ]
    for method, values in differences.items():
        scale = signed("difference from exact", *differences.values())
        plots.append(image(f"{names[method]} − exact; energy {report.energies[method]:.10g}", values, scale))
    return plots
