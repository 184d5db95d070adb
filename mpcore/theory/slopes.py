"""Rates of convergence: the slope of an error on logarithmic axes, measured and predicted.

With the spacing ε and the offset δ, the parts of the multipoint series have the sizes δ^a ε^(2b), and D_ℓ
keeps those with a + 2b ≤ ℓ. docs/regimes.md draws the consequences.
"""

import numpy as np

from mpcore.solvers.matrices import Array

NOISE = 2e-12  # below this an error is mostly rounding
FITTED = 3


def fit_slope(x: Array, errors: Array, floor: Array | float = NOISE) -> float:
    """The slope of an error at the smallest x where it stands clear of rounding.

    Parameters
    ----------
    x, errors : array
        The curve. Points that are not finite are left out.
    floor : float or array
        Errors up to this size are left out too.

    Returns
    -------
    float
        NaN if fewer than three points remain.

    Examples
    --------
    >>> round(fit_slope([1e-5, 1e-3, 1e-2, 1e-1], [3e-14, 1e-9, 1e-6, 1e-3]), 6)
    3.0
    """
    x, errors = np.asarray(x, float), np.asarray(errors, float)
    usable = np.flatnonzero((x > 0) & (errors > floor) & np.isfinite(errors))
    usable = usable[np.argsort(x[usable])][:FITTED]
    if len(usable) < FITTED:
        return float("nan")
    return float(np.polyfit(np.log(x[usable]), np.log(errors[usable]), 1)[0])


def omitted_powers(method: str, order: int) -> list[tuple[int, int]]:
    """The powers (of δ, of ε) in the leading parts that "P", "D" or "EC" leaves out at this order."""
    if method != "D":
        return [(a, order + 1 - a) for a in range(order + 2)]
    return [(total - even, even) for total in (order + 1, order + 2) for even in range(0, total + 1, 2)]


def slope_along(method: str, order: int, power: float) -> float:
    """The theory's slope in ε along the path δ = ε^power.

    For continuation this is the least slope, that of the standard series which its span contains.

    Examples
    --------
    >>> slope_along("D", 2, 1.5), slope_along("P", 2, 1.5), slope_along("D", 2, 0.5)
    (3.5, 3.0, 1.5)
    """
    powers = omitted_powers(method, order)
    return float(min(power * of_offset + of_spacing for of_offset, of_spacing in powers))


def predicted_slopes(
    method: str, order: int, variable: str = "spacing", on_line: bool = True
) -> tuple[int, ...]:
    """The theory's slopes of one error curve, from small values of its variable to large ones.

    Parameters
    ----------
    method : {"P", "D", "EC"}
    order : int
    variable : {"spacing", "offset", "eta"}
        What varies. Against the offset or η, the spacing is fixed and not zero.
    on_line : bool
        Against the spacing: whether the offset and η are both zero.

    Examples
    --------
    >>> predicted_slopes("D", 2), predicted_slopes("D", 2, on_line=False)
    ((4,), (0, 2, 4))
    >>> predicted_slopes("D", 2, "offset"), predicted_slopes("P", 2, "offset")
    ((0, 1, 3), (0, 3))
    """
    gains = method == "D" and order % 2 == 0
    if variable != "spacing":
        slopes = [0, 1 if gains else 0, order + 1]
    elif on_line:
        slopes = [order + 2 if gains else order + 1]
    else:
        slopes = [0, order, order + 2] if gains else [0, order + 1]
    return tuple(sorted(set(slopes)))


def predicted_slope(method: str, order: int, variable: str = "spacing", on_line: bool = True) -> int:
    """The theory's slope for "P", "D" or "EC", as the spacing, the offset or η goes to zero.

    `on_line` says that the other small parameters are zero. If they are not, the error levels off, and
    `predicted_slopes` gives the slopes on the way there.

    Examples
    --------
    >>> [predicted_slope("D", order) for order in range(5)]
    [2, 2, 4, 4, 6]
    """
    return predicted_slopes(method, order, variable)[-1] if on_line else 0


def equal_rate(order: int) -> int:
    """The standard order that converges as fast as D_order does on the affine line.

    Examples
    --------
    >>> equal_rate(2)
    3
    """
    return predicted_slope("D", order) - 1
