"""Sparse LU and L D L† factorizations, and Sylvester's inertia count from them."""

from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from scipy.linalg import solve_triangular
from scipy.sparse.linalg import splu, spsolve_triangular

from mpcore.solvers.matrices import EPS, Array, Matrix

# Both limits are heuristics.
HARMLESS_GROWTH = 100  # up to this growth factor, a row's rounding is like that of its own entries
MAX_DENSE_FACTOR = 400  # up to this dimension, a dense triangular solve beats a sparse one's overhead


def factorize(A: Matrix, *, pivoting: bool = False) -> Any:
    """LU of a Hermitian A; without pivoting it is L D L†. A singular A raises RuntimeError.

    SuperLU's object cannot be pickled, and frees its memory only in the thread that made it. So it must not
    outlive the call that needs it: keep `Factors` instead.
    """
    return splu(
        sparse.csc_array(A),
        permc_spec="MMD_AT_PLUS_A",
        diag_pivot_thresh=0.01 if pivoting else 0.0,  # threshold pivoting; a low one keeps the fill low
        options={"SymmetricMode": True},
    )


class Factors:
    """A factorization as plain arrays: unit triangular L and U, and the pivots between them."""

    def __init__(self, lu: Any) -> None:
        self.rows, self.columns = lu.perm_r.copy(), lu.perm_c.copy()  # the two permutations
        self.symmetric = np.array_equal(self.rows, self.columns)
        self._order = np.argsort(self.rows)
        upper = sparse.csr_array(lu.U)
        self.pivots = upper.diagonal()
        upper.data /= np.repeat(self.pivots, np.diff(upper.indptr))
        # In these two formats SciPy changes no value of a factor, so threads can share it.
        self.lower, self.upper = sparse.csc_array(lu.L).sorted_indices(), upper
        if len(self.pivots) <= MAX_DENSE_FACTOR:
            self.lower, self.upper = self.lower.toarray(), self.upper.toarray()

    def permute(self, rows: Array) -> Array:
        return rows[..., self._order]

    def forward(self, rows: Array) -> Array:
        return _substitute(self.lower, self.permute(rows), lower=True)

    def backward(self, rows: Array) -> Array:
        return _substitute(self.upper, rows, lower=False)[..., self.columns]

    def solve(self, rows: Array) -> Array:
        return self.backward(self.forward(rows) / self.pivots)


def _substitute(factor: Matrix, rows: Array, *, lower: bool) -> Array:
    if np.iscomplexobj(rows) and factor.dtype.kind != "c":
        real, imaginary = _substitute(factor, np.stack([rows.real, rows.imag]), lower=lower)
        return real + 1j * imaginary
    columns = rows.reshape(-1, rows.shape[-1]).T
    if isinstance(factor, np.ndarray):
        solved = solve_triangular(factor, columns, lower=lower, unit_diagonal=True, check_finite=False)
    else:
        solved = spsolve_triangular(factor, columns, lower=lower, overwrite_A=True, unit_diagonal=True)
    return solved.T.reshape(rows.shape)


def solve(lu: Any, rows: Array, *, real: bool) -> Array:
    """Solve for each row. A real factorization takes no complex right-hand side."""
    if real and np.iscomplexobj(rows):
        return solve(lu, rows.real, real=True) + 1j * solve(lu, rows.imag, real=True)
    return lu.solve(rows.T).T


class Inertia(NamedTuple):
    negative: int  # the number of negative eigenvalues
    error: float  # the backward error from element growth, beyond the rounding of the entries themselves


def inertia(A: Matrix, basis_norms: Any = 1.0) -> Inertia | None:
    """Sylvester's count of the negative eigenvalues, or None if the factorization breaks down.

    Without pivoting, a small pivot makes later entries grow, and their rounding errors with them. The
    backward error is a few ε |L| |U| (Higham, Accuracy and Stability of Numerical Algorithms, chapter 9),
    in the basis whose vectors are divided by `basis_norms`. "A few" is taken as 4, a practical value: the
    worst case grows with the length of a row.
    """
    try:
        lu = factorize(A)
    except RuntimeError:
        return None
    if not np.array_equal(lu.perm_r, lu.perm_c):
        return None
    weights, permuted_weights, upper = np.ones(A.shape[0]) / basis_norms, np.empty(A.shape[0]), lu.U
    permuted_weights[lu.perm_c] = weights
    lu_row_sums = (_absolute(lu.L) @ (_absolute(upper) @ permuted_weights))[lu.perm_c] * weights
    if not np.isfinite(lu_row_sums).all():
        return None
    # Only rows in which |L| |U| far exceeds |A| count. The others round like the entries of A itself.
    has_grown = lu_row_sums > HARMLESS_GROWTH * (abs(A) @ weights) * weights
    error = 4 * EPS * lu_row_sums.max(where=has_grown, initial=0)
    return Inertia(int((upper.diagonal().real < 0).sum()), float(error))


def _absolute(A: Matrix) -> Matrix:
    """|A| for a CSC matrix without duplicates. SciPy's `abs` would sort the entries first, which is slow."""
    return sparse.csc_array((abs(A.data), A.indices, A.indptr), A.shape)
