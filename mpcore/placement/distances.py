"""The errors of a batch of predictions: measured against exact states, or bounded through a proxy."""

from dataclasses import dataclass

import numpy as np

from mpcore.solvers import Array
from mpcore.theory.distances import Distance, in_basis, low_rank_distance
from mpcore.theory.estimates import ROUNDING, ErrorEstimate
from mpcore.theory.metric import relative


@dataclass(frozen=True, eq=False)
class Predictions:
    """Predictions leftᵀ conj(right) in the weighted norm. They are coordinates in the orthonormal `basis`."""

    left: Array  # (points, rank, dimension)
    right: Array
    basis: Array | None = None

    def _distance(self, states: Array) -> Distance:
        """From the projectors on the weighted `states`."""
        left, right = self.left, self.right
        if self.basis is not None:
            states = in_basis(states, self.basis)
            widths = (0, 0), (0, 0), (0, states.shape[2] - len(self.basis))
            left, right = np.pad(left, widths), np.pad(right, widths)
        return low_rank_distance((left, right), (states, states))

    def error(self, exact: Array) -> Array:
        """The paper's relative distance from the `exact` states."""
        return self._distance(exact).relative

    def bound(self, proxy: Array, proxy_error: Array) -> Array:
        """By ‖D − P‖ ≤ ‖D − Q‖ + ‖Q − P‖, where Q projects on `proxy`, and ‖Q − P‖ ≤ `proxy_error`."""
        difference, size, proxy_size = self._distance(proxy)
        lengths = np.linalg.norm(self.left, axis=2) * np.linalg.norm(self.right, axis=2)
        bound = difference + proxy_error + ROUNDING * (lengths.sum(axis=1) + proxy_size)
        return np.fmin(relative(bound, size, np.maximum(proxy_size - proxy_error, 0)), 2.0)


def proxy_error(estimate: ErrorEstimate, energy_norm: Array, kappa: float) -> Array:
    """A bound on ‖Q − P‖ at this κ, from the emulator's bounds on Q and from ‖Q‖ at κ = 1."""
    error, angle = np.asarray(estimate.error), np.asarray(estimate.angle)
    # 2‖Q − P‖ ≤ error · (‖Q‖ + ‖P‖), and ‖P‖ ≤ ‖Q‖ + ‖Q − P‖.
    weighted = np.divide(2 * error * energy_norm, 2 - error, out=np.full(len(error), np.inf), where=error < 2)
    # Hölder's inequality, over the entries in the eigenbasis of the weight.
    return (np.sqrt(2) * angle) ** (1 - kappa) * weighted**kappa
