"""Rates of convergence: the slope of an error on logarithmic axes, measured and predicted."""

import numpy as np

from mpcore.solvers.matrices import Array

NOISE = 2e-12  # below this an error is mostly rounding
FITTED = 3


def fit_slope(x: Array, errors: Array) -> float:
    """The slope over the smallest x whose errors stand clear of rounding; NaN if there are too few."""
    x, errors = np.asarray(x, float), np.asarray(errors, float)
    usable = np.flatnonzero((x > 0) & (errors > NOISE) & np.isfinite(errors))
    usable = usable[np.argsort(x[usable])][:FITTED]
    if len(usable) < FITTED:
        return float("nan")
    return float(np.polyfit(np.log(x[usable]), np.log(errors[usable]), 1)[0])


def predicted_slope(method: str, order: int, variable: str = "spacing", on_line: bool = True) -> int:
    """The theory's slope for "P", "D" or "EC", as the spacing, the offset or η goes to zero.

    `on_line` says that the other small parameters are zero. If they are not, the error levels off. For
    eigenvector continuation this is the least slope, that of the standard series which its span contains.
    """
    if not on_line:
        return 0
    return order + 2 - order % 2 if method == "D" and variable == "spacing" else order + 1


def equal_rate(order: int) -> int:
    """The standard order that converges as fast as D_order does on the affine line."""
    return predicted_slope("D", order) - 1
