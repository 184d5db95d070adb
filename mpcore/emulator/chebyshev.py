"""Chebyshev interpolation of a vector-valued function on a box, on tensor grids."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.polynomial.chebyshev import chebder
from scipy.fft import dct, idct

from mpcore.solvers.matrices import EPS, Array


def chebyshev_grid(box: Array, sizes: tuple[int, ...]) -> Array:
    """Chebyshev points of the second kind, from high to low along each axis. The shape is (*sizes, p).

    The grid of n points on an axis is, bit for bit, a part of that of 2n − 1.
    """
    axes = []
    for (low, high), size in zip(box, sizes, strict=True):
        x = np.sin(np.pi / 2 * np.arange(size - 1, -size, -2) / max(size - 1, 1))
        axes.append(np.clip((1 - x) / 2 * low + (1 + x) / 2 * high, low, high))
    return np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1)


@dataclass(frozen=True, eq=False)
class ChebyshevSeries:
    """c(θ) = Σ coefficients[j₁, …, j_p] T_j₁(x₁) ⋯ T_j_p(x_p), where x is θ mapped from the box to [−1, 1]ᵖ.

    The last axis of `coefficients` runs over the components of c. Outside the box, c is evaluated at the
    nearest point inside, since polynomials of high degree explode there.

    Examples
    --------
    >>> box = np.array([[0.0, 2.0]])
    >>> series = ChebyshevSeries.through(box, chebyshev_grid(box, (5,)) ** 3)
    >>> series(np.array([0.5])).round(12), series.gradient(np.array([0.5])).round(12)
    (array([0.125]), array([[0.75]]))
    """

    box: Array
    coefficients: Array

    @classmethod
    def through(cls, box: Array, values: Array) -> "ChebyshevSeries":
        """The interpolant of `values` on a `chebyshev_grid`, by the discrete cosine transform."""
        for axis, size in enumerate(values.shape[:-1]):
            if size > 1:
                values = dct(values, type=1, axis=axis) / (size - 1)
                np.moveaxis(values, axis, 0)[[0, -1]] /= 2
        return cls(box, values)

    @cached_property
    def _half_widths(self) -> Array:
        widths = self.box[:, 1] - self.box[:, 0]
        return np.where(widths > 0, widths / 2, 1)

    def __call__(self, points: Array) -> Array:
        """c at points of shape (..., p)."""
        x = (points - self.box[:, 0]) / self._half_widths - 1
        angles = np.arccos(np.minimum(np.maximum(x, -1), 1))
        values = self.coefficients.reshape(1, -1)
        for axis, size in enumerate(self.coefficients.shape[:-1]):
            polynomials = np.cos(angles[..., axis, None, None] * np.arange(size))  # T_j(cos t) = cos jt
            values = polynomials @ values.reshape(*values.shape[:-2], size, -1)
        return values[..., 0, :]

    @property
    def bounds(self) -> Array:
        """A bound on each |c_k| in the box, since |T_j| ≤ 1."""
        return abs(self.coefficients).reshape(-1, self.coefficients.shape[-1]).sum(axis=0)

    def gradient(self, theta: Array) -> Array:
        """∂c/∂θ_k at one point, with a row for each k. Outside the box, that at the nearest point inside."""
        derivatives = (
            chebder(self.coefficients, scl=1 / half_width, axis=axis)
            for axis, half_width in enumerate(self._half_widths)
        )
        return np.array([ChebyshevSeries(self.box, derivative)(theta) for derivative in derivatives])

    def contains(self, points: Array) -> Array:
        """Whether each point lies in the box, up to rounding."""
        low, high = self._padded_box
        return ((low <= points) & (points <= high)).all(axis=-1)

    @cached_property
    def _padded_box(self) -> Array:
        # 4 ε times the larger of |low| and |high|, on either side.
        return self.box.T + np.outer([-4, 4], EPS * abs(self.box).max(axis=1))

    def tail(self, axis: int) -> Array:
        """The part of c from the highest quarter of the degrees along `axis`, on the grid.

        Its size estimates the error of interpolation, and it peaks where c is least smooth.
        """
        sizes = self.coefficients.shape[:-1]
        values = self.coefficients.copy()
        # The tail has at least two degrees, since every other one vanishes for an even or odd function.
        # It never includes degree 0, so an axis of one or two points has fewer.
        np.moveaxis(values, axis, 0)[: max(sizes[axis] - max(sizes[axis] // 4, 2), 1)] = 0
        for k, size in enumerate(sizes):
            if size > 1:
                np.moveaxis(values, k, 0)[[0, -1]] *= 2
                values = idct(values, type=1, axis=k) * (size - 1)
        return values
