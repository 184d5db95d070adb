"""Bounds on the levels beside the selected ones, for H = H0 + Σ c_k A_k, from eigensolves at some nodes."""

from dataclasses import dataclass
from functools import cached_property, reduce

import numpy as np

from mpcore.reduction.envelope import ConcaveEnvelope
from mpcore.reduction.ritz import RitzPairs
from mpcore.solvers.matrices import Array

# The fraction of the gap between the two highest Ritz values that a bound must confirm; a heuristic.
PROVED_SHARE = 0.3


def spectral_range(coefficients: Array, ranges: Array) -> Array:
    """An interval that holds the spectrum of Σ c_k A_k, from one for each A_k. Its ends are the last axis."""
    positive = np.maximum(coefficients, 0)
    return positive @ ranges + (coefficients - positive) @ ranges[..., ::-1]


def weyl_bounds(neighbours: Array, changes: Array) -> tuple[Array, Array]:
    """An upper bound on the level below and a lower bound on the level above, by Weyl's inequality.

    `neighbours` are those two bounds at each node, and `changes` the spectral ranges of H − H(node). Both
    have the shape (..., node, 2).
    """
    moved = neighbours + changes[..., ::-1]
    return moved[..., 0].min(axis=-1), moved[..., 1].max(axis=-1)


@dataclass(frozen=True, eq=False)
class KyFanBound:
    """A lower bound on the k-th eigenvalue λ_k, from the sum Σ_k of the k lowest at the nodes.

    That sum is concave in H (Ky Fan). With Weyl's inequality, any convex weights w on the nodes θ_j give

        Σ_k(θ) ≥ Σ_j w_j Σ_k(θ_j) + k λ_min(H(θ) − Σ_j w_j H(θ_j)).

    Subtracting the k − 1 lowest Ritz values, which lie above their eigenvalues, leaves a bound on λ_k.
    """

    nodes: Array
    sums: Array
    # Without these two, H must be linear in θ and θ in the hull of the nodes, so that the last term vanishes.
    coefficients: Array | None = None  # the c_k at the nodes
    ranges: Array | None = None  # the spectral ranges of the A_k

    @cached_property
    def envelopes(self) -> list[ConcaveEnvelope]:
        """Triangulations that give the weights.

        That of the upper concave envelope of `sums` is optimal if H is linear in θ. Otherwise the bound
        weakens with the squared distance to the nodes, so Delaunay's is added.
        """
        envelope = ConcaveEnvelope(self.nodes, self.sums)
        linear = self.coefficients is None or np.array_equal(self.coefficients, self.nodes)
        return [envelope] if linear else [envelope, ConcaveEnvelope.delaunay(self.nodes)]

    @cached_property
    def _node_values(self) -> Array:
        return np.column_stack([self.sums] if self.coefficients is None else [self.sums, self.coefficients])

    def __call__(self, points: Array, lower_values: Array, coefficients: Array | None = None) -> Array:
        """At `points`, given the k − 1 lowest Ritz values there, and with `ranges` also the c_k."""
        k, totals = lower_values.shape[-1] + 1, []
        for envelope in self.envelopes:
            interpolated = envelope.interpolate(self._node_values, points)
            total = interpolated[..., 0]
            if self.ranges is not None:
                total = total + k * spectral_range(coefficients - interpolated[..., 1:], self.ranges)[..., 0]
            totals.append(total)
        return reduce(np.maximum, totals) - lower_values.sum(axis=-1)


class NextLevelBound:
    """Ky Fan's bound on λ_k with Temple's refinement, for a basis that approximates that level too.

    Where the gap is narrow, Ky Fan's alone takes many nodes. For k + 1 it gives a bound L on the level after
    that, and wherever L > ρ_k, the residuals R of the k lowest Ritz pairs give (Temple and Lehmann)

        λ_k ≥ ρ_k − ‖R‖² / (L − ρ_k).

    `sums` holds Σ_k and a lower bound on Σ_(k+1) for each node.
    """

    def __init__(self, nodes: Array, sums: Array) -> None:
        self._nodes, self._sums = nodes, sums
        self._level, self._level_after = (KyFanBound(nodes, column) for column in sums.T)

    def with_nodes(self, nodes: Array, sums: Array, level_after: Array) -> "NextLevelBound":
        """With further nodes, their Σ_k, and their lower bounds on λ_(k+1)."""
        new_sums = np.column_stack([sums, sums + level_after])
        return NextLevelBound(np.concatenate([self._nodes, nodes]), np.concatenate([self._sums, new_sums]))

    def _ky_fan(self, points: Array, ritz: RitzPairs) -> tuple[Array, Array]:
        return self._level(points, ritz.values[:, :-1]), self._level_after(points, ritz.values)

    def __call__(self, points: Array, ritz: RitzPairs) -> tuple[Array, Array]:
        """The bound from the k lowest Ritz pairs, and where it proves enough of the gap below ρ_k."""
        return _refined(ritz, *self._ky_fan(points, ritz))

    def best_nodes(self, points: Array, ritz: RitzPairs, count: int) -> Array:
        """The indices of up to `count` points whose solves would do most to prove the gaps at the others.

        Each is the unproved point where Ky Fan's bound lies furthest below ρ_k. Its Ritz values then stand in
        for its solve, while the others are chosen.
        """
        predicted, chosen = self, list[int]()
        while len(chosen) < count:
            level, level_after = predicted._ky_fan(points, ritz)
            unproved, deficit = ~_refined(ritz, level, level_after)[1], ritz.values[:, -1] - level
            unproved[chosen] = False
            if chosen and not unproved.any():
                break
            chosen.append(int(np.where(unproved, deficit, -np.inf).argmax()))
            new = chosen[-1:]
            predicted = predicted.with_nodes(
                points[new], ritz.values[new].sum(axis=1), (level_after + deficit)[new]
            )
        return np.array(chosen)


def _refined(ritz: RitzPairs, level: Array, level_after: Array) -> tuple[Array, Array]:
    second_highest, highest = ritz.values[:, -2], ritz.values[:, -1]
    squared, gap = (ritz.residuals**2).sum(axis=1), level_after - highest
    bound = np.maximum(level, highest - np.divide(squared, gap, out=np.full(len(gap), np.inf), where=gap > 0))
    return bound, bound - second_highest > PROVED_SHARE * (highest - second_highest)
