"""Factors R of a positive definite A = R†R, such as the overlap S, or H0 + μS.

The safety factors on Lanczos estimates are heuristics: Ritz values lie inside the spectrum, so each is moved
outwards.
"""

from abc import ABC, abstractmethod

import numpy as np
from numpy.polynomial import chebyshev
from scipy import sparse
from scipy.fft import dct
from scipy.linalg import cholesky, solve_triangular

from mpcore.errors import ConvergenceError
from mpcore.solvers.factorization import Factors, factorize
from mpcore.solvers.krylov import extreme_ritz_values, random_rows
from mpcore.solvers.matrices import Array, Matrix, apply, is_diagonal, is_explicit
from mpcore.solvers.reporting import tick

SINGULAR = 1e-15  # A is singular if its least eigenvalue is below this, once its diagonal is scaled to one
MAX_DEGREE = 30_000  # of a Chebyshev series


class NotPositiveDefinite(Exception):
    """It has no message, since only the caller knows the operator's name."""


class IllConditioned(ConvergenceError):
    """A Chebyshev series for a power of A would be too long."""

    def __init__(self, message: str, condition_number: float = np.inf) -> None:
        super().__init__(message)
        self.condition_number = condition_number


class PositiveFactor(ABC):
    """Applies R, R⁻† and A⁻¹, or their adjoints, to each row. `basis_norms` is the root of A's diagonal."""

    def __init__(self, A: Matrix) -> None:
        diagonal = A.diagonal().real if is_explicit(A) else np.full(A.shape[0], A.norm)
        if not (diagonal > 0).all():
            raise NotPositiveDefinite
        self.basis_norms = np.sqrt(diagonal)

    @abstractmethod
    def multiply(self, rows: Array, adjoint: bool = False) -> Array:
        """R, after which Euclidean inner products are those of A."""

    @abstractmethod
    def inverse_adjoint(self, rows: Array, adjoint: bool = False) -> Array:
        """R⁻†, after which Euclidean inner products are those of A⁻¹."""

    def solve(self, rows: Array, adjoint: bool = False) -> Array:
        """A⁻¹, which is its own adjoint."""
        return self.inverse_adjoint(self.inverse_adjoint(rows), adjoint=True)

    def least_eigenvalue(self) -> float:
        """A slight underestimate for A with its diagonal scaled to one, from ten Lanczos steps."""
        d = self.basis_norms
        return 0.9 / extreme_ritz_values(lambda v: d * self.solve(d * v), random_rows(1, len(d))[0], 10)[1]


class DenseCholesky(PositiveFactor):
    """Keeps R and its inverse as arrays."""

    def __init__(self, A: Array) -> None:
        super().__init__(A)
        try:
            self._R = cholesky(A, check_finite=False)
        except np.linalg.LinAlgError as error:
            raise NotPositiveDefinite from error
        self._inverse_adjoint = solve_triangular(self._R, np.eye(len(A)), check_finite=False).conj().T

    def multiply(self, rows: Array, adjoint: bool = False) -> Array:
        return apply(self._R.conj().T if adjoint else self._R, rows)

    def inverse_adjoint(self, rows: Array, adjoint: bool = False) -> Array:
        return apply(self._inverse_adjoint.conj().T if adjoint else self._inverse_adjoint, rows)


class SparseCholesky(PositiveFactor):
    """A = P† L D L† P, so R = √D L† P."""

    def __init__(self, A: Matrix) -> None:
        super().__init__(A)
        try:
            self._factors = factors = Factors(factorize(A))
        except RuntimeError as error:
            raise NotPositiveDefinite from error
        if not factors.symmetric or not (factors.pivots.real > 0).all():
            raise NotPositiveDefinite
        self._pivot_roots = np.sqrt(factors.pivots.real)

    def multiply(self, rows: Array, adjoint: bool = False) -> Array:
        factors = self._factors
        if adjoint:
            return apply(factors.lower, rows * self._pivot_roots)[..., factors.columns]
        return apply(factors.upper, factors.permute(rows)) * self._pivot_roots

    def inverse_adjoint(self, rows: Array, adjoint: bool = False) -> Array:
        if adjoint:
            return self._factors.backward(rows / self._pivot_roots)
        return self._factors.forward(rows) / self._pivot_roots


