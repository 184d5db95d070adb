"""Where on a map the theory does not apply."""

import numpy as np
from scipy.ndimage import binary_dilation

from mpcore.maps.envelope import Probes
from mpcore.maps.plane import Plane
from mpcore.maps.snapshots import Snapshots
from mpcore.solvers.levels import merge, separation
from mpcore.solvers.matrices import Array

WIDER = np.array([-1, 1, -1, 1])  # how the edges move as both gaps open
BUDGET = 400  # eigensolves of a large problem, to look for levels that the map's own solves have missed
CHUNK = 64  # pixels solved at a time


class GapMask:
    """Where Assumption 2.1 fails: no interval isolates the level for both the references and the pixel.

    `common` are the references' edges. `edges` and `error` are the pixels', mostly interpolated. `exact`
    is where they are from an eigensolve.
    """

    def __init__(
        self, common: Array, plane: Plane, snapshots: Snapshots, edges: Array, error: Array, exact: Array
    ) -> None:
        self._common, self._plane, self._snapshots = common, plane, snapshots
        self._fails = self._closed(edges)
        self._unsure = self._closed(edges - error * WIDER) != self._closed(edges + error * WIDER)
        self._solved, self._proved = exact.copy(), exact.copy()

    def _closed(self, edges: Array) -> Array:
        return separation(merge(self._common, edges)) <= 0

    def find(self) -> Array:
        """Trace the mask's boundaries, and search the rest for islands that interpolation missed."""
        budget = np.inf if self._snapshots.cheap else BUDGET
        probes = self._snapshots.known()
        if not self._closed(self._snapshots.envelope.mesh(probes).throughout()[1]).any():
            return np.zeros_like(self._fails)
        while True:
            boundary = binary_dilation(self._fails) & binary_dilation(~self._fails)
            if (todo := self._unsure & boundary & ~self._solved).any():
                self._solve(*np.nonzero(todo), truly=False)
                continue
            candidates = ~(self._fails | boundary | self._proved)
            if not candidates.any():
                return self._fails
            probes, suspects = self._prove(probes, candidates)
            if (budget := budget - len(suspects)) < 0:
                return self._fails | (candidates & ~self._proved)  # not proved, so not passed as sound
            if not len(suspects):
                return self._fails
            probes = Probes.join([probes, self._solve(*suspects.T, truly=True)])

    def _prove(self, probes: Probes, candidates: Array) -> tuple[Probes, Array]:
        """Prove the gap where the probes can. Gives those still needed, and the pixels to solve next."""
        envelope = self._snapshots.envelope
        mesh = envelope.mesh(probes)
        i, j = np.nonzero(candidates)
        places = envelope.places(self._plane.at(self._plane.x[i], self._plane.y[j]))
        triangle = mesh.find(places)
        margin = separation(merge(self._common, mesh.narrowest(places, triangle)))
        self._proved[i, j] = margin > 0

        # The worst pixel of each triangle in doubt.
        doubtful = np.flatnonzero(margin <= 0)
        doubtful = doubtful[np.argsort(margin[doubtful])]
        used, first = np.unique(triangle[doubtful], return_index=True)
        needed = np.unique(mesh.corners[used]) if (used >= 0).all() else slice(None)
        return probes.take(needed), np.column_stack([i, j])[doubtful[first]]

    def _solve(self, i: Array, j: Array, *, truly: bool) -> Probes:
        points = self._plane.at(self._plane.x[i], self._plane.y[j])
        edges, probes = [], []
        for start in range(0, len(points), CHUNK):
            solutions, found = self._snapshots.probe(points[start : start + CHUNK], truly=truly)
            edges.append(solutions.edges)
            probes.append(found)
        before = self._fails.copy()
        self._fails[i, j], self._solved[i, j] = self._closed(np.concatenate(edges)), True
        self._proved[i, j] |= truly or self._snapshots.direct
        # Beside a pixel that proved wrong, the interpolation is not to be believed.
        surprise = binary_dilation(self._fails != before)
        self._unsure |= surprise
        self._solved &= ~surprise | self._fails | self._proved
        return Probes.join(probes)


def crossings(edges: Array, isolated: Array) -> Array:
    """Where the level meets another, or comes closer than the pixels resolve: a V whose tip reaches zero."""
    gap = np.minimum(separation(edges), 1e300)
    result = ~isolated
    for values, marks in ((gap, result), (gap.T, result.T)):
        before, here, after = values[:-2], values[1:-1], values[2:]
        lowest, rise = here <= np.minimum(before, after), np.maximum(before, after) - here
        marks[1:-1] |= lowest & (here < 0.55 * rise)
    return result
