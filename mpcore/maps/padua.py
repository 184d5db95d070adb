"""Chebyshev interpolation of total degree m on the square, at the (m + 1)(m + 2)/2 Padua points.

They need half the solves of a tensor grid, and lose nothing on functions that vary along a diagonal.
"""

from functools import cache

import numpy as np
from numpy.polynomial.chebyshev import chebvander

from mpcore.matrices import Array


@cache
def exponents(degree: int) -> Array:
    """The pairs (a, b) of T_a(x) T_b(y), by rising total degree."""
    return np.array([(a, total - a) for total in range(degree + 1) for a in range(total + 1)]).T


def count(degree: int) -> int:
    return (degree + 1) * (degree + 2) // 2


@cache
def nodes(degree: int) -> Array:
    j, k = np.nonzero(np.add.outer(np.arange(degree + 1), np.arange(degree + 2)) % 2 == 0)
    return np.column_stack([np.cos(np.pi * j / degree), np.cos(np.pi * k / (degree + 1))])


@cache
def transform(degree: int) -> Array:
    """The matrix from values at the nodes to coefficients (Caliari, De Marchi and Vianello's formula)."""
    (x, y), (a, b) = nodes(degree).T, exponents(degree)
    weights = 2 / (degree * (degree + 1)) * 0.5 ** (abs(nodes(degree)) == 1).sum(axis=1)
    norms = np.where((a > 0) & (a < degree), 2, 1) * np.where(b > 0, 2, 1)
    return norms[:, None] * (chebvander(x, degree)[:, a] * chebvander(y, degree)[:, b]).T * weights


def tail(coefficients: Array, degree: int) -> float:
    """The summed size of the two highest degrees, which stands for the interpolation error."""
    return float(np.linalg.norm(coefficients[count(degree - 2) :], axis=1).sum())


class OnGrid:
    """A polynomial with vector coefficients, ready for the rows of a tensor grid."""

    def __init__(self, coefficients: Array, degree: int, x: Array, y: Array) -> None:
        a, b = exponents(degree)
        square = np.zeros((degree + 1, coefficients.shape[1], degree + 1))
        square[a, :, b] = coefficients[: count(degree)]
        self._square = square.reshape(degree + 1, -1)
        self._x, self._y = x[:, : degree + 1], y[: degree + 1]

    def __call__(self, rows: slice, scale: Array | None = None) -> Array:
        """The values as (row, component, column), each pixel times `scale`."""
        partial = (self._x[rows] @ self._square).reshape(len(self._x[rows]), -1, len(self._y))
        return partial @ (self._y if scale is None else self._y * scale[:, None])
