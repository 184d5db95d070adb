"""Some rows of the regime diagram, each with its own references, evaluated as one batch."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from mpcore.comparison.family import Family
from mpcore.regimes.problem import RegimeProblem
from mpcore.solvers import Solutions
from mpcore.solvers.matrices import Array
from mpcore.solvers.resolvents import Eigenbasis, Resolvent, ResolventProxy
from mpcore.theory.distances import low_rank_distance
from mpcore.theory.expansion import Expansion, sums_to_zero
from mpcore.theory.hermite import MultipointSums

STACKED_DIMENSION = 64  # up to it, the calls of one row would cost more than their arithmetic


def stackable(problem: RegimeProblem) -> bool:
    refs = problem.origin
    return refs.dimension <= STACKED_DIMENSION and isinstance(refs.expansion.resolvents[0], Eigenbasis)


class RepeatedResolvent(ResolventProxy):
    """A stack of eigenbases, each of which serves several consecutive points of a batch."""

    def __init__(self, stack: Resolvent, count: int) -> None:
        super().__init__(stack)
        self.values, self.states = stack.values.repeat(count, axis=0), stack.states.repeat(count, axis=0)

    def solve(self, shifts: Array, rows: Array) -> Array:
        parts = len(self.inner.values)
        solved = self.inner.solve(shifts.reshape(parts, -1), rows.reshape(parts, -1, rows.shape[-1]))
        return solved.reshape(rows.shape)


class Rows:
    """The pixels (spacings[i], offsets[i, j]), as one flat list. Only stackable ones have several rows."""

    def __init__(
        self, problem: RegimeProblem, families: Sequence[Family], spacings: Array, offsets: Array
    ) -> None:
        self.problem, self.families, self.spacings, self.offsets = problem, families, spacings, offsets
        self.points = problem.points(offsets.ravel())
        # The widest references span every row's G, so that one family can solve for all of them.
        widest = int(abs(spacings).argmax())
        self.widest, self._ratios = families[widest], spacings / (spacings[widest] or 1)

    def in_widest(self, points: Array) -> Array:
        """Points of the rows' own families, as (row, point, entry), as points of the widest family."""
        n = self.widest.n
        result = points.copy()
        result[..., 1:n] *= self._ratios[:, None, None]
        result[..., 0] = points[..., :n].sum(axis=-1) - result[..., 1:n].sum(axis=-1)
        return result

    def errors(self, exact: Solutions, order: int, standard_order: int) -> Array:
        """Those of standard and of multipoint theory, and the latter's rounding error: (3, row, offset)."""
        if stackable(self.problem):
            found = self._stacked(exact, order, standard_order)
        else:
            errors = self.widest.errors(self.points, max(order, standard_order), exact)
            keys = f"P{standard_order}", f"D{order}", f"rounding/D{order}"
            found = np.array([errors[key] for key in keys])
        return found.reshape(3, *self.offsets.shape)

    def _stacked(self, exact: Solutions, order: int, standard_order: int) -> Array:
        rows, count = self.offsets.shape
        n, points = self.widest.n, self.points
        stack = Expansion.stack([family.expansion(order) for family in self.families])
        repeated = tuple(RepeatedResolvent(part, count) for part in stack.resolvents)
        expansion = replace(stack, resolvents=repeated)
        defined = ~sums_to_zero(points[:, :n])
        safe = np.where(defined[:, None], points, np.eye(1, points.shape[1]))
        weight = self.widest.weighted_basis(None)[1]
        states = exact.states @ weight
        with np.errstate(over="ignore", invalid="ignore"):
            D = MultipointSums(expansion, safe, order, weight).at(order)
            standard = (expansion.standard(points, standard_order, j).times(weight) for j in range(n))
            sums = [D.factors, *(series.partial_sum(standard_order) for series in standard)]
            multipoint, *about = (low_rank_distance(each, (states, states)).relative for each in sums)
        each = zip(
            self.families, np.split(points, rows), np.split(np.array(about), rows, axis=1), strict=True
        )
        chosen = np.concatenate([family.pick(own, errors) for family, own, errors in each])
        found = np.array([chosen, *np.where(defined, [multipoint, D.rounding], np.nan)])
        return np.where(exact.isolated, found, np.nan)
