"""The accuracy of an error map: how far a value may differ from a direct evaluation at its own point.

It is what `error_maps` promises: a choice, finer than a logarithmic colour scale shows.
"""

from mpcore.solvers.matrices import Array

RELATIVE, ABSOLUTE = 1e-3, 1e-10


def pixel_tolerance(errors: Array) -> Array:
    """For pixels that show these errors."""
    return RELATIVE * errors + ABSOLUTE
