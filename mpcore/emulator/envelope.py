"""A lower bound on a concave function, from its values at scattered nodes."""

import numpy as np
from scipy.spatial import ConvexHull

from mpcore.solvers.matrices import EPS, Array

THIN = 1e-9  # relative width below which a simplex, or the whole set of nodes, counts as flat


class Envelope:
    """The upper concave envelope of `heights` over `nodes`.

    Any convex combination of nodes gives a lower bound, so the triangulation only decides how good it is.
    """

    def __init__(self, nodes: Array, heights: Array) -> None:
        self._nodes, self._heights = nodes, heights
        self._centre, extent = nodes.mean(axis=0), np.ptp(nodes, axis=0)
        self.slack = THIN * extent + 8 * EPS * abs(nodes).max(axis=0)  # by which rounding may move a point
        unit = np.where(extent > 0, extent, 1)
        _, spreads, axes = np.linalg.svd((nodes - self._centre) / unit, full_matrices=False)
        self._axes = axes[spreads > THIN] / unit
        flat = self._flatten(nodes)
        simplices = _upper_facets(flat, heights)
        solid = np.linalg.cond(flat[simplices]) < 1 / THIN**1.5
        self._simplices = simplices[solid]
        self._inverses = np.linalg.inv(flat[self._simplices])

    @property
    def size(self) -> int:
        """How many numbers one point takes to evaluate."""
        return self._simplices.size

    def _flatten(self, points: Array) -> Array:
        """Homogeneous coordinates in the affine span of the nodes."""
        return np.column_stack([(points - self._centre) @ self._axes.T, np.ones(len(points))])

    def __call__(self, points: Array) -> tuple[Array, Array]:
        """For each point, a near one in the nodes' hull (itself, if it is inside), and the bound there."""
        barycentric = self._flatten(points) @ self._inverses
        best = barycentric.min(axis=2).argmax(axis=0)
        weights = np.maximum(barycentric[best, np.arange(len(points))], 0)
        weights /= weights.sum(axis=1, keepdims=True)
        corners = self._simplices[best]
        reached = np.einsum("tc,tcp->tp", weights, self._nodes[corners])
        return reached, (weights * self._heights[corners]).sum(axis=1)


def _upper_facets(flat: Array, heights: Array) -> Array:
    count, corners = flat.shape
    if corners == 1:
        return np.array([[heights.argmax()]])
    if count == corners:
        return np.arange(count)[None]
    bulge = heights - flat @ np.linalg.lstsq(flat, heights)[0]
    # Joggling makes every facet a simplex, also where the heights lie in one plane.
    hull = ConvexHull(np.column_stack([flat[:, :-1], bulge / (np.ptp(bulge) or 1)]), qhull_options="QJ")
    return hull.simplices[hull.equations[:, -2] > 0]
