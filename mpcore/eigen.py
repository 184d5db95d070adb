"""Exact solves: the selected eigenpairs of one Hermitian matrix, dense or sparse."""

from collections.abc import Sequence

import numpy as np
from scipy import sparse
from scipy.linalg import lapack
from scipy.sparse.linalg import ArpackError, LinearOperator, eigsh

from mpcore.errors import ConvergenceError
from mpcore.factorization import count_below, factorize
from mpcore.levels import DEGENERACY, degenerate, separation
from mpcore.matrices import Array, Matrix, adjoint, apply, combine, norm_bound, spectral_bounds

RESTARTS = 30  # of Lanczos, before the shift is moved closer


def lowest(H: Matrix, count: int) -> tuple[Array, Array]:
    """The `count` lowest eigenvalues, and their states as rows."""
    count = min(count, H.shape[0])
    if sparse.issparse(H):
        return _lowest_sparse(H, count)
    # LAPACK's own routine: the checks in scipy.linalg.eigh cost as much as a 31 × 31 solve.
    routine = lapack.zheevr if H.dtype.kind == "c" else lapack.dsyevr
    values, vectors, found, _, info = routine(H, range="I", il=1, iu=count)
    if info or found != count:
        values, vectors = np.linalg.eigh(H)
    return values[:count], vectors[:, :count].T


def _lowest_sparse(H: Matrix, count: int) -> tuple[Array, Array]:
    scale = norm_bound(H) or 1.0
    shift, ceiling = spectral_bounds(H)[0] - 1e-9 * scale, float(H.diagonal().real.min())
    states = np.zeros((0, H.shape[0]), H.dtype)
    for attempt in range(count + 8):
        try:
            more = _lanczos(H, shift, min(count, H.shape[0] - len(states) - 2), states, seed=attempt)
        except ArpackError:
            shift, ceiling = _closer(H, shift, ceiling)
            continue
        basis = np.linalg.qr(np.concatenate([states, more]).T)[0].T
        values, mix = np.linalg.eigh(basis.conj() @ apply(H, basis).T)
        values, states = values[:count], mix[:, :count].T @ basis
        # Lanczos can miss copies of a repeated eigenvalue; the inertia cannot.
        probe = values[-1] - 1e-8 * (values[-1] - shift) - DEGENERACY * scale
        if count_below(H, probe) == (values < probe).sum():
            return values, states
    raise ConvergenceError(
        f"The sparse eigensolver did not converge on the {count} lowest levels of a matrix of dimension "
        f"{H.shape[0]}. They may be tightly clustered: try a lower level, or hand in eigenpairs."
    )


def _lanczos(H: Matrix, shift: float, count: int, known: Array, *, seed: int) -> Array:
    """The states nearest above `shift`, leaving out the `known` ones."""
    lu = factorize(H, shift)

    def deflate(v: Array) -> Array:
        return v - (v @ adjoint(known)) @ known if len(known) else v

    inverse = LinearOperator(H.shape, lambda v: deflate(lu.solve(deflate(v.ravel()))), dtype=H.dtype)
    start = np.random.default_rng(seed).standard_normal(H.shape[0]).astype(H.dtype)
    return eigsh(inverse, count, which="LM", v0=start, maxiter=RESTARTS)[1].T


def _closer(H: Matrix, floor: float, ceiling: float) -> tuple[float, float]:
    """Bisect a bracket of the lowest eigenvalue: shift-invert is slow from far below."""
    for _ in range(6):
        middle = floor + 0.499 * (ceiling - floor)
        floor, ceiling = (floor, middle) if count_below(H, middle) else (middle, ceiling)
    return floor - 0.1 * (ceiling - floor), ceiling


def require_isolated(H: Matrix, levels: range, edges: Array, name: str, scale: float = 0.0) -> None:
    tolerance = DEGENERACY * max(norm_bound(H), scale)
    if separation(edges) > tolerance:
        return
    ends = edges[1] - 2 * tolerance - 1e-300, edges[2] + 2 * tolerance + 1e-300
    if sparse.issparse(H):
        start, stop = (count_below(H, end) for end in ends)
    else:
        start, stop = np.searchsorted(np.linalg.eigvalsh(H), ends).tolist()
    raise degenerate(name, levels, range(start, stop), edges)


def lowest_at(matrices: Sequence[Matrix], count: int, points: Array) -> tuple[Array, Array]:
    """`lowest` of matrices[0] + Σ point[k] · matrices[k + 1], stacked over the points."""
    weights = np.column_stack([np.ones(len(points)), points])
    if sparse.issparse(matrices[0]):
        operators = (combine(weight, matrices) for weight in weights)
    else:
        stack = np.array(matrices).reshape(len(matrices), -1)
        operators = ((weight @ stack).reshape(matrices[0].shape) for weight in weights)
    values, vectors = zip(*(lowest(H, count) for H in operators), strict=True)
    return np.array(values), np.array(vectors)
