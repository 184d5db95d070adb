"""Bounds on the gaps below and above the selected levels, between points at which the spectrum is known.

The sum of the k lowest eigenvalues is concave in the weights (Ky Fan). In a triangle of known points x_i it
lies above the plane through its three values, and below its three tangent planes. So at the barycentric
coordinates β, each of the two eigenvalues that border a gap differs from its linear interpolant, in the
direction that narrows the gap, by at most

    Σ_{i<j} β_i β_j c_ij,    c_ij = (g_j − g_i) · (x_i − x_j),

where g is the gradient of the sum of all levels below that gap, and c_ij ≥ 0 measures that sum's curvature
along a side. This holds whichever level comes to border the gap. Where the lower levels are not computed,
Weyl's inequality gives the same formula, with the width of the spectrum of H(x_i) − H(x_j) as c_ij.
"""

from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.spatial import Delaunay

from mpcore.comparison.family import Family
from mpcore.maps.grid import WeightGrid
from mpcore.solvers.levels import gap_endpoints
from mpcore.solvers.matrices import Array, apply

NO_NEIGHBOUR = 1e300  # stands for an infinite endpoint, since 0 · inf is NaN
# Row g has the sign with which each of the four gap endpoints moves as gap g narrows.
NARROWING_SIGNS = np.array([[1, -1, 0, 0], [0, 0, 1, -1]])
DIVISIONS = 4  # of each side of a triangle. The bounds are tested at the vertices of this subdivision
TEST_POINTS = (
    np.array([(i, j, DIVISIONS - i - j) for i in range(DIVISIONS + 1) for j in range(DIVISIONS + 1 - i)])
    / DIVISIONS
)


class GapSamples(NamedTuple):
    """What is known of the two gaps at some points."""

    points: Array
    endpoints: Array  # (point, 4); the true gaps are at least this wide
    gradients: Array  # (point, gap, varying weight), of the sum of the levels below each gap

    def take(self, index: Array | slice) -> "GapSamples":
        return GapSamples(self.points[index], self.endpoints[index], self.gradients[index])

    @staticmethod
    def join(parts: Sequence["GapSamples"]) -> "GapSamples":
        return GapSamples(*map(np.concatenate, zip(*parts, strict=True)))


class GapBounds:
    """Makes the samples and meshes of one family on one grid."""

    def __init__(self, family: Family, grid: WeightGrid) -> None:
        self._family, self._axes = family, list(grid.axes)
        self._operators = [family.terms[axis] for axis in grid.axes]
        self.grid = grid.widened()  # triangles need an area

    def samples(self, points: Array, values: Array, states: Array) -> GapSamples:
        """From the eigenpairs of the levels in the family's `solved_levels`."""
        levels = self._family.refs.levels
        endpoints = gap_endpoints(values, levels, self._family.solved_levels.start)
        endpoints = endpoints.clip(-NO_NEIGHBOUR, NO_NEIGHBOUR)
        gradients = np.zeros((len(points), 2, 2))
        if not self._family.solved_levels.start:
            lowest = states[:, : levels.stop]
            for k, operator in enumerate(self._operators):
                slopes = (lowest.conj() * apply(operator, lowest)).sum(axis=2).real  # Hellmann–Feynman
                gradients[:, 0, k] = slopes[:, : levels.start].sum(axis=1)
                gradients[:, 1, k] = slopes.sum(axis=1)
        return GapSamples(points, endpoints, gradients)

    def mesh(self, samples: GapSamples) -> "GapMesh":
        """Their Delaunay triangulation after `grid` has scaled the two weights to [−1, 1]²."""
        return GapMesh(self, samples, Delaunay(self.grid.to_square(samples.points)))

    def curvatures(self, samples: GapSamples, i: Array, j: Array) -> Array:
        """c_ij between the samples i and j, with a last axis for the two gaps."""
        weights = samples.points[:, self._axes]
        steps = weights[i] - weights[j]
        if not self._family.solved_levels.start:
            return np.einsum("...gk,...k->...g", samples.gradients[j] - samples.gradients[i], steps).clip(0)
        # The triangle inequality, for three ways to write a step with G_a, G_b and their difference. Close
        # references nearly cancel in a step with Σα fixed.
        width_a, width_b, width_of_difference = self._spectral_widths
        step_a, step_b, sum_step = abs(steps[..., 0]), abs(steps[..., 1]), abs(steps.sum(axis=-1))
        bounds = (
            step_a * width_a + step_b * width_b,
            sum_step * width_a + step_b * width_of_difference,
            sum_step * width_b + step_a * width_of_difference,
        )
        return np.repeat(np.min(bounds, axis=0)[..., None], 2, axis=-1)

    @cached_property
    def _spectral_widths(self) -> list[float]:
        """Bounds on λ_max − λ_min for the operators G_a and G_b of the two axes, and for G_b − G_a."""
        G_a, G_b = self._operators
        return [float(np.ptp(self._family.refs.solver.bounds(A))) for A in (G_a, G_b, G_b - G_a)]


