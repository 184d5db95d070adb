"""Exact states of a large problem at many points, from eigensolves at a few.

Rayleigh–Ritz in the span of the solved states is checked by its residual in the full space. Where that is
above what an eigensolver leaves, the point is solved too.
"""

import numpy as np

from mpcore.comparison.family import Family, Solutions
from mpcore.maps.solver import Solver
from mpcore.solvers.base import in_overlap
from mpcore.solvers.dense import DenseSolver
from mpcore.solvers.levels import edges_of, separation
from mpcore.solvers.matrices import EPS, Array, adjoint, apply, extend
from mpcore.theory.metric import compress

WORTHWHILE = 128  # the dimension above which this pays
BATCH = 4  # independent eigensolves a round
MAX_ENTRIES, MAX_VECTORS = 20_000_000, 240


class Snapshots:
    def __init__(self, family: Family, solver: Solver) -> None:
        self._family, self._solver = family, solver
        N, self._count = family.refs.dimension, len(family.window)
        self._room = min(MAX_VECTORS, N // 2, max(MAX_ENTRIES // N, 60))
        # Without the levels below, Ritz values cannot be counted.
        self._direct = N <= WORTHWHILE or 12 * self._count > self._room or family.window.start > 0
        self._forget()

    def _forget(self) -> None:
        self._basis, self._solved = np.zeros((0, self._family.refs.dimension)), np.zeros((0, 0))

    def __call__(self, points: Array) -> Solutions:
        if self._direct:
            return self._family.select(points, *self._solver(points))
        refs = self._family.refs
        kind = np.result_type(refs.expansion.resolvents[0].states, *(A.dtype for A in self._family.terms))
        values = np.empty((len(points), self._count))
        states = np.empty((len(points), self._count, self._family.refs.dimension), kind)
        pending = np.arange(len(points))
        while len(pending):
            if len(self._basis) > self._room:
                self._forget()
            # Far from all solved points, a state that they know nothing of may have come down.
            chosen = pending[self._remotest(points[pending], BATCH if len(self._basis) else 2 * BATCH)]
            values[chosen], states[chosen] = solved = self._solver(points[chosen])
            self._solved = np.concatenate([self._solved.reshape(-1, points.shape[1]), points[chosen]])
            rows = solved[1].reshape(-1, states.shape[2])
            self._basis = extend(self._basis, rows / np.linalg.norm(rows, axis=1, keepdims=True), 1e-14)
            if len(pending := np.setdiff1d(pending, chosen)):
                basis = in_overlap(self._basis, refs.overlap)
                found, mix, good = self._ritz(points[pending], basis)
                values[pending[good]], states[pending[good]] = found[good], mix[good] @ basis
                pending = pending[~good]
        return self._family.select(points, values, states)

    def _remotest(self, points: Array, count: int) -> Array:
        distance = np.linalg.norm(points - points.mean(axis=0), axis=1) + np.ptp(points)
        if len(self._solved):
            distance = np.linalg.norm(points[:, None] - self._solved, axis=2).min(axis=1)
        chosen = []
        for _ in range(min(count, len(points))):
            chosen.append(k := int(distance.argmax()))
            distance = np.minimum(distance, np.linalg.norm(points - points[k], axis=1))
            distance[chosen] = -1
        return np.array(chosen)

    def _ritz(self, points: Array, basis: Array) -> tuple[Array, Array, Array]:
        """The Ritz values, their vectors' coordinates, and where they are as good as an eigensolve."""
        family, solver, levels = self._family, self._family.refs.solver, self._family.refs.levels
        images = [apply(A, basis) for A in (family.refs.H0, *family.terms)]
        small = [image @ adjoint(basis) for image in images]
        values, mix = DenseSolver(len(basis)).eigenpairs_at([A.T for A in small], levels, None, points)
        # The residual is what H makes of the vector outside the basis, and is never squared.
        duals = solver.mass(basis)
        outside = np.concatenate([image - A @ duals for image, A in zip(images, small, strict=True)])
        (outside,) = compress(solver.whiten(outside))
        weights = np.column_stack([np.ones(len(points)), points])
        residual = np.linalg.norm(
            (weights[:, None, :, None] * mix[:, :, None]).reshape(*mix.shape[:2], -1) @ outside, axis=2
        )
        gap = separation(edges_of(values, levels))
        met = max(resolvent.scale for resolvent in family.refs.expansion.resolvents)  # not a wall's height
        tight = np.maximum(1e-11 * gap, 4 * EPS * np.minimum(family.scale(points), 1e3 * met))
        good = (residual[:, levels.start : levels.stop].max(axis=1) <= tight) & (
            residual.max(axis=1) <= 1e-3 * gap
        )
        return values, mix, good
