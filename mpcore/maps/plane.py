"""A tensor grid in two of the α_j, with the other coordinates held fixed."""

from dataclasses import dataclass, replace

import numpy as np

from mpcore.solvers.matrices import Array
from mpcore.theory.expansion import sums_to_zero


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
        x, y = (
            (a[0] + a[-1] + (a[-1] - a[0]) * u) / 2 for a, u in zip((self.x, self.y), unit.T, strict=True)
        )
        return self.at(x, y)

    def within(self, other: "Plane") -> tuple[Array, Array]:
        """Our axes, in the coordinates that make `other` the square."""
        x, y = (
            (2 * a - b[0] - b[-1]) / (b[-1] - b[0] or 1) for a, b in ((self.x, other.x), (self.y, other.y))
        )
        return x, y

    def sums(self) -> Array:
        return self.x[:, None] + self.y + self.origin[: self.n].sum()

    def undefined(self) -> Array:
        """Where Σα = 0."""
        result = abs(self.sums()) < 1e-11 * (
            1 + abs(self.x).max() + abs(self.y).max() + abs(self.origin).sum()
        )
        i, j = np.nonzero(result)
        result[i, j] = sums_to_zero(self.at(self.x[i], self.y[j])[:, : self.n])
        return result
