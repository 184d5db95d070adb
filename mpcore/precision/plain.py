"""The plain solver at its best: LAPACK and ARPACK with no checks around them, and LOBPCG from a warm start.

The exact solves at the sample give the shift, and the gap that turns a tolerance on the angle into one on
the residual. The sample also shows whether a driver has found the right levels.
"""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, TypeAlias

import numpy as np
from scipy import linalg, sparse
from scipy.linalg import lapack
from scipy.sparse.linalg import LinearOperator, eigsh

from mpcore.errors import ConvergenceError
from mpcore.precision.workload import Query, Run, Setting, Workload
from mpcore.solvers.choice import DENSE_BY_DEFAULT
from mpcore.solvers.factorization import factorize, solve
from mpcore.solvers.krylov import random_rows
from mpcore.solvers.levels import MAX_LEVELS_BELOW
from mpcore.solvers.lobpcg import lobpcg
from mpcore.solvers.matrices import Array, Matrix, apply, dense, is_explicit
from mpcore.solvers.positive import identity
from mpcore.solvers.reporting import tick

# From (H, S), the levels and a tolerance on the angle, to the states as rows.
Driver: TypeAlias = Callable[[Matrix, Matrix | None, range, float], Array]

MAX_MADE_DENSE = 400  # LAPACK is not tried on a larger sparse matrix
MAX_STEPS = 1000  # of ARPACK's restarts, and of LOBPCG's iterations
GUARDS = 2  # further states that a warm start may carry, to see a level that comes down


class PlainSolver:
    """The drivers that suit a workload. `driver` is the one that other methods take their eigenpairs from."""

    def __init__(self, work: Workload) -> None:
        self.work = work
        self.driver: Driver = self._checked
        self._first = work.operator(0)
        self._scale = work.solver.norm(self._first) or 1.0
        self._gap = min(self._scale, *(exact.gap for exact in work.exact.values()))
        levels, N = work.levels, work.dimension
        # Krylov methods find the levels from the bottom, and need room for their search space.
        self.iterates = levels.start <= MAX_LEVELS_BELOW and max(DENSE_BY_DEFAULT, 10 * levels.stop) < N
        if self.iterates:
            lowest = [exact.lowest for exact in work.exact.values()]
            self._shift = min(lowest) - 0.05 * np.ptp(lowest) - 0.1 * self._gap

    def drivers(self) -> Iterator[tuple[str, Driver]]:
        """The likely quickest comes first, since it sets the time at which the others are stopped."""
        work, A, kind = self.work, self._first, self.work.solver.kind
        generalised = work.H.overlap is not None or work.H.function.has_overlap
        if not generalised and work.dimension > 2 and _is_real_tridiagonal(A):
            yield "LAPACK, tridiagonal", _tridiagonal
        if self.iterates and kind == "factorised":
            yield "shift-invert Lanczos", self._shift_invert
        if kind == "dense" or work.dimension <= MAX_MADE_DENSE:
            yield "LAPACK, the selected levels", _selected
            if work.dimension <= max(DENSE_BY_DEFAULT, 10 * len(work.levels)):
                yield "LAPACK, all levels", _all_levels
        if self.iterates and kind == "dense":
            yield "shift-invert Lanczos", self._shift_invert
        if self.iterates and not generalised:
            yield "Lanczos", self._lanczos

    def direct(self, label: str, driver: Driver) -> Setting:
        return Setting(label, partial(self._set_up_direct, driver), plain=driver != self._checked)

    def fallback(self) -> Setting:
        """For when no driver meets the tolerance."""
        return self.direct(f"mpcore's {self.work.solver.kind} solver", self._checked)

    def snapshots(self, indices: Array, levels: range) -> Array:
        """States for a basis. They are solved beyond the tolerance, as combining them magnifies errors."""
        work = self.work
        if self.driver == self._checked:
            return np.array([self._checked(work.operator(k), None, levels, 0) for k in indices])
        pencil = self._pencils()
        states = [self.driver(*pencil(k), levels, work.tol / 1000) for k in indices]
        return work.from_plain(indices, np.array(states))

    def _pencils(self) -> Callable[[int], tuple[Matrix, Matrix | None]]:
        """An overlap that depends on θ goes to the driver, which is quicker than removing it."""
        work = self.work
        if work.H.function.has_overlap:
            return lambda k: work.H.function.pencil(work.points[k])
        operator = work.operators()
        return lambda k: (operator(k), work.solver.overlap)

    def _set_up_direct(self, driver: Driver, run: Run) -> Query:
        work, N = self.work, self.work.dimension
        pencil = (lambda k: (work.operator(k), None)) if driver == self._checked else self._pencils()
        stacks = driver is _all_levels and work.H.overlap is None and not work.H.function.has_overlap
        terms = np.array([dense(A) for A in work.terms()]) if stacks and work.is_affine else None

        def stacked(indices: Array) -> Array:  # on a tiny matrix, a call costs more than its solve
            if terms is None:
                return np.array([dense(pencil(k)[0]) for k in indices])
            return np.tensordot(work.weights(indices), terms, 1)

        def query(indices: Array) -> Array:
            run.count["eigensolves"] += len(indices)
            if stacks:
                batches = map(stacked, work.batches(indices, N * N))
                return np.concatenate([_all_levels(A, None, work.levels, 0) for A in batches])
            return np.array([driver(*pencil(k), work.levels, work.tol) for k in indices])

        return query

    # Drivers

    def _checked(self, A: Matrix, S: Matrix | None, levels: range, tol: float) -> Array:
        return self.work.solver.eigenpairs(A, levels, guess=self.work.guess).states

    def _inverse(self, A: Matrix, S: Matrix | None) -> Callable[[Array], Array]:
        """(H − σS)⁻¹ on rows, for a shift below the spectrum."""
        shifted = A - self._shift * (identity(A.shape[0]) if S is None else S)
        if sparse.issparse(shifted):
            return partial(solve, factorize(shifted), real=shifted.dtype.kind != "c")
        factor = linalg.cho_factor(shifted, check_finite=False)
        return lambda rows: linalg.cho_solve(factor, rows.T, check_finite=False).T

    def _shift_invert(self, A: Matrix, S: Matrix | None, levels: range, tol: float) -> Array:
        # ARPACK's residual is relative to 1 / (λ − σ), and there the gap shrinks by 1 / (λ + gap − σ).
        highest = max(exact.values[-1] for exact in self.work.exact.values())
        relative = tol * self._gap / (highest + self._gap - self._shift)
        dtype = A.dtype if S is None else np.result_type(A.dtype, S.dtype)
        options = {"sigma": self._shift, "OPinv": _operator(self._inverse(A, S), A.shape, dtype), "M": S}
        return _arpack(A.astype(dtype, copy=False), levels, relative, ncv=2 * levels.stop + 6, **options)

    def _lanczos(self, A: Matrix, S: Matrix | None, levels: range, tol: float) -> Array:
        # The residual is relative to the eigenvalue, so move the spectrum away from zero.
        moved = _operator(lambda v: A @ v - 2 * self._scale * v, A.shape, A.dtype)
        return _arpack(moved, levels, tol * self._gap / (3 * self._scale), which="SA")

    # The warm start

    def warm_starts(self) -> Iterator[list[Setting]]:
        """For each preconditioner, the settings to try in turn. The factorization is of the first point."""
        for factorised in (False,) if self.work.solver.kind == "iterative" else (True, False):
            label, set_up = (
                "LOBPCG" + ", one factorization" * factorised,
                partial(self._set_up_warm, factorised),
            )
            yield [
                Setting(label + suffix, partial(set_up, guards), sequential=True, plain=True)
                for guards, suffix in ((0, ""), (GUARDS, f", {GUARDS} more levels"))
            ]

    def _set_up_warm(self, factorised: bool, guards: int, run: Run) -> Query:
        work, pencil = self.work, self._pencils()
        precondition = self._inverse(*pencil(0)) if factorised else np.asarray
        count = work.levels.stop + guards
        states = self.snapshots(np.zeros(1, int), range(count))[0] @ work.H.lowdin(work.points[0]).T
        # LOBPCG's residual is Euclidean, and that in S⁻¹ can be larger by about this factor.
        scaling = np.min(work.solver.basis_norms) * np.sqrt(work.solver.least_overlap_eigenvalue)
        tolerance = work.tol * self._gap * scaling / np.sqrt(len(work.levels))

        def step(index: int) -> Array:
            nonlocal states
            A, S = pencil(index)

            def multiply(rows: Array) -> Array:
                tick()
                return apply(A, rows)

            B = None if S is None else partial(apply, S)
            states = lobpcg(
                multiply, B, precondition, states, states[:0], tolerance=tolerance, max_iterations=MAX_STEPS
            )
            if len(states) < count:
                raise ConvergenceError("LOBPCG has lost a state.")
            run.count["eigensolves"] += 1
            return states[work.levels.start : work.levels.stop]

        return lambda indices: np.array([step(k) for k in indices])


