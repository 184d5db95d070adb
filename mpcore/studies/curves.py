"""Errors along one parameter."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from mpcore.comparison.cost import Budget, EqualCost
from mpcore.comparison.family import Family
from mpcore.comparison.ranking import MeasuredError
from mpcore.references import References
from mpcore.solvers.matrices import Array, adjoint, combine
from mpcore.studies.gap import Stretches
from mpcore.theory.slopes import NOISE, fit_slope

# Continuation drops nearly dependent vectors, so its errors level off above rounding.
CONTINUATION_NOISE = 1e-9
ORDERS_AHEAD = 6  # how much further standard theory is followed, if it has solves to spare


@dataclass(frozen=True, eq=False)
class ErrorCurves:
    x: Array
    errors: dict[str, Array]  # keyed as in `Family.errors`
    gap_lost: Stretches = ()

    def measured(self, key: str) -> MeasuredError:
        return MeasuredError.of(self.errors, key)

    def without_rounding(self, key: str) -> Array:
        """The errors, with NaN where rounding dominates them."""
        return np.where(self.measured(key).dominated, np.nan, self.errors[key])

    def slope(self, key: str) -> float:
        errors = self.without_rounding(key)
        floor = CONTINUATION_NOISE if key.startswith("EC") else 0
        return fit_slope(self.x, np.where(errors > floor, errors, np.nan))

    def at(self, x: float) -> dict[str, float]:
        """The errors at the computed point nearest to x."""
        index = abs(self.x - x).argmin()
        return {key: float(values[index]) for key, values in self.errors.items()}


def all_errors(refs: References, points: Any, order: int, W: Array | None = None) -> dict[str, Array]:
    """Of all three methods, at rows of α, each followed by η if W is given."""
    return Family(refs, W).errors(np.array(points, float), order, continuation=True)


def _is_off_plane(refs: References, alpha: Array, G: Array) -> bool:
    """A W that is only noise would keep G off the line, where the Hermite form loses fewer digits."""
    return bool(abs(G - combine(alpha, refs.G)).max() > NOISE * abs(G).max())


def errors_at(
    refs: References, alpha: Array, G: Array, order: int, *, continuation: bool = False
) -> dict[str, float]:
    """`Family.errors` for one G, with these weights."""
    W = G - combine(alpha, refs.G)
    family = Family(refs, (W + adjoint(W)) / 2)  # after a perfect fit W is noise, and not Hermitian
    amplitude = float(_is_off_plane(refs, alpha, G))
    errors = family.errors(np.array([[*alpha, amplitude]]), order, continuation=continuation)
    return {key: values.item() for key, values in errors.items()}


def equal_cost_at(refs: References, alpha: Array, order: int, G: Array | None = None) -> EqualCost:
    """D_order against standard theory, at G or else at Σ α_j G_j."""
    G = combine(alpha, refs.G) if G is None else G
    budget = Budget.at(alpha, order, off_plane=_is_off_plane(refs, alpha, G))
    return budget.verdict(errors_at(refs, alpha, G, int(np.clip(budget.solves, order, order + ORDERS_AHEAD))))


def stack(rows: Iterable[Mapping[str, Any]]) -> dict[str, Array]:
    """From one mapping a point to one array a key."""
    rows = list(rows)
    return {key: np.array([row[key] for row in rows]) for key in rows[0]}


def first_excess(x: Array, errors: Array, limit: Array | float) -> float:
    """The first x at which the errors pass the limit, interpolated on logarithmic axes.

    It is NaN if they never do, or if the errors just before are unknown.
    """
    excess = np.log(np.maximum(errors, 1e-300) / np.maximum(limit, 1e-300))
    above = np.flatnonzero(excess > 0)
    if not above.size or not above[0]:
        return float(x[0]) if above.size else float("nan")
    pair = slice(above[0] - 1, above[0] + 1)
    if np.isnan(excess[pair]).any():
        return float("nan")
    return float(np.exp(np.interp(0, excess[pair], np.log(x[pair]))))
