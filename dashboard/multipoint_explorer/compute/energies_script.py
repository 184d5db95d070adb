"""“Copy as Python” for the tab Energies. Users' text enters only through repr(), so it stays a string."""

from multipoint_explorer.compute import problem
from multipoint_explorer.compute.quantity import Quantity
from multipoint_explorer.compute.script import about_files
from multipoint_explorer.scenario.settings import Scenario

ENERGY = """\
    exact = refs.exact(H.perturbation(target)).energy
    series = [refs.standard(chord, order, about=j) for j in (0, 1)] + [refs.multipoint([1 - t, t], order)]
    return np.array([exact, *(each.energy_series[-1] for each in series)]) / len(levels)"""
OBSERVABLE = """\
    states = refs.exact(H.perturbation(target)).states
    exact = np.vdot(states, H.observable(name, target) @ states).real
    # The Taylor coefficients about both ends, in powers of t and of 1 − t. The observable follows its chord.
    A1, A2 = (refs.line(order).coefficients(refs.operator(H.observable(name, end))) for end in ends)
    terms = np.array([A1[0], A2[1]])
    terms[:, 1:] += np.array([A2[0] - A1[0], A1[1] - A2[1]])[:, :-1]
    taylor = [np.polyval(terms[j, order::-1], s) for j, s in enumerate((t, 1 - t))]
    two_point = (mpcore.theory.hermite_weights([t], order) * terms[:, : order // 2 + 1]).sum()
    return np.array([exact, *taylor, two_point]) / len(levels)"""


def energies_script(scenario: Scenario) -> str:
    quantity, record = Quantity.of(scenario), scenario.record
    solver = "" if scenario.solver == "auto" else f", solver={scenario.solver!r}"
    result = f"at_target({quantity.levels})"
    if quantity.partner is not None:
        result = f"at_target({range(quantity.partner, quantity.partner + 1)}) - {result}"
    chord = "    chord = (1 - t) * refs.G[0] + t * refs.G[1]  # what the series see"
    lines = [
        "import numpy as np",
        "",
        "import mpcore",
        "",
        *about_files(scenario),
        *record.hamiltonian_script(problem.problem(scenario)),
        "",
        f"ends, target = {[scenario.lambda1, scenario.lambda2]!r}, {scenario.lambda_target!r}",
        f"t, order = (target - ends[0]) / (ends[1] - ends[0]), {scenario.order}",
        *([f"name = {quantity.observable!r}"] if quantity.observable else []),
        "",
        "",
        "def at_target(levels):",
        f"    refs = H.references(ends, levels{solver})",
        *([OBSERVABLE] if quantity.observable else [chord, ENERGY]),
        "",
        "",
        f"values = {result}",
        'for label, value in zip(("exact", "Taylor, first", "Taylor, second", "two-point"), values):',
        "    print(label, value)",
    ]
    return "\n".join(lines) + "\n"
