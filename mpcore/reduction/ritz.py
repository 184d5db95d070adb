"""Rayleigh–Ritz for H = Σ w_k A_k in a reduced basis V, at one row of weights w or at a batch of them.

A QR factorisation of [SV, A_0 V, A_1 V, …] gives each residual (H − ρS) V y at a cost that does not depend on
the dimension, and without squaring it (Buhr, Engwer, Ohlberger and Rave, arXiv:1407.8005).
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from mpcore.solvers.lapack import lowest
from mpcore.solvers.matrices import Array, project

BATCHED_EIGH = 14  # up to this size, one batched call for all Ritz pairs beats a loop for the lowest


@dataclass(frozen=True)
class RitzPairs:
    """The lowest Ritz pairs at a batch of points."""

    values: Array  # (point, level)
    coordinates: Array  # (point, level, basis vector)
    residuals: Array  # (point, level): their norms

    def take(self, index: Array) -> "RitzPairs":
        return RitzPairs(self.values[index], self.coordinates[index], self.residuals[index])


@dataclass(frozen=True, eq=False)
class ProjectedOperators:
    # (block, basis vector, coordinate): SV, A_0 V, A_1 V, … in coordinates that are orthonormal in S⁻¹
    images: Array

    @property
    def size(self) -> int:
        return self.images.shape[1]

    @cached_property
    def matrices(self) -> Array:
        """V†A_0 V, V†A_1 V, …"""
        return project(self.images[0], self.images[1:])

    def restricted(self, rows: Array) -> "ProjectedOperators":
        """On the subspace that these orthonormal rows of coordinates span."""
        return ProjectedOperators(rows @ self.images)

    def lowest(self, weights: Array, count: int) -> tuple[Array, Array]:
        """The `count` lowest Ritz values, and the coordinates of their vectors."""
        r, count = self.size, min(count, self.size)
        flat = self.matrices.reshape(-1, r * r)
        # LAPACK's solver for a subset pays up to about a quarter of the spectrum.
        if 4 * count > r or (weights.ndim > 1 and r <= BATCHED_EIGH):
            values, vectors = np.linalg.eigh((weights @ flat).reshape(*weights.shape[:-1], r, r))
            return values[..., :count], vectors[..., :count].swapaxes(-1, -2)
        if weights.ndim == 1:
            return lowest((weights @ flat).reshape(r, r), count)
        pairs = [lowest((row @ flat).reshape(r, r), count) for row in weights]
        return np.array([pair[0] for pair in pairs]), np.array([pair[1] for pair in pairs])

    def ritz_pairs(self, weights: Array, count: int) -> RitzPairs:
        values, vectors = self.lowest(weights, count)
        norms = np.linalg.norm(residuals(self.images, weights, values, vectors), axis=-1)
        return RitzPairs(values, vectors, norms)


def residuals(images: Array, weights: Array, values: Array, vectors: Array) -> Array:
    """(H − ρS) V y for the `values` ρ and the `vectors` y, in the coordinates of the `images`."""
    block_count, r, q = images.shape
    applied = (vectors.reshape(-1, r) @ images).reshape(block_count, -1, values.shape[-1] * q)
    products = weights.reshape(-1, 1, block_count - 1) @ applied[1:].swapaxes(0, 1)
    shape = (*values.shape, q)
    return products.reshape(shape) - values[..., None] * applied[0].reshape(shape)
