"""The error of approximate eigenpairs, from their residuals and a proved gap.

Let orthonormal vectors have the Rayleigh quotients ρ_i and the residual norms r_i, with H diagonal among
them. If every level that is not selected lies at least g_i from ρ_i, then

    ‖sin Θ‖² ≤ Σ (r_i / g_i)²  (Davis and Kahan),    |Σ ρ_i − Σ λ_i| ≤ Σ r_i² / g_i  (Lehmann).

This holds for any such vectors, so a state of the wrong level can never get a small bound.
"""

from typing import NamedTuple

import numpy as np

from mpcore.solvers.matrices import Array


class ResidualBounds(NamedTuple):
    residual: Array  # √(Σ r_i²)
    gap: Array  # the least g_i; proved if it is positive
    trusted: Array  # whether the gap is more than twice the residual, which keeps ‖sin Θ‖ below 1/2
    angle: Array  # the bound on ‖sin Θ‖; 1 where untrusted
    second_order: Array  # Σ r_i² / g_i, where trusted


def davis_kahan(residuals: Array, gaps: Array, rounding: Array | float = 0.0) -> ResidualBounds:
    """The r_i and the g_i lie along the last axis. `rounding` is the error in the norm of a vector."""
    residual, gap = np.sqrt(np.vecdot(residuals, residuals)), gaps.min(axis=-1)
    trusted = gap > 2 * residual
    sines = residuals / np.where(trusted[..., None], gaps, np.inf)
    # For one point, [()] gives a scalar, on which arithmetic is far quicker than on an array.
    angle = np.where(trusted, np.sqrt(np.vecdot(sines, sines)) + rounding, 1.0)[()]
    return ResidualBounds(residual, gap, trusted, angle, np.vecdot(sines, residuals))