class ChebyshevRoot(PositiveFactor):
    """With A = D B D and D diagonal, R = √B D. Chebyshev series give the powers of B from products alone."""

    def __init__(self, A: Matrix) -> None:
        super().__init__(A)
        self._A, self._is_diagonal = A, is_diagonal(A)
        probe = random_rows(1, A.shape[0], A.dtype)[0]
        least, greatest = extreme_ritz_values(self._scaled, probe, MAX_DEGREE // 10, tolerance=0.02)
        if least <= SINGULAR * abs(greatest):
            raise NotPositiveDefinite
        self._lower_bound, self._upper_bound = 0.8 * least, 1.1 * greatest
        # Lanczos may have missed an end of the spectrum, and then B^(−½) B B^(−½) is not the identity.
        for _ in range(6):
            round_trip = self._power(self._scaled(self._power(probe, -0.5)), -0.5)
            # Eight digits of the series' twelve are asked for, which leaves room for rounding.
            if np.linalg.norm(round_trip - probe) <= 1e-8 * np.linalg.norm(probe):
                return
            self._lower_bound, self._upper_bound = self._lower_bound / 8, self._upper_bound * 1.2
        raise NotPositiveDefinite

    def _scaled(self, rows: Array) -> Array:
        """B on each row."""
        return apply(self._A, rows / self.basis_norms) / self.basis_norms

    def _series(self, exponent: float) -> Array:
        """The Chebyshev coefficients of x^exponent, on an interval around the spectrum of B."""
        low, high = self._lower_bound, self._upper_bound
        # The coefficients fall like exp(−2k √(low / high)), by Bernstein's ellipse through 0.
        degree = int(14 * np.sqrt(high / low)) + 4  # for about twelve digits
        if degree > MAX_DEGREE:
            raise IllConditioned(
                f"The operator that defines the norm has a condition number of {high / low:.1g}, "
                'too high for the iterative solver. Try mu="auto", kappa=0 or solver="factorised".',
                high / low,
            )
        x = chebyshev.chebpts1(degree)[::-1]
        series = dct((low + (high - low) * (x + 1) / 2) ** exponent) / degree
        series[0] /= 2
        return series

    def _power(self, rows: Array, exponent: float) -> Array:
        if self._is_diagonal or not rows.size:
            return rows
        series, half_width = self._series(exponent), (self._upper_bound - self._lower_bound) / 2
        slope = 2 / half_width / self.basis_norms
        shift = 2 * (self._upper_bound + self._lower_bound) / 2 / half_width

        def twice_x(v: Array) -> Array:
            """2 X v, where X is B with its spectrum mapped into [−1, 1]."""
            return apply(self._A, v / self.basis_norms) * slope - shift * v

        def evaluate(v: Array) -> Array:
            previous, current = v, twice_x(v) / 2
            total = series[0] * previous + series[1] * current
            for coefficient in series[2:]:
                tick()
                previous, current = current, twice_x(current) - previous
                total += coefficient * current
            return total

        flat = rows.reshape(-1, rows.shape[-1])
        blocks = np.array_split(flat, min(len(flat), 1 + flat.size // 2**16))  # that stay in the cache
        return np.concatenate([evaluate(block) for block in blocks]).reshape(rows.shape)

    def multiply(self, rows: Array, adjoint: bool = False) -> Array:
        if adjoint:
            return self._power(rows, 0.5) * self.basis_norms
        return self._power(rows * self.basis_norms, 0.5)

    def inverse_adjoint(self, rows: Array, adjoint: bool = False) -> Array:
        if adjoint:
            return self._power(rows, -0.5) / self.basis_norms
        return self._power(rows / self.basis_norms, -0.5)

    def solve(self, rows: Array, adjoint: bool = False) -> Array:
        return self._power(rows / self.basis_norms, -1) / self.basis_norms

    def least_eigenvalue(self) -> float:
        return self._lower_bound


def identity(dimension: int) -> Matrix:
    return sparse.eye_array(dimension, format="csr")
