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
        series = [expansion.multipoint(samples, order, cleared=True).times(matrix)]
        samples = plane.inside(padua.nodes(order + 1))
        series += [expansion.standard(samples, order, j).times(matrix) for j in range(plane.n)]
        blocks = [side[:, p] for one in series for side in (one.left, one.right) for p in range(order + 1)]
        rows = np.concatenate([b.reshape(-1, b.shape[-1]) / (frobenius(b).max() or 1) for b in blocks])
        if not np.isfinite(rows).all():
            raise OverflowError
        basis = thin_span(rows, EPS * np.linalg.norm(rows))
        self.basis = basis if Q is None else basis @ Q  # of all vectors in play, in the weighted space
        self.to_basis = matrix @ adjoint(basis)  # from the expansion's coordinates
        self.multipoint, *self.standard = (
            _method(one, basis, 1 if k else 2, tick) for k, one in enumerate(series)
        )


def _method(whole: Series, basis: Array, growth: int, tick: Callable[[], None]) -> Method:
    series = whole.times(adjoint(basis))
    transform = padua.transform(growth * (series.order + 1))
    back = series.times(basis)
    left, right, left_lost, right_lost = (
        np.linalg.norm(side.reshape(*side.shape[:2], -1), axis=2)
        for side in (whole.left, whole.right, whole.left - back.left, whole.right - back.right)
    )
    matrices, terms = np.empty(0), []
    for p in range(series.order + 1):
        tick()
        degree, a, c = growth * (p + 1) - 1, slice(p, None, -1), slice(p + 1)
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
