"""Refuses work that would take more memory than a visit may, before it starts, and says what to lower."""

from collections.abc import Callable, Iterator
from functools import partial
from math import comb, isinf
from typing import Any

from multipoint_explorer import budget
from multipoint_explorer.cache import cached
from multipoint_explorer.compute import problem, results
from multipoint_explorer.compute.memory import LOWEST_INTERIOR, Footprint, Load, peak_bytes
from multipoint_explorer.scenario.settings import LABELS, SOLVERS, Scenario
from multipoint_explorer.words import capitalised, levels_in_words

Need = Callable[[Scenario, Footprint], Load]
MOST_PREFETCHED = 512 * budget.MIB


def first_reference(scenario: Scenario, operators: Footprint) -> Load:
    return Load()


def point(scenario: Scenario, operators: Footprint) -> Load:
    """For the series at one point, and at the dozen of an error curve."""
    return Load(scenario.references, _order(scenario, operators), batch=13, states=13)


def maps(scenario: Scenario, operators: Footprint, order: int | None = None) -> Load:
    """For the error maps, and the point and the curve that are computed beside them."""
    order = max(_order(scenario, operators), 2) if order is None else order
    samples = comb(2 * order + 4, 2)  # the Padua points at which the series are fitted
    direct = min(256, 10**7 // (operators.dimension * scenario.group) + 1)
    states = 500 if operators.solver == "dense" else 40  # there a reduced basis stands for most of them
    return Load(scenario.references, order, max(samples, direct, 13), states, samples, scenario.resolution**2)


def regimes(scenario: Scenario, operators: Footprint) -> Load:
    """A row of the diagram is evaluated at once, or many of a very small problem; beside it, a path."""
    row = 13 if problem.problem(scenario).large else 700 if operators.dimension <= 64 else 73
    return Load(scenario.references, _order(scenario, operators), batch=row + 15, states=row)


def many(scenario: Scenario, operators: Footprint) -> Load:
    """In the plane of the references the odd orders vanish."""
    side = 21 if problem.problem(scenario).large else 101 if scenario.order < 4 else 41
    side = 8 if operators.dimension > 5000 else side
    return Load(len(scenario.nodes), max(scenario.order // 2, 1), states=side**2)


def _order(scenario: Scenario, operators: Footprint) -> int:
    """A sparse problem's subspace is found for order 4 at least, which the plot against the order shows."""
    return max(0 if operators.solver == "dense" else 4, *results.orders(scenario).values())


def _footprint(scenario: Scenario) -> Footprint:
    def build() -> Footprint:
        one, solver = problem.problem(scenario), problem.options(scenario)["solver"]
        operators = one.H0, one.base, *one.directions, one.offset, one.overlap
        return Footprint.of([A for A in operators if A is not None], solver, scenario.levels)

    return cached(("footprint", problem.key(scenario), scenario.key("level", "group", "solver")), build)


def estimate(scenario: Scenario, need: Need) -> float:
    """In bytes."""
    operators = _footprint(scenario)
    return peak_bytes(operators, scenario.levels, need(scenario, operators))


def fits(scenario: Scenario, need: Need) -> bool:
    """Into the budget of the work in this thread."""
    limit = budget.current().memory
    return isinf(limit) or estimate(scenario, need) <= limit


def may_prefetch(scenario: Scenario) -> bool:
    """Whether the maps of all orders are light enough to compute before anyone asks for them."""
    size = estimate(scenario, partial(maps, order=results.DEEPEST))
    return size <= min(MOST_PREFETCHED, budget.current().memory)


def admit(scenario: Scenario, need: Need) -> None:
    if fits(scenario, need):
        return
    operators, levels = _footprint(scenario), levels_in_words(scenario.levels)
    remedies = ", or ".join([*_remedies(scenario, need), "take a smaller problem"])
    raise budget.too_large(
        f"Computing all the plots of {levels} at order {scenario.order}, with the {operators.solver} "
        f"solver in dimension {operators.dimension:,},",
        estimate(scenario, need),
        capitalised(remedies),
    )


def admit_search(scenario: Scenario) -> None:
    """For the level nearest to an energy, which is solved like any level inside the spectrum."""
    inside = scenario.changed(level=LOWEST_INTERIOR, group=1)
    if not fits(inside, first_reference):
        size = estimate(inside, first_reference)
        raise budget.too_large(
            "Finding a level near an energy", size, "Give its number, or take a smaller problem"
        )


def admit_transition(scenario: Scenario, partner: int) -> None:
    """For the series of the other level, and the exact curve, which solves all levels between the two."""
    if isinf(limit := budget.current().memory):
        return
    other = scenario.changed(level=partner, group=1)
    between = range(min(scenario.level, partner), max(scenario.levels.stop, partner + 1))
    size = max(estimate(other, point), peak_bytes(_footprint(scenario), between, Load()))
    if size > limit:
        raise budget.too_large(
            f"The transition to level {partner}", size, "Choose a nearer level, or take a smaller problem"
        )


def _remedies(scenario: Scenario, need: Need) -> list[str]:
    """Each change of one setting that is enough; or else several changes that are enough together."""

    def first_that_fits(start: Scenario, name: str, values: list[Any]) -> Any:
        return next((value for value in values if fits(start.changed(**{name: value}), need)), None)

    lighter = {name: values for name, values in _lighter(scenario) if values}
    enough = {name: first_that_fits(scenario, name, values) for name, values in lighter.items()}
    if alone := [_advice(name, value) for name, value in enough.items() if value is not None]:
        return alone
    together: list[str] = []
    for name, values in lighter.items():
        if (value := first_that_fits(scenario, name, values)) is not None:
            return [" and ".join([*together, _advice(name, value)])]
        if estimate(lightest := scenario.changed(**{name: values[-1]}), need) < estimate(scenario, need):
            scenario, together = lightest, [*together, _advice(name, values[-1])]
    return []


def _lighter(scenario: Scenario) -> Iterator[tuple[str, list[Any]]]:
    """Values that may take less memory, the nearest first."""
    yield "solver", [] if scenario.solver == "auto" else ["auto"]
    yield "group", [scenario.group >> k for k in range(1, scenario.group.bit_length())]
    yield "level", [0] if scenario.level else []
    yield "order", list(reversed(range(scenario.order)))
    yield "resolution", [size for size in (301, 151, 51) if size < scenario.resolution]
    yield "nodes", [scenario.nodes[:count] for count in reversed(range(1, len(scenario.nodes)))]


def _advice(name: str, value: Any) -> str:
    if name == "solver":
        return f"set “{LABELS[name]}” to {SOLVERS[value]}"
    return f"lower “{LABELS[name]}” to {len(value) if name == 'nodes' else value}"
