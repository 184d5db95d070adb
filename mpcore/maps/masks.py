"""Two masks of an error map: where the spectral gap assumption fails, and where two levels cross.

Between solved points the assumption is proved from the concavity of sums of eigenvalues (Ky Fan), as
`gap_bounds` describes.
"""

from dataclasses import astuple

import numpy as np
from scipy.ndimage import binary_dilation

from mpcore.maps.exact_states import ExactStates
from mpcore.maps.gap_bounds import NARROWING_SIGNS, NO_NEIGHBOUR, GapSamples
from mpcore.maps.grid import WeightGrid
from mpcore.maps.sweep import Sweep
from mpcore.solvers.levels import Gap, merge, separation
from mpcore.solvers.matrices import Array

MAX_SOLVES = 400  # more eigensolves of a large problem, in search of levels that the others have missed
CHUNK = 64  # pixels solved at a time
STATE_TOLERANCE = 1e-4  # where only eigenvalues are needed, which err by about its square times the gap


class GapMask:
    """Where no one interval isolates the level for the references and the pixel."""

    def __init__(self, common_gap: Gap, grid: WeightGrid, states: ExactStates, sweep: Sweep) -> None:
        self._common_endpoints, self._grid, self._states = np.array(astuple(common_gap)), grid, states
        endpoints, shift = sweep.endpoints, sweep.endpoint_error * NARROWING_SIGNS.sum(axis=0)
        self._fails = self._is_closed(endpoints)
        self._uncertain = self._is_closed(endpoints + shift) != self._is_closed(endpoints - shift)
        self._solved, self._proved = sweep.from_eigensolve.copy(), sweep.from_eigensolve.copy()

    def _is_closed(self, endpoints: Array) -> Array:
        return separation(merge(self._common_endpoints, endpoints)) <= 0

    def find(self) -> Array:
        """Solve the uncertain pixels on the mask's boundary, and prove the gap at all pixels outside it."""
        samples = self._states.eigensolve_samples()
        max_solves = len(samples.points) + MAX_SOLVES
        # The test points are a lattice in each triangle, with bounds that hold between them too.
        if not self._is_closed(self._states.gap_bounds.mesh(samples).at_test_points()[1]).any():
            return np.zeros_like(self._fails)
        while True:
            boundary = binary_dilation(self._fails) & binary_dilation(~self._fails)
            if (to_solve := self._uncertain & boundary & ~self._solved).any():
                self._solve(*np.nonzero(to_solve), eigensolve=False)
                continue
            candidates = ~(self._fails | boundary | self._proved)
            if not candidates.any():
                return self._fails
            samples, next_pixels = self._prove(samples, candidates)
            if not len(next_pixels):
                return self._fails
            # A large problem has a budget of eigensolves.
            if not self._states.solves_are_cheap:
                if (solves_left := max_solves - len(self._states.eigensolve_samples().points)) <= 0:
                    return self._fails | (candidates & ~self._proved)  # an unproved gap counts as closed
                next_pixels = next_pixels[:solves_left]
            samples = GapSamples.join([samples, *self._decide(*next_pixels.T)])

    def _decide(self, i: Array, j: Array) -> list[GapSamples]:
        """Prove the gap open or closed at these pixels: by bounds on Ritz values, or by eigensolves."""
        samples = self._solve(i, j, eigensolve=False)
        undecided = ~(self._proved | self._fails)[i, j]
        if not undecided.any():
            return [samples]
        return [samples.take(~undecided), self._solve(i[undecided], j[undecided], eigensolve=True)]

    def _prove(self, samples: GapSamples, candidates: Array) -> tuple[GapSamples, Array]:
        """Bound the gaps between the samples. Gives those still needed, and the pixels to solve next."""
        bounds = self._states.gap_bounds
        mesh = bounds.mesh(samples)
        i, j = np.nonzero(candidates)
        coordinates = bounds.grid.to_square(self._grid.pixels(i, j))
        triangle = mesh.triangle_of(coordinates)
        endpoints = mesh.endpoint_bounds(coordinates, triangle)
        gap_lower_bound = separation(merge(self._common_endpoints, endpoints))
        self._proved[i, j] = gap_lower_bound > 0

        # Refine each triangle that has unproved pixels at the worst of them.
        unproved = np.flatnonzero(gap_lower_bound <= 0)
        unproved = unproved[np.argsort(gap_lower_bound[unproved])]
        to_refine, worst_pixels = np.unique(triangle[unproved], return_index=True)
        needed_samples = np.unique(mesh.vertices[to_refine]) if (to_refine >= 0).all() else slice(None)
        return samples.take(needed_samples), np.column_stack([i, j])[unproved[worst_pixels]]

    def _solve(self, i: Array, j: Array, *, eigensolve: bool) -> GapSamples:
        """Correct the mask at these pixels. Without `eigensolve`, Ritz values may serve."""
        points, endpoints, samples = self._grid.pixels(i, j), [], []
        for start in range(0, len(points), CHUNK):
            chunk = points[start : start + CHUNK]
            solved = self._states.eigensolve(chunk) if eigensolve else self._states.at(chunk, STATE_TOLERANCE)
            endpoints.append(solved.solutions.endpoints)
            samples.append(solved.gap_samples)
        new_samples, previous_mask = GapSamples.join(samples), self._fails.copy()
        self._fails[i, j], self._solved[i, j] = self._is_closed(np.concatenate(endpoints)), True
        exact = eigensolve or not self._states.uses_reduced_basis
        self._proved[i, j] |= exact | ~self._is_closed(new_samples.endpoints)
        # Beside a pixel where the interpolation was wrong, it is uncertain too.
        beside_change = binary_dilation(self._fails != previous_mask)
        self._uncertain |= beside_change
        self._solved &= ~beside_change | self._fails | self._proved
        return new_samples


def crossings(endpoints: Array, isolated: Array, grid: WeightGrid) -> Array:
    """Where the level is degenerate, or its gap has a minimum that may reach zero between two pixels.

    `isolated` is False where it is degenerate. At a distance t from a crossing the gap is t times a slope. So
    at the nearest pixel, the slope on one side leads to zero within half the step on the other. The test
    allows 0.55 for a slope that is not quite constant.
    """
    gap = np.minimum(separation(endpoints), NO_NEIGHBOUR)  # a huge number in place of inf
    crossing = ~isolated
    for gaps, mask, weights in ((gap, crossing, grid.x), (gap.T, crossing.T, grid.y)):
        steps = np.diff(weights)[:, None]
        before, here, after, step_ratio = gaps[:-2], gaps[1:-1], gaps[2:], steps[1:] / steps[:-1]
        fall = np.maximum((before - here) * step_ratio, (after - here) / step_ratio)
        mask[1:-1] |= (here <= np.minimum(before, after)) & (here < 0.55 * fall)
        # A border pixel has one neighbour. If the levels cross between the two, their gaps add up to the
        # next slope times that step. A quarter of it is allowed for curvature.
        for border, inward in ((0, 1), (-1, -1)) if len(gaps) > 2 else ():
            here, neighbour = gaps[border], gaps[border + inward]
            rise = (gaps[border + 2 * inward] - neighbour) * steps[border] / steps[border + inward]
            mask[border] |= (here <= neighbour) & (abs(here + neighbour - rise) < 0.25 * rise)
    return crossing