class GapMesh:
    """The bounds on a triangulation of samples, which may be in any coordinates affine in the weights."""

    def __init__(self, bounds: GapBounds, samples: GapSamples, triangles: Delaunay) -> None:
        self._triangles, self.vertices = triangles, triangles.simplices
        self._endpoints = samples.endpoints[self.vertices]
        adjacent_vertices = np.roll(self.vertices, 1, axis=1)
        self._curvatures = bounds.curvatures(samples, self.vertices, adjacent_vertices) @ NARROWING_SIGNS

    def triangle_of(self, coordinates: Array) -> Array:
        """For each point, or −1 outside the mesh."""
        return self._triangles.find_simplex(coordinates, tol=1e-9)  # keeps points on the boundary inside

    def endpoint_bounds(self, coordinates: Array, triangle: Array) -> Array:
        """Endpoints whose gaps are lower bounds on the true ones. Outside the mesh they close both."""
        affine = self._triangles.transform[triangle]
        first_two = np.einsum("pij,pj->pi", affine[:, :2], coordinates - affine[:, 2])
        barycentric = np.column_stack([first_two, 1 - first_two.sum(axis=1)]).clip(0, 1)
        beta_products = barycentric * np.roll(barycentric, 1, axis=1)
        endpoints = np.einsum("pi,pie->pe", barycentric, self._endpoints[triangle])
        endpoints += np.einsum("pi,pie->pe", beta_products, self._curvatures[triangle])
        outside = (triangle < 0) | np.isnan(endpoints).any(axis=1)
        endpoints[outside] = NO_NEIGHBOUR * NARROWING_SIGNS.sum(axis=0)
        return endpoints

    def at_test_points(self) -> tuple[Array, Array]:
        """The linearly interpolated endpoints and their bounds, each as (triangle, test point, endpoint).

        The bounds include a margin for the cells of the subdivision. So a gap that they leave open at all of
        a triangle's test points is open in the whole triangle.
        """
        linear_endpoints = TEST_POINTS @ self._endpoints
        beta_products = TEST_POINTS * np.roll(TEST_POINTS, 1, axis=1)
        # Linear interpolation misses each β_i β_j by at most h²/4 on a cell of side h = 1 / DIVISIONS.
        margin = self._curvatures.sum(axis=1, keepdims=True) / (4 * DIVISIONS**2)
        return linear_endpoints, linear_endpoints + beta_products @ self._curvatures + margin

    def narrowing(self) -> Array:
        """For each triangle, how many times narrower than its linear interpolant a gap may be, up to inf."""
        linear_gaps, gap_lower_bounds = (np.diff(endpoints)[..., ::2] for endpoints in self.at_test_points())
        factors = np.divide(
            linear_gaps, gap_lower_bounds, out=np.full(linear_gaps.shape, np.inf), where=gap_lower_bounds > 0
        )
        return factors.max(axis=(1, 2))
