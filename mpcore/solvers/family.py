"""An affine family of operators, H0 + Σ c_k A_k, and its eigenpairs by a full eigensolve at each c."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from mpcore.errors import DegenerateLevelError
from mpcore.solvers.base import Solver
from mpcore.solvers.lapack import WELL_SEPARATED
from mpcore.solvers.levels import gap_endpoints, separation
from mpcore.solvers.matrices import Array, Matrix, combine


@dataclass(frozen=True)
class Solutions:
    """The results of eigensolves at a batch of points."""

    states: Array  # (points, selected levels, N)
    endpoints: Array  # (points, 4): the level below, the first and the last selected one, the level above
    isolated: Array  # (points,); False where a selected level is degenerate with a neighbour
    values: Array  # (points, levels of the family's `solved_levels`)


class AffineFamily:
    """H(c) = H0 + Σ c_k A_k, with the levels that are wanted of it.

    A point is a row of coefficients c. They may be the parameters themselves or any function of them.

    The operators are as the solver stores them. A `guess` of the energy saves time inside a spectrum.

    Examples
    --------
    >>> from mpcore.solvers import choose_solver
    >>> H0 = np.diag([0.0, 1.0])
    >>> family = AffineFamily(choose_solver(H0), H0, [np.diag([1.0, 0.0])], range(1))
    >>> family.solve(np.array([[0.5], [1.0]])).isolated
    array([ True, False])
    """

    def __init__(
        self, solver: Solver, H0: Matrix, terms: Sequence[Matrix], levels: range, guess: float | None = None
    ) -> None:
        self.solver, self.levels, self.guess = solver, levels, guess
        self.operators = (H0, *terms)
        self.solved_levels = solver.solved_levels(levels)  # the levels that a solve computes

    def operator(self, point: Array) -> Matrix:
        """H(c)."""
        return combine([1.0, *point], self.operators)

    @cached_property
    def norms(self) -> Array:
        """A bound on the norm of each of the `operators`."""
        return np.array([self.solver.norm(A) for A in self.operators])

    def norm_bound(self, points: Array) -> Array:
        """A bound on ‖H(c)‖ at each point."""
        return self.norms[0] + abs(points) @ self.norms[1:]

    def componentwise_scale(self, points: Array, states: Array) -> Array:
        """A bound on ‖ |H(c)| |x| ‖ for each state x at each point.

        The rounding error of the product H(c) x is about the machine epsilon times this.
        """
        of_H0, *of_terms = (self.solver.componentwise_scale(A, states) for A in self.operators)
        return of_H0 + sum(abs(c[..., None]) * scale for c, scale in zip(points.T, of_terms, strict=True))

    def eigenpairs(self, points: Array) -> tuple[Array, Array]:
        """The eigenvalues and states of the `solved_levels` at each point."""
        return self.solver.eigenpairs_at(self.operators, self.levels, self.guess, points)

    def solve(self, points: Array) -> Solutions:
        return self.select(points, *self.eigenpairs(points))

    def select(self, points: Array, values: Array, states: Array) -> Solutions:
        """The selected levels among the `eigenpairs`, and whether they are isolated.

        Two eigenvalues count as equal if their residual bounds overlap (`Eigenpairs.group`). Those bounds
        are computed only where a gap is small against ‖H(c)‖.
        """
        levels, first = self.levels, self.solved_levels.start
        endpoints = gap_endpoints(values, levels, first)
        # A gap above this fraction of ‖H(c)‖ is far beyond the rounding error of an eigenvalue.
        isolated = separation(endpoints) > WELL_SEPARATED * self.norm_bound(points)
        for k in np.flatnonzero(~isolated):
            pairs = self.solver.residual_bounds(self.operator(points[k]), values[k], states[k], first)
            isolated[k] = pairs.group(levels) == levels
        return Solutions(states[:, levels.start - first : levels.stop - first], endpoints, isolated, values)

    def degeneracy(self, point: Array, gap: float, name: str) -> DegenerateLevelError:
        """The error for a point whose solve found the levels degenerate, only `gap` from a neighbour."""
        # The levels are solved for again, and may then come out further apart: hence twice the gap.
        return self.solver.degeneracy(self.operator(point), self.levels, name, 2 * gap)
