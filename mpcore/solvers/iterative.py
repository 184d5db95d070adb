"""Eigenpairs by Krylov methods, for operators that are too costly to factorise or have no matrix.

The tolerances, safety factors and step limits here are heuristics.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import ArpackError

from mpcore.errors import ConvergenceError, DegenerateLevelError, InputError
from mpcore.solvers.base import Solver, degenerate_end
from mpcore.solvers.krylov import extreme_ritz_values, lowest_states, random_rows
from mpcore.solvers.krylov_resolvent import MAX_STEPS, DeflatedSystem, KrylovResolvent
from mpcore.solvers.levels import Eigenpairs, degenerate, first_level
from mpcore.solvers.lobpcg import lobpcg
from mpcore.solvers.matrices import (
    EPS,
    Array,
    Matrix,
    apply,
    is_diagonal,
    is_explicit,
    spectral_bounds,
    unit_rows,
)
from mpcore.solvers.positive import ChebyshevRoot
from mpcore.solvers.preconditioning import Preconditioning
from mpcore.solvers.reporting import tick
from mpcore.solvers.resolvents import Resolvent

MAX_LEVELS, MAX_ENTRIES = 300, 100_000_000  # the states kept, and their entries in all
# Relative residuals for the level above the selected ones: at first, and if that fails.
LOOSE_TOLERANCE, FALLBACK_TOLERANCE = 1e-8, 1e-6
TOLERANCE = 1e-12  # of the linear solves


class IterativeSolver(Solver):
    """Lanczos, or LOBPCG where there is an overlap or a preconditioner.

    A run can miss a copy of a repeated level. So further runs start from new random vectors, with the known
    states deflated, until one finds nothing lower. That makes a miss unlikely, but it is no proof.
    """

    kind = "iterative"
    proves = False  # it has no inertia count, which would prove that no level was missed

    def __init__(self, dimension: int, overlap: Any = None, preconditioner: Any = None) -> None:
        super().__init__(dimension, overlap)
        self.preconditioner = preconditioner
        self._preconditioning = Preconditioning(preconditioner, dimension, self.basis_norms)

    def _format(self, A: Matrix, name: str) -> Matrix:
        return sparse.csr_array(A) if is_explicit(A) else A.measured(self.basis_norms)

    def positive_factor(self, A: Matrix) -> ChebyshevRoot:
        return ChebyshevRoot(A)

    def bounds(self, A: Matrix) -> tuple[float, float]:
        """An interval for the spectrum: Gershgorin's for a matrix without overlap, else only an estimate."""
        if self.overlap is None and is_explicit(A):
            return spectral_bounds(A)
        # Extreme Ritz values converge in few steps, but from inside, so widen by 5 %. That is no proof.
        low, high = extreme_ritz_values(self._standard(A), random_rows(1, self.dimension)[0], 24)
        return low - 0.05 * (high - low), high + 0.05 * (high - low)

    def _standard(self, A: Matrix) -> Callable[[Array], Array]:
        """R⁻† A R⁻¹ for S = R†R, which turns the pencil (A, S) into a standard eigenproblem."""
        return lambda v: self.whiten(A @ self.from_standard(v))

    # Eigenpairs

    def _no_pairs(self, H: Matrix) -> Eigenpairs:
        dtype = H.dtype if self.overlap is None else np.result_type(H.dtype, self.overlap.dtype)
        return self.residual_bounds(H, np.empty(0), np.empty((0, self.dimension), dtype))

    @property
    def _max_levels(self) -> int:
        # Leave a few dimensions (6) outside the known states, as room for a Krylov space.
        return min(MAX_LEVELS, MAX_ENTRIES // self.dimension, self.dimension - 6)

    def _next_states(
        self, H: Matrix, known: Eigenpairs, count: int, tolerance: float, start: Array | None = None
    ) -> Array:
        """The `count` lowest states that are not `known`. Copies of a repeated level may be missed."""
        N, max_levels = self.dimension, self._max_levels
        if len(known.values) + count > max_levels:
            raise InputError(
                f"The iterative solver finds every level from the bottom up, and here at most {max_levels}. "
                'For a level deeper in the spectrum, give matrices and use solver="factorised".'
            )
        rows = self.random_states(count, known.states.dtype, seed=len(known.values) + 1)
        if start is not None:
            given = unit_rows(start[:count], self.overlap)
            # Add noise of norm 1e-6, so that the start is not orthogonal to a whole symmetry sector.
            rows = rows.astype(np.result_type(rows, given)) * (1e-6 / np.sqrt(N))
            rows[: len(given)] += given
        precondition, scale = self._preconditioning.of(self, H)
        steps = MAX_STEPS // 8 if tolerance == LOOSE_TOLERANCE else MAX_STEPS
        if precondition is None and self.overlap is None:
            return _lanczos(H, scale, known.states, rows, tolerance, steps)
        # LOBPCG searches in three blocks, which must fit well into the dimensions that are left.
        rows = rows[: max((N - len(known.values)) // 5, 1)]
        rows = self._lobpcg(H, scale, precondition, known, rows, steps)
        return rows if tolerance >= LOOSE_TOLERANCE else self._refine(H, known, rows)

    def _lobpcg(
        self,
        H: Matrix,
        scale: float,
        M: Callable[[Array], Array] | None,
        known: Eigenpairs,
        rows: Array,
        steps: int,
    ) -> Array:
        # Its tolerance is absolute and Euclidean, so S is scaled to a unit diagonal, and H to order one.
        d = self.basis_norms

        def scaled_operator(rows: Array) -> Array:
            tick()
            return apply(H, rows / d) / (scale * d)

        def scaled_overlap(rows: Array) -> Array:
            return self.apply_overlap(rows / d) / d

        def precondition(rows: Array) -> Array:
            return rows if M is None else np.array([M(row) for row in rows])

        rows = lobpcg(
            scaled_operator,
            None if self.overlap is None else scaled_overlap,
            precondition,
            rows * d,
            known.states * d,
            tolerance=LOOSE_TOLERANCE,
            max_iterations=steps // 4,
        )
        return rows / d

    def _refine(self, H: Matrix, known: Eigenpairs, rows: Array) -> Array:
        """Jacobi–Davidson corrections, since LOBPCG stagnates short of the last digits."""
        # MINRES measures its residual against ‖H‖ ‖x‖, so an ill-conditioned H needs the tighter tolerances.
        for tolerance in (1e-5, 1e-8, 1e-11, 1e-13, 1e-13):
            pairs = self.residual_bounds(H, *self.ritz(H, rows))
            inaccurate = pairs.errors > 50 * EPS * pairs.scales  # well above the rounding error of Hx
            if not inaccurate.any():
                break
            values = np.append(known.values, pairs.values)
            states = np.concatenate([known.states, pairs.states])
            system, rows = DeflatedSystem(self, H, self._preconditioning, values, states), pairs.states.copy()
            for k in np.flatnonzero(inaccurate):
                residual = H @ rows[k] - pairs.values[k] * self.apply_overlap(rows[k])
                rows[k] -= system.solve(pairs.values[k], residual, tolerance, definite=False)
        return rows

    def _joined(self, H: Matrix, known: Eigenpairs, rows: Array) -> Eigenpairs:
        return self.residual_bounds(H, *self.ritz(H, np.concatenate([known.states, rows])))

    def _estimate_next(self, H: Matrix, known: Eigenpairs) -> Eigenpairs:
        """The lowest pair that is not `known`, to a loose tolerance. Within a cluster any mixture will do."""
        try:
            rows = self._next_states(H, known, 1, LOOSE_TOLERANCE)
        except ConvergenceError:
            rows = self._next_states(H, known, 1, FALLBACK_TOLERANCE)
        return self.residual_bounds(H, *self.ritz(H, rows))

    def _complete(
        self, H: Matrix, found: Eigenpairs, energy_limit: Callable[[Eigenpairs], float]
    ) -> Eigenpairs:
        """Add pairs until none is missing up to energy_limit(found), and then an estimate of the next."""
        batch_size = 1
        while True:
            next_pair = self._estimate_next(H, found)
            # The estimate may mix in higher levels, so it must exceed the limit by 1,000 residual norms.
            next_lower_bound = next_pair.values[0] - 1e3 * next_pair.errors[0]
            if len(found.values) and next_lower_bound > energy_limit(found):
                return found.joined(next_pair)
            previous_limit = energy_limit(found) if len(found.values) else np.inf
            rows = self._next_states(H, found, batch_size, EPS, next_pair.states)
            new_pairs = self.residual_bounds(H, *self.ritz(H, rows))
            # A solve to machine precision that misses even the loose tolerance by so much has failed.
            scale = max(new_pairs.scales[0], self._preconditioning.of(self, H)[1])
            if new_pairs.errors[0] > 1e3 * LOOSE_TOLERANCE * scale:
                raise _convergence_error(H)
            found = self._joined(H, found, rows)
            # Done if the new level is no lower than the limit. Each of the two may be off by a radius.
            if new_pairs.values[0] + 2 * new_pairs.radii[0] >= previous_limit:
                return found
            batch_size = min(2 * batch_size, 8)

    def _lowest(self, H: Matrix, count: int, start: Array | None = None) -> Eigenpairs:
        """The `count` lowest pairs, and at least an estimate of the next."""
        found = self._no_pairs(H)
        while len(found.values) < count:
            rows, start = self._next_states(H, found, count - len(found.values), EPS, start), None
            found = self._joined(H, found, rows)
        found = self._complete(H, found, lambda pairs: pairs.values[count - 1])
        self._check(H, found, count)
        return found.only(range(count + 1))

    def _check(self, H: Matrix, pairs: Eigenpairs, count: int) -> None:
        """The lowest `count` must be right to about eight digits, or as far as rounding allows."""
        scale = pairs.scales[:count].max() + self._preconditioning.of(self, H)[1]
        gap = np.ptp(pairs.values[count - 1 : count + 1])
        # The angle is at most residual / gap (Davis–Kahan). For a tiny gap, ask no less than rounding permits
        # (1e-12); for a huge one, still ask for a converged residual (1e-9).
        largest_residual = pairs.errors[:count].max()
        if largest_residual > np.clip(1e-8 * gap, 1e-12 * scale, 1e-9 * scale):
            raise _convergence_error(H, f"stopped at a residual of {largest_residual:.2g}")

    def lowest_eigenvalue(self, H: Matrix) -> float:
        if self.overlap is None and is_diagonal(H):
            return spectral_bounds(H)[0]
        precondition, norm = self._preconditioning.of(self, H)
        if precondition is not None or self.overlap is not None:
            return float(self.ritz(H, self._next_states(H, self._no_pairs(H), 1, EPS))[0][0])
        # No state is needed, so Lanczos need not restart, which stalls on a cluster like a Landau level.
        start = random_rows(1, self.dimension, H.dtype)[0]
        # The spectrum of H/‖H‖ − 2 lies in [−3, −1], so a relative tolerance suits a zero eigenvalue too.
        lowest, _ = extreme_ritz_values(lambda v: H @ v / norm - 2 * v, start, MAX_STEPS // 2, tolerance=1e-9)
        return (lowest + 2) * norm

    def eigenpairs(self, H: Matrix, levels: range, *, guess: float | None = None) -> Eigenpairs:
        return self._lowest(H, levels.stop).only(levels)

    def eigenpairs_from(self, H: Matrix, levels: range, nearby: Eigenpairs) -> Eigenpairs:
        start = None if nearby.levels.start else nearby.states
        return self._lowest(H, max(levels.stop - 1, 1), start).only(levels)

    def isolated(self, H: Matrix, levels: range, name: str, guess: float | None = None) -> Eigenpairs:
        return self._isolated(H, self._lowest(H, levels.stop), levels, name)

    def _isolated(self, H: Matrix, pairs: Eigenpairs, levels: range, name: str) -> Eigenpairs:
        if pairs.group(levels) != levels:
            raise self.degeneracy(H, levels, name)
        return pairs.only(self.solved_levels(levels))

    def degeneracy(self, H: Matrix, levels: range, name: str, margin: float = 0.0) -> DegenerateLevelError:
        # Of each block only the copies stay: it may fill up with higher levels in place of those it misses.
        pairs, block_size = self._lowest(H, levels.stop).only(range(levels.stop)), 1
        while True:
            block_size = max(min(block_size, self._max_levels - len(pairs.values)), 1)
            rows = self._next_states(H, pairs, block_size, EPS)
            found = pairs.joined(self.residual_bounds(H, *self.ritz(H, rows)))
            if (group := found.group(levels, margin)).stop <= pairs.levels.stop:
                break
            pairs, block_size = found.only(range(group.stop)), 2 * (group.stop - pairs.levels.stop)
        k = degenerate_end(levels, group)
        return degenerate(name, levels, group, pairs.values[k], pairs.radii[k])

    # Reduced resolvents: the selected eigenpairs, with linear solves in their complement

    def resolvent(self, H: Matrix, levels: range, name: str = "H", guess: float | None = None) -> Resolvent:
        return self.resolvent_from(H, self.isolated(H, levels, name), levels)

    def resolvent_from(
        self, H: Matrix, pairs: Eigenpairs, levels: range, tolerance: float = 0.0
    ) -> Resolvent:
        resolvent = KrylovResolvent.of(self, H, pairs, levels, max(tolerance, TOLERANCE))
        resolvent.preconditioning = self._preconditioning
        return resolvent

    def nearest(self, H: Matrix, energy: float, name: str = "H") -> Resolvent:
        pairs = self._complete(H, self._no_pairs(H), lambda pairs: energy)
        level = int(abs(pairs.values - energy).argmin())
        levels = range(level, level + 1)
        # From `energy` up, a pair may be only an estimate, or have a copy that is not found yet.
        if level == len(pairs.values) - 1 or pairs.values[level] + 2 * pairs.radii[level] >= energy:
            return self.resolvent(H, levels, name)
        self._check(H, pairs, levels.stop)
        return self.resolvent_from(H, self._isolated(H, pairs, levels, name), levels)

    def identify(self, H: Matrix, pairs: Eigenpairs, name: str = "H") -> Resolvent:
        """Find which levels the given eigenpairs are, by computing all below, and give their resolvent."""
        found = self._complete(H, pairs, lambda _: pairs.values[-1])
        first = first_level(found.values, pairs.values, 2 * pairs.radii.max())
        levels = range(first, first + len(pairs.values))
        if levels.stop >= len(found.values):
            return self.resolvent(H, levels, name)
        return self.resolvent_from(H, self._isolated(H, found, levels, name), levels)


def _convergence_error(H: Matrix, what: str = "did not converge") -> ConvergenceError:
    """It tests whether H is linear to double precision, since single precision is a common cause."""
    u, v = random_rows(2, H.shape[0])
    advice = 'Give a preconditioner, or use solver="factorised" if the operators have matrices.'
    # 1e-12 lies between the rounding errors of double and of single precision.
    linearity_defect, image_norm = np.linalg.norm(H @ (u + v) - H @ u - H @ v), np.linalg.norm(H @ u)
    if linearity_defect > 1e-12 * image_norm:
        advice = (
            f"The operator is linear only to {linearity_defect / image_norm:.0e}: compute its products in "
            "double precision."
        )
    return ConvergenceError(f"The iterative eigensolver {what}. {advice}")


def _lanczos(H: Matrix, norm: float, known: Array, rows: Array, tolerance: float, steps: int) -> Array:
    """The lowest states outside the `known` ones: one for each starting row, or fewer if ARPACK fails."""
    try:
        states = lowest_states(H, norm, known, rows, tolerance, steps)
    except ArpackError as error:
        if len(rows) > 1:  # too few distinct levels for a Krylov space, or a cluster at the highest level
            return _lanczos(H, norm, known, rows[: len(rows) // 2], tolerance, steps)
        raise _convergence_error(H) from error
    if len(states) == 1:
        return states
    # Next to a repeated level, ARPACK may return a state that is right to only eight digits. Keep those below
    # it, and leave the rest to a later run. Comparing with the best state lets a noisy operator through.
    images = apply(H, states)
    values = (states.conj() * images).sum(axis=1).real
    order = values.argsort()
    residuals = np.linalg.norm(images - values[:, None] * states, axis=1)[order]
    accurate = residuals <= max(1e-13 * norm, 100 * residuals.min())
    if accurate.all():
        return states
    if not accurate[0]:
        return _lanczos(H, norm, known, rows[: len(rows) // 2], tolerance, steps)
    return states[order[: accurate.argmin()]]
