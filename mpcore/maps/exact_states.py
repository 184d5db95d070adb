"""Exact eigenstates at many points of an error map. For a large problem they come from a few eigensolves.

The solved states form a reduced basis. A Ritz state in it replaces an eigensolve where two things hold.

1. It belongs to the right level: a lower bound on the next level leaves no room for another below it. The
   residual alone would not show a level that no solved state overlaps with.
2. It is accurate enough. Its residual over that proved gap bounds its error (Davis–Kahan).

Where either fails, more points are solved.

The sizes and tolerances of the bases are heuristics. The two tests above decide what is accepted.
"""

from dataclasses import dataclass

import numpy as np

from mpcore.comparison.family import Family
from mpcore.maps.eigensolves import MapEigensolves
from mpcore.maps.gap_bounds import GapBounds, GapSamples
from mpcore.maps.grid import CORNERS, WeightGrid
from mpcore.maps.ritz_errors import PlaneOperators, ProjectorErrorBound
from mpcore.reduction.basis import ReducedBasis, farthest_points
from mpcore.reduction.gram_schmidt import extend
from mpcore.reduction.neighbours import NextLevelBound
from mpcore.reduction.ritz import RitzPairs
from mpcore.solvers.family import Solutions
from mpcore.solvers.levels import gap_endpoints, separation
from mpcore.solvers.matrices import EPS, Array, combine, span

MIN_DIMENSION = 128  # of H, above which a reduced basis is quicker than eigensolves
MAX_ENTRIES, MAX_VECTORS = 20_000_000, 240  # of the basis; one that outgrows them starts anew
BATCH = 4  # independent eigensolves at a time
LOCAL_SAMPLES = 12  # points whose states span a smaller basis for the points between them
VALUE_TOLERANCE = 1e-3  # of every level's residual over the gap; a Ritz value errs by the square of that
UNSELECTED_TOLERANCE = 1e-6  # how well a basis spans the other levels, of which only the values are needed


@dataclass(frozen=True)
class SolvedPoints:
    solutions: Solutions
    gap_samples: GapSamples
    state_errors: Array  # bounds on the projectors' relative errors; 0 where as accurate as an eigensolve


@dataclass(frozen=True)
class _Request:
    """The points of one call, with their results so far."""

    points: Array
    tolerances: Array
    values: Array
    states: Array
    state_errors: Array
    next_level: Array  # a lower bound on the level above the selection

    def store(self, index: Array, values: Array, states: Array) -> None:
        self.values[index], self.states[index] = values, states


