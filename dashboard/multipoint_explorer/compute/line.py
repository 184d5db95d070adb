"""Exact solves and both theories along the line through a scenario's first two references.

There G = base + z · direction, with the references at z = 0 and z = ε and the target at z = tε. The
observable is the mean of the direction, tr(direction · P), which every problem has.
"""

from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from numpy.polynomial import polynomial

from mpcore import References
from mpcore.progress import Progress
from mpcore.solvers import EPS, AffineFamily, Array, apply, reporting_to
from mpcore.theory import NOISE, LineSeries, hermite_weights, lost_to_rounding, low_rank_distance
from multipoint_explorer.cache import cached
from multipoint_explorer.compute import problem
from multipoint_explorer.plots.convergence import SERIES, ErrorsByOrder, prefactor
from multipoint_explorer.scenario.settings import HIGHEST_ORDER, Scenario

DEEPEST, DEEPEST_IF_COSTLY = 40, 16  # orders


def fraction(scenario: Scenario) -> float:
    """The target's t. Off the line, that of the blend of the first two references in the same proportion."""
    first, second = scenario.alpha[:2]
    return round(second / (first + second), 12) if abs(first + second) > 1e-9 else 0.5


def at_fraction(scenario: Scenario, t: float) -> Scenario:
    """With the target on the line, at t."""
    alpha = [round(1 - t, 12), t, *[0.0] * (scenario.references - 2)]
    return scenario.at(alpha).changed(eta=0, on_line=scenario.on_line)


def key(scenario: Scenario) -> tuple[Any, ...]:
    """Of the line and its levels, wherever the second reference and the target are."""
    return problem.key(scenario), scenario.key("level", "group", "solver")


def _family(scenario: Scenario, levels: range) -> AffineFamily:
    refs = problem.origin(scenario)
    direction = refs.operator(problem.problem(scenario).directions[0])
    return AffineFamily(
        refs.solver, refs.H0 + refs.G[0], [direction], levels, float(refs.eigenvalues[0].mean())
    )


def _mean(family: AffineFamily, states: Array) -> Array:
    return (states.conj() * apply(family.operators[1], states)).sum(axis=(-2, -1)).real


@dataclass(frozen=True, eq=False)
class ExactCurves:
    z: Array
    values: Array  # (z, level): the selected levels, and up to two on each side
    selected: range  # among those columns
    mean: Array


def exact_curves(scenario: Scenario, z: Array, progress: Progress) -> ExactCurves:
    """A large problem keeps each solve, since the next window shares many."""
    levels, dimension = scenario.levels, problem.origin(scenario).dimension
    first = max(levels.start - 2, 0)
    selected = range(levels.start - first, levels.stop - first)

    def solve(places: Array) -> tuple[Array, Array]:
        family = _family(scenario, range(max(levels.start - 1, 0), min(levels.stop + 1, dimension)))
        values, states = (
            found[:, first - family.solved_levels.start :] for found in family.eigenpairs(places[:, None])
        )
        return values, _mean(family, states[:, selected.start : selected.stop])

    blocks = np.array_split(z, len(z) if problem.problem(scenario).large else 1)
    solved = []
    for done, block in enumerate(blocks):
        with reporting_to(progress, done / len(blocks), (done + 1) / len(blocks)):
            solved.append(cached(("along", key(scenario), block.tobytes()), partial(solve, block)))
    values, mean = (np.concatenate(part) for part in zip(*solved, strict=True))
    return ExactCurves(z, values, selected, mean)


@dataclass(frozen=True, eq=False)
class BothEnds:
    """The Taylor series about both references, in powers of t and of 1 − t."""

    refs: References
    series: LineSeries
    coefficients: Array  # of the observable, as (end, power)


def depth(scenario: Scenario) -> int:
    """The highest order whose error is measured."""
    return DEEPEST_IF_COSTLY if problem.problem(scenario).large or scenario.group > 4 else DEEPEST


def both_ends(scenario: Scenario, progress: Progress) -> BothEnds:
    def compute() -> BothEnds:
        origin, one = problem.origin(scenario, progress), problem.problem(scenario)
        second = one.base + scenario.spacing * one.directions[0]
        refs = origin.with_references([origin.G[0], second], progress=progress, warn=False)
        with reporting_to(progress), np.errstate(over="ignore", invalid="ignore"):  # the series may diverge
            series = refs.line(depth(scenario))
            return BothEnds(refs, series, series.coefficients(refs.operator(one.directions[0])))

    return cached(("both ends", problem.solved_key(scenario), scenario.spacing), compute)


