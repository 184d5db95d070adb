"""Hermitian matrices as real rows of the same norm, and small bases for such rows."""

from functools import cache

import numpy as np

from mpcore.matrices import Array, span

ROUNDING = 4e-15


@cache
def _triangle(size: int) -> tuple[Array, Array, Array]:
    i, j = np.triu_indices(size)
    return i, j, np.where(i == j, 0.5, 0.5**0.5)


def pack(A: Array) -> Array:
    if np.iscomplexobj(A):
        return (A.real + A.imag).reshape(len(A), -1)
    i, j, weight = _triangle(A.shape[1])
    return (A[:, i, j] + A[:, j, i]) * weight


def unpack(rows: Array, like: Array) -> Array:
    """The inverse of `pack`, for matrices as wide, and as real or complex, as `like` is long."""
    size = len(like)
    if np.iscomplexobj(like):
        half = rows.reshape(-1, size, size) * (0.5 + 0.5j)
    else:
        i, j, weight = _triangle(size)
        half = np.zeros((len(rows), size, size))
        half[:, i, j] = rows * weight
    return half + half.conj().swapaxes(1, 2)


def projectors(states: Array) -> Array:
    return pack(np.einsum("bgi,bgj->bij", states, states.conj()))


def thin_span(rows: Array, tolerance: float) -> Array:
    """`span` for rows of low rank, which a few random mixtures of them share."""
    size = 48
    while size < len(rows):
        mixtures = np.random.default_rng(0).standard_normal((size, len(rows))) @ rows
        if len(basis := span(mixtures, tolerance)) <= size - 8:
            return basis
        size *= 2
    return span(rows, tolerance)
