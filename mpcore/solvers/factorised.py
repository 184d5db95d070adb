"""The sparse direct solver, for operators with little fill-in: 1D, 2D and small 3D lattices.

The multiples of `radii` and `scale` here are heuristic margins, which keep a shift clear of an eigenvalue.
"""

import numpy as np
from scipy import sparse

from mpcore.errors import DegenerateLevelError, InputError
from mpcore.solvers.base import Solver, degenerate_end
from mpcore.solvers.deflated import FactorisedResolvent
from mpcore.solvers.factorization import inertia
from mpcore.solvers.levels import MAX_LEVELS_BELOW, Eigenpairs, degenerate
from mpcore.solvers.matrices import Array, Matrix, is_diagonal, is_explicit, spectral_bounds
from mpcore.solvers.operators import row_sums
from mpcore.solvers.pencil import SparsePencil
from mpcore.solvers.positive import SparseCholesky
from mpcore.solvers.resolvents import Resolvent
from mpcore.solvers.slicing import SpectrumSlicing


class FactorisedSolver(Solver):
    """Shift-invert Lanczos finds the levels, and inertia counts prove which they are."""

    kind = "factorised"

    def _format(self, A: Matrix, name: str) -> Matrix:
        if not is_explicit(A):
            raise InputError(
                f'{name} has no matrix to factorise. Give its matrix, or use solver="iterative".'
            )
        return sparse.csr_array(A)

    def positive_factor(self, A: Matrix) -> SparseCholesky:
        return SparseCholesky(A)

    def bounds(self, A: Matrix) -> tuple[float, float]:
        if self.overlap is None:
            return spectral_bounds(A)
        return -self._upper_bound(-A), self._upper_bound(A)

    def _upper_bound(self, A: Matrix) -> float:
        """A number t for which t · S − A is positive definite, as a factorization confirms."""
        S: Matrix = self.overlap
        # Start from the largest Rayleigh quotient of a basis vector. The steps only decide how tight t is.
        start = float((A.diagonal().real / self.basis_norms**2).max())
        step = 0.02 * float(row_sums(A, self.basis_norms).max())
        while step and ((counted := inertia((start + step) * S - A)) is None or counted.negative):
            step *= 3
        return start + step

    def lowest_eigenvalue(self, H: Matrix) -> float:
        return (
            spectral_bounds(H)[0] if self.overlap is None and is_diagonal(H) else super().lowest_eigenvalue(H)
        )

    def solved_levels(self, levels: range) -> range:
        """Those below the lower neighbour are left out unless they are few."""
        first = levels.start - 1 if levels.start > MAX_LEVELS_BELOW else 0
        return super().solved_levels(levels)[first:]

    def eigenpairs(self, H: Matrix, levels: range, *, guess: float | None = None) -> Eigenpairs:
        levels = range(levels.start, min(levels.stop, self.dimension))
        return SpectrumSlicing(SparsePencil(self, H), levels).run(guess)

    def unconfirmed_states(self, H: Matrix, start: Array, tolerance: float) -> Array | None:
        return SparsePencil(self, H).unshifted_lanczos(start, tolerance)

    def degeneracy(self, H: Matrix, levels: range, name: str, margin: float = 0.0) -> DegenerateLevelError:
        # Two inertia counts give the multiplicity, however large it is.
        pencil, pairs = SparsePencil(self, H), self.eigenpairs(H, levels)
        margins = 2 * pairs.radii + margin + 1e-14 * pencil.scale
        lower_count = pencil.count_beyond(pairs.values[0], -margins[0])
        upper_count = pencil.count_beyond(pairs.values[-1], margins[-1])
        group = range(min(lower_count.count, levels.start), max(upper_count.count, levels.stop))
        if group == levels:
            return super().degeneracy(H, levels, name, margin)
        k = degenerate_end(levels, group) - levels.start
        return degenerate(name, levels, group, pairs.values[k], margins[k])

    def states(self, H: Matrix, levels: range, name: str, guess: float | None = None) -> Array:
        return self.resolvent(H, levels, name, guess).states  # which need not find the neighbours

    def resolvent(self, H: Matrix, levels: range, name: str = "H", guess: float | None = None) -> Resolvent:
        if levels.start > MAX_LEVELS_BELOW:
            pencil = SparsePencil(self, H)
            if guess is not None:
                resolvent = self._bracketed(pencil, self._near(pencil, guess, len(levels)))
                if resolvent and resolvent.levels == levels:
                    return resolvent
            if resolvent := self._bracketed(pencil, self.eigenpairs(H, levels)):
                return resolvent
        return self.resolvent_from(H, self.isolated(H, levels, name, guess), levels)

    def resolvent_from(
        self, H: Matrix, pairs: Eigenpairs, levels: range, tolerance: float = 0.0
    ) -> Resolvent:
        return FactorisedResolvent.of(self, H, pairs, levels, tolerance)

    def nearest(self, H: Matrix, energy: float, name: str = "H") -> Resolvent:
        pencil = SparsePencil(self, H)
        pairs = self._near(pencil, energy, 1)
        if resolvent := self._bracketed(pencil, pairs):
            return resolvent
        count_below = pencil.count_beyond(energy, -1e-12 * (pencil.scale + abs(energy))).count
        around = range(max(count_below - 1, 0), min(count_below + 2, self.dimension))
        pairs = self.eigenpairs(H, around, guess=energy)
        level = pairs.levels[abs(pairs.values - energy).argmin()]
        return self.resolvent(H, range(level, level + 1), name)

    def identify(self, H: Matrix, pairs: Eigenpairs, name: str = "H") -> Resolvent:
        pencil, count = SparsePencil(self, H), len(pairs.values)
        if resolvent := self._bracketed(pencil, pairs):
            return resolvent
        count_below = pencil.count_beyond(pairs.values[0], -2 * pairs.radii[0] - 1e-14 * pencil.scale).count
        first = min(count_below, self.dimension - count)
        return self.resolvent(H, range(first, first + count), name)

    def _near(self, pencil: SparsePencil, energy: float, count: int) -> Eigenpairs:
        # The energy is often an eigenvalue, such as that of a zero mode, so shift it slightly.
        return pencil.near(energy + 1e-12 * pencil.scale, count, np.empty((0, self.dimension)))

    def _bracketed(self, pencil: SparsePencil, pairs: Eigenpairs) -> Resolvent | None:
        """Prove which levels `pairs` are, by an inertia count in the gap on either side. None if that fails.

        The counts' energies then stand in for the neighbours, since a band edge is slow to compute.
        """
        if not len(pairs.values):
            return None
        gap_below, gap_above = pencil.gap_estimates(pairs)
        least_gap, radius = min(gap_below, gap_above), pairs.radii.max()
        gap_below, gap_above = (gap if np.isfinite(gap) else least_gap for gap in (gap_below, gap_above))
        # The gaps are overestimates, so try ever nearer shifts. Each must lie far outside the eigenvalues'
        # errors (1e3) and the counts' backward errors (8).
        for gap_fraction in (0.9, 0.5, 0.1):
            if not 1e3 * radius < gap_fraction * least_gap < np.inf:
                return None
            low = pencil.count(pairs.values[0] - gap_fraction * gap_below)
            high = pencil.count(pairs.values[-1] + gap_fraction * gap_above)
            if not low or not high or max(low.error, high.error) > gap_fraction * least_gap / 8:
                continue
            if high.count - low.count == len(pairs.values):
                level_below = low.energy + low.error if low.count else -np.inf
                level_above = high.energy - high.error if high.count < self.dimension else np.inf
                endpoints = np.array([level_below, pairs.values[0], pairs.values[-1], level_above])
                numbered_pairs = pairs.take(slice(None), low.count)
                return FactorisedResolvent(
                    self, pencil.H, numbered_pairs, endpoints, pairs.errors.max(), exact=False
                )
        return None
