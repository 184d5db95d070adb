"""The classic problems of a course on perturbation theory, with exact matrix elements.

Each function returns H0, the perturbation V of H0 + λV, and a dictionary of observables.
"""

import numpy as np

from mpcore.solvers.matrices import Array

Operators = tuple[Array, Array, dict[str, Array]]


def two_levels(half_gap: float = 1.0) -> Operators:
    """[[−Δ, λ], [λ, Δ]], where Δ is `half_gap`. The levels are ∓√(Δ² + λ²)."""
    flip = np.array([[0.0, 1.0], [1.0, 0.0]])
    return np.diag([-half_gap, half_gap]), flip, {"upper weight": np.diag([0.0, 1.0]), "σx": flip}
