"""Hermitian matrices as real rows of the same norm, and small bases for such rows."""

from functools import cache, lru_cache

import numpy as np

from mpcore.solvers.matrices import Array, span

ROUNDING = 4e-15


@cache
def _triangle(size: int) -> tuple[Array, Array, Array]:
    i, j = np.triu_indices(size)
    return i, j, np.where(i == j, 0.5, 0.5**0.5)


def pack(A: Array) -> Array:
    if np.iscomplexobj(A):
        return (A.real + A.imag).reshape(len(A), -1)
    i, j, weight = _triangle(A.shape[1])
    return (A + A.swapaxes(1, 2)).reshape(len(A), -1).take(i * A.shape[1] + j, axis=1) * weight


def unpack(rows: Array, like: Array) -> Array:
    """The inverse of `pack`, for matrices as wide, and as real or complex, as `like` is long."""
    size = len(like)
    half: Array
    if np.iscomplexobj(like):
        half = rows.reshape(-1, size, size) * (0.5 + 0.5j)
    else:
        i, j, weight = _triangle(size)
        half = np.zeros((len(rows), size, size))
        half[:, i, j] = rows * weight
    return half + half.conj().swapaxes(1, 2)


def projectors(states: Array) -> Array:
    if np.iscomplexobj(states) or states.shape[1] > 1:
        return pack(states.swapaxes(1, 2) @ states.conj())
    (i, j, weight), columns = _triangle(states.shape[2]), np.ascontiguousarray(states[:, 0].T)
    return (columns[i] * columns[j] * (2 * weight[:, None])).T


def thin_span(rows: Array, tolerance: float) -> Array:
    """`span` for rows of low rank, which a few random mixtures of them share."""
    size = 32
    while size < len(rows):
        basis = span(_mixing(size, 1 << len(rows).bit_length())[:, : len(rows)] @ rows, tolerance * size**0.5)
        if len(basis) <= size - 6 or len(basis) == rows.shape[1]:
            return basis
        size *= 2
    return span(rows, tolerance)


@lru_cache(maxsize=24)
def _mixing(rows: int, columns: int) -> Array:
    return np.random.default_rng(0).standard_normal((rows, columns))
