"""How far a batch of predictions is from some states, and what that proves."""

from dataclasses import dataclass

import numpy as np

from mpcore.solvers import Array
from mpcore.solvers.matrices import adjoint
from mpcore.theory.estimates import ROUNDING, ErrorEstimate
from mpcore.theory.metric import compress, relative


def norms(stack: Array) -> Array:
    flat = stack.reshape(len(stack), -1)
    return np.sqrt(np.vecdot(flat, flat).real)


@dataclass(frozen=True, eq=False)
class Factors:
    """Predictions leftᵀ conj(right) under the norm's weight. A `frame` of orthonormal rows is their basis."""

    left: Array  # (points, rank, dimension)
    right: Array
    frame: Array | None = None

    def _against(self, states: Array) -> tuple[Array, Array, Array]:
        """‖D − Q‖, ‖D‖ and ‖Q‖, where Q is the projector on the weighted `states`."""
        left, right = self.left, self.right
        if self.frame is not None:
            inside = states @ adjoint(self.frame)
            (outside,) = compress(states - inside @ self.frame)
            states = np.concatenate([inside, outside], axis=2)
            left, right = (np.pad(rows, ((0, 0), (0, 0), (0, outside.shape[2]))) for rows in (left, right))
        if (
            3 * (states.shape[1] + 2 * left.shape[1]) < states.shape[2]
        ):  # else the QR costs more than it saves
            states, left, right = compress(states, left, right)
        D, Q = left.swapaxes(1, 2) @ right.conj(), states.swapaxes(1, 2) @ states.conj()
        return norms(D - Q), norms(D), norms(Q)

    def error(self, exact: Array) -> Array:
        """The paper's relative distance. A sum that overflows is as far away as can be."""
        return np.fmin(relative(*self._against(exact)), 2.0)

    def bound(self, witness: Array, slack: Array) -> Array:
        """By ‖D − P‖ ≤ ‖D − Q‖ + ‖Q − P‖, for `witness` states whose ‖Q − P‖ is at most `slack`."""
        apart, size, theirs = self._against(witness)
        lengths = np.linalg.norm(self.left, axis=2) * np.linalg.norm(self.right, axis=2)
        away = apart + slack + ROUNDING * (lengths.sum(axis=1) + theirs)
        return np.fmin(relative(away, size, np.maximum(theirs - slack, 0)), 2.0)


def slack(estimate: ErrorEstimate, energy_norm: Array, kappa: float) -> Array:
    """A bound on ‖Q − P‖ at this κ, from the emulator's bounds on Q and from ‖Q‖ at κ = 1."""
    error, angle = np.asarray(estimate.error), np.asarray(estimate.angle)
    # 2‖Q − P‖ ≤ error · (‖Q‖ + ‖P‖), and ‖P‖ ≤ ‖Q‖ + ‖Q − P‖.
    weighted = np.divide(2 * error * energy_norm, 2 - error, out=np.full(len(error), np.inf), where=error < 2)
    # Hölder's inequality, over the entries in the eigenbasis of the weight.
    return (np.sqrt(2) * angle) ** (1 - kappa) * weighted**kappa
