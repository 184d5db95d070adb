"""A scenario's problem along its one parameter λ: exact solves, and the chord that the series see.

The chord is the straight line through H(λ₁) and H(λ₂). For a linear problem it is the path itself.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from math import ceil, log2
from typing import Any

import numpy as np

from mpcore import ConvergenceError, Hamiltonian, InputError, References
from mpcore.convergence import ExceptionalPoints, exceptional_points
from mpcore.progress import Progress
from mpcore.solvers import EPS, AffineFamily, Array, Matrix, apply, choose_solver, combine, reporting_to
from multipoint_explorer.cache import cached
from multipoint_explorer.compute import problem
from multipoint_explorer.compute.convergence import Interval
from multipoint_explorer.scenario.problems.record import MOST_DENSE
from multipoint_explorer.scenario.settings import Scenario

NO_TERMS = np.zeros((1, 0))  # the one point of a family that is a single operator


def hamiltonian(scenario: Scenario) -> Hamiltonian:
    return cached(
        ("hamiltonian", problem.key(scenario)), lambda: scenario.record.hamiltonian(problem.problem(scenario))
    )


def larger_hamiltonian(scenario: Scenario) -> Hamiltonian | None:
    """In about twice the basis, if the problem has one and that is cheap."""
    if (record := scenario.record.larger_basis()) is None or problem.problem(scenario).large:
        return None
    return cached(("larger hamiltonian", problem.key(scenario)), lambda: record.hamiltonian(record.build()))


def references(scenario: Scenario) -> Interval:
    if scenario.lambda1 == scenario.lambda2:
        raise InputError("The two references coincide. Move one of them.")
    return scenario.lambda1, scenario.lambda2


def window(scenario: Scenario) -> Interval:
    """The problem's range. It grows in steps to hold the references and the target."""
    (low, high), places = scenario.record.parameter_range, scenario.key("lambda1", "lambda2", "lambda_target")

    def beyond(excess: float) -> float:
        return (high - low) * 2.0 ** max(ceil(log2(excess / (high - low))), -3) if excess > 0 else 0.0

    return low - beyond(low - min(places)), high + beyond(max(places) - high)


def key(scenario: Scenario) -> tuple[Any, ...]:
    return problem.key(scenario), scenario.solver


def _options(scenario: Scenario, H: Hamiltonian, levels: range) -> dict[str, Any]:
    """How H is solved. The choice sees both ends of the range, since a reference may be far sparser."""
    given = problem.options(scenario)
    kind = given["solver"]
    if kind == "auto":
        ends = [H.perturbation(value) for value in H.box[0]] if H.H0.shape[0] > MOST_DENSE else []
        kind = choose_solver(H.H0, ends, overlap=H.overlap, levels=levels).kind
    return {"solver": kind, "preconditioner": given.get("preconditioner")}


def solved_references(scenario: Scenario, levels: range, progress: Progress) -> References:
    H, (first, second) = hamiltonian(scenario), references(scenario)

    def solve_first() -> References:
        return H.references([first], levels, **_options(scenario, H, levels), progress=progress)

    def solve_both() -> References:
        origin = cached(("first reference", key(scenario), levels, first), solve_first)
        return origin.with_references([origin.G[0], H.perturbation(second)], progress=progress, warn=False)

    return cached(("both references", key(scenario), levels, first, second), solve_both)


def on_chord(scenario: Scenario, function: Callable[[float], Matrix], value: float) -> Matrix:
    """The straight line through the function's operators at the two references."""
    first, second = references(scenario)
    t = (value - first) / (second - first)
    return combine([1 - t, t], [function(first), function(second)])


def search(scenario: Scenario, levels: range, progress: Progress) -> ExceptionalPoints | str:
    """The exceptional points in the plane of λ, or why none was found. One search serves a whole drag."""
    H, span = hamiltonian(scenario), window(scenario)
    a, b = scenario.record.parameter_range if scenario.record.is_linear else references(scenario)

    def line(H: Hamiltonian) -> tuple[Matrix, Matrix, Matrix]:
        ends = [H.perturbation(a), H.perturbation(b)]
        return H.H0, combine([b / (b - a), -a / (b - a)], ends), combine([-1 / (b - a), 1 / (b - a)], ends)

    def compute() -> ExceptionalPoints | str:
        options = _options(scenario, H, levels) | {"overlap": H.overlap, "progress": progress}
        if (larger := larger_hamiltonian(scenario)) is not None:
            options["larger"] = *line(larger), larger.overlap
        try:
            found = exceptional_points(*line(H), span, levels, **options, warn=False)
        except ConvergenceError as error:
            return str(error)
        return replace(found, basis_points=found.points[found.at_cutoff]) if larger is None else found

    return cached(("exceptional points of λ", key(scenario), levels, a, b, span), compute)


def mean(A: Matrix, states: Array) -> float:
    """Of an observable, over the states of a group."""
    return float((states.conj() * apply(A, states)).sum().real) / len(states)


@dataclass(frozen=True, eq=False)
class Solution:
    """The selected levels at one value of λ."""

    energy: float  # their mean
    states: Array
    gap: float  # to the nearest other level
    isolated: bool
    rounding: float  # of the energy


def solution(refs: References, H: Matrix) -> Solution:
    family = AffineFamily(refs.solver, refs.operator(H), [], refs.levels, float(refs.eigenvalues.mean()))
    solved, first = family.solve(NO_TERMS), family.solved_levels.start
    energy = solved.values[0, refs.levels.start - first : refs.levels.stop - first].mean()
    gap, scale = np.diff(solved.endpoints[0])[::2].min(), family.componentwise_scale(NO_TERMS, solved.states)
    return Solution(float(energy), solved.states[0], float(gap), bool(solved.isolated[0]), EPS * scale.max())


@dataclass(frozen=True, eq=False)
class Spectrum:
    """Some levels along the path. A row is NaN where the problem's function fails."""

    places: Array
    levels: range
    values: Array  # (place, level)
    means: Array  # of an observable, in the same shape


def spectrum(
    scenario: Scenario, refs: References, levels: range, places: Array, observable: str, progress: Progress
) -> Spectrum:
    """A large problem keeps each solve, since the next window shares many."""
    H = hamiltonian(scenario)

    def solve(value: float) -> Array:
        try:
            family = AffineFamily(refs.solver, refs.operator(H(value)), [], levels)
            A = refs.operator(H.observable(observable, value)) if observable else None
        except InputError:
            return np.full((2, len(levels)), np.nan)
        first = levels.start - family.solved_levels.start
        values, states = (found[0, first : first + len(levels)] for found in family.eigenpairs(NO_TERMS))
        return np.array([values, [np.nan if A is None else mean(A, state[None]) for state in states]])

    def compute() -> Spectrum:
        rows, large = [], problem.problem(scenario).large
        for done, value in enumerate(places.tolist()):
            progress(done / len(places))
            with reporting_to(progress, done / len(places), (done + 1) / len(places)):
                rows.append(cached((*where, value), partial(solve, value)) if large else solve(value))
        return Spectrum(places, levels, *np.stack(rows, axis=1))

    where = "spectrum", key(scenario), levels, observable
    return cached((*where, places.tobytes()), compute)
