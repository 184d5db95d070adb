"""The upper concave envelope of values at scattered nodes: a lower bound on any concave function."""

import numpy as np
from scipy.spatial import ConvexHull

from mpcore.solvers.matrices import EPS, Array

FLAT = 1e-9  # relative width below which the set of nodes counts as having no extent in a direction


def _centre(nodes: Array) -> Array:
    """The mean. It is exact in a coordinate that is constant, where rounding would pass for a direction."""
    return nodes[0] + (nodes - nodes[0]).mean(axis=0)


class ConcaveEnvelope:
    """The piecewise linear function on the upper convex hull of the points (node, value).

    By Jensen's inequality, any convex combination of the values bounds a concave function from below. The
    triangulation only decides how tight that bound is.
    """

    def __init__(self, nodes: Array, node_values: Array) -> None:
        self._centre, extent = _centre(nodes), np.ptp(nodes, axis=0)
        self.slack = FLAT * extent + 8 * EPS * abs(nodes).max(axis=0)  # by which rounding may move a point
        axis_scales = np.where(extent > 0, extent, 1)
        _, singular_values, Vh = np.linalg.svd((nodes - self._centre) / axis_scales, full_matrices=False)
        # The directions of the affine span of the nodes.
        span_directions = Vh[singular_values > FLAT] / axis_scales
        homogeneous = np.column_stack([(nodes - self._centre) @ span_directions.T, np.ones(len(nodes))])
        simplices = _upper_facets(homogeneous, node_values)
        # Drop simplices so flat that rounding ruins their barycentric coordinates. The limit, a condition
        # number of about 3e13, is a heuristic.
        self._simplices = simplices[np.linalg.cond(homogeneous[simplices]) < 1 / FLAT**1.5]
        # The barycentric coordinates in all simplices are one affine function of the point.
        inverses = np.hstack(list(np.linalg.inv(homogeneous[self._simplices])))
        self._linear, self._offset = span_directions.T @ inverses[:-1], inverses[-1]

    @classmethod
    def delaunay(cls, nodes: Array) -> "ConcaveEnvelope":
        """The envelope of −|x|², whose simplices are the Delaunay triangulation of the scaled nodes."""
        extent = np.ptp(nodes, axis=0)
        scaled = (nodes - _centre(nodes)) / np.where(extent > 0, extent, 1)
        return cls(nodes, -np.vecdot(scaled, scaled))

    @property
    def size(self) -> int:
        """How many barycentric coordinates are computed for one point."""
        return self._simplices.size

    def interpolate(self, values: Array, points: Array) -> Array:
        """A convex combination of the rows of `values`, which has one row per node, for each point.

        The weights are the point's barycentric coordinates. Outside the hull, negative ones are set to zero.
        """
        barycentric = (points - self._centre) @ self._linear + self._offset
        barycentric = barycentric.reshape(-1, *self._simplices.shape)
        containing_simplex = barycentric.min(axis=2).argmax(axis=1)
        weights = np.maximum(barycentric[np.arange(len(containing_simplex)), containing_simplex, None], 0.0)
        vertices = values.take(self._simplices.take(containing_simplex, axis=0), axis=0)
        combined = weights @ vertices / weights.sum(axis=2, keepdims=True)
        return combined.reshape(*points.shape[:-1], values.shape[1])


def _upper_facets(homogeneous: Array, node_values: Array) -> Array:
    """The nodes of each facet of the upper convex hull."""
    node_count, vertices_per_simplex = homogeneous.shape
    if vertices_per_simplex == 1:
        return np.array([[node_values.argmax()]])
    if node_count == vertices_per_simplex:
        return np.arange(node_count)[None]
    detrended = node_values - homogeneous @ np.linalg.lstsq(homogeneous, node_values)[0]
    lifted = np.column_stack([homogeneous[:, :-1], detrended / (np.ptp(detrended) or 1)])
    # Qhull's joggling makes every facet a simplex, also where the points lie in one plane.
    hull = ConvexHull(lifted, qhull_options="QJ")
    return hull.simplices[hull.equations[:, -2] > 0]
