"""What each method costs for one target, counted in linear solves, and who wins at equal cost."""

from collections.abc import Iterable, Mapping
from itertools import count, islice, takewhile
from typing import Any, NamedTuple

import numpy as np

from mpcore.comparison.ranking import MeasuredError, Ranking, rank
from mpcore.theory.expansion import UNIT_SUM
from mpcore.theory.slopes import NOISE


def linear_solves(n: int, order: int, *, straight: bool = False) -> dict[str, int]:
    """The linear solves that each method takes for one level at one target, keyed "P0", "D2" and so on.

    Multipoint theory solves with each of n references for each of n columns, at every order and on both
    sides. With one reference it is standard theory. `straight` says that Σα = 1 and W = 0. The odd orders
    then vanish, and two references need only their own standard series (the Hermite form).

    Examples
    --------
    >>> linear_solves(4, 2)
    {'P0': 0, 'D0': 0, 'P2': 2, 'D2': 64, 'EC2': 8}
    """
    if n == 1:
        multipoint = order
    elif straight:
        multipoint = 2 * (n**2 if n > 2 else 1) * (order // 2)
    else:
        multipoint = 2 * n**2 * order
    return {"P0": 0, "D0": 0, f"P{order}": order, f"D{order}": multipoint, f"EC{order}": n * order}


class EqualCost(NamedTuple):
    """Multipoint theory against the baseline at `its_order`, which takes no more linear solves."""

    order: int
    baseline: str
    its_order: int
    solves: int  # of multipoint theory, for one level
    its_solves: int
    ranking: Ranking  # of multipoint theory
    is_open: bool  # no known order of the baseline wins, but higher ones would cost no more


class Budget(NamedTuple):
    """The linear solves of D_order with n references, which a baseline may spend as well.

    Examples
    --------
    >>> budget = Budget.at([0.5, 0.6], order=2)
    >>> found = budget.verdict({"D2": 1e-4, "P0": 1e-1, "P1": 1e-2, "P2": 1e-3, "P3": 1e-5, "P4": 1e-6})
    >>> bool(found.ranking.loses), found.its_order, found.its_solves, found.solves
    (True, 3, 3, 16)
    """

    order: int
    n: int
    solves: int

    @classmethod
    def at(cls, alpha: Any, order: int, *, off_plane: bool = False) -> "Budget":
        """For these weights. `off_plane` says that W is not 0."""
        n, straight = len(alpha), abs(np.sum(alpha) - 1) < UNIT_SUM and not off_plane
        used = min(n, 2) if straight and np.count_nonzero(alpha) <= 2 else n
        return cls(order, n, linear_solves(used, order, straight=straight)[f"D{order}"])

    def per_order(self, baseline: str) -> int:
        """The linear solves that each order of "P" or "EC" takes.

        Examples
        --------
        >>> Budget.at([0.5, 0.5], order=2).per_order("EC")
        2
        """
        return linear_solves(self.n, 1)[f"{baseline}1"]

    def verdict(self, errors: Mapping[str, Any], baseline: str = "P", floor: float = NOISE) -> EqualCost:
        """From the errors at one point, keyed as in `Family.errors`."""
        keys = takewhile(errors.__contains__, (f"{baseline}{order}" for order in count()))
        theirs = (MeasuredError.of(errors, key, floor) for key in keys)
        return self.against(MeasuredError.of(errors, f"D{self.order}", floor), theirs, baseline)

    def against(self, ours: MeasuredError, theirs: Iterable[MeasuredError], baseline: str = "P") -> EqualCost:
        """`theirs` are the baseline's errors from order 0 up.

        Of the orders that the budget pays for, it takes the lowest that wins, or else the most accurate.
        """
        each = self.per_order(baseline)
        affordable = self.solves // each + 1
        known = list(islice(theirs, affordable))
        rankings = rank(ours, MeasuredError(*map(np.array, zip(*known, strict=True))))
        if has_winner := bool(rankings.loses.any()):
            best = int(rankings.loses.argmax())
        else:
            best = int(np.argmin([np.inf if error.dominated else error.value for error in known]))
        ranking, is_open = rank(ours, known[best]), not has_winner and len(known) < affordable
        return EqualCost(self.order, baseline, best, self.solves, best * each, ranking, is_open)