class ExactStates:
    """Solves a family at points of `grid`'s rectangle, and keeps what each eigensolve has shown."""

    def __init__(self, family: Family, grid: WeightGrid, eigensolves: MapEigensolves) -> None:
        self._family, self._grid, self._eigensolves = family, grid, eigensolves
        self.gap_bounds = GapBounds(family, grid)
        N = family.refs.dimension
        self.solves_are_cheap = N <= MIN_DIMENSION
        self._max_vectors = min(MAX_VECTORS, N // 2, max(MAX_ENTRIES // N, 60))
        # The limits are heuristics. The basis must have room for a dozen solves.
        self.uses_reduced_basis = (
            not self.solves_are_cheap
            and not family.solved_levels.start  # the bound on the next level needs all the levels below
            and grid.shape[0] * grid.shape[1] > 2 * BATCH
            and 12 * len(family.solved_levels) <= self._max_vectors
        )
        self._samples: list[GapSamples] = []
        self._plane = PlaneOperators(family, grid)
        self._error_bound = ProjectorErrorBound(family, self._plane)
        self._next_level = NextLevelBound(np.zeros((0, 2)), np.zeros((0, 2)))
        self._to_square = self.gap_bounds.grid.to_square
        if self.uses_reduced_basis:
            self._restart_basis()

    def at(self, points: Array, tolerance: Array | float) -> SolvedPoints:
        """With projectors whose relative error is within `tolerance`, or as small as an eigensolver's."""
        if not self.uses_reduced_basis:
            return self.eigensolve(points)
        request = self._from_reduced_basis(points, np.broadcast_to(tolerance, len(points)))
        samples = self.gap_bounds.samples(points, request.values, request.states)
        samples.endpoints[:, 3] = np.minimum(samples.endpoints[:, 3], request.next_level)
        solutions = self._family.select(points, request.values, request.states)
        return SolvedPoints(solutions, samples, request.state_errors)

    def solutions(self, points: Array, tolerance: Array | float) -> tuple[Solutions, Array]:
        """The `solutions` and `state_errors` of `at`, which is quicker without the gap samples."""
        if not self.uses_reduced_basis:
            return self._family.select(points, *self._eigensolves(points)[:2]), np.zeros(len(points))
        request = self._from_reduced_basis(points, np.broadcast_to(tolerance, len(points)))
        return self._family.select(points, request.values, request.states), request.state_errors

    def eigensolve(self, points: Array) -> SolvedPoints:
        """With an eigensolve at every point."""
        values, states, samples = self._solve(points)
        return SolvedPoints(self._family.select(points, values, states), samples, np.zeros(len(points)))

    def eigensolve_samples(self) -> GapSamples:
        """At the points that had an eigensolve. The corners of the rectangle are among them."""
        if not self._samples:
            self._solve(self.gap_bounds.grid.from_square(CORNERS))
        self._samples = [GapSamples.join(self._samples)]
        return self._samples[0]

    def _solve(self, points: Array, *, extra_eigenvalue: bool = False) -> tuple[Array, Array, GapSamples]:
        requested = slice(len(points))
        if not self._samples:  # so that every later point lies in the convex hull of solved ones
            corners = self.gap_bounds.grid.from_square(CORNERS)
            missing = ~(corners[:, None] == points).all(axis=2).any(axis=1)
            points = np.concatenate([points, corners[missing]])
        # A lower bound on λ_{k+1}, for k solved levels. `extra_eigenvalue` computes λ_{k+1} itself.
        values, states, level_after = self._eigensolves(points, extra_eigenvalue=extra_eigenvalue)
        self._samples.append(samples := self.gap_bounds.samples(points, values, states))
        if self.uses_reduced_basis:
            self._enrich(points, states)
            nodes = self._to_square(points)
            self._next_level = self._next_level.with_nodes(nodes, values.sum(axis=1), level_after)
        return values[requested], states[requested], samples.take(requested)

    # The reduced basis

    def _restart_basis(self) -> None:
        self._basis = ReducedBasis(self._family.refs.solver, self._plane.operators)
        self._in_basis = np.zeros((0, len(self._family.terms)))  # the points whose states it spans

    def _enrich(self, points: Array, states: Array) -> None:
        if len(self._basis) > self._max_vectors:
            self._restart_basis()
        levels, N = self._family.refs.levels, states.shape[2]
        self._basis.extend(states[:, levels.start : levels.stop].reshape(-1, N), 1e-14)  # to rounding
        self._basis.extend(states.reshape(-1, N), UNSELECTED_TOLERANCE)
        self._in_basis = np.concatenate([self._in_basis, points])

    def _from_reduced_basis(self, points: Array, tolerances: Array) -> _Request:
        """Solve a few points in the whole basis, and try the others in the span of those few states."""
        family, levels = self._family, self._family.refs.levels
        if family.kappa not in (0, 1):  # there is no bound on the error in such a norm
            tolerances = np.zeros(len(points))
        reference_states = family.refs.expansion.resolvents[0].states  # eigenstates of H0 + G_1
        dtype = np.result_type(reference_states, *(A.dtype for A in family.terms))
        values = np.empty((len(points), len(family.solved_levels)))
        states = np.empty((*values.shape, family.refs.dimension), dtype)
        request = _Request(
            points, tolerances, values, states, np.zeros(len(points)), np.full(len(points), np.inf)
        )
        self.eigensolve_samples()
        # Earlier releases chose other points to solve. Those in their checkpoints cost nothing, so take them.
        stored = self._eigensolves.in_former_checkpoint(points)
        for k in range(0, len(stored), BATCH):
            request.store(stored[k : k + BATCH], *self._solve(points[stored[k : k + BATCH]])[:2])
        pending, done = np.delete(np.arange(len(points)), stored), np.zeros(0, int)
        sample_count = LOCAL_SAMPLES
        while len(pending) > 2 * sample_count:
            chosen = pending[farthest_points(points[pending], points[done], sample_count)]
            self._solve_greedily(request, chosen)
            pending, done = np.setdiff1d(pending, chosen), np.append(done, chosen)
            solved_coordinates = self._basis.coordinates(states[done].reshape(-1, states.shape[2]))
            by_level = solved_coordinates.reshape(len(done), len(family.solved_levels), -1)
            selected = by_level[:, levels.start : levels.stop].reshape(-1, by_level.shape[2])
            # The smaller basis spans the selected states 1,000 times better than any point asks for.
            local_basis = span(selected, max(1e-3 * tolerances.min(), 1e-14))
            local_basis = extend(local_basis, solved_coordinates, UNSELECTED_TOLERANCE)
            if len(local_basis) >= len(family.solved_levels):
                pending = pending[~self._accept_ritz_pairs(request, pending, local_basis)[0]]
            sample_count *= 2
        self._solve_greedily(request, pending)
        return request

    def _solve_greedily(self, request: _Request, pending: Array) -> None:
        """The greedy loop: Rayleigh–Ritz at all these points, and solves at a few of those that fail."""
        improved = np.zeros(0, int)
        while len(pending):
            accepted, proved, ritz = self._accept_ritz_pairs(request, pending)
            if accepted.all():
                return
            pending, ritz = pending[~accepted], ritz.take(~accepted)
            points, extra_eigenvalue = request.points[pending], not proved.all()
            if extra_eigenvalue:  # a level is unproved, and this tightens the bound on the next
                chosen = self._next_level.best_nodes(self._to_square(points), ritz, BATCH)
            else:
                # Only the accuracy falls short, so the basis needs states but no proof of their level.
                chosen = farthest_points(points, self._in_basis, BATCH)
                first_time = not np.isin(pending[chosen], improved).any()
                tolerance = request.tolerances[pending[chosen]].min()
                if first_time and self._enrich_unconfirmed(points[chosen], ritz.take(chosen), tolerance):
                    improved = np.append(improved, pending[chosen])
                    continue
            values, states, _ = self._solve(points[chosen], extra_eigenvalue=extra_eigenvalue)
            request.store(pending[chosen], values, states)
            pending = np.delete(pending, chosen)

    def _enrich_unconfirmed(self, points: Array, ritz: RitzPairs, tolerance: float) -> bool:
        """Improve these Ritz states to well within `tolerance` and add them, if the solver can cheaply."""
        family, improved = self._family, []
        relative_gaps = separation(gap_endpoints(ritz.values, family.levels)) / family.norm_bound(points)
        starts = self._basis.states(ritz.coordinates)
        operators = (combine(weights, self._plane.operators) for weights in self._plane.weights(points))
        for H, start, relative_gap in zip(operators, starts, relative_gaps, strict=True):
            # Lanczos with no proof of which levels it finds. The angle is at most residual / gap, so this
            # aims at a thousandth of the tolerance.
            states = family.solver.unconfirmed_states(H, start, max(1e-3 * tolerance * relative_gap, EPS))
            if states is None:
                return False
            improved.append(states)
        self._enrich(points, np.array(improved))
        return True

    def _accept_ritz_pairs(
        self, request: _Request, index: Array, subspace: Array | None = None
    ) -> tuple[Array, Array, RitzPairs]:
        """Store the Ritz pairs that pass both tests, in the basis or a `subspace` of it.

        Gives the mask of those, the mask of the points that pass the first test, and all the pairs.
        """
        family, points = self._family, request.points[index]
        projected = self._basis.projected if subspace is None else self._basis.projected.restricted(subspace)
        ritz = projected.ritz_pairs(self._plane.weights(points), len(family.solved_levels))
        next_level, proved = self._next_level(self._to_square(points), ritz)
        endpoints = gap_endpoints(ritz.values, family.refs.levels)
        accepted = proved & (ritz.residuals.max(axis=1) < VALUE_TOLERANCE * separation(endpoints))
        endpoints[:, 3] = next_level
        errors = self._error_bound(points, projected, ritz, np.where(accepted, separation(endpoints), np.inf))
        accepted &= errors <= request.tolerances[index]

        if accepted.any():
            coordinates = (
                ritz.coordinates[accepted] if subspace is None else ritz.coordinates[accepted] @ subspace
            )
            request.store(index[accepted], ritz.values[accepted], self._basis.states(coordinates))
            request.state_errors[index[accepted]] = errors[accepted]
            request.next_level[index[accepted]] = next_level[accepted]
        return accepted, proved, ritz
