"""Standard theory, multipoint theory and eigenvector continuation, as inputs to the recursion.

A *point* is a row (α_1, …, α_n), with one more entry η if there is an off-plane operator W.
It stands for G = Σ α_j G_j + η W.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cache, cached_property

import numpy as np

from mpcore.solvers.base import orthonormal
from mpcore.solvers.levels import separation
from mpcore.solvers.matrices import Array, Matrix, apply, project, unit_rows
from mpcore.solvers.resolvents import Eigenbasis, Resolvent
from mpcore.theory.metric import compress
from mpcore.theory.refined import Interior, ritz_vectors
from mpcore.theory.series import Series, assemble, corrections

MAX_ORDER = 64
UNIT_SUM = 1e-15  # weights whose sum is this near to 1, such as 0.1 + 0.2 + 0.7, count as affine
DEPENDENT = 1e-12  # unit vectors that add less than this to a span are rounding noise
SPURIOUS = 0.05  # of the gap: a Ritz value this near to a wanted one makes its vector unreliable


def sums_to_zero(alphas: Array) -> Array:
    return abs(alphas.sum(axis=-1)) <= 1e-12 * np.maximum(1, abs(alphas).sum(axis=-1))


@dataclass(frozen=True)
class Expansion:
    """Solved references, and the operators that any G is a combination of."""

    H0: Matrix
    operators: tuple[Matrix, ...]  # G_1, each G_j − G_1, then W: close references would cancel otherwise
    resolvents: tuple[Resolvent, ...]
    basis: Array | None = None  # orthonormal rows, if all of this is projected on a subspace
    overlap: Matrix | None = None
    whiten: Callable[[Array], Array] | None = None  # `Solver.whiten`, if there is an overlap
    full: "Expansion | None" = None  # what was projected on the basis

    @property
    def frame(self) -> Array | None:
        """`basis`, by its released name."""
        return self.basis

    @staticmethod
    def stack(parts: Sequence["Expansion"]) -> "Expansion":
        """Small dense problems on one H0, as a batch with one point for each."""
        operators = tuple(map(np.array, zip(*(part.operators for part in parts), strict=True)))
        resolvents = tuple(map(Eigenbasis.stack, zip(*(part.resolvents for part in parts), strict=True)))
        return replace(parts[0], operators=operators, resolvents=resolvents)

    def with_offset(self, W: Matrix | None) -> "Expansion":
        return self if W is None else replace(self, operators=(*self.operators, W))

    def coordinates(self, points: Array) -> Array:
        """G as a combination of `operators`."""
        result = points.copy()
        result[:, 0] = points[:, : len(self.resolvents)].sum(axis=1)
        return result

    def _from_references(self, points: Array) -> Array:
        """G − G_j for each j, as a combination of `operators`."""
        references = self.coordinates(np.eye(len(self.resolvents), points.shape[1]))
        return self.coordinates(points)[:, None] - references

    def multipoint_couplings(self, points: Array, *, cleared: bool = False) -> tuple[Array, list[Array]]:
        """The weights, C¹ and C². `cleared` scales term p by s^(p+1), which makes it a polynomial in α."""
        n = len(self.resolvents)
        alphas = points[:, :n]
        s = alphas.sum(axis=1)[:, None, None]
        references = np.eye(n, points.shape[1])
        references[:, 0] = 1
        offset = np.where(abs(s - 1) < UNIT_SUM, 0, s - 1)
        first, second = offset * references, points[:, None] - s * references
        first[:, :, n:], second[:, :, n:], second[:, :, 0] = points[:, None, n:], 0, 0
        weights = alphas if cleared else alphas / s[:, 0]
        w = weights[:, :, None]
        return weights, [w * first, w * second * s if cleared else w * second]

    def multipoint(self, points: Array, order: int, *, cleared: bool = False) -> Series:
        weights, couplings = self.multipoint_couplings(points, cleared=cleared)
        X, Y, h = corrections(self.resolvents, self.operators, couplings, order, self.overlap)
        return replace(assemble(X, Y, weights, self.overlap), h=h)

    def _about(self, points: Array, order: int, about: int) -> tuple[list[Array], dict[int, Array]]:
        coupling = self._from_references(points)[:, about, None]
        return corrections([self.resolvents[about]], self.operators, [coupling], order, self.overlap)[1:]

    def standard_corrections(self, points: Array, order: int, about: int) -> list[Array]:
        return self._about(points, order, about)[0]

    def standard(self, points: Array, order: int, about: int) -> Series:
        X, h = self._about(points, order, about)
        return replace(assemble(X, X, np.ones((len(points), 1)), self.overlap), h=h)

    def continuation(self, points: Array, order: int, *, lowest: bool) -> list[Array]:
        """For each order, the Ritz states (points, g, N) in the span of all ψ_j and their corrections.

        `lowest` says that the selected levels start at the bottom of the spectrum.
        """
        n, (g, N) = len(self.resolvents), self.resolvents[0].states.shape[-2:]
        X = np.concatenate([self.standard_corrections(points, order, j) for j in range(n)], axis=2)
        rows = np.nan_to_num(unit_rows(X.swapaxes(0, 1).reshape(len(points), -1, N), self.overlap))
        # One orthonormal basis for all orders: order p uses its first (p + 1)·n·g vectors.
        basis, R = orthonormal(rows, self.overlap)
        images = apply(self.H0, basis)
        for weight, operator in zip(self.coordinates(points).T, self.operators, strict=True):
            if weight.any():
                images = images + weight[:, None, None] * apply(operator, basis)
        H = project(basis, images)

        @cache
        def unprojected() -> list[Array]:
            return self._unprojected(points, basis, images)

        interior = None if lowest else Interior(R[..., : n * g], self._is_spurious, unprojected)
        states = []
        for size in range(n * g, R.shape[2] + 1, n * g):
            mix = ritz_vectors(H[:, :size, :size], R[:, :size, :size], g, interior, DEPENDENT)
            states.append(mix @ basis[:, :size])
        return states

    @property
    def spurious_distance(self) -> Array:
        """Where another Ritz value comes this near to a wanted one, continuation takes refined vectors."""
        resolvents = (self.full or self).resolvents
        return SPURIOUS * np.min([separation(r.exact_endpoints()) for r in resolvents], axis=0)

    def _is_spurious(self, distance: Array) -> Array:
        """Whether `distance` is below `spurious_distance`, if possible without solving for the neighbours."""
        # The gap endpoints may only bound the gap from below, but not by a factor as small as SPURIOUS.
        gap = np.min([separation(r.endpoints) for r in (self.full or self).resolvents], axis=0)
        surely = distance < SPURIOUS * gap
        return surely if (surely | (distance >= gap)).all() else distance < self.spurious_distance

    def _unprojected(self, points: Array, rows: Array, images: Array) -> list[Array]:
        """`rows` and its `images` under H, in orthonormal coordinates. A basis has cut off part of those."""
        if self.full is None:
            return self._orthonormal_coordinates(rows, images)
        basis, H0, *operators = self._basis_images
        terms = (
            c[:, None, None] * (rows @ A) for c, A in zip(self.coordinates(points).T, operators, strict=True)
        )
        return [rows @ basis, sum(terms, rows @ H0)]

    def _orthonormal_coordinates(self, rows: Array, *images: Array) -> list[Array]:
        stacks = [apply(self.overlap, rows), *images]
        return compress(*(stacks if self.whiten is None else map(self.whiten, stacks)))

    @cached_property
    def _basis_images(self) -> list[Array]:
        full, basis = self.full, self.basis
        assert full is not None and basis is not None
        return full._orthonormal_coordinates(basis, *(apply(A, basis) for A in (full.H0, *full.operators)))
