"""The base class of the dense, factorised and iterative solvers: the overlap, residuals and Rayleigh–Ritz."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any, ClassVar

import numpy as np

from mpcore.errors import ConvergenceError, DegenerateLevelError, InputError
from mpcore.solvers.krylov import random_rows
from mpcore.solvers.levels import Eigenpairs, degenerate
from mpcore.solvers.matrices import (
    EPS,
    Array,
    Matrix,
    adjoint,
    apply,
    basis_norms,
    combine,
    is_explicit,
    norm_bound,
    orthonormalizer,
    project,
)
from mpcore.solvers.operators import as_operator, row_sums
from mpcore.solvers.positive import SINGULAR, IllConditioned, NotPositiveDefinite, PositiveFactor
from mpcore.solvers.resolvents import Resolvent


class Solver(ABC):
    """Eigenpairs and linear solves for H ψ = λ S ψ, with one overlap S and any H of its dimension.

    `choose_solver` makes one. Vectors are rows, and states are orthonormal in S. A solver keeps no H, and
    it can be pickled if its overlap and preconditioner can.

    Examples
    --------
    >>> from mpcore.solvers import choose_solver
    >>> solver = choose_solver([[2, 0], [0, 6]], overlap=[[1, 0], [0, 4]])
    >>> H = solver.operator([[2, 0], [0, 6]])
    >>> solver.kind, solver.eigenpairs(H, range(2)).values
    ('dense', array([1.5, 2. ]))
    """

    kind: ClassVar[str]  # "dense", "factorised" or "iterative"
    proves: ClassVar[bool] = True  # which levels it has found, by the whole spectrum or by an inertia count
    preconditioner: Any = None  # as the user gave it

    def __init__(self, dimension: int, overlap: Any = None) -> None:
        self.dimension = dimension
        self.overlap_factor: PositiveFactor | None = None  # R, with S = R†R
        self.basis_norms: Any = 1.0  # the square roots of the diagonal of S
        self.least_overlap_eigenvalue = 1.0  # an estimate, for S scaled to a unit diagonal
        self.overlap = None if overlap is None else self.operator(overlap, "The overlap")
        if self.overlap is None:
            return
        try:
            self.overlap_factor = self.positive_factor(self.overlap)
            self.basis_norms = self.overlap_factor.basis_norms
            self.least_overlap_eigenvalue = self.overlap_factor.least_eigenvalue()
            if not self.least_overlap_eigenvalue > SINGULAR:
                raise NotPositiveDefinite
        except NotPositiveDefinite:
            raise InputError(
                "The overlap is not positive definite: it has an eigenvalue that is negative, or zero to "
                "rounding. Remove the basis functions that depend on the others, or that have no mass."
            ) from None
        except IllConditioned as error:
            raise ConvergenceError(
                f"The overlap has a condition number of about {error.condition_number:.1g}, too high for the "
                'iterative solver. Use solver="factorised" or "dense".'
            ) from None

    # Operators

    def operator(self, value: Any, name: str = "G") -> Matrix:
        """`value`, checked and in this solver's format. It may be dense, sparse, matrix-free or QuTiP's."""
        return self.stored(as_operator(value, name), name)

    def stored(self, A: Matrix, name: str = "G") -> Matrix:
        """An operator that is checked already, in this solver's format."""
        if A.shape != (self.dimension,) * 2:
            raise InputError(f"{name} has the shape {A.shape}, but H0 has {(self.dimension,) * 2}.")
        return self._format(A, name)

    @abstractmethod
    def _format(self, A: Matrix, name: str) -> Matrix:
        """A as the kind of array that this solver works with."""

    @abstractmethod
    def positive_factor(self, A: Matrix) -> PositiveFactor:
        """A factor R of a positive definite A = R†R. Raises NotPositiveDefinite if there is none."""

    @abstractmethod
    def bounds(self, A: Matrix) -> tuple[float, float]:
        """An interval around the eigenvalues of the pencil (A, S), rigorous if `proves`, else an estimate."""

    def norm(self, A: Matrix) -> float:
        """A cheap overestimate of the largest absolute eigenvalue of the pencil (A, S)."""
        if self.overlap is None:
            return norm_bound(A)
        return float(row_sums(A, self.basis_norms).max()) / self.least_overlap_eigenvalue

    def typical_row_sum(self, A: Matrix) -> float:
        """The first decile of A's absolute row sums. Unlike ‖A‖, it ignores huge entries in a few rows."""
        sums = row_sums(A, self.basis_norms)
        return float(np.quantile(sums[sums > 0], 0.1, method="lower")) if sums.any() else 0.0

    def componentwise_scale(self, A: Matrix, states: Array) -> Array:
        """‖ |A| |x| ‖ for each state x, which sets the rounding error of A x.

        |·| is taken entry by entry, and the norm is Euclidean, in the basis for which S has a unit diagonal.
        It is far below ‖A‖ if x vanishes where A is large, as inside a potential wall.
        """
        if not is_explicit(A):
            return np.full(states.shape[:-1], self.norm(A))
        products = np.linalg.norm(apply(abs(A), abs(states)) / self.basis_norms, axis=-1)
        return products * np.linalg.norm(states * self.basis_norms, axis=-1)

    # The overlap

    def apply_overlap(self, rows: Array) -> Array:
        """S on each row."""
        return apply(self.overlap, rows)

    def whiten(self, rows: Array) -> Array:
        """R⁻† on each row, for S = R†R. Their Euclidean norms are then those in S⁻¹, as a residual needs."""
        return rows if self.overlap_factor is None else self.overlap_factor.inverse_adjoint(rows)

    def from_standard(self, rows: Array) -> Array:
        """R⁻¹ on each row: the states of the pencil, from those of its standard form R⁻† H R⁻¹."""
        factor = self.overlap_factor
        return rows if factor is None else factor.inverse_adjoint(rows, adjoint=True)

    def orthonormal(self, rows: Array) -> Array:
        """Rows that are orthonormal in S. The first k of them span the first k of `rows`."""
        return orthonormal(rows, self.overlap)[0]

    def dual_norms(self, rows: Array) -> Array:
        """The norms of residuals or right-hand sides, with the diagonal of S standing in for S."""
        return np.linalg.norm(rows if self.overlap is None else rows / self.basis_norms, axis=-1)

    def random_states(self, count: int, dtype: Any = float, seed: int = 0) -> Array:
        """Random rows that are isotropic in the norm of S, so that they favour no eigenvector."""
        return self.from_standard(random_rows(count, self.dimension, dtype, seed))

    # Eigenpairs

    def solved_levels(self, levels: range) -> range:
        """`levels`, their neighbours, and all below."""
        return range(min(levels.stop + 1, self.dimension))

    @abstractmethod
    def eigenpairs(self, H: Matrix, levels: range, *, guess: float | None = None) -> Eigenpairs:
        """The given levels of H. A `guess` of their energy may save time."""

    def eigenpairs_from(self, H: Matrix, levels: range, nearby: Eigenpairs) -> Eigenpairs:
        """The `eigenpairs`, helped by those of an operator `nearby`. The last may be only an estimate."""
        return self.eigenpairs(H, levels, guess=float(nearby.values.mean()))

    def eigenpairs_at(
        self, operators: Sequence[Matrix], levels: range, guess: float | None, points: Array
    ) -> tuple[Array, Array]:
        """The `solved_levels` of operators[0] + Σ point[k] · operators[k + 1] at each point."""
        levels = self.solved_levels(levels)
        solved = [self.eigenpairs(combine([1, *point], operators), levels, guess=guess) for point in points]
        return np.array([pairs.values for pairs in solved]), np.array([pairs.states for pairs in solved])

    def unconfirmed_states(self, H: Matrix, start: Array, tolerance: float) -> Array | None:
        """Improve the rows of `start` to eigenstates that are likely the lowest, with no check that they are.

        `tolerance` is for the residuals, relative to ‖H‖. None if this solver has no way that is much cheaper
        than `eigenpairs`.
        """
        return None

    def lowest_eigenvalue(self, H: Matrix) -> float:
        """The least eigenvalue."""
        return float(self.eigenpairs(H, range(1)).values[0])

    def residual_bounds(self, H: Matrix, values: Array, states: Array, first: int = 0) -> Eigenpairs:
        """Approximate pairs, numbered from `first`, with the error bounds ‖Hx − λSx‖ + rounding."""
        if not len(values):
            return Eigenpairs(range(first, first), values, states, values, values, self.proves)
        residuals = self.whiten(apply(H, states) - values[:, None] * self.apply_overlap(states))
        scales = self.componentwise_scale(H, states)
        if self.overlap is not None and is_explicit(self.overlap):
            scales = scales + abs(values) * self.componentwise_scale(self.overlap, states)
        # An eigenvalue lies within the residual norm of each value (Krylov–Weinstein). The 4 is a heuristic
        # allowance for the rounding of that residual.
        errors = np.linalg.norm(residuals, axis=1) + 4 * EPS * scales
        return Eigenpairs(range(first, first + len(values)), values, states, errors, scales, self.proves)

    def ritz(self, H: Matrix, rows: Array) -> tuple[Array, Array]:
        """The Ritz values and vectors in the span of nearly orthogonal rows.

        It only forms linear combinations of the rows, since Householder's QR would spoil their tiny entries.
        """
        for _ in range(2):
            # Directions below 1e-8, about √ε, count as linearly dependent.
            transform, least_eigenvalue = orthonormalizer(self.apply_overlap(rows) @ adjoint(rows), 1e-8)
            rows = transform @ rows
            if least_eigenvalue > 0.5:  # a well-conditioned Gram matrix needs no second pass
                break
        values, eigenvectors = np.linalg.eigh(project(rows, apply(H, rows)))
        return values, eigenvectors.T @ rows

    def degeneracy(self, H: Matrix, levels: range, name: str, margin: float = 0.0) -> DegenerateLevelError:
        """The error for levels that equal a neighbour, or lie within `margin` of it."""
        padding = 2  # levels on either side; it grows until the whole degenerate group is inside
        while True:
            padded = range(max(levels.start - padding, 0), min(levels.stop + padding, self.dimension))
            pairs = self.eigenpairs(H, padded)
            group = pairs.group(levels, margin)
            may_go_lower = 0 < padded.start == group.start
            if not may_go_lower and not group.stop == padded.stop < self.dimension:
                k = degenerate_end(levels, group) - padded.start
                return degenerate(name, levels, group, pairs.values[k], pairs.radii[k])
            padding *= 4

    def isolated(self, H: Matrix, levels: range, name: str, guess: float | None = None) -> Eigenpairs:
        """The pairs of the `solved_levels`. Raises DegenerateLevelError if `levels` are not isolated."""
        pairs = self.eigenpairs(H, self.solved_levels(levels), guess=guess)
        if pairs.group(levels) != levels:
            raise self.degeneracy(H, levels, name)
        return pairs

    def states(self, H: Matrix, levels: range, name: str, guess: float | None = None) -> Array:
        """The states of `levels` alone, once they are known to be `isolated`."""
        return self.isolated(H, levels, name, guess).only(levels).states

    # Reduced resolvents

    @abstractmethod
    def resolvent(self, H: Matrix, levels: range, name: str = "H", guess: float | None = None) -> Resolvent:
        """The levels with their linear solves. Raises DegenerateLevelError if they are not isolated."""

    @abstractmethod
    def resolvent_from(
        self, H: Matrix, pairs: Eigenpairs, levels: range, tolerance: float = 0.0
    ) -> Resolvent:
        """The `resolvent` from the `solved_levels`. Its solves may stop at a relative `tolerance`."""

    @abstractmethod
    def nearest(self, H: Matrix, energy: float, name: str = "H") -> Resolvent:
        """The `resolvent` of the level nearest to `energy`."""

    @abstractmethod
    def identify(self, H: Matrix, pairs: Eigenpairs, name: str = "H") -> Resolvent:
        """Find which levels the given eigenpairs are, starting at the lowest, and give their resolvent."""


def cholesky_qr(rows: Array, overlap: Matrix | None) -> Array:
    """Make well-conditioned rows orthonormal in the overlap, by Cholesky QR. The first k keep their span."""
    if overlap is None:
        return rows
    return np.linalg.solve(np.linalg.cholesky(apply(overlap, rows) @ adjoint(rows)), rows)


def orthonormal(rows: Array, overlap: Matrix | None) -> tuple[Array, Array]:
    """The QR factors of any rows, in the overlap's inner product. Q is in rows: rows = Rᵀ Q."""
    if overlap is None:
        Q, R = np.linalg.qr(rows.mT)
        return Q.mT, R
    d = basis_norms(overlap)
    basis = cholesky_qr(np.linalg.qr((rows * d).mT)[0].mT / d, overlap)
    return basis, np.triu(apply(overlap, basis).conj() @ rows.mT)


def degenerate_end(levels: range, group: range) -> int:
    """The first or last of `levels`: the one that is degenerate with the rest of its `group`."""
    return levels.start if group.start < levels.start else levels[-1]
