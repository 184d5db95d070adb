"""The reduced resolvent of a large operator, by deflated linear solves with iterative refinement."""

from abc import abstractmethod
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from copy import copy
from functools import partial
from typing import Any, Self

import numpy as np
from scipy.linalg import lu_factor, lu_solve

from mpcore.errors import ConvergenceError
from mpcore.solvers.base import Solver
from mpcore.solvers.factorization import Factors, factorize, solve
from mpcore.solvers.levels import Eigenpairs, separation
from mpcore.solvers.matrices import EPS, Array, Matrix, adjoint, apply
from mpcore.solvers.positive import identity
from mpcore.solvers.reporting import tick
from mpcore.solvers.resolvents import Resolvent

REFINEMENTS = 25  # the most steps of iterative refinement
KEPT_FACTORIZATIONS = 8  # a limit on memory
ILL_CONDITIONED = 1e-6  # the distance to another level, relative to the scale, that can explain a failure


class DeflatedResolvent(Resolvent):
    """Refines each solve until its residual is at rounding level. A subclass supplies the inner solves."""

    def __init__(
        self,
        solver: Solver,
        H: Matrix,
        pairs: Eigenpairs,
        endpoints: Array,
        error: float,
        *,
        exact: bool = True,
    ) -> None:
        """`exact` says whether the `endpoints` hold the true neighbours, or only bounds on them."""
        self._solver, self._H, self._norm = solver, H, solver.norm(H)
        self.levels, self.values, self.states = pairs.levels, pairs.values, pairs.states
        self.endpoints, self.error, self.proved = endpoints, float(error), pairs.proved
        self.lower, self._lower_values = pairs.states[:0], pairs.values[:0]
        self._gap = min(float(separation(endpoints)), self._norm or 1.0)
        self.scale = max(float(pairs.scales.max()), self._gap)
        self._eigenpair_residual, self._tolerance = float(pairs.errors.max()), 0.0
        self._exact_endpoints = endpoints if exact else None
        self._overlap_states = solver.apply_overlap(self.states)
        self._cache: dict[float, Any] = {}  # a subclass's factorization or solutions for each shift
        self._is_temporary = False

    @classmethod
    def of(cls, solver: Solver, H: Matrix, pairs: Eigenpairs, levels: range, tolerance: float = 0.0) -> Self:
        """From pairs that include the neighbours of `levels`."""
        self = cls(solver, H, pairs.only(levels), pairs.endpoints(levels), pairs.errors.max())
        if pairs.levels.start == 0:
            self.lower, self._lower_values = pairs.states[: levels.start], pairs.values[: levels.start]
        self._tolerance = tolerance
        return self

    def __getstate__(self) -> dict[str, Any]:
        return self.__dict__ | {"_cache": {}}

    @contextmanager
    def temporary_copy(self) -> Iterator[Resolvent]:
        clone = copy(self)
        clone._cache, clone._is_temporary = {}, True
        try:
            yield clone
        finally:
            clone._cache.clear()

    def exact_endpoints(self) -> Array:
        if self._exact_endpoints is None:
            solved_levels = self._solver.solved_levels(self.levels)
            pairs = self._solver.eigenpairs(self._H, solved_levels, guess=self.values[0])
            self._exact_endpoints = pairs.endpoints(self.levels)
        return self._exact_endpoints

    def solve(self, shifts: Array, rows: Array) -> Array:
        columns = [
            self._solve(float(shift), rows[..., i, :].reshape(-1, rows.shape[-1]))
            for i, shift in enumerate(shifts)
        ]
        return np.stack(columns, axis=1).reshape(rows.shape)

    @abstractmethod
    def _approximate(self, shift: float, rows: Array, allowed_residual: Array) -> Array:
        """About (H − shift · S)⁻¹ on deflated rows. Residual norms may reach `allowed_residual`."""

    def _deflate(self, rows: Array) -> Array:
        """Right-hand sides, less their components along the selected states."""
        return rows - (rows @ adjoint(self.states)) @ self._overlap_states

    def _solve(self, shift: float, rows: Array) -> Array:
        rhs = residual = self._deflate(rows)
        x = np.zeros(rhs.shape, np.result_type(rhs, self._H.dtype))
        norms = self._solver.dual_norms
        # 20 ε is a heuristic for the least relative residual that rounding lets a solve reach.
        allowed_residual = tolerance = (20 * EPS + self._tolerance) * norms(rows)
        residual_norms = norms(residual)
        for _ in range(REFINEMENTS):
            if (residual_norms <= allowed_residual).all():
                return x
            tick()
            correction = self._approximate(shift, residual, allowed_residual)
            x = x - correction + (correction @ adjoint(self._overlap_states)) @ self.states
            Sx = self._solver.apply_overlap(x)
            residual = self._deflate(rhs - shift * Sx + apply(self._H, x))
            previous_norms, residual_norms = residual_norms, norms(residual)
            # Rounding is at the componentwise scale of the states, or at ‖H‖ if the residual stagnates.
            scale = np.where(residual_norms > previous_norms / 2, max(self._norm, self.scale), self.scale)
            allowed_residual = tolerance + 20 * EPS * (scale + abs(shift)) * norms(Sx)
        if (residual_norms <= allowed_residual).all():
            return x
        raise ConvergenceError(
            f"The linear solve at {shift:.8g} did not converge: its relative residual is still "
            f"{residual_norms.max() / norms(rhs).max():.2g}. {self._diagnosis(shift)}".strip()
        )

    def _diagnosis(self, shift: float) -> str:
        """What the known eigenvalues say about a solve that failed, if anything."""
        distance = abs(self.endpoints[[0, 3]] - shift).min()
        if distance < ILL_CONDITIONED * self.scale:
            return f"Another level lies about {distance:.2g} from there: take both as a group of levels."
        if not self.endpoints[0] < shift < self.endpoints[3]:
            return "That energy lies outside this reference's gap: use references that are closer together."
        if self._solver.kind == "iterative":
            return 'Give a preconditioner, or use solver="factorised" if the operators have matrices.'
        return ""


