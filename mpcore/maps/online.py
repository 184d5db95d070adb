"""The online stage of an error map: the errors on a rectangle of pixels, and which of them are accurate.

The exact projector P and each approximation A are polynomials with a few fixed matrices as coefficients. So a
pixel costs a few dozen numbers: the coordinates of P and A along those matrices.
"""

from collections.abc import Callable, Iterator

import numpy as np

from mpcore.comparison.family import Family
from mpcore.maps import padua
from mpcore.maps.continuation_errors import InterpolatedState, RankOneDistances
from mpcore.maps.interpolant import ProjectorInterpolant
from mpcore.maps.offline import OfflinePolynomials, PolynomialSeries
from mpcore.maps.ritz import Continuation
from mpcore.maps.tolerance import pixel_tolerance
from mpcore.maps.vectorization import svec, svec_of_projectors
from mpcore.solvers.levels import separation
from mpcore.solvers.matrices import Array, adjoint
from mpcore.theory.distances import frobenius
from mpcore.theory.metric import compress, relative

BLOCK = 1200  # pixels at a time, to stay in the processor's cache


def _squared_norms(values: Array) -> Array:
    """Of coordinates given as (row, coordinate, column)."""
    return np.einsum("ikj,ikj->ij", values, values)


class OnlineErrors:
    """Evaluates the methods of `offline` against `exact`, on the grid of `exact`.

    `errors`, `endpoints` and `endpoint_error` are as in `Sweep`. `error_budget` is the relative error in P
    that each pixel's tolerance allows, after the rounding of the series.
    """

    def __init__(
        self,
        family: Family,
        exact: ProjectorInterpolant,
        offline: OfflinePolynomials,
        tick: Callable[[], None],
    ) -> None:
        self._family, self._exact, self._offline, self._tick = family, exact, offline, tick
        self._grid = grid = exact.grid
        self._exact_pixels = padua.TensorEvaluator(*grid.axes_in_square(grid), exact.degree)
        self._term_pixels = padua.TensorEvaluator(*grid.axes_in_square(offline.grid), 2 * offline.order + 1)
        self._low_rank = low_rank = exact.low_rank()
        self._P_in_basis, self._P_outside_basis = self._split(low_rank.matrices)
        self.endpoints, self.endpoint_error, safety_factor = exact.endpoints(self._exact_pixels)
        self._interpolation_error = low_rank.error * safety_factor / exact.projector_norm
        projector = self._exact_pixels.polynomial(low_rank.coefficients, exact.degree)
        squared_norms = [_squared_norms(projector(rows)) for rows in self._blocks()]
        self._exact_norm = np.sqrt(np.concatenate(squared_norms))

        undefined = grid.zero_sum()  # multipoint theory divides by Σα
        errors, budget = self._series_errors(offline.multipoint, 1 / np.where(undefined, 1, grid.sums()))
        errors[:, undefined], budget[undefined] = np.nan, np.inf
        self.errors = {f"D{p}": values for p, values in enumerate(errors)}
        standard_errors, standard_budgets = zip(
            *(self._series_errors(series, None) for series in offline.standard), strict=True
        )
        # `pick` takes standard theory's reference by the `rule`: the nearest, or that of the least error.
        points = grid.points() if family.rule == "nearest" else np.empty(0)
        for p, values in enumerate(np.stack(standard_errors, axis=1)):
            self.errors[f"P{p}"] = family.pick(points, values)
        self.error_budget = np.min([budget, *standard_budgets], axis=0)

    @property
    def accepted(self) -> Array:
        """The pixels at which the interpolation error is within the budget."""
        return (self._interpolation_error <= self.error_budget) & (self._interpolation_error < np.inf)

    def _split(self, matrices: Array) -> tuple[Array, Array]:
        """Split P's matrices into their block in the offline basis (as svec) and coordinates of the rest."""
        in_basis = self._exact.basis @ adjoint(self._offline.basis)
        (outside_basis,) = compress(self._exact.basis - in_basis @ self._offline.basis)
        outside_rows = outside_basis.T @ matrices
        # The off-diagonal block occurs twice in a Hermitian matrix, hence √2.
        other_blocks = np.concatenate(
            [2**0.5 * outside_rows @ in_basis.conj(), outside_rows @ outside_basis.conj()], axis=2
        )
        other_blocks = other_blocks.reshape(len(matrices), -1)
        return svec(in_basis.T @ matrices @ in_basis.conj()), compress(other_blocks.view(float))[0]

    def _blocks(self, pixels: int = BLOCK) -> Iterator[slice]:
        """Rows of the grid, with about so many pixels at a time."""
        step = max(1, pixels // self._grid.shape[1])
        return (slice(start, start + step) for start in range(0, self._grid.shape[0], step))

    def _errors_and_budget(
        self, squared_distance: Array, squared_norm: Array, rounding: Array | float
    ) -> tuple[Array, Array]:
        """From ‖P − A‖², ‖A‖² and the rounding error of A, each as (order, row, column).

        A change δ in P or A changes d = 2 ‖P − A‖ / (‖P‖ + ‖A‖) by at most δ (2 + d) / (‖P‖ + ‖A‖).
        """
        approximation_norm = np.sqrt(squared_norm)
        errors = relative(np.sqrt(squared_distance), self._exact_norm, approximation_norm)
        allowed_change = pixel_tolerance(errors) * (self._exact_norm + approximation_norm) / (2 + errors)
        return errors, (allowed_change - rounding).min(axis=0) / self._exact.projector_norm

    def _series_errors(self, series: PolynomialSeries, inverse_sums: Array | None) -> tuple[Array, Array]:
        """The errors of all partial sums, and the budget. Term p is multiplied by `inverse_sums`^(p+1).

        Coordinates are subtracted before squaring: ‖P‖² + ‖A‖² − 2⟨P, A⟩ would lose errors below 1e-8.
        """
        along_series = self._P_in_basis @ series.matrices.T
        (orthogonal_to_series,) = compress(
            np.hstack([self._P_in_basis - along_series @ series.matrices, self._P_outside_basis])
        )
        coefficients = self._low_rank.coefficients @ np.hstack([along_series, orthogonal_to_series])
        exact = self._exact_pixels.polynomial(coefficients, self._exact.degree)
        terms = [self._term_pixels.polynomial(term.coefficients, term.degree) for term in series.terms]
        squared_distance, squared_norm = np.empty((2, len(terms), *self._grid.shape))
        rounding = np.array([term.rounding for term in series.terms])[:, None, None]
        if inverse_sums is not None:
            powers = np.cumprod(np.broadcast_to(inverse_sums, squared_norm.shape), axis=0)
            rounding = rounding * abs(powers)
        for rows in self._blocks():
            self._tick()
            projector = exact(rows)
            difference = projector[:, : along_series.shape[1]]
            orthogonal_norm_squared = _squared_norms(projector[:, along_series.shape[1] :])
            partial_sum = np.zeros(difference.shape)
            for p, term in enumerate(terms):
                values = term(rows, None if inverse_sums is None else powers[p, rows])
                used = slice(values.shape[1])
                difference[:, used] -= values
                partial_sum[:, used] += values
                squared_distance[p, rows] = _squared_norms(difference) + orthogonal_norm_squared
                squared_norm[p, rows] = _squared_norms(partial_sum[:, used])
        return self._errors_and_budget(squared_distance, squared_norm, rounding.cumsum(axis=0))

    def add_continuation(self, wanted: Array) -> None:
        """Add the errors of eigenvector continuation at the `wanted` pixels. No others stay accepted."""
        wanted = wanted & self.accepted
        shape = self._offline.order + 1, *self._grid.shape
        squared_distance, squared_norm, error_estimate = np.full((3, *shape), np.nan)
        squared_cosine = np.zeros(self._grid.shape)
        if len(self._family.refs.levels) == 1 and wanted.any():
            for (i, j), part in self._continuation_vectorized(wanted):
                squared_distance[:, i, j], squared_norm[:, i, j] = part.squared_distance, part.squared_norm
                error_estimate[:, i, j], squared_cosine[i, j] = part.error_estimate, part.squared_cosine
        tolerance = pixel_tolerance(np.sqrt(squared_distance) / self._exact_norm)
        # The two thresholds are heuristics. Any other pixel goes to LAPACK, which needs neither the
        # iteration nor the recovery of the state from P.
        accurate = (error_estimate <= 0.1 * tolerance).all(axis=0) & (squared_cosine > 0.1)

        remaining = np.argwhere(wanted & ~accurate)
        for start in range(0, len(remaining), BLOCK):
            i, j = remaining[start : start + BLOCK].T
            squared_distance[:, i, j], squared_norm[:, i, j] = self._continuation_by_lapack(i, j)
            squared_cosine[i, j] = 1

        errors, budget = self._errors_and_budget(squared_distance, squared_norm, 0.0)
        self.errors |= {f"EC{p}": values for p, values in enumerate(errors)}
        # Recovering the state from P divides P's error by the squared cosine: see `InterpolatedState`.
        budget = np.minimum(self.error_budget, budget * squared_cosine)
        self.error_budget = np.where(wanted, budget, self.error_budget)
        self._interpolation_error[~wanted] = np.inf

    def _continuation_vectorized(
        self, wanted: Array
    ) -> Iterator[tuple[tuple[Array, Array], RankOneDistances]]:
        """For a single level, with one iteration for many pixels. Gives each block's pixels and distances."""
        family, offline = self._family, self._offline
        lowest = not family.refs.levels.start
        ritz = Continuation(family.expansion(offline.order), self._grid, offline.order, lowest=lowest)
        exact = InterpolatedState(self._low_rank, ritz.basis @ offline.to_basis @ offline.basis)
        polynomials = self._exact_pixels.polynomial(exact.coefficients, self._exact.degree)
        x, y = self._grid.axes_in_square(self._grid)
        energy, gap = self.endpoints[..., 1], separation(self.endpoints)
        for rows in self._blocks(ritz.pixels_per_call):
            self._tick()
            row_in_block, j = np.nonzero(wanted[rows])
            if len(j):
                i = row_in_block + rows.start
                values = np.ascontiguousarray(polynomials(rows)[row_in_block, :, j].T)
                yield (i, j), exact.distances(values, ritz.at(x[i], y[j], energy[i, j], gap[i, j]))

    def _continuation_by_lapack(self, i: Array, j: Array) -> tuple[Array, Array]:
        """With one Rayleigh–Ritz step per pixel. Gives ‖P − A‖² and ‖A‖², as (order, pixel)."""
        self._tick()
        order, lowest = self._offline.order, not self._family.refs.levels.start
        x, y = self._grid.axes_in_square(self._grid)
        exact = padua.polynomials(x[i], y[j], self._exact.degree).T @ self._low_rank.coefficients
        P_in_basis = exact @ self._P_in_basis
        outside_norm_squared = frobenius(exact @ self._P_outside_basis) ** 2
        squared_distance, squared_norm = [], []
        expansion = self._family.expansion(order)
        for states in expansion.continuation(self._grid.pixels(i, j), order, lowest=lowest):
            approximate = svec_of_projectors(states @ self._offline.to_basis)
            squared_distance.append(frobenius(P_in_basis - approximate) ** 2 + outside_norm_squared)
            squared_norm.append(frobenius(approximate) ** 2)
        return np.array(squared_distance), np.array(squared_norm)
