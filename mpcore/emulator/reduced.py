"""What a trained emulator keeps: H(θ) on its reduced basis, and what the nodes prove of the other levels.

Nothing here grows with the dimension N. Each method serves one point or a batch, along the leading axes.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from mpcore.emulator.chebyshev import ChebyshevSeries
from mpcore.reduction.envelope import ConcaveEnvelope
from mpcore.reduction.neighbours import KyFanBound, spectral_range, weyl_bounds
from mpcore.reduction.ritz import ProjectedOperators
from mpcore.solvers.matrices import Array
from mpcore.theory.refined import refined_ritz


@dataclass(frozen=True, eq=False)
class ReducedProblem(ProjectedOperators):
    """H(θ) = H0 + Σ c_k(θ) A_k with K terms, for m levels, on a basis V of r vectors from n solved nodes."""

    dimension: int
    levels: range  # the selected ones
    mu: float  # of the energy norm
    counted: bool  # whether the solver proved that it missed no level at the nodes
    condition: float  # 1 / λ_min of the overlap scaled to a unit diagonal: about its condition number
    series: ChebyshevSeries | None  # of the c_k; None stands for c(θ) = θ
    truncation: float  # the estimated norm of what the series leaves out of H(θ)
    rounding: Array  # (K + 2, r): the allowance for rounding in each image
    ranges: Array  # (K, 2): an interval that holds the spectrum of each A_k
    nodes: Array  # (n, p)
    node_states: Array  # (n, m, r): the selected states at the nodes, in the basis
    neighbours: Array  # (n, 2): an upper bound on the level below, and a lower bound on the level above
    sums: Array  # (n,): a lower bound on the sum of all levels up to the one above; empty if unknown

    @cached_property
    def complete(self) -> bool:
        """Whether the basis spans the whole space, so that the Ritz pairs are the eigenpairs."""
        return self.size == self.dimension

    @cached_property
    def indexed(self) -> bool:
        """Whether the basis holds all lower levels, so that Ritz pair i approximates level i."""
        return self.complete or len(self.sums) > 0

    @cached_property
    def energy_operator(self) -> Array:
        """V†(H0 + μS) V, the weight of the energy norm."""
        return self.matrices[0] + self.mu * np.eye(self.size)

    @cached_property
    def numbers_per_point(self) -> int:
        """The size of the largest array that one point needs."""
        block_count, r, q = self.images.shape
        series_entries = 0 if self.series is None else self.series.coefficients[0].size
        image_rows = max(block_count * len(self.levels), 0 if self.indexed else r)
        envelopes = self._ky_fan.envelopes if len(self.sums) else [self._delaunay]
        barycentric_entries = max(envelope.size for envelope in envelopes)
        return max(r**2, image_rows * q, barycentric_entries, block_count * len(self.nodes), series_entries)

    def weights(self, points: Array) -> Array:
        """(1, c_1, …, c_K): the factors of H0 and the A_k."""
        weights = np.empty((*points.shape[:-1], len(self.ranges) + 1))
        weights[..., 0], weights[..., 1:] = 1, points if self.series is None else self.series(points)
        return weights

    def refined_pairs(self, points: Array, weights: Array) -> tuple[Array, Array]:
        """Refined Ritz pairs for the selected levels. Inside a spectrum, standard ones can be spurious.

        Their shift is the midpoint of the levels in first-order perturbation theory, interpolated between the
        nodes so that it is continuous in θ.
        """
        shift = np.vecdot(self._delaunay.interpolate(self._midpoint_terms, points), weights)
        images = np.tensordot(weights, self.images[1:], 1)
        return refined_ritz(self.images[0], images, shift, len(self.levels))

    @cached_property
    def _first_and_last_terms(self) -> Array:
        """(n, 2, K + 1): ⟨ψ, H0 ψ⟩, ⟨ψ, A_1 ψ⟩, … for the first and the last selected state of each node."""
        states = self.node_states[:, [0, -1]]
        return np.stack([np.vecdot(states, states @ A.T).real for A in self.matrices], axis=-1)

    @cached_property
    def _midpoint_terms(self) -> Array:
        return self._first_and_last_terms.mean(axis=1)

    def rounding_errors(self, weights: Array, values: Array, vectors: Array) -> tuple[Array, Array]:
        """How far rounding may move a value or a residual of these pairs, and the norm of a vector."""
        # The errors of the basis vectors' images count as independent, so they add in squares.
        block_errors = np.sqrt(((vectors * vectors.conj()).real @ self._rounding_squared).max(axis=-2))
        norm_error = block_errors[..., 0]
        operator_error = np.vecdot(abs(weights), block_errors[..., 1:])
        return operator_error + abs(values).max(axis=-1) * norm_error, norm_error

    @cached_property
    def _rounding_squared(self) -> Array:
        return self.rounding.T**2

    def neighbour_bounds(
        self, points: Array, weights: Array, values: Array, rounding: Array
    ) -> tuple[Array, Array]:
        """An upper bound on the level below the selection, and a lower bound on the level above it.

        If `indexed`, `values` are the lowest Ritz values.
        """
        start, stop, coefficients = self.levels.start, self.levels.stop, weights[..., 1:]
        changes = spectral_range(coefficients[..., None, :] - self._node_coefficients, self.ranges)
        below, above = weyl_bounds(self.neighbours, changes)
        if start and self.indexed:  # Courant–Fischer: a Ritz value lies above its eigenvalue
            below = np.minimum(below, values[..., start - 1] + rounding)
        if stop < self.dimension and self.complete:  # the next Ritz value is that level, up to rounding
            block_rounding = self.rounding.max(axis=1)
            error = abs(weights) @ block_rounding[1:] + abs(values).max(axis=-1) * block_rounding[0]
            above = np.maximum(above, values[..., stop] - error)
        if stop < self.dimension and len(self.sums):
            ky_fan = self._ky_fan(points, values[..., :stop], coefficients)
            above = np.maximum(above, ky_fan - (stop + 1) * rounding)
        return below + self.truncation, above - self.truncation

    @cached_property
    def _node_coefficients(self) -> Array:
        return self.weights(self.nodes)[:, 1:]

    @cached_property
    def _ky_fan(self) -> KyFanBound:
        return KyFanBound(self.nodes, self.sums, self._node_coefficients, self.ranges)

    @cached_property
    def _delaunay(self) -> ConcaveEnvelope:
        return ConcaveEnvelope.delaunay(self.nodes)

    def outside_hull(self, points: Array) -> Array:
        """Whether each point lies outside the convex hull of the nodes, by more than rounding."""
        nearest = self._delaunay.interpolate(self.nodes, points)
        return (abs(points - nearest) > self._delaunay.slack).any(axis=-1)

    @cached_property
    def node_gaps(self) -> Array:
        """The distance from the selected levels to the others, at each node."""
        first, last = np.vecdot(self._first_and_last_terms, self.weights(self.nodes)[:, None]).T
        return np.maximum(np.minimum(first - self.neighbours[:, 0], self.neighbours[:, 1] - last), 0)
