"""What the legend says of an error curve: its slope beside the theory's, or where it levels off."""

import numpy as np

from mpcore.solvers import Array
from mpcore.theory import NOISE, fit_slope, predicted_slope
from multipoint_explorer.words import figure, slope_against_theory, slope_text

FLAT = 0.1  # a curve with a smaller slope has levelled off


def in_words(x: Array, errors: Array, method: str, order: int, *, vanishes: bool) -> str:
    """On the curve's left end. `vanishes` says that the theory has the error go to zero with x.

    Otherwise another small parameter stays, so the error levels off in the end and has no rate.
    """
    slope = fit_slope(x, errors)
    if np.isnan(errors).all():
        return "undefined"
    if vanishes or np.isnan(slope):
        # Continuation's space holds the standard series, so it converges at least as fast.
        return slope_against_theory(slope, f"{predicted_slope(method, order)}{' or more' * (method == 'EC')}")
    if abs(slope) < FLAT:
        return f"levels off at {figure(errors[errors > NOISE][0])}"
    return f"slope {slope_text(slope)} at the left end"
