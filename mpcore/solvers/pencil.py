"""The sparse pencil H − σS: inertia counts, and shift-invert Lanczos for the eigenpairs near a shift.

The step limits, and the small multiples of a scale that move a shift off an eigenvalue, are heuristics. So is
200 ε, the largest relative residual that counts as converged.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass

import numpy as np
from scipy.sparse.linalg import ArpackError, ArpackNoConvergence, LinearOperator, eigsh

from mpcore.errors import ConvergenceError
from mpcore.solvers.base import Solver
from mpcore.solvers.factorization import factorize, inertia, solve
from mpcore.solvers.fill import FillEstimate
from mpcore.solvers.krylov import extreme_ritz_values, lowest_states, random_rows
from mpcore.solvers.levels import Eigenpairs
from mpcore.solvers.matrices import EPS, Array, Matrix, adjoint, apply, spectral_bounds
from mpcore.solvers.positive import identity
from mpcore.solvers.reporting import tick

RESTARTS = 10  # of Lanczos, before a better shift is the cheaper way
LANCZOS_STEPS = 600  # without a factorization, before shift-invert takes over


@dataclass(frozen=True, order=True)
class InertiaCount:
    """`count` levels lie below `energy`, if none is within the backward `error` of it."""

    energy: float
    count: int
    error: float = 0.0


class SparsePencil:
    """One H with the overlap of `solver`. `scale` is a typical absolute row sum of H."""

    def __init__(self, solver: Solver, H: Matrix) -> None:
        self.solver, self.H = solver, H
        self._S = identity(solver.dimension) if solver.overlap is None else solver.overlap
        self.dtype = np.result_type(H.dtype, self._S.dtype)
        self.scale = solver.typical_row_sum(H) or 1.0

    def count(self, energy: float) -> InertiaCount | None:
        """The inertia count at `energy`; None if the factorization breaks down."""
        tick()
        if (counted := inertia(self.H - energy * self._S, self.solver.basis_norms)) is None:
            return None
        return InertiaCount(energy, counted.negative, counted.error / self.solver.least_overlap_eigenvalue)

    def count_beyond(self, value: float, margin: float) -> InertiaCount:
        """A count at value + margin, or further from `value` if its backward error would reach that."""
        for _ in range(24):
            if (counted := self.count(value + margin)) and counted.error < abs(margin) / 4:
                return counted
            margin *= 13.7  # no round factor, so as not to hit evenly spaced eigenvalues
        raise ConvergenceError(f"Could not count the levels below {value:.6g}: the factorization broke down.")

    def ends(self) -> tuple[InertiaCount, InertiaCount]:
        """Counts below and above the whole spectrum."""
        low, high = spectral_bounds(self.H)  # Gershgorin's
        if self.solver.overlap is not None:
            # The norm rests on an estimate of the least eigenvalue of S, hence the wide margins.
            norm = self.solver.norm(self.H)
            low /= np.min(self.solver.basis_norms) ** 2
            low, high = min(max(low / self.solver.least_overlap_eigenvalue, -norm), 0), 100 * norm
            low = max(low, -self.scale)  # a light entry puts it far too low, and counts confirm it anyway
        lowest = low - 1e-9 * (self.scale + abs(low))
        while self.solver.overlap is not None and low < 0 and not self._is_below(lowest):
            lowest *= 4
        highest = high + 1e-9 * (self.scale + abs(high))
        return InertiaCount(lowest, 0), InertiaCount(highest, self.solver.dimension)

    def _is_below(self, energy: float) -> bool:
        return (counted := self.count(energy)) is not None and counted.count == 0

    @contextmanager
    def _inverse(self, shift: float, known: Array) -> Iterator[Callable[[Array], Array]]:
        """(H − shift · S)⁻¹ with the `known` states deflated. The factorization is freed on exit."""
        factorization = []
        for offset in (0, 1e-13, 1e-10, 1e-7):
            try:
                A = self.H - (shift + offset * (self.scale + abs(shift))) * self._S
                factorization.append(factorize(A, pivoting=True))
                break
            except RuntimeError:  # the shift is an eigenvalue
                continue
        else:
            raise ConvergenceError(f"The factorization at {shift:.6g} broke down.")
        overlap_states = self.solver.apply_overlap(known)

        real = self.dtype.kind != "c"

        def inverse(rows: Array) -> Array:
            tick()
            if not len(known):
                return solve(factorization[0], rows, real=real)
            x = solve(factorization[0], rows - (rows @ adjoint(known)) @ overlap_states, real=real)
            return x - (x @ adjoint(overlap_states)) @ known

        try:
            yield inverse
        finally:
            factorization.clear()

    def near(
        self, shift: float, count: int, known: Array, seed: int = 0, tolerance_factor: float = 1.0
    ) -> Eigenpairs:
        """Up to `count` pairs nearest to `shift`, other than the `known` ones.

        Pairs are left out if their residual exceeds `tolerance_factor` times what rounding explains.
        """
        solver, H, N = self.solver, self.H, self.solver.dimension
        count = max(min(count, N - len(known) - 2), 1)
        with self._inverse(shift, known) as inverse:
            random_vector = solver.random_states(1, self.dtype, seed)[0]
            start = inverse(solver.apply_overlap(random_vector))
            # Scale the inverse to a norm of about one, since ARPACK's tolerance is partly absolute.
            d = solver.basis_norms
            inverse_norm = np.linalg.norm(start * d) / np.linalg.norm(random_vector * d)
            scaled = LinearOperator(H.shape, lambda v: inverse(v.ravel()) / inverse_norm, dtype=self.dtype)
            options = {"M": solver.overlap, "sigma": 0.0, "OPinv": scaled, "maxiter": RESTARTS}
            try:
                rows = eigsh(scaled, count, v0=start / inverse_norm, **options)[1].T
            except ArpackNoConvergence as error:
                rows = error.eigenvectors.T
            except ArpackError:  # too few distinct eigenvalues for a Krylov space
                rows = solver.random_states(count, self.dtype, seed)
                for _ in range(8):  # subspace iteration instead
                    rows = solver.orthonormal(inverse(solver.apply_overlap(rows)))
            if not len(rows):
                return solver.residual_bounds(H, np.empty(0), known[:0])
            # One step of refinement removes the factorization's rounding error, in tiny entries too.
            values, states = solver.ritz(H, rows)
            overlap_states = solver.apply_overlap(states)
            corrections = inverse(apply(H, states) - values[:, None] * overlap_states)
            for _ in range(2):
                corrections -= (corrections @ adjoint(overlap_states)) @ states
        states = states - corrections
        states -= (states @ adjoint(solver.apply_overlap(known))) @ known
        pairs = solver.residual_bounds(H, *solver.ritz(H, states))
        # A state confined to zero rows of H has a scale of zero, but inherits the known states' rounding.
        scales = np.maximum(pairs.scales, self.scale if tolerance_factor > 1 else 0)
        tolerance = 200 * EPS * tolerance_factor
        # A distant shift explains a larger residual, but beyond some distance a nearer one must be tried.
        distances = np.minimum(abs(pairs.values - shift), 100 * (scales + self.scale))
        return pairs.take(pairs.errors <= tolerance * (scales + distances))

    def unshifted_lanczos(self, start: Array, tolerance: float = EPS) -> Array | None:
        """The lowest states, one per row of `start`. None if a factorization is cheaper, or if this fails."""
        if self.solver.overlap is not None or not FillEstimate.of([self.H]).krylov_is_cheaper:
            return None
        try:
            return lowest_states(self.H, self.solver.norm(self.H), start[:0], start, tolerance, LANCZOS_STEPS)
        except ArpackError:
            return None

    def lowest_without_factorizing(self, count: int) -> Eigenpairs | None:
        """The pairs of `unshifted_lanczos`, if they are accurate. It may have missed a level."""
        solver = self.solver
        if (rows := self.unshifted_lanczos(random_rows(count, solver.dimension, self.dtype))) is None:
            return None
        pairs = solver.residual_bounds(self.H, *solver.ritz(self.H, rows))
        return pairs if (pairs.errors <= 200 * EPS * pairs.scales).all() else None

    def gap_estimates(self, pairs: Eigenpairs) -> tuple[float, float]:
        """Overestimates of the gaps below and above `pairs`, from a few Lanczos steps; inf if unknown."""
        low, high = pairs.values[[0, -1]]
        shift = (low + high) / 2 + 1e-9 * pairs.scales.max() + 1e-12 * self.scale
        with self._inverse(shift, pairs.states) as inverse:
            start = inverse(self.solver.apply_overlap(self.solver.random_states(1, self.dtype)[0]))
            least, greatest = extreme_ritz_values(inverse, start, 12, overlap=self.solver.apply_overlap)
        # The inverse has the eigenvalues 1 / (λ − shift). A tiny one may be only a deflated state's zero.
        threshold = 1e-9 * max(-least, greatest)
        gap_below = low - shift - 1 / least if least < -threshold else np.inf
        gap_above = shift + 1 / greatest - high if greatest > threshold else np.inf
        return gap_below, gap_above
