"""What a result keeps of the solved references, to compute its energy and its error bounds later."""

from collections.abc import Sequence
from dataclasses import dataclass

from mpcore.solvers import Array, Matrix, Resolvent, Solver, combine
from mpcore.theory.metric import Metric


@dataclass(frozen=True, eq=False)
class Setting:
    """The operators, their solves and their norms."""

    H0: Matrix
    G: tuple[Matrix, ...]
    resolvents: tuple[Resolvent, ...]
    solver: Solver
    metric: Metric

    @property
    def levels(self) -> range:
        return self.resolvents[0].levels

    @property
    def guess(self) -> float:
        """Where to look for the levels of another G."""
        values = self.resolvents[0].values
        return float(values[0] + values[-1]) / 2


@dataclass(frozen=True, eq=False)
class Target:
    """The target G, as a sum that is formed on demand, since that costs more than a query."""

    weights: Sequence[float] | Array
    terms: Sequence[Matrix]

    def __call__(self) -> Matrix:
        return combine(self.weights, self.terms)
