"""The exact spectral projector on a rectangle of two weights, interpolated at Padua points."""

from dataclasses import dataclass

import numpy as np

from mpcore.comparison.family import Family
from mpcore.maps import padua
from mpcore.maps.exact_states import SolvedPoints
from mpcore.maps.gap_bounds import GapMesh
from mpcore.maps.grid import WeightGrid
from mpcore.maps.range_finder import randomized_span
from mpcore.maps.vectorization import smat, svec_of_projectors
from mpcore.solvers.matrices import Array, adjoint
from mpcore.theory.distances import frobenius

# How much interpolation typically amplifies errors in the values: a heuristic. The worst case is the Lebesgue
# constant, which grows like log² of the degree, from about 6 at degree 8 to about 12 at degree 40.
LEBESGUE = 5
ROUNDING = 4e-15  # the relative rounding error of a computed projector, taken as about 18 ε
# The mesh's `narrowing` is a worst case, so it is divided by this heuristic factor. The result is no bound.
OVERESTIMATE = 2


@dataclass(frozen=True)
class LowRankInterpolant:
    """The projector as a sum of a few orthonormal matrices, each times a polynomial."""

    coefficients: Array  # (Chebyshev polynomial, matrix)
    matrices: Array  # in the coordinates of `basis`
    basis: Array  # orthonormal rows
    error: float  # absolute


class ProjectorInterpolant:
    """Interpolates the `solved` points, which start with the Padua points of `degree`.

    `error` estimates the interpolation error, relative to the largest norm of the projector. It includes the
    directions that are dropped for being far below `tolerance`, and the `error_from_states` that are Ritz
    states in place of exact ones. Each further degree lowers it by the factor `rate`.
    """

    def __init__(
        self,
        family: Family,
        grid: WeightGrid,
        solved: SolvedPoints,
        mesh: GapMesh,
        degree: int,
        tolerance: float,
    ) -> None:
        nodes = slice(padua.count(degree))  # the other points serve only the mesh
        self.grid, self.degree, self._mesh = grid, degree, mesh
        self._endpoints = solved.solutions.endpoints[nodes]
        states = family.refs.metric.weigh(solved.solutions.states[nodes], family.kappa)
        self.projector_norm = float(frobenius(states @ adjoint(states)).max())
        # Directions are dropped at 2 % of the tolerance, so that they take little of it.
        self._drop_tolerance = max(0.02 * tolerance, 10 * ROUNDING)
        self.basis = randomized_span(
            states.reshape(-1, states.shape[-1]), self._drop_tolerance * self.projector_norm**0.5
        )
        coordinates = states @ adjoint(self.basis)
        # Each projector as a real vector with the same norm.
        self._values = svec_of_projectors(coordinates)
        interpolation_error, self.rate = padua.error_and_rate(self._values, degree)
        truncation_error = frobenius(states - coordinates @ self.basis).max() / self.projector_norm**0.5
        self.error_from_states = LEBESGUE * float(solved.state_errors[nodes].max())
        # |ψ⟩⟨ψ| is quadratic in ψ, so to first order it has twice the relative error of ψ.
        self.error = (
            interpolation_error / self.projector_norm
            + LEBESGUE * (2 * truncation_error + ROUNDING)
            + self.error_from_states
        )

    def low_rank(self) -> LowRankInterpolant:
        # Likewise drop what is below 2 % of the interpolation error. The loss is added to `error`.
        matrices = randomized_span(
            self._values, max(self._drop_tolerance, 0.02 * self.error) * self.projector_norm
        )
        values = self._values @ matrices.T
        dropped = frobenius(self._values - values @ matrices).max()
        error = self.error * self.projector_norm + LEBESGUE * dropped
        coefficients = padua.transform(self.degree) @ values
        return LowRankInterpolant(coefficients, smat(matrices, self.basis), self.basis, error)

    def endpoints(self, pixels: padua.TensorEvaluator) -> tuple[Array, Array, Array]:
        """The interpolated endpoints at the pixels, the errors of the four, and a safety factor for `error`.

        A change δH moves the projector by about ‖δH‖ / gap at most (the sin Θ theorem of Davis and Kahan).
        So, as a heuristic, the factor is how many times narrower a pixel's gap may be than the narrowest at
        the nodes. It is infinite where the gap may close.
        """
        node_endpoints = self._endpoints
        finite = np.isfinite(node_endpoints[0])
        coefficients = padua.transform(self.degree) @ node_endpoints[:, finite]
        endpoints, error = np.empty((4, *self.grid.shape)), np.zeros(4)
        endpoints[~finite] = node_endpoints[0, ~finite, None, None]
        endpoints[finite] = pixels.polynomial(coefficients, self.degree)(slice(None)).swapaxes(0, 1)
        error[finite] = [
            padua.error_and_rate(column[:, None], self.degree)[0] for column in node_endpoints.T[finite]
        ]
        safety_factor = np.ones(self.grid.shape)
        for k in (0, 2):
            if finite[k] and finite[k + 1]:
                gap = np.maximum(endpoints[k + 1] - endpoints[k] - error[k] - error[k + 1], 0)
                narrowest = (node_endpoints[:, k + 1] - node_endpoints[:, k]).min()
                safety_factor = np.maximum(safety_factor, narrowest / gap)
        safety_factor = np.maximum(safety_factor, self._factor_from_other_levels())
        return np.moveaxis(endpoints, 0, -1), error, safety_factor

    def _factor_from_other_levels(self) -> Array | float:
        """The same factor for a level that enters the gap only between the nodes, where no value shows it."""
        factor = self._mesh.narrowing() / OVERESTIMATE
        if factor.max() <= 1:
            return 1.0
        coordinates = np.stack(np.meshgrid(*self.grid.axes_in_square(self.grid), indexing="ij"), axis=-1)
        return np.append(factor, np.inf)[self._mesh.triangle_of(coordinates)]
