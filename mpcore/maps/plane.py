"""A tensor grid in two of the α_j, with the other coordinates held fixed."""

from dataclasses import dataclass, replace

import numpy as np

from mpcore.solvers.matrices import Array
from mpcore.theory.expansion import sums_to_zero

SQUARE = np.array([[-1.0, -1], [-1, 1], [1, -1], [1, 1]])


@dataclass(frozen=True)
class Plane:
    x: Array  # ascending
    y: Array
    axes: tuple[int, int]
    origin: Array  # the point at x = y = 0
    n: int  # how many of a point's entries are α's

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.x), len(self.y)

    def part(self, box: tuple[slice, slice]) -> "Plane":
        return replace(self, x=self.x[box[0]], y=self.y[box[1]])

    def at(self, x: Array, y: Array) -> Array:
        points = np.tile(self.origin, (*np.broadcast_shapes(x.shape, y.shape), 1))
        points[..., self.axes[0]], points[..., self.axes[1]] = x, y
        return points

    def points(self) -> Array:
        return self.at(self.x[:, None], self.y)

    def inside(self, unit: Array) -> Array:
        """The points that correspond to rows (u, v) of the square [−1, 1]²."""
        return self.at(_from_unit(unit[:, 0], self.x), _from_unit(unit[:, 1], self.y))

    def within(self, other: "Plane") -> tuple[Array, Array]:
        """Our axes, in the coordinates that make `other` the square."""
        return _to_unit(self.x, other.x), _to_unit(self.y, other.y)

    def widened(self) -> "Plane":
        """The same rectangle, but with no side so short that rounding blurs the places along it."""
        return replace(self, x=_widened(self.x), y=_widened(self.y))

    def sums(self) -> Array:
        return self.x[:, None] + self.y + self.origin[: self.n].sum()

    def undefined(self) -> Array:
        """Where Σα = 0."""
        size = 1 + abs(self.x).max() + abs(self.y).max() + abs(self.origin).sum()
        result = abs(self.sums()) < 1e-11 * size
        i, j = np.nonzero(result)
        result[i, j] = sums_to_zero(self.at(self.x[i], self.y[j])[:, : self.n])
        return result


def _from_unit(u: Array, axis: Array) -> Array:
    return (axis[0] + axis[-1] + (axis[-1] - axis[0]) * u) / 2


def _to_unit(values: Array, axis: Array) -> Array:
    return (2 * values - axis[0] - axis[-1]) / (axis[-1] - axis[0] or 1)


def _widened(axis: Array) -> Array:
    return np.array([axis[0], max(axis[-1], axis[0] + 1e-5 * (abs(axis[0]) or 1e-3))])
