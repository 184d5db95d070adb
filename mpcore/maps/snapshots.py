"""Exact states at many points of a plane; for a large problem, from eigensolves at a few.

Rayleigh–Ritz in the span of the solved states stands in for an eigensolve where two things hold: its residual
in the full space is as small as an eigensolver's, and the envelope of the solved points leaves no room for
another level under it. The residual alone would not show a level that all solved states are blind to.
"""

from dataclasses import dataclass, replace

import numpy as np

from mpcore.comparison.family import Family, Solutions
from mpcore.maps.envelope import Envelope, Probes
from mpcore.maps.plane import SQUARE, Plane
from mpcore.maps.solver import Solver
from mpcore.solvers.base import in_overlap
from mpcore.solvers.lapack import DenseSolver
from mpcore.solvers.levels import edges_of, separation
from mpcore.solvers.matrices import EPS, Array, adjoint, apply, extend
from mpcore.theory.metric import compress

WORTHWHILE = 128  # the dimension above which this pays
BATCH = 4  # independent eigensolves a round
MAX_ENTRIES, MAX_VECTORS = 20_000_000, 240
ROUGH = 1e-6  # how well the basis holds the other levels, which only need to be counted
PROVED = 0.3  # the share of the gap between Ritz values that the envelope must confirm


@dataclass(frozen=True)
class RitzPairs:
    values: Array
    mix: Array  # the coordinates of the states in `basis`
    basis: Array
    converged: Array  # where the residuals are as small as an eigensolver's


class Snapshots:
    """`direct` says whether every point gets an eigensolve of its own."""

    def __init__(self, family: Family, plane: Plane, solver: Solver) -> None:
        self._family, self._solver = family, solver
        self.envelope = Envelope(family, plane)
        N = family.refs.dimension
        self.cheap = N <= WORTHWHILE
        self._room = min(MAX_VECTORS, N // 2, max(MAX_ENTRIES // N, 60))
        countable = not family.window.start  # without the levels below, Ritz values have no index
        few = plane.shape[0] * plane.shape[1] <= 2 * BATCH
        self.direct = self.cheap or few or not countable or 12 * len(family.window) > self._room
        self._probes: list[Probes] = []
        self._forget()

    def _forget(self) -> None:
        self._basis = np.zeros((0, self._family.refs.dimension))
        self._spanned = np.zeros((0, len(self._family.terms)))  # the points whose states are in the basis

    def __call__(self, points: Array) -> Solutions:
        if self.direct:
            return self._family.select(points, *self._solver(points))
        return self.probe(points)[0]

    def probe(self, points: Array, *, truly: bool = False) -> tuple[Solutions, Probes]:
        """The solutions, and what they prove of the spectrum. `truly` gives each point an eigensolve."""
        if self.direct or truly:
            values, states, probes = self._solve(points)
        else:
            values, states, probes = self._shortcut(points)
        return self._family.select(points, values, states), probes

    def known(self) -> Probes:
        """The points that had an eigensolve of their own. The corners of the plane are among them."""
        if not self._probes:
            self._solve(self.envelope.plane.inside(SQUARE))
        self._probes = [Probes.join(self._probes)]
        return self._probes[0]

    def _solve(self, points: Array) -> tuple[Array, Array, Probes]:
        asked = slice(len(points))
        if not self._probes:  # so that every later point lies in a triangle of solved ones
            corners = self.envelope.plane.inside(SQUARE)
            missing = ~(corners[:, None] == points).all(axis=2).any(axis=1)
            points = np.concatenate([points, corners[missing]])
        values, states = self._solver(points)
        self._probes.append(probes := self.envelope.probes(points, values, states))
        if not self.direct:
            self._remember(points, states)
        return values[asked], states[asked], probes.take(asked)

    def _remember(self, points: Array, states: Array) -> None:
        if len(self._basis) > self._room:
            self._forget()
        levels, N = self._family.refs.levels, states.shape[2]
        states = states / np.linalg.norm(states, axis=2, keepdims=True)
        self._basis = extend(self._basis, states[:, levels.start : levels.stop].reshape(-1, N), 1e-14)
        self._basis = extend(self._basis, states.reshape(-1, N), ROUGH)
        self._spanned = np.concatenate([self._spanned, points])

    def _shortcut(self, points: Array) -> tuple[Array, Array, Probes]:
        family, last = self._family, self._family.refs.levels.stop - 1
        kind = np.result_type(family.refs.expansion.resolvents[0].states, *(A.dtype for A in family.terms))
        values = np.empty((len(points), len(family.window)))
        states = np.empty((*values.shape, family.refs.dimension), kind)
        above = np.full(len(points), np.inf)  # the least that the level above a Ritz state can be
        pending = np.arange(len(points))
        self.known()
        while len(pending):
            ritz = self._ritz(points[pending])
            least = self.envelope.narrowest(self.known(), points[pending])[:, 3]
            top, following = ritz.values[:, last], ritz.values[:, last + 1]
            good = ritz.converged & (least - top > PROVED * (following - top))
            done, pending = pending[good], pending[~good]
            values[done], states[done], above[done] = (
                ritz.values[good],
                ritz.mix[good] @ ritz.basis,
                least[good],
            )
            if len(pending):
                chosen = pending[self._remotest(points[pending])]
                values[chosen], states[chosen], _ = self._solve(points[chosen])
                pending = np.setdiff1d(pending, chosen)
        probes = self.envelope.probes(points, values, states)
        edges = probes.edges.copy()
        edges[:, 3] = np.minimum(edges[:, 3], above)
        return values, states, replace(probes, edges=edges)

    def _remotest(self, points: Array) -> Array:
        """The indices of a few points that are far from those in the basis, and from each other."""
        distance = np.linalg.norm(points[:, None] - self._spanned, axis=2).min(axis=1)
        chosen = []
        for _ in range(min(BATCH, len(points))):
            chosen.append(k := int(distance.argmax()))
            distance = np.minimum(distance, np.linalg.norm(points - points[k], axis=1))
            distance[chosen] = -1
        return np.array(chosen)

    def _ritz(self, points: Array) -> RitzPairs:
        family, refs = self._family, self._family.refs
        basis = in_overlap(self._basis, refs.overlap)
        images = [apply(A, basis) for A in (refs.H0, *family.terms)]
        small = [image @ adjoint(basis) for image in images]
        values, mix = DenseSolver(len(basis)).eigenpairs_at([A.T for A in small], refs.levels, None, points)

        # The residual is what H makes of the vector outside the basis, and is never squared.
        duals = refs.solver.mass(basis)
        outside = np.concatenate([image - A @ duals for image, A in zip(images, small, strict=True)])
        (outside,) = compress(refs.solver.whiten(outside))
        weights = np.column_stack([np.ones(len(points)), points])
        coefficients = (weights[:, None, :, None] * mix[:, :, None]).reshape(*mix.shape[:2], -1)
        residual = np.linalg.norm(coefficients @ outside, axis=2)

        gap = separation(edges_of(values, refs.levels))
        met = max(resolvent.scale for resolvent in refs.expansion.resolvents)  # not a wall's height
        tight = np.maximum(1e-11 * gap, 4 * EPS * np.minimum(family.scale(points), 1e3 * met))
        selected = residual[:, refs.levels.start : refs.levels.stop].max(axis=1)
        return RitzPairs(values, mix, basis, (selected <= tight) & (residual.max(axis=1) <= 1e-3 * gap))
