"""Error maps: the error of each method at every pixel of a grid in two of the weights α_j.

`sweep` subdivides the grid into rectangles. On each, the methods are polynomials (`offline`), and so is an
interpolant of the exact projector (`interpolant`), which makes a pixel cheap (`online`).

The operator is H = H0 + Σ α_j G_j. A pixel holds the distance d = 2 ‖P − A‖ / (‖P‖ + ‖A‖) from a method's
approximation A to the exact projector P. Throughout, vectors are first multiplied by (H0 + μ)^(κ/2), which
gives the energy norm for κ = 1, and matrices then have the Frobenius norm.
"""

from mpcore.maps.api import error_maps
from mpcore.maps.tolerance import ABSOLUTE

__all__ = ["ABSOLUTE", "error_maps"]
