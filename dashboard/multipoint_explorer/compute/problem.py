"""From a scenario to its problem's operators and solved references, through the shared cache."""

from collections.abc import Callable
from dataclasses import dataclass, fields
from functools import partial
from typing import Any, TypeVar

from mpcore import DegenerateLevelError, References
from mpcore.comparison import Family
from mpcore.progress import Progress
from mpcore.solvers import choose_solver
from multipoint_explorer.cache import cached
from multipoint_explorer.scenario.problems.matrices import Matrices
from multipoint_explorer.scenario.problems.record import Problem
from multipoint_explorer.scenario.settings import FOR_MATRICES, Scenario

T = TypeVar("T")
MOST_CACHED = 20_000  # above this, the error curve's families would push the one on screen out of the cache


@dataclass(frozen=True)
class Caution:
    """A note on the problem, shown above its plots."""

    text: str
    remedy: tuple[str, str] | None = None  # the label and the action of a button
    tab: str = ""  # the only one that shows it, if not all do
    not_on: str = ""  # a tab to which it does not apply

    def __str__(self) -> str:
        return self.text


NO_LINK = Caution(
    "Uploads do not fit in a link. To pass this on, save the scenario under Your problem.", tab="own"
)
FAR_FROM_SCALE = Caution(
    "The default energy unit μ suits energies near 1, and this problem's are far from that. "
    "Errors and fitted weights mean little until μ is set to auto.",
    remedy=("Use auto", "auto"),
    not_on="energies",
)


def key(scenario: Scenario) -> tuple[Any, ...]:
    return scenario.key("problem", *(each.name for each in fields(scenario.record)))


def _kept(scenario: Scenario, kind: str, key: tuple[Any, ...], build: Callable[[], T]) -> T:
    """`build()` through the cache. A user's references or model also hold the latest, however large."""
    if holder := scenario.given or scenario.model:
        build = partial(holder.latest, kind, key, build)
    return cached((kind, *key), build)


def problem(scenario: Scenario) -> Problem:
    return _kept(scenario, "problem", key(scenario), scenario.record.build)


def cautions(scenario: Scenario, progress: Progress | None = None) -> list[Caution]:
    found = [Caution(text) for text in problem(scenario).warnings]
    if scenario.kappa and origin(scenario, progress).metric.caution:
        found.append(FAR_FROM_SCALE)
    return [*found, NO_LINK] if scenario.record.files else found


def has_matrices(scenario: Scenario) -> bool:
    return Matrices(scenario.uploads, scenario.given).is_complete


def on_matrices(scenario: Scenario) -> Scenario:
    """Show the uploaded matrices as they are, at the target or else the midpoint; if they are complete."""
    are_shown = scenario.problem == "matrices"
    if not has_matrices(scenario):
        defaults = {name: getattr(Scenario, name) for name in FOR_MATRICES}
        return scenario.changed(**defaults) if are_shown else scenario
    if not are_shown:
        scenario = scenario.on_problem("matrices").changed(level=0, group=1, kappa=1)
    one, n = problem(scenario), scenario.references
    return scenario.changed(spacing=1, eta=one.offset is not None).at(one.fitted or [1 / n] * n)


def options(scenario: Scenario) -> dict[str, Any]:
    """What `References` is told beside the operators."""
    chosen = {
        "level": scenario.levels if scenario.group > 1 else scenario.level,
        "overlap": problem(scenario).overlap,
        "mu": scenario.energy_unit,
        "solver": scenario.solver,
    }
    if scenario.given:
        solver = scenario.given.refs.solver
        chosen |= {"solver": solver.kind, "preconditioner": getattr(solver, "preconditioner", None)}
    return chosen


def solved_key(scenario: Scenario) -> tuple[Any, ...]:
    """Of the operators, and of all that decides how they are solved and measured."""
    return key(scenario), scenario.key("level", "group", "mu", "solver", "kappa", "rule")


def _solve_first(scenario: Scenario, progress: Progress | None, near: float | None = None) -> References:
    one, chosen = problem(scenario), options(scenario)
    if chosen["solver"] == "auto":  # by all the operators, and not only by the first
        levels = scenario.levels if near is None else None
        chosen["solver"] = choose_solver(
            one.H0, [one.base, *one.directions], overlap=one.overlap, levels=levels
        ).kind
    return References(one.H0, [one.base], near=near, progress=progress, **chosen)


def origin(scenario: Scenario, progress: Progress | None = None) -> References:
    """The first reference, solved. Every spacing shares it, and its norms."""
    if (given := scenario.given) and scenario.levels == given.refs.levels and scenario.mu == "default":
        return given.refs
    where = key(scenario), scenario.key("level", "group", "mu", "solver")
    return _kept(scenario, "origin", where, partial(_solve_first, scenario, progress))


def near_energy(scenario: Scenario, energy: float) -> Scenario:
    """At the level of the first reference that is nearest to `energy`, or at the first of its group."""
    try:
        levels = _solve_first(scenario.changed(level=0, group=1), None, energy).levels
    except DegenerateLevelError as error:
        levels = error.group
    return scenario.changed(level=levels.start)


def with_mu(scenario: Scenario, mu: str | float) -> Scenario:
    """In another energy unit. A target's weights change with it, and a marker on the target follows them."""
    changed, before = scenario.changed(mu=mu), problem(scenario).fitted
    if before == scenario.alpha and (after := problem(changed).fitted):
        return changed.at(after)
    return changed


def family(
    scenario: Scenario, depth: int, tick: Callable[[], None], *, offset: bool, spacing: float | None = None
) -> Family:
    """Ready for queries up to order `depth`. With `offset`, points carry η as their last entry."""
    one = problem(scenario)
    spacing = scenario.spacing if spacing is None else spacing
    W = one.offset if offset else None

    def build() -> Family:
        refs = origin(scenario, lambda fraction: tick())
        others = [one.base + spacing * direction for direction in one.directions]
        if scenario.given and spacing == 1:  # these may be solved already
            others = list(scenario.given.refs.G[1:])
        # The page marks a failed gap itself.
        refs = refs.with_references([refs.G[0], *others], progress=lambda fraction: tick(), warn=False)
        result = Family(refs, W, kappa=scenario.kappa, rule=scenario.rule)
        result.weighted_basis(result.expansion(depth, tick).basis)  # now, so that the cache counts it
        return result

    where = solved_key(scenario), spacing, W is None, depth if one.large else None
    if spacing == scenario.spacing:
        return _kept(scenario, "family", where, build)
    return build() if one.H0.shape[0] > MOST_CACHED else cached(("family", *where), build)
