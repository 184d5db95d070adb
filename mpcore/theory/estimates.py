"""An error estimate that needs no exact solve: residual over gap."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from mpcore.solvers.matrices import Array, Matrix, adjoint, apply, spectral_bounds
from mpcore.theory.metric import Metric, compress


@dataclass(frozen=True)
class ErrorEstimate:
    error: float  # estimates the distance D_e to the exact projector
    angle: float  # estimates the sine of the angle between the approximate and the exact state
    residual: float
    gap: float
    trusted: bool  # if so, `error` and `angle` are upper bounds
    reason: str


def estimate(
    factors: tuple[Array, Array],
    states: Array,
    H0: Matrix,
    G: Matrix,
    references: Sequence[tuple[Matrix, Array]],
    metric: Metric,
) -> ErrorEstimate:
    """Davis and Kahan's sin θ theorem, carried into the energy norm. `references` are (G_j, edges)."""
    rows = states.T
    images = apply(H0, rows) + apply(G, rows)
    small = images @ adjoint(rows)
    ritz, residual = np.linalg.eigvalsh(small), float(np.linalg.norm(images - small @ rows))

    # Weyl: from G_j to G, no eigenvalue moves further than the spectrum of G − G_j reaches.
    moves = np.array([spectral_bounds(G - G_j) for G_j, _ in references])
    below, above = np.array([(edges[0], edges[3]) for _, edges in references]).T
    gap = min(ritz[0] - (below + moves[:, 1]).min(), (above + moves[:, 0]).max() - ritz[-1])
    trusted = bool(gap > 2 * residual)
    reason = "The references prove a gap at G, so this is an upper bound."
    if not trusted:
        reason = (
            "The residual is not small against the gap, so the state may belong to another level."
            if gap > 0
            else "G is too far from the references to prove a gap there; theirs is used, as a guess."
        )
        if gap <= 0:
            gap = min(min(edges[1] - edges[0], edges[3] - edges[2]) for _, edges in references)

    angle = min(residual / gap, 1.0)
    # The part e of the states outside the exact ones has ⟨e, (H0 + μ) e⟩ = ⟨e, r⟩ + ⟨e, (ρ + μ − G) e⟩.
    stray = np.sqrt(angle * residual + max(ritz[-1] + metric.mu - spectral_bounds(G)[0], 0) * angle**2)
    left, right, kept = compress(*(metric.weigh(part, 1) for part in (factors[0].T, factors[1].T, rows)))
    given, pure = left.T @ right.conj(), kept.T @ kept.conj()
    error = 2.0
    if angle < 1:
        away = 2 * stray * np.linalg.norm(kept, 2) + stray**2 + angle**2 * np.linalg.norm(pure)
        away = away / (1 - angle**2) + np.linalg.norm(given - pure)
        size = np.linalg.norm(given)
        error = float(2 * away / (2 * size - away)) if away < size else 2.0
    return ErrorEstimate(error, float(angle), residual, float(gap), trusted, reason)
