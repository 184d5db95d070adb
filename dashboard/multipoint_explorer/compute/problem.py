"""From a scenario to mpcore's matrices: G_j = base + ε · direction_j, and an off-plane operator."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np
from scipy import sparse

import mpcore
from mpcore import InputError, References
from mpcore.comparison import Family
from mpcore.models import MAX_M, Potential
from mpcore.solvers import Array, Matrix, combine, norm_bound
from mpcore.theory import Metric, fit
from multipoint_explorer.cache import cached
from multipoint_explorer.scenario.kinds import HEIGHTS
from multipoint_explorer.scenario.settings import FOR_MATRICES, SLOTS, Scenario
from multipoint_explorer.scenario.uploads import read_upload

X = np.linspace(-np.pi, np.pi, 241)
GRID_SIDE = 48
SMALL = 200  # up to this dimension the page solves dense, and computes all orders at once
HUGE = 20_000  # above this, the error curve's families would push the one on screen out of the cache
UNRESOLVED = 0.02


def potential(scenario: Scenario, slot: str) -> Potential:
    form, _, rest = getattr(scenario, slot).partition(":")
    if form == "formula":
        formula, values = mpcore.parse_potential(rest), dict(scenario.parameters)
        return lambda x: formula(x, values)
    if form == "drawn":
        return mpcore.drawn_potential(HEIGHTS.check(rest))
    if form != "table":
        return mpcore.named_potential(form)
    if not (uploads := scenario.uploaded(slot)):
        raise InputError(f"{SLOTS[slot]}: upload its table under Your problem.")
    return read_upload(uploads[0])


def sample(V: Potential) -> Array:
    """V for drawing: a hair beside X, so that a pole that the solver never meets does no harm."""
    return V(X * (1 - 1e-9) + 1e-10)


@dataclass(frozen=True, eq=False)
class Problem:
    H0: Matrix
    base: Matrix
    directions: tuple[Matrix, ...]
    offset: Matrix | None
    waves: Array | None = None  # the basis functions on X
    potentials: dict[str, Array] = field(default_factory=dict)  # on X, or on the grid
    warnings: tuple[str, ...] = ()
    fitted: tuple[float, ...] | None = None  # the α of the target G

    @property
    def large(self) -> bool:
        return self.H0.shape[0] > SMALL


def key(scenario: Scenario) -> tuple[Any, ...]:
    names = {"waves": ("base", "direction", "third", "parameters", "kinetic", "M", "uploads"), "grid": ()}
    return scenario.key("problem", *names.get(scenario.problem, ("uploads",)))


def problem(scenario: Scenario) -> Problem:
    build = {"waves": _waves, "grid": _grid, "matrices": _matrices}[scenario.problem]
    return cached(("problem", key(scenario)), partial(build, scenario))


def cautions(scenario: Scenario) -> list[str]:
    link = "Uploads do not fit in a link. To pass this on, save the scenario under Your problem."
    return [*problem(scenario).warnings, *([link] if scenario.uses_uploads else [])]


def _waves(scenario: Scenario) -> Problem:
    waves = mpcore.PlaneWaves(scenario.M)
    matrices, curves, warnings = [], {}, []
    for slot, title in SLOTS.items():
        V = potential(scenario, slot)
        try:
            matrices.append(waves.potential(V) + scenario.kinetic * waves.kinetic)
            curves[slot] = sample(V)
        except InputError as error:
            raise InputError(f"{title}: {error}") from error
        if getattr(scenario, slot) == "table":
            warnings += [f"{title}: {text}" for text in read_upload(scenario.uploaded(slot)[0]).warnings]
        share = waves.unresolved(V)
        if share > UNRESOLVED and mpcore.PlaneWaves(MAX_M).unresolved(V) > 0.5:
            warnings.append(f"{title}: it looks singular. No M resolves it, so do not trust these results.")
        elif share > UNRESOLVED:
            warnings.append(
                f"{title}: M = {scenario.M} is too small to resolve it; {share:.0%} of it is lost."
            )
    base, direction, third = matrices
    return Problem(waves.kinetic, base, (direction,), third, waves.functions(X), curves, tuple(warnings))


def _grid(scenario: Scenario) -> Problem:
    H0, base, direction, third = mpcore.example_2d(GRID_SIDE)
    shapes = {slot: V.diagonal() for slot, V in zip(SLOTS, (base, direction, third), strict=True)}
    return Problem(H0, base, (direction,), third, potentials=shapes)


def has_matrices(scenario: Scenario) -> bool:
    return bool(scenario.uploaded("H0")) and len(scenario.uploaded("G")) >= 2


def on_matrices(scenario: Scenario) -> Scenario:
    """Show the uploaded matrices as they are, at the target or else the midpoint; if they are complete."""
    if not has_matrices(scenario):
        defaults = {name: getattr(Scenario, name) for name in FOR_MATRICES}
        return scenario.changed(**defaults) if scenario.problem == "matrices" else scenario
    if scenario.problem != "matrices":
        scenario = scenario.changed(problem="matrices", level=0, group=1, kappa=1)
    one, n = problem(scenario), scenario.references
    return scenario.changed(spacing=1, eta=one.offset is not None).at(one.fitted or [1 / n] * n)


def _matrices(scenario: Scenario) -> Problem:
    H0, G, target = (
        [read_upload(u).matrix for u in scenario.uploaded(role)] for role in ("H0", "G", "target")
    )
    if not has_matrices(scenario):
        raise InputError("Upload H0 and at least two references under Your problem.")
    keep = H0[0].shape[0] > SMALL and any(sparse.issparse(A) for A in (*H0, *G))
    H0, G, target = (
        [sparse.csr_array(A) if keep else sparse.csr_array(A).toarray() for A in group]
        for group in (H0, G, target)
    )
    fitted = offset = None
    if target:
        # As References.fit_alpha, but a degenerate level must not stand in the way of the fit.
        rows = Metric(H0[0]).vectors([*G, *target], -1)
        alpha = fit(rows[:-1], rows[-1], 0)
        fitted, offset = tuple(alpha.tolist()), target[0] - combine(alpha, G)
        offset = offset if norm_bound(offset) > 1e-12 * norm_bound(target[0]) else None
    return Problem(H0[0], G[0], tuple(G_j - G[0] for G_j in G[1:]), offset, fitted=fitted)


def options(scenario: Scenario) -> dict[str, Any]:
    """What `References` is told beside the operators."""
    return {"level": scenario.levels if scenario.group > 1 else scenario.level}


def solved_key(scenario: Scenario) -> tuple[Any, ...]:
    """Of the operators, and of all that decides how they are solved and measured."""
    return key(scenario), scenario.key("level", "group", "kappa", "rule")


def family(
    scenario: Scenario, depth: int, tick: Callable[[], None], *, offset: bool, spacing: float | None = None
) -> Family:
    """Ready for queries up to order `depth`. With `offset`, points carry η as their last entry."""
    one = problem(scenario)
    spacing = scenario.spacing if spacing is None else spacing
    W = one.offset if offset else None

    def build() -> Family:
        G = [one.base, *(one.base + spacing * direction for direction in one.directions)]
        refs = References(one.H0, G, **options(scenario))
        result = Family(refs, W, kappa=scenario.kappa, rule=scenario.rule)
        result.weighted_frame(result.expansion(depth, tick).frame)  # now, so that the cache weighs it all
        return result

    if spacing != scenario.spacing and one.H0.shape[0] > HUGE:
        return build()
    return cached(("family", solved_key(scenario), spacing, W is None, depth if one.large else None), build)