def _is_real_tridiagonal(A: Matrix) -> bool:
    if not is_explicit(A) or A.dtype.kind == "c":
        return False
    rows, columns = A.nonzero()
    return bool(abs(rows - columns).max(initial=0) <= 1)


def _tridiagonal(A: Matrix, S: Matrix | None, levels: range, tol: float) -> Array:
    tick()
    options = {"select": "i", "select_range": (levels[0], levels[-1]), "check_finite": False}
    return linalg.eigh_tridiagonal(A.diagonal().real, A.diagonal(1).real, **options)[1].T


def _selected(A: Matrix, S: Matrix | None, levels: range, tol: float) -> Array:
    tick()
    if S is not None:
        return linalg.eigh(dense(A), dense(S), subset_by_index=(levels[0], levels[-1]), check_finite=False)[
            1
        ].T
    routine = lapack.zheevr if A.dtype.kind == "c" else lapack.dsyevr
    return routine(dense(A), range="I", lower=1, il=levels.start + 1, iu=levels.stop)[1][:, : len(levels)].T


def _all_levels(A: Matrix, S: Matrix | None, levels: range, tol: float) -> Array:
    tick()
    _, vectors = (
        np.linalg.eigh(dense(A)) if S is None else linalg.eigh(dense(A), dense(S), check_finite=False)
    )
    return vectors[..., levels].mT


def _operator(function: Callable[[Array], Array], shape: tuple[int, int], dtype: Any) -> Any:
    def multiply(vector: Array) -> Array:
        tick()
        return function(vector.ravel())

    return LinearOperator(shape, multiply, dtype=dtype)


def _arpack(A: Any, levels: range, tol: float, **options: Any) -> Array:
    start = random_rows(1, A.shape[0], A.dtype)[0]
    values, vectors = eigsh(A, levels.stop, v0=start, tol=tol, maxiter=MAX_STEPS, **options)
    return vectors.T[values.argsort()[levels.start :]]
