"""The dense solver, on LAPACK.

LAPACK's errors are about ε‖H‖. If a few huge entries set ‖H‖, as a potential wall or a penalty does, low
levels can be had far more accurately, and are then computed from (H − σS)⁻¹.

LAPACK's bound is p(N) ε‖H‖ with a modest p(N). The 16 and the more cautious 100 that stand for it here are
heuristics.
"""

from collections.abc import Sequence

import numpy as np
from scipy.linalg import lapack, lu_factor, lu_solve

from mpcore.solvers.base import Solver
from mpcore.solvers.deflated import FactorisedResolvent
from mpcore.solvers.levels import Eigenpairs, first_level, gap_endpoints, separation
from mpcore.solvers.matrices import (
    EPS,
    Array,
    Matrix,
    adjoint,
    apply,
    combine,
    dense,
    spectral_bounds,
    unit_rows,
)
from mpcore.solvers.positive import DenseCholesky
from mpcore.solvers.reporting import tick
from mpcore.solvers.resolvents import Eigenbasis, Resolvent

BISECTION_TOLERANCE = 1e-8  # relative to ‖H‖
WELL_SEPARATED = 1e-6  # a gap above this times ‖H‖ leaves LAPACK's states ten digits
LARGE_RESIDUAL = 1e4  # a residual above this many ε times the componentwise scale is worth improving


class DenseSolver(Solver):
    """Finds the whole spectrum, so it is certain which level is which."""

    kind = "dense"

    def _format(self, A: Matrix, name: str) -> Array:
        return dense(A)

    def positive_factor(self, A: Array) -> DenseCholesky:
        return DenseCholesky(A)

    def bounds(self, A: Array) -> tuple[float, float]:
        return spectral_bounds(self._standard(A))

    def _standard(self, A: Array) -> Array:
        """R⁻† A R⁻¹ for S = R†R, which turns the pencil (A, S) into a standard eigenproblem."""
        return A if self.overlap_factor is None else self.whiten(self.whiten(A.T).T.conj()).conj()

    def spectrum(self, H: Array, levels: range) -> tuple[Array, Array]:
        """All eigenvalues and states. `levels` and their neighbours are accurate even if ‖H‖ is huge."""
        tick()
        values, vectors = np.linalg.eigh(self._standard(H))
        states = self.from_standard(vectors.T)
        norm = max(-values[0], values[-1])
        if separation(gap_endpoints(values, levels)) > WELL_SEPARATED * norm:
            return values, states
        with_neighbours = slice(max(levels.start - 1, 0), levels.stop + 1)
        rounding = 100 * EPS * norm
        for _ in range(4):
            pairs = self.residual_bounds(H, values[with_neighbours], states[with_neighbours])
            if (pairs.errors <= LARGE_RESIDUAL * EPS * pairs.scales).all():
                break
            # Any shift serves that is about as far from the levels as they are from each other.
            spread = max(float(np.ptp(values[levels.start : levels.stop])), rounding)
            gap = float(separation(gap_endpoints(values, levels)))
            # The irregular factor, about √2 − 1, makes it unlikely to hit an eigenvalue.
            shift = values[levels.start] - max(0.4142 * min(gap, norm), spread if gap < rounding else 0)
            values, states = self._inverted(H, shift)
            rounding = 100 * EPS * max(abs(values[levels.start] - shift), pairs.scales.min())
        return values, states

    def _inverted(self, H: Array, shift: float) -> tuple[Array, Array]:
        """The spectrum from (H − shift · S)⁻¹, in which the huge entries of H are small."""
        S = np.eye(self.dimension) if self.overlap is None else self.overlap
        lu = lu_factor(H - shift * S, check_finite=False)
        inverse = self._standard(S @ lu_solve(lu, S))
        reciprocals, vectors = np.linalg.eigh(inverse + adjoint(inverse))
        states = self.from_standard(vectors.T)
        # The inverse gives levels near the shift at least half their digits (√ε). The rest come from H.
        near = abs(reciprocals) > 1e-8 * abs(reciprocals).max()
        # A step of inverse iteration makes the tiny entries of the states accurate too.
        near_states = unit_rows(lu_solve(lu, self.apply_overlap(states[near]).T).T, self.overlap)
        parts = [((near_states.conj() * apply(H, near_states)).sum(axis=1).real, near_states)]
        if not near.all():
            parts.append(self.ritz(H, states[~near]))
        values, states = (np.concatenate(part) for part in zip(*parts, strict=True))
        order = np.argsort(values)
        return values[order], states[order]

    def eigenpairs(self, H: Array, levels: range, *, guess: float | None = None) -> Eigenpairs:
        stop = min(levels.stop, self.dimension)
        values, states = lowest(self._standard(H), stop)
        pairs = self.residual_bounds(
            H, values[levels.start :], self.from_standard(states[levels.start :]), levels.start
        )
        if (pairs.errors <= LARGE_RESIDUAL * EPS * pairs.scales).all():
            return pairs
        values, states = self.spectrum(H, range(levels.start, max(stop - 1, levels.start + 1)))
        return self.residual_bounds(H, values[levels.start : stop], states[levels.start : stop], levels.start)

    def eigenpairs_at(
        self, operators: Sequence[Array], levels: range, guess: float | None, points: Array
    ) -> tuple[Array, Array]:
        count, weights = self.solved_levels(levels).stop, np.column_stack([np.ones(len(points)), points])
        matrices = np.array([self._standard(A) for A in operators])
        norm_bounds = abs(weights) @ abs(matrices).sum(axis=2).max(axis=1)
        values, states = lowest_of_sums(matrices, count, weights, norm_bounds)
        states = self.from_standard(states)
        for k in np.flatnonzero(separation(gap_endpoints(values, levels)) <= WELL_SEPARATED * norm_bounds):
            spectrum = self.spectrum(combine(weights[k], operators), levels)
            values[k], states[k] = spectrum[0][:count], spectrum[1][:count]
        return values, states

    def resolvent(self, H: Array, levels: range, name: str = "H", guess: float | None = None) -> Resolvent:
        values, states = self.spectrum(H, levels)
        norm = max(-values[0], values[-1]) if self.overlap is None else self.norm(H)
        if separation(gap_endpoints(values, levels)) > WELL_SEPARATED * norm:
            return Eigenbasis.of(values, states, levels, 16 * EPS * norm, norm)
        first, stop = max(levels.start - 1, 0), levels.stop + 1
        pairs = self.residual_bounds(H, values[first:stop], states[first:stop], first)
        if pairs.group(levels) != levels:
            raise self.degeneracy(H, levels, name)
        return Eigenbasis.of(values, states, levels, pairs.errors.max(), pairs.only(levels).scales.max())

    def resolvent_from(self, H: Array, pairs: Eigenpairs, levels: range, tolerance: float = 0.0) -> Resolvent:
        return FactorisedResolvent.of(self, H, pairs, levels, tolerance)

    def nearest(self, H: Array, energy: float, name: str = "H") -> Resolvent:
        level = int(abs(np.linalg.eigvalsh(self._standard(H)) - energy).argmin())
        # That is only within ε‖H‖, so choose again among accurate values.
        level = int(abs(self.spectrum(H, range(level, level + 1))[0] - energy).argmin())
        return self.resolvent(H, range(level, level + 1), name)

    def identify(self, H: Array, pairs: Eigenpairs, name: str = "H") -> Resolvent:
        values, count = np.linalg.eigvalsh(self._standard(H)), len(pairs.values)
        norm = self.norm(H)
        error = pairs.errors.max() + 16 * EPS * norm
        first = first_level(values, pairs.values, error)
        levels = range(first, first + count)
        endpoints = gap_endpoints(values, levels)
        consecutive = abs(values[first : first + count] - pairs.values).max() <= error
        # With a gap of 1,000 residuals, the given states are surely those of these levels (Davis–Kahan).
        if consecutive and separation(endpoints) > WELL_SEPARATED * norm + 1e3 * error:
            return FactorisedResolvent(self, H, pairs.take(slice(None), first), endpoints, error)
        first = first_level(self.spectrum(H, levels)[0], pairs.values, 2 * pairs.radii.max())
        return self.resolvent(H, range(first, first + count), name)