class FactorisedResolvent(DeflatedResolvent):
    """The inner solves use an LU factorization, which is kept for each shift."""

    def _approximate(self, shift: float, rows: Array, allowed_residual: Array) -> Array:
        # H − λ_j is singular, so factorize at a small offset from it; the refinement removes the difference.
        # The offset exceeds the error of λ_j. A step multiplies the error by about offset / gap, kept ≤ 1 %.
        offset = min(max(1e-12 * self.scale, 10 * self._eigenpair_residual), 0.01 * self._gap)
        near_values = self.values[abs(self.values - shift) < offset]
        factorized_shift = float(near_values.max() + offset) if near_values.size else shift
        if (inverse := self._cache.get(factorized_shift)) is None:
            inverse = self._inverse(factorized_shift)
            if len(self._cache) < KEPT_FACTORIZATIONS:
                self._cache[factorized_shift] = inverse
        return inverse(rows)

    def _inverse(self, shift: float) -> Callable[[Array], Array]:
        S = self._solver.overlap
        A = self._H - shift * (identity(self._solver.dimension) if S is None else S)
        if isinstance(A, np.ndarray):
            return partial(_dense_solve, lu_factor(A, check_finite=False))
        try:
            lu = factorize(A, pivoting=True)
        except RuntimeError as error:
            raise ConvergenceError(
                f"The linear solve at {shift:.8g} is singular: another level of a reference lies there."
            ) from error
        return partial(solve, lu, real=A.dtype.kind != "c") if self._is_temporary else Factors(lu).solve


def _dense_solve(lu: tuple[Array, Array], rows: Array) -> Array:
    return lu_solve(lu, rows.T, check_finite=False).T
