"""Block Gram–Schmidt with reorthogonalisation. An orthonormal set is a list of blocks of rows."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy.linalg import get_blas_funcs, qr

from mpcore.solvers.base import cholesky_qr
from mpcore.solvers.matrices import Array, Matrix, adjoint, apply


def split(blocks: Sequence[Array], rows: Array, overlap: Matrix | None = None) -> tuple[Array, Array]:
    """The coordinates of `rows` in an orthonormal set, and their components orthogonal to it."""
    weighted = adjoint(apply(overlap, rows))
    coordinates = [adjoint(block @ weighted) for block in blocks]
    for part, block in zip(coordinates, blocks, strict=True):
        rows = rows - part @ block
    return np.concatenate(coordinates, axis=1), rows


def new_vectors(
    blocks: Sequence[Array], rows: Array, tolerance: float, overlap: Matrix | None = None, scales: Any = None
) -> Array:
    """The orthonormal vectors that the set lacks to span `rows`, up to an absolute `tolerance` in each.

    With an `overlap`, `scales` are the square roots of its diagonal.
    """
    room = rows.shape[1] - sum(map(len, blocks))
    # Small components lose their orthogonality to cancellation, which a second pass restores ("twice is
    # enough", Kahan and Parlett). A unit vector that then loses half its length was only noise.
    for threshold in (tolerance, 0.5):
        rows = split(blocks, rows, overlap)[1]
        scaled = rows if overlap is None else rows * scales
        R, pivots = qr(scaled.T, mode="raw", pivoting=True, check_finite=False)[1:]
        if not (rank := min(np.count_nonzero(abs(R.diagonal()) > threshold), room)):
            return rows[:0]
        # Q is formed as A R⁻¹. Householder's Q would put rounding errors into entries that are tiny in all
        # rows, as behind a hard wall of the potential, where H would magnify them.
        divide = get_blas_funcs("trsm", (R, rows))  # from the right, which needs no transposed copy
        rows = divide(1, R[:rank, :rank], rows[pivots[:rank]].T, side=1, overwrite_b=True).T
    return cholesky_qr(cholesky_qr(rows, overlap), overlap)


def extend(basis: Array, rows: Array, tolerance: float) -> Array:
    """An orthonormal `basis` with its `new_vectors`."""
    new = new_vectors([basis], rows, tolerance)
    return np.concatenate([basis, new]) if len(new) else basis
