"""The task that every method is given: the states of some levels of H, at a list of points."""

from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from scipy.linalg import qr

from mpcore.errors import InputError
from mpcore.hamiltonian import Hamiltonian
from mpcore.parameters import real_array
from mpcore.progress import Progress
from mpcore.reduction.basis import farthest_points
from mpcore.solvers import choose_solver
from mpcore.solvers.krylov import random_rows
from mpcore.solvers.levels import as_levels, separation, whole_number
from mpcore.solvers.matrices import EPS, Array, Matrix, adjoint, combine, unit_rows

SMALL_DIMENSION = 200  # up to it, exact solves are cheap enough for the larger sample
SMALL_SAMPLE, LARGE_SAMPLE = 16, 64
BATCH_ENTRIES = 2**20  # of the arrays that one batch of points fills
MAX_ENTRIES = 50_000_000  # of what a set-up may keep
AFFINE = 1e-11  # a smaller departure from an affine function, relative to H's variation, is neglected

Query: TypeAlias = Callable[[Array], Array]  # from indices of points to states, as (point, level, component)


class Run(ExitStack):
    """One use of a method. It counts the "eigensolves" and "linear solves", and frees what it kept."""

    def __init__(self) -> None:
        super().__init__()
        self.count: Counter[str] = Counter()


@dataclass(frozen=True)
class Setting:
    """One way to run a method."""

    label: str
    set_up: Callable[[Run], Query]
    sequential: bool = False  # each point starts from the one before
    plain: bool = False  # its states are in the basis of f, even if the overlap depends on θ


class Exact(NamedTuple):
    """The solution at a point of the sample."""

    values: Array  # the selected eigenvalues
    lowest: (
        float  # the least eigenvalue that was found: of the whole spectrum, unless the levels are interior
    )
    gap: float  # to the nearest level outside `eigenspace`
    eigenspace: Array  # the selected states, and those that are degenerate with them


