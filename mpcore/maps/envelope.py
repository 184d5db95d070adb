"""How far any level can come into the gap between the points that were solved.

The sum of the k lowest eigenvalues is concave (Ky Fan). In a triangle of solved points it lies above the
plane through its three values, and below its three tangent planes. So at the barycentric weights β, the two
eigenvalues on either side of a gap have each moved into it, from their linear interpolants, by at most

    Σ_{i<j} β_i β_j bend_ij,    bend_ij = (slope_j − slope_i) · (point_i − point_j),

where the slopes are those of the sum of all levels under that gap. This holds whichever level it is that
comes. Where the lower levels are not computed, Weyl's inequality gives the same formula, with the width of
the spectrum of H_i − H_j as the bend.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.spatial import Delaunay

from mpcore.comparison.family import Family
from mpcore.maps.plane import Plane
from mpcore.solvers.levels import edges_of
from mpcore.solvers.matrices import Array, apply

FAR = 1e300  # stands for a missing neighbour, since 0 · inf is no number
INWARDS = np.array([[1, -1, 0, 0], [0, 0, 1, -1]])  # how each gap's four edges move as it closes
PARTS = 4  # of a triangle's side, in the lattice that stands for all of its points
LATTICE = np.array([(i, j, PARTS - i - j) for i in range(PARTS + 1) for j in range(PARTS + 1 - i)]) / PARTS


@dataclass(frozen=True)
class Probes:
    """What solves have shown of the spectrum."""

    weights: Array  # (probes, 2): the two that vary
    edges: Array  # (probes, 4); the true gaps are at least this wide
    slopes: Array  # (probes, gap, weight), of the sum of the levels under each of the two gaps

    def take(self, index: Array | slice) -> "Probes":
        return Probes(self.weights[index], self.edges[index], self.slopes[index])

    @staticmethod
    def join(parts: Sequence["Probes"]) -> "Probes":
        return Probes(
            np.concatenate([part.weights for part in parts]),
            np.concatenate([part.edges for part in parts]),
            np.concatenate([part.slopes for part in parts]),
        )


class Envelope:
    """The bounds of one family on a plane."""

    def __init__(self, family: Family, plane: Plane) -> None:
        self._family, self._axes = family, list(plane.axes)
        self._operators = [family.terms[axis] for axis in plane.axes]
        self.plane = plane.widened()  # triangles need an area

    def places(self, points: Array) -> Array:
        """Where the points lie in the square that stands for the plane."""
        return self._in_square(points[:, self._axes])

    def _in_square(self, weights: Array) -> Array:
        return np.column_stack(replace(self.plane, x=weights[:, 0], y=weights[:, 1]).within(self.plane))

    def mesh(self, probes: Probes) -> "Mesh":
        return Mesh(self, probes, Delaunay(self._in_square(probes.weights)))

    def narrowest(self, probes: Probes, points: Array) -> Array:
        """Edges at the points that leave no gap wider than it truly is."""
        mesh, places = self.mesh(probes), self.places(points)
        return mesh.narrowest(places, mesh.find(places))

    def probes(self, points: Array, values: Array, states: Array) -> Probes:
        """From the eigenpairs of the family's window."""
        levels = self._family.refs.levels
        edges = edges_of(values, levels, self._family.window.start).clip(-FAR, FAR)
        slopes = np.zeros((len(points), 2, 2))
        if not self._family.window.start:
            under = states[:, : levels.stop]
            for k, operator in enumerate(self._operators):
                each = (under.conj() * apply(operator, under)).sum(axis=2).real  # Hellmann and Feynman
                slopes[:, 0, k], slopes[:, 1, k] = each[:, : levels.start].sum(axis=1), each.sum(axis=1)
        return Probes(points[:, self._axes], edges, slopes)

    def bends(self, probes: Probes, i: Array, j: Array) -> Array:
        """Between the probes i and j, with a last axis for the two gaps."""
        steps = probes.weights[i] - probes.weights[j]
        if not self._family.window.start:
            return np.einsum("...gk,...k->...g", probes.slopes[j] - probes.slopes[i], steps).clip(0)
        # Close references nearly cancel in a step along the line, so try it as a step in their difference.
        first, second, difference = self._widths
        x, y, both = abs(steps[..., 0]), abs(steps[..., 1]), abs(steps.sum(axis=-1))
        ways = x * first + y * second, both * first + y * difference, both * second + x * difference
        return np.repeat(np.min(ways, axis=0)[..., None], 2, axis=-1)

    @cached_property
    def _widths(self) -> list[float]:
        first, second = self._operators
        return [float(np.ptp(self._family.refs.solver.bounds(A))) for A in (first, second, second - first)]


class Mesh:
    """Triangles between probes. Its places may be in any coordinates that are affine in the weights."""

    def __init__(self, envelope: Envelope, probes: Probes, triangles: Delaunay) -> None:
        self._triangles, self.corners = triangles, triangles.simplices
        self._edges = probes.edges[self.corners]
        self._bends = envelope.bends(probes, self.corners, np.roll(self.corners, 1, axis=1)) @ INWARDS

    def find(self, places: Array) -> Array:
        """The triangle of each place, or −1."""
        return self._triangles.find_simplex(places, tol=1e-9)

    def narrowest(self, places: Array, triangle: Array) -> Array:
        """Edges that leave no gap wider than it truly is. Outside the mesh they leave none."""
        affine = self._triangles.transform[triangle]
        two = np.einsum("pij,pj->pi", affine[:, :2], places - affine[:, 2])
        weights = np.column_stack([two, 1 - two.sum(axis=1)]).clip(0, 1)
        pairs = weights * np.roll(weights, 1, axis=1)
        edges = np.einsum("pi,pie->pe", weights, self._edges[triangle])
        edges += np.einsum("pi,pie->pe", pairs, self._bends[triangle])
        edges[(triangle < 0) | np.isnan(edges).any(axis=1)] = FAR, -FAR, FAR, -FAR
        return edges

    def throughout(self) -> tuple[Array, Array]:
        """The linear and the narrowest edges, as (triangle, lattice point, edge).

        A gap that is open at all of a triangle's lattice points is open in the whole triangle.
        """
        linear = LATTICE @ self._edges
        pairs = LATTICE * np.roll(LATTICE, 1, axis=1)
        between = self._bends.sum(axis=1, keepdims=True) / (4 * PARTS**2)
        return linear, linear + pairs @ self._bends + between

    def shrinkage(self) -> Array:
        """For each triangle, by what factor a gap may be narrower than its corners suggest; inf if closed."""
        linear, narrowest = (np.diff(edges)[..., ::2] for edges in self.throughout())
        factors = np.divide(linear, narrowest, out=np.full(linear.shape, np.inf), where=narrowest > 0)
        return factors.max(axis=(1, 2))
