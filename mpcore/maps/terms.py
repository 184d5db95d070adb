"""The offline stage of a map: each term of either theory as fixed matrices with polynomial coefficients.

Term p has degree p in standard theory. In multipoint it has degree 2p + 1, over (Σα)^(p+1).
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from mpcore.comparison.family import Family, frobenius
from mpcore.maps import padua
from mpcore.maps.packing import pack, thin_span
from mpcore.maps.plane import Plane
from mpcore.solvers.matrices import EPS, Array, adjoint, extend
from mpcore.theory.series import Series


@dataclass(frozen=True)
class Term:
    coefficients: Array  # of the method's first few matrices
    degree: int
    noise: float


@dataclass(frozen=True)
class Method:
    matrices: Array  # packed, orthonormal, and nested so that low orders need few of them
    terms: list[Term]


class Terms:
    """Exact on the whole plane, but their rounding noise is that of their largest values on `plane`."""

    def __init__(self, family: Family, plane: Plane, order: int, tick: Callable[[], None]) -> None:
        self.plane, self.order = plane, order
        expansion = family.expansion(order)
        Q, matrix = family.weighted_frame(expansion.frame)
        # One degree more than the highest term has: what lands there measures the rounding noise.
        samples = plane.inside(padua.nodes(2 * order + 2))
        multipoint = expansion.multipoint(samples, order, cleared=True).times(matrix)
        samples = plane.inside(padua.nodes(order + 1))
        standard = [expansion.standard(samples, order, j).times(matrix) for j in range(plane.n)]
        rows = np.concatenate([_vectors(series) for series in (multipoint, *standard)])
        if not np.isfinite(rows).all():
            raise OverflowError
        basis = thin_span(rows, EPS * np.linalg.norm(rows))
        self.basis = basis if Q is None else basis @ Q  # of all vectors in play, in the weighted space
        self.to_basis = matrix @ adjoint(basis)  # from the expansion's coordinates
        self.multipoint = _method(multipoint, basis, 2, tick)
        self.standard = [_method(series, basis, 1, tick) for series in standard]


def _vectors(series: Series) -> Array:
    """All of its rows, with each order scaled to size one."""
    blocks = [*series.left.swapaxes(0, 1), *series.right.swapaxes(0, 1)]
    return np.concatenate([b.reshape(-1, b.shape[-1]) / (frobenius(b).max() or 1) for b in blocks])


def _lengths(side: Array) -> Array:
    """Of one factor of a series, as (sample, order)."""
    return np.linalg.norm(side.reshape(*side.shape[:2], -1), axis=2)


def _method(whole: Series, basis: Array, growth: int, tick: Callable[[], None]) -> Method:
    """Fit the terms of a series, whose degrees rise by `growth` with each order."""
    series = whole.times(adjoint(basis))
    transform = padua.transform(growth * (series.order + 1))
    back = series.times(basis)
    left, left_lost = _lengths(whole.left), _lengths(whole.left - back.left)
    right, right_lost = _lengths(whole.right), _lengths(whole.right - back.right)
    matrices, terms = np.empty(0), []
    for p in range(series.order + 1):
        tick()
        degree = growth * (p + 1) - 1
        a, c = slice(p, None, -1), slice(p + 1)  # the orders of the two factors, with a + c = p
        values = pack(series.term(p))
        coefficients = transform[: padua.count(degree + 1)] @ values
        kept, excess = np.split(coefficients, [padua.count(degree)])
        noise = frobenius(excess).mean() * len(kept) ** 0.5 * 3
        noise += (left_lost[:, a] * right[:, c] + left[:, a] * right_lost[:, c]).sum(axis=1).max()
        noise += EPS * frobenius(kept).sum()
        if not np.isfinite(noise):
            raise OverflowError
        matrices = matrices if p else kept[:0]
        matrices = extend(matrices, thin_span(kept - kept @ matrices.T @ matrices, noise / 30), 0.5)
        few = kept @ matrices.T
        terms.append(Term(few, degree, noise + 2 * frobenius(values - values @ matrices.T @ matrices).max()))
    return Method(matrices, terms)
