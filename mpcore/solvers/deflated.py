"""K_ij for a large operator: linear solves, projected away from the selected states and refined."""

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
from mpcore.solvers.resolvents import Resolvent
from mpcore.solvers.watch import tick

REFINEMENTS = 25
KEPT_FACTORIZATIONS = 8


class Deflated(Resolvent):
    """Every solve is checked by its residual. A subclass says how to get an approximate one."""

    def __init__(
        self, solver: Solver, H: Matrix, pairs: Eigenpairs, edges: Array, error: float, *, exact: bool = True
    ) -> None:
        """`exact` says whether the `edges` hold the true neighbours, or only bounds on them."""
        self._solver, self._H, self._norm = solver, H, solver.norm(H)
        self.levels, self.values, self.states = pairs.levels, pairs.values, pairs.states
        self.edges, self.error, self.proved = edges, float(error), pairs.proved
        self.lower, self._lower_values = pairs.states[:0], pairs.values[:0]
        self._gap = min(float(separation(edges)), self._norm or 1.0)
        self.scale = max(float(pairs.sizes.max()), self._gap)
        self._residual, self._tolerance = float(pairs.errors.max()), 0.0
        self._exact_edges = edges if exact else None
        self._duals = solver.mass(self.states)
        self._kept: dict[float, Any] = {}  # what a subclass stores for each shift
        self._is_scratch = False

    @classmethod
    def of(cls, solver: Solver, H: Matrix, pairs: Eigenpairs, levels: range, tolerance: float = 0.0) -> Self:
        """From pairs that include the neighbours of `levels`."""
        self = cls(solver, H, pairs.only(levels), pairs.edges(levels), pairs.errors.max())
        if pairs.levels.start == 0:
            self.lower, self._lower_values = pairs.states[: levels.start], pairs.values[: levels.start]
        self._tolerance = tolerance
        return self

    def __getstate__(self) -> dict[str, Any]:
        return self.__dict__ | {"_kept": {}}

    @contextmanager
    def scratch(self) -> Iterator[Resolvent]:
        twin = copy(self)
        twin._kept, twin._is_scratch = {}, True
        try:
            yield twin
        finally:
            twin._kept.clear()

    def exact_edges(self) -> Array:
        if self._exact_edges is None:
            window = self._solver.window(self.levels)
            self._exact_edges = self._solver.eigenpairs(self._H, window, guess=self.values[0]).edges(
                self.levels
            )
        return self._exact_edges

    def solve(self, shifts: Array, rows: Array) -> Array:
        columns = [
            self._solve(float(shift), rows[..., i, :].reshape(-1, rows.shape[-1]))
            for i, shift in enumerate(shifts)
        ]
        return np.stack(columns, axis=1).reshape(rows.shape)

    @abstractmethod
    def _approximate(self, shift: float, rows: Array, allowed: Array) -> Array:
        """About (H − shift · S)⁻¹ on deflated rows. A residual of the size `allowed` is small enough."""

    def _deflate(self, rows: Array) -> Array:
        return rows - (rows @ adjoint(self.states)) @ self._duals

    def _solve(self, shift: float, rows: Array) -> Array:
        target = residual = self._deflate(rows)
        x = np.zeros(target.shape, np.result_type(target, self._H.dtype))
        size = np.linalg.norm(rows, axis=1)
        allowed = floor = (20 * EPS + self._tolerance) * size
        left = np.linalg.norm(residual, axis=1)
        for _ in range(REFINEMENTS):
            if (left <= allowed).all():
                return x
            tick()
            step = self._approximate(shift, residual, allowed)
            x = x - step + (step @ adjoint(self._duals)) @ self.states
            weighted = self._solver.mass(x)
            residual = self._deflate(target - shift * weighted + apply(self._H, x))
            before, left = left, np.linalg.norm(residual, axis=1)
            # Rounding goes with the entries that x meets. Where the residual stalls, those are the largest.
            scale = np.where(left > before / 2, max(self._norm, self.scale), self.scale)
            allowed = floor + 20 * EPS * (scale + abs(shift)) * np.linalg.norm(weighted, axis=1)
        if (left <= allowed).all():
            return x
        raise ConvergenceError(
            f"The linear solve at {shift:.8g} did not converge: its relative residual is still "
            f"{np.linalg.norm(residual) / np.linalg.norm(target):.2g}. The level may be nearly degenerate; "
            "try a group of levels."
        )


class Factorised(Deflated):
    def _approximate(self, shift: float, rows: Array, allowed: Array) -> Array:
        # H − λ_j is singular, so factorize a hair away from it; the refinement removes the difference.
        hair = min(max(1e-12 * self.scale, 10 * self._residual), 0.01 * self._gap)
        near = self.values[abs(self.values - shift) < hair]
        key = float(near.max() + hair) if near.size else shift
        if (inverse := self._kept.get(key)) is None:
            inverse = self._inverse(key)
            if len(self._kept) < KEPT_FACTORIZATIONS:
                self._kept[key] = inverse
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
        return partial(solve, lu, real=A.dtype.kind != "c") if self._is_scratch else Factors(lu).solve


def _dense_solve(lu: tuple[Array, Array], rows: Array) -> Array:
    return lu_solve(lu, rows.T, check_finite=False).T
