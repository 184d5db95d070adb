"""Exact solves: the selected eigenpairs of one Hermitian matrix, dense or sparse."""

from collections.abc import Sequence

import numpy as np
from scipy import sparse
from scipy.linalg import lapack
from scipy.sparse.linalg import ArpackError, LinearOperator, eigsh

from mpcore.errors import ConvergenceError
from mpcore.solvers.factorization import count_below, factorize
from mpcore.solvers.levels import DEGENERACY, degenerate, separation
from mpcore.solvers.matrices import Array, Matrix, adjoint, apply, combine, norm_bound, spectral_bounds

SLACK = 1e-8  # of the bisection, relative to the norm
RESTARTS = 30  # of Lanczos, before the shift is moved closer


def lowest(H: Matrix, count: int) -> tuple[Array, Array]:
    """The `count` lowest eigenvalues, and their states as rows."""
    count = min(count, H.shape[0])
    if not isinstance(H, np.ndarray):
        return _lowest_sparse(H, count)
    # LAPACK's own routine: the checks in scipy.linalg.eigh cost as much as a 31 × 31 solve.
    routine = lapack.zheevr if H.dtype.kind == "c" else lapack.dsyevr
    values, vectors, found, _, info = routine(H, range="I", lower=1, il=1, iu=count)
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
    if sparse.issparse(matrices[0]) or len(points) < 8:
        values, states = zip(*(lowest(combine(weight, matrices), count) for weight in weights), strict=True)
        return np.array(values), np.array(states)
    return _lowest_small(np.array(matrices), min(count, len(matrices[0])), weights)


def _lowest_small(matrices: Array, count: int, weights: Array) -> tuple[Array, Array]:
    """Bisecting the eigenvalues to half their digits saves a fifth of the time. The states keep them all."""
    N, scale = matrices.shape[1], abs(weights) @ abs(matrices).sum(axis=2).max(axis=1)
    routine = lapack.zheevx if matrices.dtype.kind == "c" else lapack.dsyevx
    stack = matrices.swapaxes(1, 2).reshape(len(matrices), -1)  # column-major, as LAPACK wants it
    blocks = np.array_split(weights, min(len(weights), 1 + len(weights) * N * N // 2**15))
    operators = (H.T for block in blocks for H in (block @ stack).reshape(-1, N, N))
    options = {"range": "I", "lower": 1, "il": 1, "iu": count}
    solved = (routine(H, abstol=SLACK * size, **options) for H, size in zip(operators, scale, strict=True))
    states = np.array([vectors[:, :count].T for _, vectors, *_ in solved])

    images = sum(
        weight[:, None, None] * apply(A, states) for weight, A in zip(weights.T, matrices, strict=True)
    )
    values = (states.conj() * images).sum(axis=2).real
    residual = np.linalg.norm(images - values[..., None] * states, axis=2).max(axis=1)
    gap = np.diff(values).min(axis=1) if count > 1 else scale
    whole = abs(np.linalg.norm(states, axis=2) - 1).max(axis=1) < 1e-12
    for k in np.flatnonzero(~(whole & (gap > 10 * SLACK * scale) & (residual <= 1e-12 * gap))):
        values[k], states[k] = lowest(np.tensordot(weights[k], matrices, 1), count)
    return values, states
