"""A reduced basis that grows, with the QR factorisation of its images. No later step depends on N."""

from collections.abc import Sequence

import numpy as np

from mpcore.reduction.gram_schmidt import new_vectors, split
from mpcore.reduction.ritz import ProjectedOperators
from mpcore.solvers.base import Solver
from mpcore.solvers.matrices import EPS, Array, Matrix, adjoint, apply, unit_rows

BLOCK_ENTRIES = 2**20  # a block of Q grows up to this size; one array for all would be copied at every step


class ReducedBasis:
    """The `vectors` V, orthonormal in S, and the operators A_k `projected` on them.

    `image_tolerances` say which relative part of an image the factorisation may drop. It is one number, or
    one for each of the blocks SV, A_0 V, A_1 V, …
    """

    def __init__(
        self, solver: Solver, operators: Sequence[Matrix], image_tolerances: Array | float = 4 * EPS
    ) -> None:
        self._solver, self._operators, block_count = solver, operators, len(operators) + 1
        self._image_tolerances = np.broadcast_to(image_tolerances, block_count)
        self.vectors = np.zeros((0, solver.dimension))
        self._Q = [self.vectors]
        self.projected = ProjectedOperators(np.zeros((block_count, 0, 0)))  # holds the factor R
        self._dropped_norms = np.zeros(block_count)
        self._rounding_scales = np.zeros((block_count, 0))  # each image's rounding error, over ε

    def __len__(self) -> int:
        return len(self.vectors)

    def extend(self, states: Array, tolerance: float) -> None:
        """Add what the basis lacks to span `states`, up to the relative `tolerance`."""
        solver, scales = self._solver, self._solver.basis_norms
        new = new_vectors(
            [self.vectors], unit_rows(states * scales) / scales, tolerance, solver.overlap, scales
        )
        if len(new):
            self.vectors = np.concatenate([self.vectors, new])
            self._add_images(new)

    def _add_images(self, new: Array) -> None:
        images = [apply(A, new) for A in (self._solver.overlap, *self._operators)]
        rows = self._solver.whiten(np.concatenate(images))
        least = self._image_tolerances.min()
        importance = np.repeat(least / self._image_tolerances, len(new))[:, None]
        self._Q.append(new_vectors(self._Q, unit_rows(rows) * importance, least))
        if self._Q[-2].size < BLOCK_ENTRIES:
            self._Q[-2:] = [np.concatenate(self._Q[-2:])]
        coordinates, dropped = (part.reshape(len(images), len(new), -1) for part in split(self._Q, rows))
        self.projected = ProjectedOperators(append_coordinates(self.projected.images, coordinates, axis=1))
        self._dropped_norms = np.hypot(self._dropped_norms, np.linalg.norm(dropped, axis=(1, 2)))

    def coordinates(self, states: Array) -> Array:
        """Of their orthogonal projections on the basis."""
        return adjoint(self.vectors @ adjoint(self._solver.apply_overlap(states)))

    def states(self, coordinates: Array) -> Array:
        """The vectors with these coordinates along the last axis."""
        return apply(self.vectors.T, coordinates)

    def full_residuals(self, coordinates: Array) -> Array:
        """The vectors for rows in the coordinates of the images."""
        parts = np.split(coordinates, np.cumsum([len(block) for block in self._Q[:-1]], dtype=int), axis=1)
        whitened = np.sum([part @ block for part, block in zip(parts, self._Q, strict=True)], axis=0)
        factor = self._solver.overlap_factor
        return whitened if factor is None else factor.multiply(whitened, adjoint=True)

    def rounding(self) -> Array:
        """The allowance for rounding in each image, as (block, basis vector).

        It is kept for each vector, since an ill-conditioned overlap gives large errors only to basis vectors
        with large entries, and a state has little weight on those.
        """
        images, size = self.projected.images, len(self)
        if len(new := self.vectors[self._rounding_scales.shape[1] :]):
            self._rounding_scales = np.concatenate([self._rounding_scales, self._scales_of(new)], axis=1)
        # Errors add up like a random walk, along the basis and along each inner product. The factors 16, 1/4
        # and 4 here are heuristics: this is a model of rounding, and no worst-case bound.
        relative = EPS * (16 * np.sqrt(size) + np.sqrt(self._solver.dimension) / 4)
        gram = images[0] @ adjoint(images[0])
        nonorthogonality = np.sqrt(size) * np.linalg.norm(gram - np.eye(size), axis=1)
        largest_image_norms = np.linalg.norm(images, axis=2).max(axis=1)
        return (
            self._dropped_norms[:, None]
            + relative * self._rounding_scales
            + np.outer(largest_image_norms, relative + 4 * nonorthogonality)
        )

    def _scales_of(self, vectors: Array) -> list[Array]:
        # Rounding changes A v by about ε ‖|A| |v|‖, which the norm of S⁻¹ magnifies by up to λ_min(S)^(−½).
        # `componentwise_scale` holds the factor ‖v‖ already, so it is divided out here.
        solver = self._solver
        scaled_norms = np.linalg.norm(vectors * solver.basis_norms, axis=1)
        amplification = np.maximum(solver.least_overlap_eigenvalue**-0.5 / scaled_norms, 1)
        return [
            amplification * (1 if A is None else solver.componentwise_scale(A, vectors))
            for A in (solver.overlap, *self._operators)
        ]


def append_coordinates(old: Array, new: Array, *, axis: int) -> Array:
    """Join coordinates. The old ones are zero along the directions that have been added since."""
    padding = np.zeros((*old.shape[:-1], new.shape[-1] - old.shape[-1]))
    return np.concatenate([np.concatenate([old, padding], axis=-1), new], axis=axis)


def farthest_points(points: Array, known: Array, count: int) -> Array:
    """The indices of up to `count` points, each the farthest from the `known` ones and those before it."""
    distance = np.linalg.norm(points[:, None] - known, axis=2).min(axis=1, initial=np.inf)
    chosen = []
    for _ in range(min(count, len(points))):
        chosen.append(k := int(distance.argmax()))
        distance = np.minimum(distance, np.linalg.norm(points - points[k], axis=1))
        distance[chosen] = -1
    return np.array(chosen)
