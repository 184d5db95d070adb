"""The reduced resolvent by conjugate gradients or MINRES, with the known eigenstates deflated."""

from collections.abc import Callable

import numpy as np
from scipy.sparse.linalg import LinearOperator, cg, minres

from mpcore.solvers.base import Solver
from mpcore.solvers.deflated import DeflatedResolvent
from mpcore.solvers.matrices import EPS, Array, Matrix, adjoint
from mpcore.solvers.preconditioning import Preconditioning
from mpcore.solvers.reporting import tick

MAX_STEPS = 40_000  # products in one solve


class DeflatedSystem:
    """H − shift · S, with some known eigenvalues moved to a positive number (Hotelling's deflation)."""

    def __init__(
        self, solver: Solver, H: Matrix, preconditioning: Preconditioning, values: Array, states: Array
    ) -> None:
        self._solver, self._H, self._values = solver, H, values
        # CG and MINRES measure Euclidean norms, so they work in the basis for which S has a unit diagonal.
        self._states = states * solver.basis_norms
        self._overlap_states = solver.apply_overlap(states) / solver.basis_norms
        self._precondition, self._scale = preconditioning.of(solver, H)

    def solve(self, shift: float, b: Array, tolerance: float, *, definite: bool) -> Array:
        """In the complement of the known states. `definite` says that no other level is below the shift."""
        solver, overlap_states, dual_states = self._solver, self._overlap_states, self._overlap_states.conj()
        d = solver.basis_norms
        b = b / d - (self._states.conj() @ (b / d)) @ overlap_states
        if not (b_norm := np.linalg.norm(b)):
            return b
        # The known eigenvalues move to 1 % of the scale of H, a heuristic value inside the positive spectrum.
        deflation_shifts = shift - self._values + 0.01 * self._scale

        def multiply(v: Array) -> Array:
            tick()
            x = v if solver.overlap is None else v / d
            w = self._H @ x
            w -= shift * solver.apply_overlap(x)
            if solver.overlap is not None:
                w /= d
            w += (deflation_shifts * (dual_states @ v)) @ overlap_states
            w /= self._scale
            return w

        b = (b / b_norm).astype(np.result_type(b, overlap_states, self._H.dtype))

        def as_real_operator(function: Callable[[Array], Array]) -> LinearOperator:
            """SciPy's MINRES is real, and a Hermitian operator is symmetric on pairs of reals."""

            def on_pairs(v: Array) -> Array:
                image = function(np.ascontiguousarray(v).ravel().view(b.dtype))
                return np.asarray(image, b.dtype).view(float)

            return LinearOperator((b.view(float).size,) * 2, on_pairs, dtype=float)

        M = None if self._precondition is None else as_real_operator(self._precondition)
        method = cg if definite else minres
        x, _ = method(as_real_operator(multiply), b.view(float), rtol=tolerance, maxiter=MAX_STEPS // 4, M=M)
        x = x.view(b.dtype) * (b_norm / self._scale)
        return (x - (dual_states @ x) @ self._states) / d


class KrylovResolvent(DeflatedResolvent):
    """The levels below are deflated too. Then conjugate gradients serve, or MINRES above the next level."""

    preconditioning: Preconditioning

    def _solve(self, shift: float, rows: Array) -> Array:
        if not self._is_temporary:
            return super()._solve(shift, rows)
        # A perturbation series asks for many combinations of a few right-hand sides. So keep an orthonormal
        # basis of those seen so far, with its solutions, and solve only for what is new.
        basis, solutions = self._cache.get(shift, (rows[:0], rows[:0]))
        d = self._solver.basis_norms
        deflated = self._deflate(rows) / d
        for remainder, row_norm in zip(deflated, self._solver.dual_norms(rows), strict=True):
            for _ in range(2):
                remainder = remainder - (basis.conj() @ remainder) @ basis
            if np.linalg.norm(remainder) > self._tolerance * row_norm:
                new_vector = remainder[None] / np.linalg.norm(remainder)
                basis = np.concatenate([basis, new_vector])
                solutions = np.concatenate([solutions, super()._solve(shift, new_vector * d)])
        self._cache[shift] = basis, solutions
        return (deflated @ adjoint(basis)) @ solutions

    def _approximate(self, shift: float, rows: Array, allowed_residual: Array) -> Array:
        values, states = np.append(self._lower_values, self.values), np.concatenate([self.lower, self.states])
        system = DeflatedSystem(self._solver, self._H, self.preconditioning, values, states)
        definite = shift < self.endpoints[3] - self.error
        distances = self._lower_values - shift
        x = (rows @ adjoint(self.lower) / np.where(distances == 0, np.inf, distances)) @ self.lower
        x = x.astype(np.result_type(x, self._H.dtype))
        for k, (row, target_residual) in enumerate(zip(rows, allowed_residual, strict=True)):
            if (row_norm := float(self._solver.dual_norms(row))) > target_residual:
                # MINRES measures its residual against ‖H‖ ‖x‖, so it would stop at once on a loose tolerance.
                # CG aims at half the allowed residual, and gains at least two digits a call.
                tolerance = min(0.5 * target_residual / row_norm, 0.01) if definite else 10 * EPS
                x[k] += system.solve(shift, row, tolerance, definite=definite)
        return x
