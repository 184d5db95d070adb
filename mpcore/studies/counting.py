"""What this library's queries really cost, counted by wrapping its operators and its K solves.

A product or a solve counts once for each vector. m counts the rank-one terms that it takes to apply the
result to a vector. Orthogonalisation and the algebra of small matrices are not counted.
"""

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from mpcore.solvers.matrices import Array, Matrix
from mpcore.solvers.resolvents import Resolvent, ResolventProxy
from mpcore.studies.cost import Cost, Operations
from mpcore.studies.curves import all_errors
from mpcore.studies.model import Model
from mpcore.theory import subspace
from mpcore.theory.expansion import Expansion

# The offline stage serves large problems: at M = 30 its subspace would soon be the whole space.
M = 100


class _CountedOperator:
    def __init__(self, matrix: Matrix, tally: Counter[str]) -> None:
        self.matrix, self.shape, self.dtype, self._tally = matrix, matrix.shape, matrix.dtype, tally

    def __matmul__(self, columns: Array) -> Array:
        self._tally["p"] += columns.shape[1]
        return self.matrix @ columns


class _CountedResolvent(ResolventProxy):
    def __init__(self, inner: Resolvent, tally: Counter[str]) -> None:
        super().__init__(inner)
        self._tally = tally

    def solve(self, shifts: Array, rows: Array) -> Array:
        self._tally["q"] += rows.size // rows.shape[-1]
        return self.inner.solve(shifts, rows)


def count(expansion: Expansion, work: Callable[[Expansion], Array | None]) -> Operations:
    """The operations of `work`, which returns the rows that its result is applied through."""
    tally: Counter[str] = Counter()
    operators = tuple(_CountedOperator(A, tally) for A in expansion.operators)
    resolvents = tuple(_CountedResolvent(resolvent, tally) for resolvent in expansion.resolvents)
    rows = work(Expansion(_CountedOperator(expansion.H0, tally), operators, resolvents))
    return Operations(0 if rows is None else len(rows), tally["p"], tally["q"])


def _without_offline_stage(expansion: Expansion, alpha: Array, order: int) -> dict[str, Operations]:
    """One query of each method, with nothing stored but the solved references."""
    points = alpha[None]
    # References.standard and .continuation take G − G_1 as one more operator, and so one product a step.
    offset = sum(weight * A for weight, A in zip(alpha[1:], expansion.operators[1:], strict=True))
    towards, at_G = expansion.with_offset(offset), np.eye(1, len(alpha) + 1)
    at_G[0, -1] = 1
    return {
        "P": count(towards, lambda e: e.standard(at_G, order, 0).partial_sum(order)[0][0]),
        "D": count(expansion, lambda e: e.multipoint(points, order).partial_sum(order)[0][0]),
        "EC": count(towards, lambda e: e.continuation(at_G, order, lowest=True)[order][0]),
    }


def _with_offline_stage(expansion: Expansion, order: int) -> Cost:
    """The offline stage of a sparse problem. A query then only passes a vector through its basis."""
    counted = count(expansion, lambda e: subspace.reduce(e, order).basis)
    return Cost(replace(counted, m=0), Operations(counted.m))


@dataclass(frozen=True)
class Measured:
    """One order, at the mean of the references."""

    errors: dict[str, float]  # keyed "P", "D" and "EC"
    anew: dict[str, Operations]
    stored: Cost  # the same for all three methods, since one subspace serves them all
    gap_holds: bool


@lru_cache(maxsize=128)  # the prices change nothing here
def measure(model: Model, n: int, order: int) -> Measured:
    refs, alpha = replace(model, M=M).references(n), np.full(n, 1 / n)
    anew, errors = _without_offline_stage(refs.expansion, alpha, order), all_errors(refs, [alpha], order)
    gap = refs.gap(np.mean(refs.G, axis=0))
    own = {method: errors[f"{method}{order}"].item() for method in anew}
    return Measured(own, anew, _with_offline_stage(refs.expansion, order), gap.holds)
