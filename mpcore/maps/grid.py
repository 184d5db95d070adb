"""The pixels of an error map: a tensor grid in two of the weights of H = H0 + Σ α_j G_j + W.

A *point* is a row of all the α_j, followed by a 1 if there is a fixed extra term W. Polynomials live on the
reference square [−1, 1]², which is mapped affinely onto the grid's rectangle.
"""

from dataclasses import dataclass, replace

import numpy as np

from mpcore.solvers.matrices import Array
from mpcore.theory.expansion import sums_to_zero

CORNERS = np.array([[-1.0, -1], [-1, 1], [1, -1], [1, 1]])  # of the reference square


@dataclass(frozen=True)
class WeightGrid:
    x: Array  # ascending
    y: Array
    axes: tuple[int, int]  # which entries of a point x and y are
    origin: Array  # the point at x = y = 0
    n: int  # how many of a point's entries are α's

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.x), len(self.y)

    def subgrid(self, box: tuple[slice, slice]) -> "WeightGrid":
        """The pixels in these slices of x and y."""
        return replace(self, x=self.x[box[0]], y=self.y[box[1]])

    def at(self, x: Array, y: Array) -> Array:
        """The points with these two weights."""
        points = np.tile(self.origin, (*np.broadcast_shapes(x.shape, y.shape), 1))
        points[..., self.axes[0]], points[..., self.axes[1]] = x, y
        return points

    def points(self) -> Array:
        """Of all pixels, as (x, y, entry)."""
        return self.at(self.x[:, None], self.y)

    def pixels(self, i: Array, j: Array) -> Array:
        """The points of the pixels (i, j)."""
        return self.at(self.x[i], self.y[j])

    def from_square(self, coordinates: Array) -> Array:
        """The points that correspond to rows (u, v) of the reference square."""
        u, v = coordinates.T
        return self.at(_from_reference_interval(u, self.x), _from_reference_interval(v, self.y))

    def to_square(self, points: Array) -> Array:
        """The inverse of `from_square`."""
        x, y = points[:, self.axes].T
        return np.column_stack([_to_reference_interval(x, self.x), _to_reference_interval(y, self.y)])

    def axes_in_square(self, other: "WeightGrid") -> tuple[Array, Array]:
        """x and y, in the reference square of the `other` grid."""
        return _to_reference_interval(self.x, other.x), _to_reference_interval(self.y, other.y)

    def widened(self) -> "WeightGrid":
        """The same rectangle, but with no side so short that its coordinates are lost to rounding."""
        return replace(self, x=_widened(self.x), y=_widened(self.y))

    def sums(self) -> Array:
        """Σα at each pixel."""
        return self.x[:, None] + self.y + self.origin[: self.n].sum()

    def zero_sum(self) -> Array:
        """The pixels with Σα = 0, where multipoint theory is not defined."""
        weight_scale = 1 + abs(self.x).max() + abs(self.y).max() + abs(self.origin).sum()
        # A loose test first. `sums_to_zero`, the library's test for a sum that is only rounding, decides.
        is_zero = abs(self.sums()) < 1e-11 * weight_scale
        i, j = np.nonzero(is_zero)
        is_zero[i, j] = sums_to_zero(self.pixels(i, j)[:, : self.n])
        return is_zero


def _from_reference_interval(u: Array, axis: Array) -> Array:
    return (axis[0] + axis[-1] + (axis[-1] - axis[0]) * u) / 2


def _to_reference_interval(values: Array, axis: Array) -> Array:
    return (2 * values - axis[0] - axis[-1]) / (axis[-1] - axis[0] or 1)


def _widened(axis: Array) -> Array:
    # A relative width of 1e-5 leaves the coordinates about eleven digits. An axis at zero gets 1e-8.
    width = max(1e-5 * (abs(axis[0]) or 1e-3), 1e-300)  # it must not underflow
    return np.array([axis[0], max(axis[-1], axis[0] + width)])