class Workload:
    """H, the points and the levels, with exact solves at a `sample` of the points.

    `coordinates` place the points in their affine hull. If H is affine there, `terms` gives its operators.
    """

    def __init__(self, H: Hamiltonian, points: Any, level: Any, tol: float, sample: int | None) -> None:
        self.H, self.points, self.tol = H, _as_points(H, points), tol
        self.dimension = H.H0.shape[0]
        self.levels = as_levels(level, self.dimension)
        self.coordinates = _hull_coordinates(self.points)
        self.distinct = len(np.unique(self.points, axis=0))
        if sample is None:
            sample = LARGE_SAMPLE if self.dimension <= SMALL_DIMENSION else SMALL_SAMPLE
        self.sample = _sample(self.coordinates, whole_number(sample, "sample", 10**9, least=1))
        ends = [H(point) for point in self.points[[0, -1]]]
        self.solver = choose_solver(H.H0, ends, overlap=H.overlap, levels=self.levels)
        self.exact: dict[int, Exact] = {}
        self.is_affine = False

    def __len__(self) -> int:
        return len(self.points)

    def solve_sample(self, progress: Progress) -> None:
        """Fill `exact`, and find whether H is affine at the sample."""
        probe, images = random_rows(1, self.dimension)[0], []
        for done, k in enumerate(self.sample.tolist()):
            progress(done / len(self.sample))
            A = self.operator(k)
            self.exact[k] = self._solve(A)
            images.append(A @ probe)
        weights = self.weights(self.sample)
        # The fit tests nothing unless there are points to spare.
        if len(self.sample) > weights.shape[1] + 2 and not self.H.function.has_overlap:
            change = np.array(images) - images[0]
            misfit = change - weights @ np.linalg.lstsq(weights, change)[0]
            allowed = AFFINE * abs(change).max() + 100 * EPS * np.abs(images).max()
            self.is_affine = bool(abs(misfit).max() <= allowed)

    def _solve(self, A: Matrix) -> Exact:
        solver, levels = self.solver, self.levels
        pairs = solver.eigenpairs(A, solver.solved_levels(levels), guess=self.guess)
        if (group := pairs.group(levels)) != levels:
            group = solver.degeneracy(A, levels, "H").group
            pairs = solver.eigenpairs(A, solver.solved_levels(group), guess=self.guess)
        gap = float(separation(pairs.endpoints(group)))
        return Exact(pairs.only(levels).values, float(pairs.values[0]), gap, pairs.only(group).states)

    @property
    def guess(self) -> float | None:
        """An energy near the levels, which speeds up a sparse solve inside the spectrum."""
        return next((float(exact.values[0]) for exact in self.exact.values()), None)

    # Operators

    def operator(self, index: int) -> Matrix:
        """H at a point, checked and in the solver's format."""
        return self.solver.stored(self.H(self.points[index]))

    def weights(self, indices: Array) -> Array:
        """Those of the `terms` at these points."""
        return np.column_stack([np.ones(len(indices)), self.coordinates[indices]])

    def terms(self) -> list[Matrix]:
        """The operators of an affine H, from its values at the vertices of a large simplex."""
        vertices = self.simplex()
        first, *others = map(self.operator, vertices)
        if not others:
            return [first]
        origin, differences = self.coordinates[vertices[0]], [A - first for A in others]
        slopes = [combine(row, differences) for row in np.linalg.inv(self.coordinates[vertices[1:]] - origin)]
        return [first - combine(origin, slopes), *slopes]

    def operators(self) -> Callable[[int], Matrix]:
        """The quickest way to H at a point, for a method that needs it at many."""
        if self.is_affine:
            terms = self.terms()
            return lambda k: combine([1, *self.coordinates[k]], terms)
        if self.H.function.has_overlap:
            return self.operator
        return lambda k: self.solver.stored(self.H.function.pencil(self.points[k])[0])

    # Choosing points

    def simplex(self) -> Array:
        """Points that are far apart, one more than their hull has dimensions."""
        first = int(np.linalg.norm(self.coordinates, axis=1).argmax())
        if not (rank := self.coordinates.shape[1]):
            return np.array([first])
        pivots = qr((self.coordinates - self.coordinates[first]).T, mode="r", pivoting=True)[1]
        return np.array([first, *pivots[:rank]])

    def spread(self, count: int) -> Array:
        """References among the points, each the farthest from those before. A single one is the centre's."""
        distance = np.linalg.norm(self.coordinates, axis=1)
        first = int(distance.argmin() if count == 1 else distance.argmax())
        others = farthest_points(self.coordinates, self.coordinates[[first]], count - 1)
        return np.array([first, *others])

    def affords(self, references: int, entries_each: int) -> bool:
        """Whether so many references leave most points to predict, and fit in memory."""
        return 2 * references <= self.distinct and references * entries_each <= MAX_ENTRIES

    def batches(self, indices: Array, entries_each: int = 0) -> Iterator[Array]:
        size = max(BATCH_ENTRIES // (entries_each or self.dimension * len(self.levels)), 1)
        return (indices[start : start + size] for start in range(0, len(indices), size))

    # States

    def orthonormal(self, states: Array) -> Array:
        if states.shape[-2] == 1:
            return unit_rows(states, self.solver.overlap)
        return self.solver.orthonormal(states)

    def from_plain(self, indices: Array, states: Array) -> Array:
        """States in the basis of f, in that of `H(point)`."""
        if not self.H.function.has_overlap:
            return states
        roots = (self.H.lowdin(point) for point in self.points[indices])
        return np.array([np.linalg.solve(X, rows.T).T for X, rows in zip(roots, states, strict=True)])

    def error(self, index: int, states: Array) -> float:
        """The sine of the angle to the exact states; for a group, the root of the summed squares."""
        S, exact = self.solver.apply_overlap, self.exact[index].eigenspace
        # Also true of NaN, and of the zeros that normalising leaves of a series that has overflowed.
        if not abs(np.vecdot(states, S(states)) - 1).max() < 1e-3:
            return 1.0
        outside = states - (states @ adjoint(S(exact))) @ exact
        return float(np.clip(np.sqrt(abs(np.vdot(outside, S(outside)))), EPS, 1))


def _as_points(H: Hamiltonian, value: Any) -> Array:
    points, count = np.atleast_1d(real_array(value, "points")), len(H.names)
    if points.ndim == 1:
        points = points[:, None] if count == 1 else points[None]
    if points.shape[-1] != count:
        raise InputError(
            f"Each point must list ({', '.join(H.names)}), so points needs the shape (..., {count}), "
            f"not {np.shape(value)}."
        )
    return points.reshape(-1, count)


def _hull_coordinates(points: Array) -> Array:
    """Orthogonal coordinates about the centre, once the range of each parameter is scaled to one."""
    widths = np.ptp(points, axis=0)
    scaled = (points - (points.min(axis=0) + widths / 2)) / np.where(widths > 0, widths, 1)
    _, sizes, axes = np.linalg.svd(scaled - scaled[0], full_matrices=False)
    return scaled @ axes[sizes > 1e-12 * sizes[0]].T


def _sample(coordinates: Array, count: int) -> Array:
    """The outermost points, where a series is worst, and others that lie on no grid of references."""
    if count >= len(coordinates):
        return np.arange(len(coordinates))
    outermost = farthest_points(coordinates, 0 * coordinates[:1], min(2 ** coordinates.shape[1], count // 2))
    golden = (np.arange(1, 4 * count) * (np.sqrt(5) - 1) / 2 % 1 * len(coordinates)).astype(int)
    return np.sort(list(dict.fromkeys([*outermost.tolist(), *golden.tolist()]))[:count])
