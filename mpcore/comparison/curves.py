"""The error of each method as one small parameter varies: the spacing ε, the offset from the line, or η."""

from collections import defaultdict
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np

from mpcore.comparison.family import Family, errors_across
from mpcore.errors import DegenerateLevelError, InputError
from mpcore.progress import Progress, ProgressOption, as_callback
from mpcore.solvers.levels import whole_number
from mpcore.solvers.matrices import Array, real_vector
from mpcore.theory.expansion import MAX_ORDER
from mpcore.theory.rounding import dominated_by_rounding

DECADES = {"spacing": (-3, 1), "offset": (-5, 0), "eta": (-5, 0)}
FINE_CURVE_DIMENSION = 200  # above it, a curve has fewer points


@dataclass(frozen=True, eq=False)
class ErrorCurve:
    """The errors against one variable. They are NaN where the level is degenerate."""

    variable: str
    x: Array
    errors: dict[str, Array]  # by method, at its chosen order
    lost_to_rounding: dict[str, Array] = field(default_factory=dict)  # masks of errors that rounding set

    @classmethod
    def of(
        cls, variable: str, x: Array, errors: Mapping[str, Array], orders: Mapping[str, int]
    ) -> "ErrorCurve":
        """From errors that are keyed as in `Family.errors`."""
        keys = {method: f"{method}{order}" for method, order in orders.items()}
        masks = {method: dominated_by_rounding(errors, key) for method, key in keys.items()}
        return cls(variable, x, {method: errors[key] for method, key in keys.items()}, masks)


def checked_point(family: Family, alpha: Any, order: Any) -> Array:
    """The family's point at these weights, with all of its W. Bad weights or a bad order raise InputError."""
    whole_number(order, "order", MAX_ORDER)
    alpha = real_vector(alpha, "alpha", family.n)
    return alpha if family.W is None else np.append(alpha, 1.0)


def error_curve(
    family: Family,
    point: Array,
    orders: Mapping[str, int],
    variable: str = "spacing",
    x: Any = None,
    *,
    axes: tuple[int, int] = (0, 1),
    family_at: Callable[[float, Callable[[], None]], Family] | None = None,
    progress: ProgressOption = None,
) -> ErrorCurve:
    """The errors as one small parameter varies, and all else stays as at `point`.

    `orders` has the order of each method to follow, out of "P", "D" and "EC". The `variable` takes the
    positive values `x`, by default over four or five decades:

    - "spacing": ε moves the references to G_1 + ε (G_j − G_1). A caller that keeps the families, or measures
      ε otherwise, gives `family_at(spacing, tick)`, which is to call `tick` now and then.
    - "offset": Σα − 1. The two weights that `axes` names share its change.
    - "eta": η, which multiplies W.

    Examples
    --------
    >>> from mpcore import References
    >>> flip = np.array([[0.0, 1.0], [1.0, 0.0]])
    >>> family = Family(References(np.diag([0.0, 3.0]), [flip, 1.1 * flip]))
    >>> close, wide = error_curve(family, np.array([0.5, 0.5]), {"D": 2}, x=[0.1, 1]).errors["D"]
    >>> round(float(np.log10(wide / close)))
    4
    """
    progress = as_callback(progress)
    if variable not in DECADES:
        raise InputError(f"The variable must be 'spacing', 'offset' or 'eta', not {variable!r}.")
    x = _default_values(variable, family) if x is None else np.unique(real_vector(x, "x"))
    if x[0] <= 0:
        raise InputError(f"x must be positive, since its axis is logarithmic, but it holds {x[0]:g}.")
    if variable == "spacing":
        family_at = family_at or (lambda spacing, tick: _respaced(family, spacing))
        return ErrorCurve.of(variable, x, _against_spacing(family_at, point, orders, x, progress), orders)
    points = np.tile(point, (len(x), 1))
    if variable == "offset":
        moving = list(axes) if family.n > 1 else [0]
        points[:, moving] += (x[:, None] + 1 - point[: family.n].sum()) / len(moving)
    elif family.W is None:
        raise InputError("A curve against η needs an operator W for η to multiply.")
    else:
        points[:, -1] = x
    errors = family.errors(points, max(orders.values()), continuation="EC" in orders)
    return ErrorCurve.of(variable, x, errors, orders)


def _is_large(family: Family) -> bool:
    return family.refs.is_sparse or family.refs.H0.shape[0] > FINE_CURVE_DIMENSION


def _default_values(variable: str, family: Family) -> Array:
    low, high = DECADES[variable]
    per_decade = 2 if _is_large(family) else 3
    return np.logspace(low, high, (high - low) * per_decade + 1)


def _respaced(family: Family, spacing: float) -> Family:
    first, *others = family.refs.G
    moved = [first, *(first + spacing * (G_j - first) for G_j in others)]
    # The curve runs on beyond the gap on purpose, to show what happens there.
    refs = family.refs.with_references(moved, warn=False)
    return Family(refs, family.W, kappa=family.kappa, rule=family.rule)


def _against_spacing(
    family_at: Callable[[float, Callable[[], None]], Family],
    point: Array,
    orders: Mapping[str, int],
    x: Array,
    progress: Progress,
) -> dict[str, Array]:
    errors: dict[str, Array] = defaultdict(lambda: np.full(len(x), np.nan))

    def evaluate(families: dict[int, Family]) -> None:
        found = errors_across(
            list(families.values()), point, max(orders.values()), continuation="EC" in orders
        )
        for key, values in found.items():
            errors[key][list(families)] = values

    # Small families are much quicker in one pass. Large ones are let go one by one.
    small = {}
    for k, spacing in enumerate(x.tolist()):
        tick = partial(progress, k / len(x))
        tick()
        with suppress(DegenerateLevelError):
            family = family_at(spacing, tick)
            if _is_large(family):
                evaluate({k: family})
            else:
                small[k] = family
    if small:
        evaluate(small)
    return errors
