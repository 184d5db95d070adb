"""A user's H(θ): its levels along one parameter, and each method's error over one or two.

Both come on nested grids, so that a slow model has a rough picture early. A point at which the function
fails is a gap, and its message is kept.
"""

import time
from collections.abc import Callable, Hashable, Iterator, Sequence
from dataclasses import dataclass
from itertools import groupby, product
from typing import NamedTuple, TypeVar, cast

import numpy as np

from mpcore import ConvergenceError, Hamiltonian, InputError, References
from mpcore.comparison import Family, MeasuredError
from mpcore.progress import Progress
from mpcore.solvers import Array
from multipoint_explorer import cache
from multipoint_explorer.compute import path, problem
from multipoint_explorer.scenario.model import Model
from multipoint_explorer.scenario.problems.record import MOST_DENSE
from multipoint_explorer.scenario.problems.user_model import UserModel
from multipoint_explorer.scenario.settings import Scenario

T = TypeVar("T")
METHODS = "P", "D", "EC"
# Points along a side. Each grid holds the one before it.
SIDES = 3, 5, 9, 17, 33, 65, 129
FINEST = {"levels": 129, "curves": 65, "maps": 33}
FINEST_IF_LARGE = {"levels": 33, "curves": 33, "maps": 9}
PATIENCE = 0.25  # seconds of work, after which a rough picture is better than none
LEVELS_SHOWN = 5  # at least


class Levels(NamedTuple):
    x: Array
    energies: Array  # (points, levels), each column one branch
    failures: list[str]
    indices: Array  # of each branch's level in the spectrum at each point; -1 in a gap
    unresolved: list[float]  # the ends of the steps on which branches may have swapped


@dataclass(frozen=True)
class Errors:
    """On a grid with one or two axes. They are NaN where the level is degenerate, or the function fails."""

    axes: tuple[Array, ...]
    values: Array  # (methods, *grid)
    dominated: Array  # by rounding
    failures: list[str]

    def of(self, method: str) -> MeasuredError:
        k = METHODS.index(method)
        return MeasuredError(self.values[k], dominated=self.dominated[k])


def opening(model: Model) -> Scenario:
    """What a page on this model shows first."""
    scenario = Scenario(model=model, mu="auto", kappa=0)
    return scenario.changed(theta=record(scenario).point, **scenario.record.start)


def record(scenario: Scenario) -> UserModel:
    return cast(UserModel, scenario.record)


def target(scenario: Scenario) -> tuple[float, ...]:
    own = record(scenario)
    return tuple(scenario.lambda_target if k == own.axis else value for k, value in enumerate(own.point))


def with_parameter(scenario: Scenario, k: int, value: float | str) -> Scenario:
    """The parameter along the axis moves the target. Any other moves the references too."""
    own = record(scenario)
    if k == own.axis:
        return scenario.changed(lambda_target=value)
    return scenario.changed(theta=[value if j == k else old for j, old in enumerate(own.point)])


def along(scenario: Scenario, k: int | str) -> Scenario:
    """With the levels drawn along another parameter. The target stays where it is."""
    point, turned = target(scenario), scenario.changed(along=k)
    if (axis := record(turned).axis) == record(scenario).axis:
        return scenario
    return turned.changed(**record(turned).start | {"lambda_target": point[axis], "theta": point})


def map_axes(scenario: Scenario) -> tuple[int, ...]:
    """The indices of the two parameters of the maps; or only of the first, if there are no maps."""
    own = record(scenario)
    second = own.second_axis(scenario.across)
    return (own.axis,) if second is None else (own.axis, second)


def finest(scenario: Scenario, picture: str) -> int:
    large = record(scenario).model.H.H0.shape[0] > MOST_DENSE
    side = (FINEST_IF_LARGE if large else FINEST)[picture]
    return min(side, max(s for s in SIDES if s <= scenario.resolution)) if picture == "maps" else side


def grid(scenario: Scenario, k: int, side: int) -> Array:
    low, high = record(scenario).model.H.box[k]
    fractions = np.arange(side) / (side - 1)  # exact, so that the grids share their points bit for bit
    return (1 - fractions) * low + fractions * high


def _refined(key: Hashable, most: int, compute: Callable[[int], T]) -> Iterator[T]:
    """`compute(side)` on ever finer grids. Those that are quickly followed by a finer one are left out."""
    sides = [side for side in SIDES if side <= most]
    known = [k for k, side in enumerate(sides) if cache.peek((key, side)) is not None]
    last = time.monotonic()
    for side in sides[max(known, default=0) :]:
        result = cache.cached((key, side), lambda: compute(side))  # noqa: B023
        if side == most or time.monotonic() - last > PATIENCE:
            yield result
            last = time.monotonic()


def levels_key(scenario: Scenario) -> Hashable:
    return "model levels", problem.key(scenario), shown_levels(scenario), scenario.solver


def shown_levels(scenario: Scenario) -> range:
    """The chosen ones, with two neighbours on each side."""
    dimension = record(scenario).model.H.H0.shape[0]
    stop = min(max(scenario.levels.stop + 2, LEVELS_SHOWN), dimension)
    return range(max(min(scenario.level - 2, stop - LEVELS_SHOWN), 0), stop)


