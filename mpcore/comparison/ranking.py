"""The one rule for which of two errors wins, for numbers and for arrays. docs/method.md states it."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from mpcore.theory.rounding import dominated_by_rounding
from mpcore.theory.slopes import NOISE

TIE = 1.1  # errors within this factor of each other tie
UNUSABLE = 0.5  # a larger relative error is no prediction at all


class MeasuredError(NamedTuple):
    """A relative error, with what limits its measurement. The fields broadcast."""

    value: Any
    floor: Any = NOISE  # a smaller value is only known to be under the floor
    dominated: Any = False  # by cancellation in a series, so that the value is not the method's

    @classmethod
    def of(cls, errors: Mapping[str, Any], key: str, floor: Any = NOISE) -> "MeasuredError":
        """From `Family.errors`, or from `error_maps`, whose marks count as a rounding error of 0 or 1."""
        return cls(errors[key], floor, dominated_by_rounding(errors, key))

    @property
    def unresolved(self) -> Any:
        return np.less_equal(self.value, self.floor)

    @property
    def unusable(self) -> Any:
        return np.greater(self.value, UNUSABLE)


class Ranking(NamedTuple):
    """How one error fares against another. Unless `gain` is NaN, it wins, ties, loses or is undecided."""

    gain: Any  # the other error over this one, each raised to its floor
    dominated: Any = False
    unresolved: Any = False  # an error is under its floor, and the other is not clearly above that
    unusable: Any = False  # both are
    at_least: Any = False  # a winner is under its floor, so its true lead is larger

    @property
    def undecided(self) -> Any:
        return np.logical_or(self.dominated, self.unresolved | self.unusable)

    @property
    def decided(self) -> Any:
        return ~(self.undecided | np.isnan(self.gain))

    @property
    def wins(self) -> Any:
        return self.decided & (self.gain > TIE)

    @property
    def loses(self) -> Any:
        return self.decided & (self.gain < 1 / TIE)

    @property
    def ties(self) -> Any:
        return self.decided & ~self.wins & ~self.loses


def rank(one: MeasuredError, other: MeasuredError) -> Ranking:
    """`one` against `other`. At most one reason is given why they are undecided.

    Examples
    --------
    >>> ours, theirs = np.array([[1e-6, 1e-3, 0.6, 1e-15], [1e-4, 1.05e-3, 1.2, 1e-13]])
    >>> ranking = rank(MeasuredError(ours), MeasuredError(theirs))
    >>> ranking.wins.tolist(), ranking.undecided.tolist()
    ([True, False, False, False], [False, False, True, True])
    """
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        gain = np.maximum(other.value, other.floor) / np.maximum(one.value, one.floor)
    dominated = ~np.isnan(gain) & (one.dominated | other.dominated)
    unresolved = (one.unresolved & (gain <= TIE)) | (other.unresolved & (gain >= 1 / TIE))
    unusable = one.unusable & other.unusable & ~dominated & ~unresolved
    return Ranking(gain, dominated, unresolved & ~dominated, unusable, one.unresolved | other.unresolved)
