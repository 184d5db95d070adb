"""How much of a partial sum is rounding error.

Every partial sum D of either theory is Hermitian, but its two factors are computed separately. So the
asymmetry ‖D − D†‖/2 is pure rounding error, and the Hermitian part has an error of about the same size.
"""

import warnings
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np

from mpcore.errors import RoundingWarning
from mpcore.solvers.matrices import Array
from mpcore.theory.distances import LowRank, low_rank_asymmetry, low_rank_distance
from mpcore.theory.slopes import NOISE

TOLERATED = 1e-3  # the share of an error that may be rounding
LOW_ORDER = 3  # up to this order, a series about one reference has too few terms to cancel
NEGLIGIBLE = 1e-10  # a query whose relative rounding error is smaller never warns of it


def lost_to_rounding(errors: Any, rounding: Any) -> Array:
    """Where the rounding error of a series is more than 0.1 % of its measured error, and above 2e-12.

    There the error shown is not that of the method.

    Examples
    --------
    >>> lost_to_rounding(np.array([0.3, 0.3, 1e-15]), np.array([0.2, 1e-9, 1e-15]))
    array([ True, False, False])
    """
    return np.asarray(rounding > TOLERATED * errors + NOISE)


def dominated_by_rounding(errors: Mapping[str, Any], key: str) -> Array:
    """`lost_to_rounding` for one of the errors of `Family.errors`, such as "D8"."""
    return lost_to_rounding(errors[key], errors.get(f"rounding/{key}", 0.0))


class PartialSum(NamedTuple):
    """A batch of operators Σ_k |left[k]⟩⟨right[k]|, each with its norm and its relative rounding error."""

    left: Array  # (batch, rank, dimension)
    right: Array
    size: Array
    rounding: Array

    @classmethod
    def of(cls, left: Array, right: Array) -> "PartialSum":
        return cls(left, right, *low_rank_asymmetry(left, right))

    @property
    def factors(self) -> tuple[Array, Array]:
        return self.left, self.right

    def is_better_than(self, other: "PartialSum") -> Array:
        """Where this one lost less to rounding, or the other overflowed."""
        return (self.rounding < other.rounding) | np.isnan(other.rounding)

    def take(self, index: Array) -> "PartialSum":
        return PartialSum(*(field[index] for field in self))

    def updated(self, where: Array, other: "PartialSum") -> "PartialSum":
        """A copy with the operators of `other` at the mask `where`. Rows of zeros make the ranks equal."""
        rank = max(self.left.shape[1], other.left.shape[1])
        fields = []
        for own, new in zip(self._padded(rank), other._padded(rank), strict=True):
            fields.append(own.astype(np.result_type(own, new)))
            fields[-1][where] = new
        return PartialSum(*fields)

    def _padded(self, rank: int) -> "PartialSum":
        widths = (0, 0), (0, rank - self.left.shape[1]), (0, 0)
        return self._replace(left=np.pad(self.left, widths), right=np.pad(self.right, widths))


def warn_of_rounding(name: str, result: PartialSum, earlier: Callable[[], LowRank]) -> None:
    """For a query, whose error is not known: the step from the `earlier` sum stands in for that."""
    if not (rounding := result.rounding[0]) > NEGLIGIBLE:
        return
    if lost_to_rounding(low_rank_distance(result.factors, earlier()).relative[0], rounding):
        warnings.warn(
            f"Rounding has moved {name} by about {rounding:.2g} of its norm, since its terms cancel. "
            "Lower the order, or use references that are nearer to G.",
            RoundingWarning,
            stacklevel=3,
        )
