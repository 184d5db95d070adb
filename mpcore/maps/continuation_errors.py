"""The distance from eigenvector continuation's Ritz states to the exact state, at many pixels at once.

Both projectors have rank one, so their distance follows from the two vectors, and no matrix is formed.
"""

from dataclasses import dataclass

import numpy as np

from mpcore.maps.interpolant import LowRankInterpolant
from mpcore.maps.ritz import RitzStates, dot, squared_length
from mpcore.solvers.matrices import Array


@dataclass(frozen=True)
class RankOneDistances:
    """The exact projector P against the approximations A, as (order, pixel)."""

    squared_distance: Array  # ‖P − A‖²
    squared_norm: Array  # ‖A‖²
    error_estimate: Array  # of the relative distance, from the error of the Ritz states
    squared_cosine: Array  # between v and the exact state, one a pixel: see `InterpolatedState`


class InterpolatedState:
    """Recovers ψ from the interpolated P = |ψ⟩⟨ψ|, as P v / √⟨v, P v⟩ for one fixed vector v.

    v is the leading eigenvector of the mean of P. `coefficients` are those of the polynomials ⟨v, P v⟩ (the
    first column) and P v (the others). As ‖P v‖ is proportional to the cosine between v and ψ, and ⟨v, P v⟩
    to its square, an error in P grows by up to 1 / cos² on the way to ψ.
    """

    def __init__(self, exact: LowRankInterpolant, weighted_basis: Array) -> None:
        """`weighted_basis` is the basis of the Ritz states, times W = (H0 + μ)^(κ/2)."""
        # Coordinates for both bases. They are triangular, so a low order still needs only the first few.
        R = np.linalg.qr(np.concatenate([weighted_basis, exact.basis]).T, mode="r")
        self._from_ritz, from_exact = np.hsplit(np.asarray(R), [len(weighted_basis)])
        self._weight_norm = np.linalg.norm(self._from_ritz, 2)
        mean_projector = np.tensordot(exact.coefficients[0], exact.matrices, 1)
        v = np.linalg.eigh(mean_projector)[1][:, -1]
        Pv = exact.coefficients @ (exact.matrices @ v)
        self.coefficients = np.column_stack([Pv @ v.conj(), Pv @ from_exact.T])

    def distances(self, values: Array, orders: list[RitzStates]) -> RankOneDistances:
        """`values` are those of the polynomials, as (column of `coefficients`, pixel).

        With φ⊥ the part of a Ritz state φ that is orthogonal to ψ, ‖P − A‖² = (‖ψ‖² − ‖φ‖²)² + 2 ‖ψ‖² ‖φ⊥‖².
        """
        expectation = values[0].real
        psi = values[1:] / np.sqrt(expectation)
        psi_norm_squared = squared_length(psi)
        squared_distance, squared_norm, error_estimate = np.empty((3, len(orders), len(psi_norm_squared)))
        for p, ritz in enumerate(orders):
            coordinate_count = len(ritz.coordinates)
            phi = self._from_ritz[:coordinate_count, :coordinate_count] @ ritz.coordinates
            # φ⊥ is found by subtracting vectors, so that small errors keep their digits.
            projection = dot(psi[:coordinate_count], phi) / psi_norm_squared
            orthogonal_norm_squared = squared_length(phi - projection * psi[:coordinate_count])
            orthogonal_norm_squared += abs(projection) ** 2 * squared_length(psi[coordinate_count:])
            phi_norm_squared = squared_length(phi)
            parallel_part = (psi_norm_squared - phi_norm_squared) ** 2
            squared_distance[p] = parallel_part + 2 * psi_norm_squared * orthogonal_norm_squared
            squared_norm[p] = phi_norm_squared**2
            # An error e in a Ritz state is at most ‖W‖ e in the norm; |φ⟩⟨φ| has twice φ's relative error.
            error_estimate[p] = 2 * ritz.error_estimate * self._weight_norm / np.sqrt(psi_norm_squared)
        squared_cosine = expectation / psi_norm_squared
        return RankOneDistances(squared_distance, squared_norm, error_estimate, squared_cosine)
