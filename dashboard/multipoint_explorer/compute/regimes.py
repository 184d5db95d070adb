"""The regimes of a scenario: the diagram, the scenario's own point in it, and a path through it."""

from dataclasses import dataclass
from math import ceil, floor, log10
from typing import Any

import numpy as np

from mpcore import InputError, regimes
from mpcore.comparison import Budget, EqualCost, MeasuredError, Ranking, rank
from mpcore.progress import Progress
from mpcore.solvers import Array
from mpcore.theory import NOISE
from multipoint_explorer.cache import cached, peek
from multipoint_explorer.compute import problem, results
from multipoint_explorer.scenario.settings import Scenario

SPACINGS, OFFSETS = (1e-3, 2.0), (1e-9, 1.0)  # the window, unless the scenario lies outside


def key(scenario: Scenario) -> tuple[Any, ...]:
    blend = tuple(round(share, 12) for share in scenario.blend)
    return problem.solved_key(scenario), scenario.leaving, blend


def _orders(scenario: Scenario) -> dict[str, Any]:
    return {"order": scenario.order, "standard_order": results.orders(scenario)["P"]}


def _problem(scenario: Scenario) -> regimes.RegimeProblem:
    def build() -> regimes.RegimeProblem:
        one = problem.problem(scenario)
        off_plane = one.offset if scenario.leaving == "plane" else None
        if scenario.leaving == "plane" and off_plane is None:
            raise InputError(
                "These matrices have no off-plane operator. Upload a target, or go off the line."
            )
        options = {"kappa": scenario.kappa, "rule": scenario.rule, **problem.options(scenario)}
        return regimes.RegimeProblem(one.H0, one.base, one.directions, scenario.blend, off_plane, **options)

    return cached(("regime problem", key(scenario)), build)


def _model(scenario: Scenario, progress: Progress) -> regimes.RegimeProblem | None:
    """A small model of a large problem, for a first estimate of the diagram."""
    _, right, _, top = window(scenario)
    corner = right, -top if scenario.offset < 0 else top
    where = "regime model", key(scenario), corner
    return cached(where, lambda: [_problem(scenario).reduced(*corner, progress)])[0]


def _reaching(ends: tuple[float, float], value: float) -> tuple[float, float]:
    """The range, widened to a power of ten if `value` lies outside it."""
    low, high = ends
    if value < low:
        return 10.0 ** floor(log10(value)), high
    return low, high if value <= high else 10.0 ** ceil(log10(value))


def window(scenario: Scenario) -> tuple[float, ...]:
    return *_reaching(SPACINGS, scenario.spacing), *_reaching(OFFSETS, max(abs(scenario.offset), OFFSETS[0]))


def diagram_key(scenario: Scenario) -> tuple[Any, ...]:
    return "regimes", key(scenario), *_orders(scenario).values(), window(scenario), scenario.offset < 0


@dataclass(frozen=True, eq=False)
class Diagram:
    spacings: Array
    offsets: Array  # their sizes; the sign is the scenario's
    ranking: Ranking
    gap_fails: Array
    boundaries: regimes.Boundaries
    laws: dict[str, str]  # of the gain, by regime


def _ranking(scenario: Scenario, maps: dict[str, Any]) -> Ranking:
    """Of multipoint against standard theory, in the result of `regimes.measure`."""
    keys = f"D{scenario.order}", f"P{results.orders(scenario)['P']}"
    return rank(*(MeasuredError(maps[key], maps["floor"], maps["noise"]) for key in keys))


def is_ready(scenario: Scenario, size: int) -> bool:
    return peek((*diagram_key(scenario), size, False)) is not None


def can_estimate(scenario: Scenario, progress: Progress) -> bool:
    return problem.problem(scenario).large and _model(scenario, progress) is not None


def _measured(scenario: Scenario, progress: Progress, estimated: bool) -> regimes.RegimeProblem:
    return (_model(scenario, progress) if estimated else None) or _problem(scenario)


def diagram(scenario: Scenario, size: int, progress: Progress, *, estimated: bool = False) -> Diagram:
    def compute() -> Diagram:
        one, orders = _measured(scenario, progress, estimated), _orders(scenario)
        left, right, bottom, top = window(scenario)
        spacings, offsets = np.geomspace(left, right, size), np.geomspace(bottom, top, size)
        signed = -offsets if scenario.offset < 0 else offsets
        maps = regimes.measure(one, spacings, signed, **orders, progress=progress)
        boundaries = regimes.boundaries(one, spacings)
        probes = 0.0, float(np.sqrt(boundaries.near[0] * boundaries.off[0])), 2 * float(boundaries.off[0])
        found = [
            regimes.locate(one, spacings[0], offset, **orders) for offset in probes if np.isfinite(offset)
        ]
        laws = {regime.name: regime.law for regime in found}
        return Diagram(spacings, offsets, _ranking(scenario, maps), maps["gap_fails"], boundaries, laws)

    return cached((*diagram_key(scenario), size, estimated), compute)


@dataclass(frozen=True)
class Point:
    regime: regimes.Regime
    standard: float  # the two errors
    multipoint: float
    ranking: Ranking
    gap_fails: bool
    left_out: regimes.LeftOut
    equal_cost: EqualCost | None  # None where there is no winner at equal order either


def _equal_cost(scenario: Scenario, at_equal_order: Ranking, floor: float) -> EqualCost:
    one = _problem(scenario)
    points, n, order = one.points(np.array([scenario.offset])), len(one.weights), scenario.order
    budget = Budget.at(points[0, :n], order, off_plane=bool(points[0, n:].any()))
    if budget.solves == order == results.orders(scenario)["P"]:  # as on the line, at even orders
        return EqualCost(order, "P", order, order, order, at_equal_order, is_open=False)
    family = one.family(scenario.spacing)
    assert family is not None
    # Each further order of a large problem costs many linear solves.
    deepest = order + (1 if problem.problem(scenario).large else 4)
    errors = family.errors(points, int(np.clip(budget.solves, order, deepest)))
    return budget.verdict({key: values[0] for key, values in errors.items()}, floor=max(floor, NOISE))


def point(scenario: Scenario, progress: Progress) -> Point:
    one, orders, where = _problem(scenario), _orders(scenario), (scenario.spacing, scenario.offset)

    def compute() -> Point:
        maps = regimes.measure(one, [scenario.spacing], [scenario.offset], **orders, progress=progress)
        pixel = {name: values.item() for name, values in maps.items()}
        errors = pixel[f"P{orders['standard_order']}"], pixel[f"D{scenario.order}"]
        regime = regimes.locate(one, *where, **orders)
        left_out = regimes.left_out(one, *where, scenario.order)
        ranking = _ranking(scenario, pixel)
        equal_cost = _equal_cost(scenario, ranking, pixel["floor"]) if ranking.decided else None
        return Point(regime, *errors, ranking, pixel["gap_fails"], left_out, equal_cost)

    return cached(("regime", key(scenario), where, *orders.values()), compute)


def _path_key(scenario: Scenario, estimated: bool) -> tuple[Any, ...]:
    return "path", key(scenario), scenario.power, *_orders(scenario).values(), estimated


def has_path(scenario: Scenario) -> bool:
    return peek(_path_key(scenario, estimated=False)) is not None


def path(scenario: Scenario, progress: Progress, *, estimated: bool = False) -> regimes.PowerPath:
    one, orders = _measured(scenario, progress, estimated), _orders(scenario)
    return cached(
        _path_key(scenario, estimated),
        lambda: regimes.along(one, scenario.power, **orders, scaled=True, progress=progress),
    )
