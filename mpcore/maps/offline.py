"""The offline stage of an error map: each perturbation term, as fixed matrices times polynomials in α.

Term p of standard theory is a polynomial of degree p. Term p of multipoint theory is one of degree 2p + 1,
divided by (Σα)^(p+1). So the series at a few Padua points give the coefficients exactly, but for rounding.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from mpcore.comparison.family import Family
from mpcore.maps import padua
from mpcore.maps.grid import WeightGrid
from mpcore.maps.range_finder import randomized_span
from mpcore.maps.vectorization import svec
from mpcore.reduction.gram_schmidt import extend
from mpcore.solvers.matrices import EPS, Array, adjoint
from mpcore.theory.distances import frobenius
from mpcore.theory.series import Series


@dataclass(frozen=True)
class PolynomialTerm:
    """The term of one order."""

    coefficients: Array  # (Chebyshev polynomial, matrix), along the first few `matrices` of its series
    degree: int
    rounding: float  # an estimate of its absolute rounding error


@dataclass(frozen=True)
class PolynomialSeries:
    """All the terms of one method."""

    matrices: Array  # as rows of svec: orthonormal, and ordered so that low orders need only the first few
    terms: list[PolynomialTerm]


class OfflinePolynomials:
    """The multipoint series, and the standard series about each reference.

    They hold for all weights, but their rounding error is that of their largest values on `grid`. Raises
    OverflowError if a term overflows there.
    """

    def __init__(self, family: Family, grid: WeightGrid, order: int, tick: Callable[[], None]) -> None:
        self.grid, self.order = grid, order
        expansion = family.expansion(order)
        # The `expansion` computes the series, in a subspace with an orthonormal `basis`. `to_weighted`
        # applies (H0 + μ)^(κ/2), and gives coordinates along the orthonormal rows Q (None: the unit vectors).
        Q, to_weighted = family.weighted_basis(expansion.basis)
        # One degree more than the highest term has: the coefficients of that degree are pure rounding error.
        samples = grid.from_square(padua.nodes(2 * order + 2))
        # `cleared` multiplies term p by (Σα)^(p+1), which clears its denominator.
        multipoint = expansion.multipoint(samples, order, cleared=True).times(to_weighted)
        samples = grid.from_square(padua.nodes(order + 1))
        standard = [expansion.standard(samples, order, j).times(to_weighted) for j in range(grid.n)]
        rows = np.concatenate([_factor_rows(series) for series in (multipoint, *standard)])
        if not np.isfinite(rows).all():
            raise OverflowError
        basis = randomized_span(rows, EPS * np.linalg.norm(rows))
        self.basis = basis if Q is None else basis @ Q  # spans all the series' vectors
        self.to_basis = to_weighted @ adjoint(basis)  # from the expansion's coordinates
        self.multipoint = _fit(multipoint, basis, 2, tick)
        self.standard = [_fit(series, basis, 1, tick) for series in standard]


def _factor_rows(series: Series) -> Array:
    """The rows of both its factors, with each order scaled to a largest norm of 1."""
    blocks = [*series.left.swapaxes(0, 1), *series.right.swapaxes(0, 1)]
    return np.concatenate([b.reshape(-1, b.shape[-1]) / (frobenius(b).max() or 1) for b in blocks])


def _norms(factor: Array) -> Array:
    """Of one factor of a series, as (sample, order)."""
    return np.linalg.norm(factor.reshape(*factor.shape[:2], -1), axis=2)


def _fit(sampled: Series, basis: Array, degree_step: int, tick: Callable[[], None]) -> PolynomialSeries:
    """Interpolate the terms of a series, whose degrees rise by `degree_step` with each order."""
    series = sampled.times(adjoint(basis))
    transform = padua.transform(degree_step * (series.order + 1))
    projected = series.times(basis)
    left_norm, left_error = _norms(sampled.left), _norms(sampled.left - projected.left)
    right_norm, right_error = _norms(sampled.right), _norms(sampled.right - projected.right)
    matrices, terms = np.empty(0), []
    for p in range(series.order + 1):
        tick()
        degree = degree_step * (p + 1) - 1
        a, c = slice(p, None, -1), slice(p + 1)  # the orders of the two factors, with a + c = p
        values = svec(series.term(p))
        coefficients = transform[: padua.count(degree + 1)] @ values
        kept, noise = np.split(coefficients, [padua.count(degree)])  # the top degree is 0 but for rounding
        # Three standard deviations, if each kept coefficient errs at random by as much as those in `noise`;
        # then what the projection on the basis lost, and the rounding of the evaluation.
        rounding = frobenius(noise).mean() * len(kept) ** 0.5 * 3
        projection_error = left_error[:, a] * right_norm[:, c] + left_norm[:, a] * right_error[:, c]
        rounding += projection_error.sum(axis=1).max()
        rounding += EPS * frobenius(kept).sum()
        if not np.isfinite(rounding):
            raise OverflowError
        matrices = matrices if p else kept[:0]
        # Directions far below the rounding error are dropped; the 30 is a heuristic, and the loss is measured
        # next, with a safety factor of 2. The new rows have length 1, so 0.5 only discards repeats.
        matrices = extend(matrices, randomized_span(kept - kept @ matrices.T @ matrices, rounding / 30), 0.5)
        truncation = frobenius(values - values @ matrices.T @ matrices).max()
        terms.append(PolynomialTerm(kept @ matrices.T, degree, rounding + 2 * truncation))
    return PolynomialSeries(matrices, terms)
