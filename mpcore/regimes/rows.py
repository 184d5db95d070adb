"""Some rows of the regime diagram, each with its own references, evaluated as one batch."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from mpcore.comparison.family import Family, Solutions, frobenius
from mpcore.regimes.problem import RegimeProblem
from mpcore.solvers.matrices import Array, adjoint
from mpcore.solvers.resolvents import Eigenbasis, Resolvent, Wrapped
from mpcore.theory.expansion import Expansion, sums_to_zero
from mpcore.theory.metric import relative
from mpcore.theory.series import Series

SMALL = 64  # up to this dimension, the calls of one row would cost more than their arithmetic
BLOCK = 48  # matrices at a time, to stay in the processor's cache


def stackable(problem: RegimeProblem) -> bool:
    refs = problem.origin
    return refs.dimension <= SMALL and isinstance(refs.expansion.resolvents[0], Eigenbasis)


class Repeated(Wrapped):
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

    def errors(self, exact: Solutions, order: int, standard_order: int) -> tuple[Array, Array]:
        """Those of standard and of multipoint theory, in the shape of `offsets`."""
        if stackable(self.problem):
            standard, multipoint = self._stacked(exact, order, standard_order)
        else:
            errors = self.widest.errors(self.points, max(order, standard_order), exact)
            standard, multipoint = errors[f"P{standard_order}"], errors[f"D{order}"]
        return standard.reshape(self.offsets.shape), multipoint.reshape(self.offsets.shape)

    def _stacked(self, exact: Solutions, order: int, standard_order: int) -> tuple[Array, Array]:
        rows, count = self.offsets.shape
        n, points = self.widest.n, self.points
        stack = Expansion.stack([family.expansion(order) for family in self.families])
        expansion = replace(stack, resolvents=tuple(Repeated(part, count) for part in stack.resolvents))
        defined = ~sums_to_zero(points[:, :n])
        safe = np.where(defined[:, None], points, np.eye(1, points.shape[1]))
        states = self._weigh(exact.states)
        with np.errstate(over="ignore", invalid="ignore"):
            multipoint = self._distance(states, expansion.multipoint(safe, order))
            about = np.array(
                [self._distance(states, expansion.standard(points, standard_order, j)) for j in range(n)]
            )
        each = zip(self.families, np.split(points, rows), np.split(about, rows, axis=1), strict=True)
        standard = np.concatenate([family.pick(own, errors) for family, own, errors in each])
        return np.where(exact.isolated, standard, np.nan), np.where(
            exact.isolated & defined, multipoint, np.nan
        )

    def _weigh(self, rows: Array) -> Array:
        return self.problem.origin.metric.weigh(rows, self.problem.kappa)

    def _distance(self, states: Array, series: Series) -> Array:
        """From the exact projector to the whole series. Only their difference is formed as a matrix."""
        left, right = map(self._weigh, series.partial_sum(series.order))
        kets = np.concatenate([left, -states], axis=1).swapaxes(1, 2)
        bras = np.concatenate([right, states], axis=1).conj()
        blocks = (slice(start, start + BLOCK) for start in range(0, len(kets), BLOCK))
        difference = np.concatenate([frobenius(kets[block] @ bras[block]) for block in blocks])
        square = np.einsum("bij,bji->b", left @ adjoint(left), right @ adjoint(right)).real
        distance = relative(difference, frobenius(states @ adjoint(states)), np.sqrt(abs(square)))
        return np.fmin(distance, 2.0)  # a sum that overflows is as far away as can be