def lowest(H: Array, count: int) -> tuple[Array, Array]:
    """The `count` lowest eigenvalues, and their states as rows."""
    tick()
    # LAPACK's own routine: the checks in scipy.linalg.eigh cost as much as a 31 × 31 solve.
    routine = lapack.zheevr if H.dtype.kind == "c" else lapack.dsyevr
    values, vectors, found, _, info = routine(H, range="I", lower=1, il=1, iu=count)
    if info or found != count:
        values, vectors = np.linalg.eigh(H)
    return values[:count], vectors[:, :count].T


def lowest_of_sums(matrices: Array, count: int, weights: Array, norm_bounds: Array) -> tuple[Array, Array]:
    """`lowest` of Σ weight[k] · matrices[k], for each row of `weights`, given a bound on each sum's norm."""
    if len(weights) < 8:  # too few to repay the set-up below
        solved = [lowest(combine(weight, list(matrices)), count) for weight in weights]
        return np.array([values for values, _ in solved]), np.array([states for _, states in solved])
    # Bisecting the eigenvalues to half their digits saves a fifth of the time. The states keep them all.
    N = matrices.shape[1]
    routine = lapack.zheevx if matrices.dtype.kind == "c" else lapack.dsyevx
    stack = matrices.swapaxes(1, 2).reshape(len(matrices), -1)  # column-major, as LAPACK wants it
    # About 2¹⁵ matrix entries at a time, to stay in the processor's cache.
    blocks = np.array_split(weights, min(len(weights), 1 + len(weights) * N * N // 2**15))
    operators = (H.T for block in blocks for H in (block @ stack).reshape(-1, N, N))
    options = {"range": "I", "lower": 1, "il": 1, "iu": count}
    lapack_results = (
        routine(H, abstol=BISECTION_TOLERANCE * norm_bound, **options)
        for H, norm_bound in zip(operators, norm_bounds, strict=True)
    )
    states = np.array([vectors[:, :count].T for _, vectors, *_ in lapack_results])

    # Rayleigh quotients restore the eigenvalues' digits. Where a check fails, solve again in full.
    images = sum(
        weight[:, None, None] * apply(A, states) for weight, A in zip(weights.T, matrices, strict=True)
    )
    values = (states.conj() * images).sum(axis=2).real
    residual = np.linalg.norm(images - values[..., None] * states, axis=2).max(axis=1)
    gap = np.diff(values).min(axis=1) if count > 1 else norm_bounds
    # The checks: unit length, a gap well above the bisection's error, and residual / gap ≤ 1e-12, which
    # bounds the angle to the exact state (Davis–Kahan).
    normalised = abs(np.linalg.norm(states, axis=2) - 1).max(axis=1) < 1e-12
    accurate = normalised & (gap > 10 * BISECTION_TOLERANCE * norm_bounds) & (residual <= 1e-12 * gap)
    for k in np.flatnonzero(~accurate):
        values[k], states[k] = lowest(np.tensordot(weights[k], matrices, 1), count)
    return values, states
