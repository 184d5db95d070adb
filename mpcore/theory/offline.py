"""The linear solves that the queries of one set of references share, and D_ℓ at one point from them."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from mpcore.solvers import Array, Matrix, Solver
from mpcore.theory import subspace
from mpcore.theory.distances import LowRank
from mpcore.theory.energy import Energies, multipoint_sums
from mpcore.theory.expansion import UNIT_SUM, Expansion
from mpcore.theory.hermite import ACCURATE, LineSeries, line_ends, on_a_line
from mpcore.theory.rounding import PartialSum

AFFINE_ONLY_DIMENSION = 10_000  # above it, a query with Σα = 1 does only the solves that such queries need


class MultipointResult(NamedTuple):
    """D_ℓ at one point, as a batch of one."""

    D: PartialSum
    basis: Array | None  # the rows that its factors are coordinates along, if any
    earlier: Callable[[], LowRank]  # gives D_(ℓ−2)
    energies: tuple[Callable[[], Energies], ...]  # each gives E_0 … E_ℓ by one of the forms that were tried


def _energies_on(line: LineSeries, t: Array, order: int) -> Energies:
    values, rounding = line.energies(t, order)
    return Energies(values[0], rounding[0])


class SharedSolves:
    """Keeps the projected problems and the Taylor series along lines, each at the highest order so far."""

    def __init__(self, expansion: Expansion, solver: Solver) -> None:
        self._expansion, self._is_large = expansion, solver.kind != "dense"
        self._solves_are_costly = solver.dimension > AFFINE_ONLY_DIMENSION or solver.kind == "iterative"
        self._reduced: dict[bool, tuple[int, Expansion]] = {}  # keyed by whether it serves only Σα = 1
        self._lines: dict[tuple[int, int], LineSeries] = {}

    def reduced(self, order: int, tick: Callable[[], None] = lambda: None, *, affine: bool) -> Expansion:
        """As `subspace.reduce`. A dense problem needs no projection."""
        if not self._is_large:
            return self._expansion
        for only_affine, (known, expansion) in list(self._reduced.items()):
            if known >= order and (affine or not only_affine):
                return expansion
        expansion = subspace.reduce(self._expansion, order, tick, affine=affine)
        self._reduced[affine] = order, expansion
        return expansion

    def line(self, order: int, ends: tuple[int, int]) -> LineSeries:
        if (line := self._lines.get(ends)) is None or line.order < order:
            # Only the general subspace holds the standard corrections to full accuracy.
            known, reduced = self._reduced.get(False, (-1, self._expansion))
            line = LineSeries.of(reduced if known >= order else self._expansion, ends, order)
            if self._is_large and line.basis is None:
                line = line.compressed(self._expansion.overlap)
            self._lines[ends] = line
        return line

    def multipoint(self, alpha: Array, order: int, W: Matrix | None) -> MultipointResult:
        """By the Hermite form where it applies, unless the recursion loses less to rounding."""
        if W is not None or not on_a_line(alpha[None], len(alpha))[0]:
            return self._by_recursion(alpha, order, W)
        hermite = self._by_hermite(alpha, order)
        if hermite.D.rounding[0] <= ACCURATE:
            return hermite
        recursion = self._by_recursion(alpha, order, W)
        better = recursion if recursion.D.is_better_than(hermite.D)[0] else hermite
        return better._replace(energies=hermite.energies + recursion.energies)

    def _by_hermite(self, alpha: Array, order: int) -> MultipointResult:
        i, j = line_ends(alpha).tolist()
        line, t = self.line(order // 2, (i, j)), alpha[[j]]
        D = line.multipoint(t, order)
        energies = (partial(_energies_on, line, t, order),)
        return MultipointResult(
            D, line.basis, lambda: line.multipoint(t, max(order - 2, 0)).factors, energies
        )

    def _by_recursion(self, alpha: Array, order: int, W: Matrix | None) -> MultipointResult:
        if W is None:
            affine = self._solves_are_costly and abs(alpha.sum() - 1) < UNIT_SUM
            expansion, point = self.reduced(order, affine=affine), alpha
        else:
            expansion, point = self._expansion.with_offset(W), np.append(alpha, 1)
        series = expansion.multipoint(point[None], order)
        D = PartialSum.of(*series.partial_sum(order))
        energies = (partial(multipoint_sums, series, D, expansion.resolvents, expansion.overlap),)
        return MultipointResult(D, expansion.basis, lambda: series.partial_sum(max(order - 2, 0)), energies)
