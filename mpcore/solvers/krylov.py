"""The Lanczos method: estimates of both ends of a spectrum, and the lowest eigenvectors."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.linalg import eigh_tridiagonal
from scipy.sparse.linalg import LinearOperator, eigsh

from mpcore.solvers.matrices import Array, Matrix
from mpcore.solvers.reporting import tick


def random_rows(count: int, dimension: int, dtype: Any = float, seed: int = 0) -> Array:
    """Gaussian vectors, the same in every run."""
    return np.random.default_rng(seed).standard_normal((count, dimension)).astype(dtype, copy=False)


def extreme_ritz_values(
    multiply: Callable[[Array], Array],
    start: Array,
    steps: int,
    *,
    overlap: Callable[[Array], Array] = lambda v: v,
    tolerance: float = 0.0,
) -> tuple[float, float]:
    """The least and the greatest Ritz value of v → multiply(S v), in the inner product of the `overlap` S.

    Both lie inside the spectrum. It stops once the least one's relative residual is below `tolerance`.
    """
    Sv = overlap(start)
    beta = np.sqrt(np.vdot(start, Sv).real)
    v, Sv, previous = start / beta, Sv / beta, start
    diagonal: list[float] = []
    off_diagonal = [0.0]
    for step in range(1, steps + 1):
        tick()
        w = multiply(Sv) - off_diagonal[-1] * previous
        diagonal.append(np.vdot(Sv, w).real)
        w = w - diagonal[-1] * v
        Sv = overlap(w)
        beta = np.sqrt(abs(np.vdot(w, Sv)))
        # An off-diagonal entry at rounding level is a lucky breakdown: the Krylov space is invariant.
        if step == steps or beta <= 1e-13 * (abs(diagonal[-1]) + off_diagonal[-1]):
            break
        # The test needs a tridiagonal eigensolve, so it runs every 10 steps, and later more rarely.
        if tolerance and step % (10 + step // 100 * 10) == 0:
            value, vector = eigh_tridiagonal(diagonal, off_diagonal[1:], select="i", select_range=(0, 0))
            # A Ritz pair's residual norm is β times the last entry of its eigenvector.
            if beta * abs(vector[-1, 0]) <= tolerance * abs(value[0]):
                break
        off_diagonal.append(beta)
        previous, v, Sv = v, w / beta, Sv / beta
    least, greatest = (
        eigh_tridiagonal(diagonal, off_diagonal[1:], eigvals_only=True, select="i", select_range=(k, k))[0]
        for k in (0, len(diagonal) - 1)
    )
    return float(least), float(greatest)


def lowest_states(H: Matrix, norm: float, known: Array, rows: Array, tolerance: float, steps: int) -> Array:
    """As many of the lowest states outside the `known` ones as there are `rows`, whose sum is the start.

    It runs ARPACK on H/`norm` − 1.1, for a `norm` of at least ‖H‖. That operator is negative, so projecting
    out a known state moves its eigenvalue to zero, above all others. Raises ArpackError if about `steps`
    products do not suffice.
    """
    known_conjugates = known.conj()

    def deflated(v: Array) -> Array:
        tick()
        w = H @ v.ravel()
        w /= norm
        w -= 1.1 * v.ravel()
        return w - (known_conjugates @ w) @ known if len(known) else w

    start = rows.sum(axis=0)
    start -= (known_conjugates @ start) @ known
    operator = LinearOperator(H.shape, deflated, dtype=start.dtype)
    # ARPACK advises at least twice as many vectors as states. Its `tol` is relative to the shifted
    # eigenvalue, of size 0.1 to 2.1. The 10, 20 and 4 are heuristics.
    krylov_size = min(max(20, 2 * len(rows) + 10), len(start))
    options = {"v0": start, "ncv": krylov_size, "tol": 4 * tolerance, "maxiter": steps // krylov_size}
    return eigsh(operator, len(rows), which="SA", **options)[1].T
