"""Multipoint theory on the line of two references, where it is Hermite interpolation.

For α = (1 − t, t) and W = 0, D_2k is the polynomial in t that matches P and its first k derivatives at both
references. With t_1 = t, t_2 = 1 − t, and Π_jm the m-th Taylor coefficient of P from G_j towards the other,

    D_2k = Σ_j Σ_{m≤k} β_m(t_j) t_j^m Π_jm,    β_m(t) = (1 − t)^(k+1) Σ_{i≤k−m} C(k+i, i) t^i.

This form needs no K_ij. The poles of K_ij cancel on the line, and near them the recursion loses its digits.
Outside the references β grows like (4t²)^k, and there it is the recursion that keeps more: `MultipointSums`
measures both.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from mpcore.errors import InputError
from mpcore.solvers.base import cholesky_qr
from mpcore.solvers.matrices import Array, Matrix, adjoint, apply, basis_norms, project, span, unit_rows
from mpcore.theory.energy import Energies, hermite_sums, standard_terms, taylor_sums
from mpcore.theory.expansion import UNIT_SUM, Expansion
from mpcore.theory.rounding import PartialSum
from mpcore.theory.series import Series

STATE_ERROR = 1e-14  # typical of a computed eigenvector; cancellation in the Hermite form magnifies it
ACCURATE = 1e-13  # up to this rounding error, the recursion is not tried as well


def on_a_line(points: Array, n: int) -> Array:
    """Which points have Σα = 1, W = 0, and weight on at most two of the n > 1 references."""
    alphas = points[:, :n]
    affine = (abs(alphas.sum(axis=1) - 1) < UNIT_SUM) & ~points[:, n:].any(axis=1)
    return affine & (np.count_nonzero(alphas, axis=1) <= 2) & (n > 1)


def line_ends(alphas: Array) -> Array:
    """The indices of the two largest weights of each row, ascending."""
    return np.sort(np.argsort(-abs(alphas), axis=-1, kind="stable")[..., :2], axis=-1)


def _blending(t: Array, k: int) -> Array:
    """β_m(t_j), as (t, j, m)."""
    ends, i = np.stack([t, 1 - t], axis=1)[..., None], np.arange(1, k + 1)
    terms = np.cumprod(np.concatenate([(1 - ends) ** (k + 1), ends * (k + i) / i], axis=2), axis=2)
    return terms.cumsum(axis=2)[..., ::-1]


def hermite_weights(t: Any, order: int) -> Array:
    """The weights of the Taylor coefficients at both ends of [0, 1] in the two-point polynomial.

    For D_order it matches order // 2 derivatives at each end. [:, 0, m] multiplies the coefficient of t^m
    about 0, and [:, 1, m] that of (1 − t)^m about 1.

    Examples
    --------
    >>> hermite_weights([0.5], 2)
    array([[[0.5  , 0.125],
            [0.5  , 0.125]]])
    """
    t, k = np.asarray(t, float), order // 2
    return _blending(t, k) * np.stack([t, 1 - t], axis=1)[..., None] ** np.arange(k + 1)


def hermite_sum(first: Series, second: Series, t: Array, order: int) -> PartialSum:
    """D_order at a batch of t, from the standard series about both references at those same points."""
    k = order // 2
    # Π_m = Σ_{a+c=m} L_a R_c†, so R_c meets Σ_a β_{a+c} L_a: a Hankel matrix acts on the left factors.
    blending = np.concatenate([_blending(t, k), np.zeros((len(t), 2, k))], axis=2)
    hankel = blending[..., np.add.outer(np.arange(k + 1), np.arange(k + 1))]
    left = np.stack([first.left[:, : k + 1], second.left[:, : k + 1]], axis=1)
    right = np.stack([first.right[:, : k + 1], second.right[:, : k + 1]], axis=1)
    blocks, rows = (len(t), 2, k + 1, -1), (len(t), -1, left.shape[-1])
    left, right = hankel @ left.reshape(blocks), right.reshape(blocks)
    result = PartialSum.of(left.reshape(rows), right.reshape(rows))

    # Errors in the states are Hermitian, so the asymmetry misses them. Cancellation shows how far they grow.
    lengths = np.linalg.norm(right, axis=3)
    summands = (np.linalg.norm(left, axis=3) * lengths).sum(axis=(1, 2))
    growth = summands / np.maximum(lengths[:, 0, 0] ** 2, result.size)
    return result._replace(rounding=result.rounding + STATE_ERROR * growth)


@dataclass(frozen=True, eq=False)
class LineSeries:
    """The Taylor series of P about both ends of a line, from which either theory follows at any t.

    `References.line` makes it. G = (1 − t) G_i + t G_j, and no t takes a further linear solve.

    Attributes
    ----------
    taylor : (Series, Series)
        About G_i in powers of t, and about G_j in powers of 1 − t.
    basis : ndarray or None
        On a large problem, all rows are coordinates along these rows, which are orthonormal in the overlap.
    energy_terms : Energies
        The Taylor coefficients of the energy as (end, power) in `values`, with their `rounding`.

    Examples
    --------
    >>> from mpcore import References
    >>> flip = np.array([[0.0, 1.0], [1.0, 0.0]])
    >>> line = References(np.diag([0.0, 2.0]), [0 * flip, 0.5 * flip]).line(4)
    >>> taylor = line.coefficients(flip)
    >>> taylor[0].round(12) + 0  # of −sin(atan(t/2))
    array([ 0.    , -0.5   ,  0.    ,  0.0625,  0.    ])
    >>> (hermite_weights([0.5], 8) * taylor).sum().round(6)
    np.float64(-0.242536)
    """

    taylor: tuple[Series, Series]
    basis: Array | None = None
    energy_terms: Energies | None = None

    @classmethod
    def of(cls, expansion: Expansion, ends: tuple[int, int], order: int) -> "LineSeries":
        """It takes `order` linear solves for each level of each end."""
        unit = np.eye(len(expansion.resolvents), len(expansion.operators))
        first, second = (expansion.standard(unit[[to]], order, about) for about, to in (ends, ends[::-1]))
        terms = [
            standard_terms(series, expansion.resolvents[end], expansion.overlap)
            for series, end in zip((first, second), ends, strict=True)
        ]
        return cls((first, second), expansion.basis, Energies(*np.stack(terms, axis=1)))

    def compressed(self, overlap: Matrix | None) -> "LineSeries":
        """In a basis of the corrections' span, where the cost of a sum does not grow with the dimension."""
        rows = np.concatenate([series.right.reshape(-1, series.right.shape[-1]) for series in self.taylor])
        d = basis_norms(overlap)
        basis = cholesky_qr(span(unit_rows(rows * d), 1e-15) / d, overlap)
        first, second = (series.times(adjoint(apply(overlap, basis))) for series in self.taylor)
        return replace(self, taylor=(first, second), basis=np.ascontiguousarray(basis))

    @property
    def order(self) -> int:
        """The highest order of standard theory. Multipoint theory reaches 2 · order + 1."""
        return self.taylor[0].order

    def standard(self, t: Any, order: int, about: int) -> PartialSum:
        """P_order at each t, about the first end (0) or the second (1)."""
        t = np.asarray(t, float)
        return PartialSum.of(*self.taylor[about].at(1 - t if about else t, order).partial_sum(order))

    def multipoint(self, t: Any, order: int) -> PartialSum:
        """D_order at each t."""
        t, (first, second) = np.asarray(t, float), self.taylor
        return hermite_sum(first.at(t, order // 2), second.at(1 - t, order // 2), t, order)

    def energies(self, t: Any, order: int, about: int | None = None) -> Energies:
        """E_0 … E_order as (t, order): of multipoint theory, or of standard theory `about` one end.

        Examples
        --------
        >>> from mpcore import References
        >>> flip = np.array([[0.0, 1.0], [1.0, 0.0]])
        >>> line = References(np.diag([-1.0, 1.0]), [0 * flip, flip]).line(2)
        >>> line.energies([0.5], 2, about=0).values
        array([[-1.   , -1.   , -1.125]])
        """
        assert self.energy_terms is not None
        if (needed := order // 2 if about is None else order) > self.order:
            raise InputError(f"This takes a line of order {needed}, not {self.order}.")
        t = np.array(t, float, ndmin=1)
        if about is None:
            return hermite_sums(self.energy_terms, t, order)
        terms = Energies(*(field[about] for field in self.energy_terms))
        return taylor_sums(terms, 1 - t if about else t, order)

    def coefficients(self, observable: Matrix) -> Array:
        """The Taylor coefficients of tr(observable · P) about both ends, as (end, power)."""
        if self.basis is not None:
            observable = project(self.basis, apply(observable, self.basis))
        result = np.zeros((2, self.order + 1))
        for end, series in enumerate(self.taylor):
            pairs = np.einsum("agn,cgn->ac", apply(observable, series.left[0]), series.right[0].conj()).real
            result[end] = [pairs[::-1].trace(m - self.order) for m in range(self.order + 1)]
        return result


class MultipointSums:
    """D_0 to D_order at a batch of points, each by the form that loses less to rounding.

    No point may have Σα = 0. `matrix` takes the expansion's rows to those of the result, such as weighted
    ones. A caller that has the `standard` series about each reference, in those rows and to half the order,
    may pass them.
    """

    def __init__(
        self,
        expansion: Expansion,
        points: Array,
        order: int,
        matrix: Array | None = None,
        standard: list[Series] | None = None,
    ) -> None:
        self._expansion, self._points, self._order = expansion, points, order
        self._matrix, self._standard = matrix, standard
        self.on_line = on_a_line(points, len(expansion.resolvents))

    def _transformed(self, series: Series) -> Series:
        return series if self._matrix is None else series.times(self._matrix)

    @cached_property
    def recursion(self) -> Series:
        """The series by the general recursion, at all points."""
        return self._transformed(self._expansion.multipoint(self._points, self._order))

    @cached_property
    def _ends(self) -> tuple[Series, Series, Array]:
        """For the points on a line: the standard series about its two ends, and t."""
        n, half, points = len(self._expansion.resolvents), self._order // 2, self._points
        standard = self._standard or [
            self._transformed(self._expansion.standard(points, half, j)) for j in range(n)
        ]
        left = np.stack([series.left[self.on_line, : half + 1] for series in standard])
        right = np.stack([series.right[self.on_line, : half + 1] for series in standard])
        alphas = points[self.on_line, :n]
        (i, j), each = line_ends(alphas).T, np.arange(len(alphas))
        return Series(left[i, each], right[i, each]), Series(left[j, each], right[j, each]), alphas[each, j]

    def along_line(self, order: int) -> PartialSum:
        """D_order at the points `on_line`."""
        result = hermite_sum(*self._ends, order)
        if (doubtful := ~(result.rounding <= ACCURATE)).any():
            other = PartialSum.of(*self.recursion.take(self.on_line).partial_sum(order))
            better = doubtful & other.is_better_than(result)
            return result.updated(better, other.take(better))
        return result

    def at(self, order: int) -> PartialSum:
        """D_order at all points."""
        if self.on_line.all():
            return self.along_line(order)
        result = PartialSum.of(*self.recursion.partial_sum(order))
        return result.updated(self.on_line, self.along_line(order)) if self.on_line.any() else result