def levels(scenario: Scenario, progress: Progress) -> Iterator[Levels]:
    own, wanted, most = record(scenario), shown_levels(scenario), finest(scenario, "levels")
    H = own.hamiltonian(problem.problem(scenario))

    def follow(side: int) -> Levels:
        x = grid(scenario, own.axis, side)
        energies = np.full((side, len(wanted)), np.nan)
        failures: list[str] = []
        indices, unresolved = np.full(energies.shape, -1), []
        for run in _runs(H, x, failures, lambda: progress((side - 1) / 2 / most)):
            try:
                branches = H.follow(
                    x[run],
                    level=wanted,
                    solver=scenario.solver,
                    warn=False,
                    progress=lambda f: progress(side * (1 + f) / 2 / most),
                )
            except (InputError, ConvergenceError) as error:  # between the points, where it refines
                failures.append(str(error))
            else:
                energies[run], indices[run] = branches.energies, branches.indices
                unresolved += x[run][~branches.resolved].tolist()
        return Levels(x, energies, failures, indices, unresolved)

    return _refined(levels_key(scenario), most, follow)


def _runs(H: Hamiltonian, x: Array, failures: list[str], tick: Callable[[], None]) -> list[list[int]]:
    """The stretches of `x` on which H can be evaluated, as indices. The messages join `failures`."""

    def works(k: int) -> bool:
        tick()
        try:
            H(x[k])
        except InputError as error:
            failures.append(str(error))
            return False
        return True

    return [list(run) for good, run in groupby(range(len(x)), works) if good]


def errors_key(scenario: Scenario) -> Hashable:
    return "model errors", problem.solved_key(scenario), scenario.key("lambda1", "lambda2", "order")


def _references(scenario: Scenario, progress: Progress) -> References:
    own, ends = record(scenario), path.references(scenario)

    def solve() -> References:
        H = own.hamiltonian(problem.problem(scenario))
        G = [H.perturbation(end) for end in ends]
        first = References(H.H0, G[:1], progress=progress, **problem.options(scenario))
        return first.with_references([first.G[0], G[1]], progress=progress, warn=False)

    key = "model references", problem.solved_key(scenario), ends
    return cache.cached(key, lambda: own.model.latest("references", key, solve))


class _Comparison:
    """The three methods at any θ, from the two references. The errors are of the state, in the plain norm."""

    def __init__(self, scenario: Scenario, progress: Progress) -> None:
        self._scenario, self._key, self._record = scenario, errors_key(scenario), record(scenario)
        self._refs = refs = _references(scenario, lambda fraction: progress(0))
        self._H = self._record.model.guarded
        self._probe = np.random.default_rng(0).normal(size=refs.dimension)
        self._images = np.array([G_j @ self._probe for G_j in refs.G])
        self._size = np.linalg.norm(refs.H0 @ self._probe) + np.linalg.norm(self._images)

    def at(self, point: Sequence[float]) -> Array | str:
        """Rows of errors and of marks for rounding; or why there are none."""
        return cache.cached((self._key, tuple(point)), lambda: self._measure(point))

    def _measure(self, point: Sequence[float]) -> Array | str:
        scenario, refs = self._scenario, self._refs
        t = (point[self._record.axis] - scenario.lambda1) / (scenario.lambda2 - scenario.lambda1)
        alpha = np.array([1 - t, t])
        try:
            G = refs.operator(self._H.perturbation(point))
        except InputError as error:
            return str(error)
        # On the chord, all points share the references' linear solves.
        misfit = np.linalg.norm(G @ self._probe - alpha @ self._images)
        on_chord = misfit <= 1e-15 * abs(alpha).sum() * self._size
        try:
            W = None if on_chord else G - (1 - t) * refs.G[0] - t * refs.G[1]
            family = Family(refs, W, kappa=0, rule=scenario.rule)
            weights = alpha if on_chord else np.append(alpha, 1)
            found = family.errors(weights[None], scenario.order, continuation=True)
        except (InputError, ConvergenceError) as error:
            return f"At {self._H.function.place(np.array(point))}: {error}"
        measured = [MeasuredError.of(found, f"{method}{scenario.order}") for method in METHODS]
        return np.array([[one.value[0] for one in measured], [one.dominated[0] for one in measured]])

    def on_grid(self, axes: dict[int, Array], progress: Progress) -> Errors:
        shape, rows, failures = [len(values) for values in axes.values()], [], []
        for done, values in enumerate(product(*(each.tolist() for each in axes.values()))):
            progress(done / np.prod(shape))
            moved = dict(zip(axes, values, strict=True))
            found = self.at([moved.get(k, value) for k, value in enumerate(self._record.point)])
            if isinstance(found, str):
                failures.append(found)
                found = np.array([[np.nan] * len(METHODS), [0] * len(METHODS)])
            rows.append(found)
        errors, dominated = np.moveaxis(np.array(rows), 0, -1).reshape(2, len(METHODS), *shape)
        return Errors(tuple(axes.values()), errors, dominated > 0, failures)


def at_target(scenario: Scenario, progress: Progress) -> Errors:
    axes = {record(scenario).axis: np.array([scenario.lambda_target])}
    return _Comparison(scenario, progress).on_grid(axes, progress)


def errors(scenario: Scenario, axes: tuple[int, ...], progress: Progress) -> Iterator[Errors]:
    """Over the whole range of one parameter, or of two."""
    most, comparison = (
        finest(scenario, "curves" if len(axes) == 1 else "maps"),
        _Comparison(scenario, progress),
    )

    def measure(side: int) -> Errors:
        share = (side / most) ** len(axes)
        points = {k: grid(scenario, k, side) for k in axes}
        return comparison.on_grid(points, lambda fraction: progress(share * fraction))

    return _refined((errors_key(scenario), axes), most, measure)