def polynomials(coefficients: Array, t: Array, order: int, reach: float) -> dict[str, Array]:
    """Each series' value at t, from the Taylor coefficients as (end, power).

    `reach` is the first series' radius of convergence in t.
    """
    first, second = coefficients
    k = order // 2
    with np.errstate(over="ignore", invalid="ignore"):
        if reach > 1 and reach ** -(len(first) - HIGHEST_ORDER - 1.0) < 1e-7:
            # Far from close references the Hermite form cancels. The same polynomial is the remainder of
            # the convergent Taylor series, divided by (t (t − 1))^(k+1).
            nodes = polynomial.polypow([0, -1, 1], k + 1)
            two_point = polynomial.polyval(t, polynomial.polydiv(first, nodes)[1])
        else:
            two_point = (hermite_weights(t, order) * coefficients[:, : k + 1]).sum(axis=(1, 2))
        taylor = polynomial.polyval(t, first[: order + 1]), polynomial.polyval(1 - t, second[: order + 1])
    return dict(zip(SERIES, (*taylor, two_point), strict=True))


@dataclass(frozen=True, eq=False)
class TargetState:
    states: Array
    isolated: bool
    mean: float
    rounding: float  # of the states: the machine precision, times their componentwise scale over the gap


def target_state(scenario: Scenario, progress: Progress) -> TargetState:
    z = fraction(scenario) * scenario.spacing

    def compute() -> TargetState:
        family = _family(scenario, scenario.levels)
        with reporting_to(progress):
            solved = family.solve(np.array([[z]]))
        states, isolated = solved.states[0], bool(solved.isolated[0])
        scale, gaps = (
            family.componentwise_scale(np.array([[z]]), solved.states),
            np.diff(solved.endpoints[0])[::2],
        )
        rounding = float(EPS * scale.max() / gaps.min()) if isolated else np.inf
        return TargetState(states, isolated, float(_mean(family, states)), rounding)

    return cached(("target on the line", key(scenario), z), compute)


def _fitted(orders: Array, errors: Array) -> ErrorsByOrder:
    """By least squares, from the later half of the errors that are known."""
    later = np.flatnonzero(errors > 0)
    later = later[min(len(later) // 2, max(len(later) - 3, 0)) :]
    if len(later) < 2:
        return ErrorsByOrder(orders, errors, np.nan, (np.nan, np.nan))
    x, y = orders[later], np.log(errors[later] / prefactor(orders[later]))
    return ErrorsByOrder(orders, errors, float(np.exp(np.polyfit(x, y, 1)[0])), (x.mean(), np.exp(y.mean())))


def errors_by_order(scenario: Scenario, progress: Progress) -> dict[str, ErrorsByOrder]:
    """‖approximation − P‖ / ‖P‖ at the even orders. The paper's distance stops at 2, and hides divergence."""
    t = fraction(scenario)

    def compute() -> dict[str, ErrorsByOrder]:
        ends, target = both_ends(scenario, progress), target_state(scenario, progress)
        series, metric = ends.series, ends.refs.metric
        if series.basis is None:
            basis, states = None, metric.weigh(target.states, scenario.kappa)
        else:
            basis, states = metric.together([series.basis, target.states], scenario.kappa)

        floor = max(NOISE, 30 * target.rounding)

        def error(name: str, order: int) -> float:
            progress(order / depth(scenario))
            found = (
                series.multipoint([t], order)
                if name == "multipoint"
                else series.standard([t], order, SERIES.index(name))
            )
            left, right = (
                metric.weigh(rows[0], scenario.kappa) if basis is None else rows[0] @ basis
                for rows in found.factors
            )
            distance = low_rank_distance((left, right), (states, states))
            value = float(distance.difference / distance.second)
            hidden = lost_to_rounding(distance.relative, found.rounding[0])
            return value if floor < value < np.inf and not hidden else np.nan

        orders = np.arange(0, depth(scenario) + 1, 2)
        with np.errstate(over="ignore", invalid="ignore"):
            return {
                name: _fitted(orders, np.array([error(name, n) for n in orders.tolist()])) for name in SERIES
            }

    return cached(("errors by order", problem.solved_key(scenario), scenario.spacing, t), compute)
