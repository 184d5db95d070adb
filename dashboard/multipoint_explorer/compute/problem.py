"""From a scenario to mpcore's matrices: G_j = base + ε · direction_j, and an off-plane operator."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from typing import Any, TypeVar

import numpy as np
from scipy import sparse

import mpcore
from mpcore import DegenerateLevelError, InputError, References
from mpcore.comparison import Family, fit_target
from mpcore.models import MAX_M, Potential, ising_chain
from mpcore.progress import Progress
from mpcore.solvers import Array, Matrix, choose_solver, dense
from multipoint_explorer.cache import cached
from multipoint_explorer.scenario.kinds import HEIGHTS
from multipoint_explorer.scenario.settings import FOR_MATRICES, MATRIX_ROLES, SLOTS, Scenario
from multipoint_explorer.scenario.uploads import read_upload

T = TypeVar("T")
X = np.linspace(-np.pi, np.pi, 241)
GRID_SIDE = 48
MOST_DENSE = 200  # up to this dimension the page solves dense, and computes all orders at once
MOST_CACHED = 20_000  # above this, the error curve's families would push the one on screen out of the cache
UNRESOLVED = 0.02  # a potential that loses a larger share of its norm in the basis gets a caution


@dataclass(frozen=True)
class Caution:
    """A note on the problem, shown above its plots."""

    text: str
    remedy: tuple[str, str] | None = None  # the label and the action of a button
    tab: str = ""  # the only one that shows it, if not all do

    def __str__(self) -> str:
        return self.text


NO_LINK = Caution(
    "Uploads do not fit in a link. To pass this on, save the scenario under Your problem.", tab="own"
)
FAR_FROM_SCALE = Caution(
    "The default energy unit μ suits energies near 1, and this problem's are far from that. "
    "Errors and fitted weights mean little until μ is set to auto.",
    remedy=("Use auto", "auto"),
)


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
    """V for drawing: sampled just beside X, since it may have a pole there that the basis never meets."""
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
    overlap: Matrix | None = None

    @property
    def large(self) -> bool:
        return self.H0.shape[0] > MOST_DENSE


def key(scenario: Scenario) -> tuple[Any, ...]:
    names = {
        "waves": ("base", "direction", "third", "parameters", "kinetic", "M", "uploads"),
        "grid": (),
        "ising": ("spins",),
        "matrices": ("uploads", "mu"),  # the fit to a target depends on the norm
    }
    return *scenario.key("problem", *names[scenario.problem]), scenario.given and scenario.given.key


def _kept(scenario: Scenario, kind: str, key: tuple[Any, ...], build: Callable[[], T]) -> T:
    """`build()` through the cache. A notebook's references also hold the latest, however large it is."""
    if scenario.given:
        build = partial(scenario.given.latest, kind, key, build)
    return cached((kind, *key), build)


def problem(scenario: Scenario) -> Problem:
    build = {"waves": _waves, "grid": _grid, "ising": _ising, "matrices": _matrices}[scenario.problem]
    return _kept(scenario, "problem", key(scenario), partial(build, scenario))


def cautions(scenario: Scenario, progress: Progress | None = None) -> list[Caution]:
    found = [Caution(text) for text in problem(scenario).warnings]
    if scenario.kappa and origin(scenario, progress).metric.caution:
        found.append(FAR_FROM_SCALE)
    return [*found, NO_LINK] if scenario.uses_uploads else found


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
    base, direction, off_plane = matrices
    return Problem(waves.kinetic, base, (direction,), off_plane, waves.functions(X), curves, tuple(warnings))


def _grid(scenario: Scenario) -> Problem:
    H0, base, direction, off_plane = mpcore.example_2d(GRID_SIDE)
    shapes = {slot: V.diagonal() for slot, V in zip(SLOTS, (base, direction, off_plane), strict=True)}
    return Problem(H0, base, (direction,), off_plane, potentials=shapes)


def _ising(scenario: Scenario) -> Problem:
    H0, base, direction, off_plane = (
        A if A.shape[0] > MOST_DENSE else dense(A) for A in ising_chain(scenario.spins)
    )
    return Problem(H0, base, (direction,), off_plane)


def has_matrices(scenario: Scenario) -> bool:
    return bool(scenario.given or (scenario.uploaded("H0") and len(scenario.uploaded("G")) >= 2))


def on_matrices(scenario: Scenario) -> Scenario:
    """Show the uploaded matrices as they are, at the target or else the midpoint; if they are complete."""
    if not has_matrices(scenario):
        defaults = {name: getattr(Scenario, name) for name in FOR_MATRICES}
        return scenario.changed(**defaults) if scenario.problem == "matrices" else scenario
    if scenario.problem != "matrices":
        scenario = scenario.on_problem("matrices").changed(level=0, group=1, kappa=1)
    one, n = problem(scenario), scenario.references
    return scenario.changed(spacing=1, eta=one.offset is not None).at(one.fitted or [1 / n] * n)


def _matrices(scenario: Scenario) -> Problem:
    if not has_matrices(scenario):
        raise InputError("Upload H0 and at least two references under Your problem.")
    if given := scenario.given:
        H0, G, target, overlap = given.refs.H0, list(given.refs.G), given.target, given.refs.overlap
    else:
        files = _uploaded_matrices(scenario)
        (H0,), G = files["H0"], files["G"]
        target, overlap = (next(iter(files[role]), None) for role in ("target", "overlap"))
    fitted = offset = None
    if target is not None:
        # "auto" is taken at the lowest level, so that a change of level leaves the target where it is.
        alpha, offset = fit_target(H0, G, target, overlap=overlap, mu=_mu(scenario))
        fitted = tuple(alpha.tolist())
    return Problem(H0, G[0], tuple(G_j - G[0] for G_j in G[1:]), offset, fitted=fitted, overlap=overlap)


def _uploaded_matrices(scenario: Scenario) -> dict[str, list[Matrix]]:
    """By role: all sparse, or all dense."""
    files = {role: [read_upload(u).matrix for u in scenario.uploaded(role)] for role in MATRIX_ROLES}
    keep = files["H0"][0].shape[0] > MOST_DENSE and any(map(sparse.issparse, files["H0"] + files["G"]))
    return {role: [sparse.csr_array(A) if keep else dense(A) for A in found] for role, found in files.items()}


def _mu(scenario: Scenario) -> str | float | None:
    if scenario.mu != "default":
        return scenario.mu
    return scenario.given.refs.metric.mu if scenario.given else None


def options(scenario: Scenario) -> dict[str, Any]:
    """What `References` is told beside the operators."""
    chosen = {
        "level": scenario.levels if scenario.group > 1 else scenario.level,
        "overlap": problem(scenario).overlap,
        "mu": _mu(scenario),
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


def near_energy(scenario: Scenario, energy: float, progress: Progress | None = None) -> Scenario:
    """At the level of the first reference that is nearest to `energy`, or at the first of its group."""
    try:
        levels = _solve_first(scenario.changed(level=0, group=1), progress, energy).levels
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
