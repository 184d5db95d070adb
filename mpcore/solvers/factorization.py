"""Sparse factorizations of H − σ, and the eigenvalue counts that they give."""

from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from mpcore.errors import ConvergenceError
from mpcore.solvers.matrices import Array, Matrix, norm_bound


def factorize(H: Matrix, shift: float, *, pivoting: bool = False) -> Any:
    """LU of H − shift. Without pivoting it is L D L†, with D on the diagonal of U."""
    shifted = sparse.csc_array(H) - shift * sparse.eye_array(H.shape[0], format="csc")
    return splu(
        shifted,
        permc_spec="MMD_AT_PLUS_A",
        diag_pivot_thresh=0.01 if pivoting else 0.0,
        options={"SymmetricMode": True},
    )


def solve(lu: Any, rows: Array, *, real: bool) -> Array:
    """Solve for each row. A real factorization takes no complex right-hand side."""
    if real and np.iscomplexobj(rows):
        return solve(lu, rows.real, real=True) + 1j * solve(lu, rows.imag, real=True)
    return lu.solve(rows.T).T


def count_below(H: Matrix, shift: float) -> int:
    """The number of eigenvalues below `shift`, by Sylvester's law of inertia."""
    for nudge in (0.0, 1e-14, 1e-13):
        try:
            lu = factorize(H, shift - nudge * norm_bound(H))
        except RuntimeError:  # a zero pivot
            continue
        if np.array_equal(lu.perm_r, lu.perm_c):
            return int((lu.U.diagonal().real < 0).sum())
    raise ConvergenceError(
        f"Could not count the eigenvalues below {shift:.6g}: the factorization broke down."
    )
