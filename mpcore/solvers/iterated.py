"""Linear solves by Krylov methods, away from known eigenstates."""

from collections.abc import Callable

import numpy as np
from scipy.sparse.linalg import LinearOperator, cg, minres

from mpcore.errors import InputError
from mpcore.solvers.base import Solver
from mpcore.solvers.deflated import Deflated
from mpcore.solvers.matrices import EPS, Array, Matrix, adjoint
from mpcore.solvers.preconditioning import Preconditioning
from mpcore.solvers.watch import tick

MAX_STEPS = 40_000  # products in one solve


class System:
    """H − shift · S in the complement of some eigenstates, which are lifted out of the way."""

    def __init__(
        self, solver: Solver, H: Matrix, helper: Preconditioning, values: Array, states: Array
    ) -> None:
        self._solver, self._H, self._values, self._states = solver, H, values, states
        self._duals = solver.mass(states)
        self._precondition, self._scale = helper.of(solver, H)

    def solve(self, shift: float, b: Array, tolerance: float, *, definite: bool) -> Array:
        solver, duals, bras = self._solver, self._duals, self._duals.conj()
        b = b - (self._states.conj() @ b) @ duals
        if not (length := np.linalg.norm(b)):
            return b
        lifts = shift - self._values + 0.01 * self._scale
        unit = self._scale * float(np.median(solver.lengths)) ** 2

        def act(v: Array) -> Array:
            tick()
            w = self._H @ v
            w -= shift * solver.mass(v)
            w += (lifts * (bras @ v)) @ duals
            w /= unit
            return w

        b = (b / length).astype(np.result_type(b, duals, self._H.dtype))

        def real(function: Callable[[Array], Array]) -> LinearOperator:
            """SciPy's MINRES is real, and a Hermitian operator is symmetric on pairs of reals."""

            def on_pairs(v: Array) -> Array:
                return np.asarray(function(np.ascontiguousarray(v).ravel().view(b.dtype)), b.dtype).view(
                    float
                )

            return LinearOperator((b.view(float).size,) * 2, on_pairs, dtype=float)

        M = None if self._precondition is None else real(self._precondition)
        try:
            x, _ = (cg if definite else minres)(
                real(act), b.view(float), rtol=tolerance, maxiter=MAX_STEPS // 4, M=M
            )
        except ValueError as error:
            raise InputError("The preconditioner must be positive and Hermitian.") from error
        x = x.view(b.dtype) * (length / unit)
        return x - (bras @ x) @ self._states


class Iterated(Deflated):
    """Conjugate gradients above the known states, or MINRES if the shift lies among the levels there."""

    helper: Preconditioning

    def _solve(self, shift: float, rows: Array) -> Array:
        if not self._is_scratch:
            return super()._solve(shift, rows)
        # The offline stage asks for many combinations of a few right-hand sides. Solve each of those once.
        sides, solutions = self._kept.get(shift, (rows[:0], rows[:0]))
        for row in rows:
            rest = self._deflate(row)
            for _ in range(2):
                rest = rest - (sides.conj() @ rest) @ sides
            share = np.linalg.norm(rest) / (np.linalg.norm(row) or 1)
            if share > self._tolerance:
                side = rest[None] / np.linalg.norm(rest)
                sides = np.concatenate([sides, side])
                solutions = np.concatenate([solutions, super()._solve(shift, side)])
        self._kept[shift] = sides, solutions
        return (self._deflate(rows) @ adjoint(sides)) @ solutions

    def _approximate(self, shift: float, rows: Array, allowed: Array) -> Array:
        values, states = np.append(self._lower_values, self.values), np.concatenate([self.lower, self.states])
        system = System(self._solver, self._H, self.helper, values, states)
        definite = shift < self.edges[3] - self.error
        distances = self._lower_values - shift
        x = (rows @ adjoint(self.lower) / np.where(distances == 0, np.inf, distances)) @ self.lower
        x = x.astype(np.result_type(x, self._H.dtype))
        for k, (row, small) in enumerate(zip(rows, allowed, strict=True)):
            if (size := np.linalg.norm(row)) > small:
                # MINRES measures its residual against ‖H‖ ‖x‖, so it would stop at once on a loose tolerance.
                tolerance = min(0.5 * small / size, 0.01) if definite else 10 * EPS
                x[k] += system.solve(shift, row, tolerance, definite=definite)
        return x
