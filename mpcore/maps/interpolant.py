"""The exact projector on a rectangle, as a polynomial through a few exact solves."""

from dataclasses import dataclass

import numpy as np

from mpcore.comparison.family import Family, Solutions, frobenius
from mpcore.maps import padua
from mpcore.maps.envelope import Mesh
from mpcore.maps.packing import ROUNDING, projectors, thin_span, unpack
from mpcore.maps.plane import Plane
from mpcore.solvers.matrices import Array, adjoint

LEBESGUE = 5  # generously, how much interpolation amplifies a smooth error in the values
SLACK = 2  # the envelope's bounds are about this much wider than a true dip


@dataclass(frozen=True)
class Compressed:
    """The projector as a few orthonormal matrices, each times a polynomial."""

    coefficients: Array  # (coefficient, matrix)
    matrices: Array  # in the coordinates of `basis`
    basis: Array  # orthonormal rows of the weighted space
    error: float  # absolute


class Interpolant:
    """`error` is relative to `size`. What lies far below `wanted` is dropped, and counted in `error`."""

    def __init__(
        self, family: Family, plane: Plane, exact: Solutions, mesh: Mesh, degree: int, wanted: float
    ) -> None:
        nodes = slice(padua.count(degree))  # the other solves serve only the mesh
        self.plane, self.degree, self._mesh, self._edges = plane, degree, mesh, exact.edges[nodes]
        states = family.refs.metric.weigh(exact.states[nodes], family.kappa)
        self.size = float(frobenius(states @ adjoint(states)).max())
        self._negligible = max(0.02 * wanted, 10 * ROUNDING)
        self.basis = thin_span(states.reshape(-1, states.shape[-1]), self._negligible * self.size**0.5)
        inside = states @ adjoint(self.basis)
        self._values = projectors(inside)
        error, self.rate = padua.decay(self._values, degree)
        lost = frobenius(states - inside @ self.basis).max() / self.size**0.5
        self.error = error / self.size + LEBESGUE * (2 * lost + ROUNDING)

    def compressed(self) -> Compressed:
        matrices = thin_span(self._values, max(self._negligible, 0.02 * self.error) * self.size)
        few = self._values @ matrices.T
        error = self.error * self.size + LEBESGUE * frobenius(self._values - few @ matrices).max()
        return Compressed(padua.transform(self.degree) @ few, unpack(matrices, self.basis), self.basis, error)

    def edges(self, grid: padua.Grid) -> tuple[Array, Array, Array]:
        """The edges, their errors, and by how much the gap may shrink between the nodes (inf: to zero)."""
        known = self._edges
        finite = np.isfinite(known[0])
        coefficients = padua.transform(self.degree) @ known[:, finite]
        edges, error = np.empty((4, *self.plane.shape)), np.zeros(4)
        edges[~finite] = known[0, ~finite, None, None]
        edges[finite] = grid.polynomial(coefficients, self.degree)(slice(None)).swapaxes(0, 1)
        error[finite] = [padua.decay(column[:, None], self.degree)[0] for column in known.T[finite]]
        danger = np.ones(self.plane.shape)
        for k in (0, 2):
            if finite[k] and finite[k + 1]:
                gap = np.maximum(edges[k + 1] - edges[k] - error[k] - error[k + 1], 0)
                danger = np.maximum(danger, (known[:, k + 1] - known[:, k]).min() / gap)
        return np.moveaxis(edges, 0, -1), error, np.maximum(danger, self._unseen())

    def _unseen(self) -> Array | float:
        """The same danger from a level that is no neighbour at the nodes, which no interpolant shows."""
        danger = self._mesh.shrinkage() / SLACK
        if danger.max() <= 1:
            return 1.0
        places = np.stack(np.meshgrid(*self.plane.within(self.plane), indexing="ij"), axis=-1)
        return np.append(danger, np.inf)[self._mesh.find(places)]
