"""The paper's norms, which weigh with powers of E = H0 + μ."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import ArpackError, LinearOperator, eigsh

from mpcore.errors import ConvergenceError, InputError
from mpcore.solvers.eigen import lowest
from mpcore.solvers.factorization import factorize, solve
from mpcore.solvers.matrices import Array, Matrix, adjoint, apply, norm_bound, spectral_bounds

EXACT_DUAL_NORM = 2000  # above this dimension, Frobenius norms of sparse operators are sampled
PROBES = 32


def relative(difference: Any, first: Any, second: Any) -> Array:
    """The paper's relative distance, from the three norms."""
    total = np.asarray(first + second)
    return 2 * difference / np.where(total == 0, 1, total)


def compress(*stacks: Array) -> list[Array]:
    """The same rows in an orthonormal basis of their joint span, so that differences keep their digits."""
    sizes = [stack.shape[-2] for stack in stacks]
    if sum(sizes) >= stacks[0].shape[-1]:
        return list(stacks)
    R: Any = np.linalg.qr(np.concatenate(stacks, axis=-2).swapaxes(-1, -2), mode="r")
    return np.split(R.swapaxes(-1, -2), np.cumsum(sizes)[:-1], axis=-2)


class Metric:
    def __init__(self, H0: Matrix) -> None:
        self._H0 = H0
        self._sparse = sparse.issparse(H0)
        self._powers: dict[float, Array] = {}

    @cached_property
    def _eigenbasis(self) -> tuple[Array, Array]:
        return np.linalg.eigh(self._H0)

    @cached_property
    def mu(self) -> float:
        if not self._sparse:
            bottom = self._eigenbasis[0][0]
        elif (bottom := spectral_bounds(self._H0)[0]) < 0:
            bottom = lowest(self._H0, 1)[0][0]
        return 1 - min(float(bottom), 0.0)

    @cached_property
    def _root(self) -> Matrix:
        """A sparse R with R†R = E. It gives the same norms as the square root."""
        lu = factorize(self._H0, -self.mu)
        U = sparse.csc_array(lu.U)
        return sparse.csr_array(sparse.diags_array(U.diagonal().real ** -0.5) @ U[:, lu.perm_c])

    def check(self, kappa: float) -> None:
        if not isinstance(kappa, int | float | np.floating | np.integer) or not -1 <= kappa <= 1:
            raise InputError(f"κ must be a number from −1 to 1, not {kappa!r}.")
        if self._sparse and kappa not in (-1, 0, 1):
            raise InputError(f"With sparse matrices κ must be a whole number, such as 0 or 1, not {kappa}.")

    def power(self, kappa: float) -> Array:
        """E^(κ/2) of a dense problem."""
        if (known := self._powers.get(kappa)) is None:
            values, vectors = self._eigenbasis
            known = (vectors * (values + self.mu) ** (kappa / 2)) @ adjoint(vectors)
            self._powers = dict([*self._powers.items(), (kappa, known)][-4:])
        return known

    def weigh(self, rows: Array, kappa: float) -> Array:
        """Rows whose plain inner products are ⟨u, E^κ v⟩."""
        if kappa == 0:
            return rows
        if not self._sparse:
            return apply(self.power(kappa), rows)
        if kappa < 0:
            flat = rows.reshape(-1, rows.shape[-1])
            rows = self._inverse(factorize(self._H0, -self.mu), flat).reshape(rows.shape)
        return apply(self._root, rows)

    def _inverse(self, lu: Any, rows: Array) -> Array:
        return solve(lu, rows, real=not np.iscomplexobj(self._H0))

    def _sandwich(self, kappa: float) -> Any:
        """For a sparse problem, the function (A, rows) → A applied between two weights."""
        if kappa == 0:
            return apply
        R, back = self._root, self._root.conj().T
        if kappa > 0:
            return lambda A, rows: apply(R, apply(A, apply(back, rows)))
        lu = factorize(self._H0, -self.mu)
        return lambda A, rows: apply(R, self._inverse(lu, apply(A, self._inverse(lu, apply(back, rows)))))

    def vectors(self, operators: Sequence[Matrix], kappa: float) -> Array:
        """One short real row an operator, with the operators' weighted Frobenius inner products."""
        N = self._H0.shape[0]
        if not self._sparse:
            weight = self.power(kappa)
            return compress(np.array([_as_real(weight @ A @ weight) for A in operators]))[0]
        sandwich = self._sandwich(kappa)
        if N <= EXACT_DUAL_NORM:
            blocks: Any = (np.eye(min(PROBES, N - k), N, k) for k in range(0, N, PROBES))
        else:
            random = np.random.default_rng(0)
            blocks = (random.choice([-1.0, 1.0], (4, N)) / np.sqrt(PROBES) for _ in range(PROBES // 4))
        result = np.zeros((len(operators), 0))
        for probes in blocks:
            more = np.array([_as_real(sandwich(A, probes)) for A in operators])
            (result,) = compress(np.concatenate([result, more], axis=1))
        return result

    def dual_norm(self, A: Matrix, kappa: float) -> float:
        """The paper's ‖A‖_a, an operator norm."""
        if not self._sparse:
            weight = self.power(-kappa)
            return float(abs(np.linalg.eigvalsh(weight @ A @ weight)).max())
        if not norm_bound(A):
            return 0.0
        sandwich, dtype = self._sandwich(-kappa), np.result_type(A.dtype, self._H0.dtype)
        weighted = LinearOperator(A.shape, lambda v: sandwich(A, v.reshape(1, -1)).ravel(), dtype=dtype)
        start = np.random.default_rng(0).standard_normal(A.shape[0]).astype(dtype)
        try:
            return float(abs(eigsh(weighted, 1, v0=start, tol=1e-6, maxiter=2000)[0][0]))
        except ArpackError as error:
            raise ConvergenceError("The dual norm of an operator did not converge.") from error


def _as_real(A: Array) -> Array:
    return np.concatenate([A.real.ravel(), A.imag.ravel()])
