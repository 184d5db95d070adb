"""What D_ℓ leaves out at one point, sorted by cause.

The recursion has two couplings: C¹ from the offset, and C² from the spacing. With C² times y, the term of
order p is a polynomial in y, whose coefficient of y^b is the part δ^a δ_G^(2b) with a = p − 2b. So a few
values of y separate the parts.
"""

from dataclasses import dataclass

import numpy as np
from numpy.polynomial.chebyshev import chebpts1

from mpcore.comparison.family import Family
from mpcore.regimes.expected import scales
from mpcore.regimes.problem import RegimeProblem, checked_orders, real_number
from mpcore.solvers.matrices import Array
from mpcore.theory.expansion import sums_to_zero
from mpcore.theory.metric import relative
from mpcore.theory.series import Series, assemble, corrections
from mpcore.theory.slopes import omitted_powers

MAX_RATIO = 1e8  # between the true offset and a sampled one, so that no power of their ratio overflows


@dataclass(frozen=True)
class OmittedTerm:
    """The part of the series that scales as δ^offset_power · ε^spacing_power."""

    offset_power: int
    spacing_power: int
    size: float  # its norm, relative as the error is

    @property
    def cause(self) -> str:
        """One of "spacing", "offset" and "both"."""
        if self.offset_power and self.spacing_power:
            return "both"
        return "offset" if self.offset_power else "spacing"


@dataclass(frozen=True)
class LeftOut:
    """The next two orders of the series. All sizes are NaN where the error is."""

    parts: tuple[OmittedTerm, ...]  # by rising power of the offset
    together: float  # the size of their sum, which is close to the error where the series converges fast
    error: float  # of D_ℓ


def left_out(problem: RegimeProblem, spacing: float, offset: float, order: int = 2) -> LeftOut:
    """Measure the parts δ^a δ_G^(2b) of the series with a + 2b = order + 1 and order + 2.

    The offset may be zero or negative.

    Examples
    --------
    >>> H0, flip = np.diag([0.0, 1.0]), np.array([[0.0, 1.0], [1.0, 0.0]])
    >>> found = left_out(RegimeProblem(H0, 0.3 * flip, [flip]), 0.01, 0.001)
    >>> max(found.parts, key=lambda part: part.size).cause
    'both'
    >>> round(found.together / found.error, 2)
    1.0
    """
    order = checked_orders(order, None)[0]
    spacing, offset = real_number(spacing, "spacing"), real_number(offset, "offset")
    powers = sorted(omitted_powers("D", order))
    family, point = problem.family(spacing), problem.points(np.array([offset]))
    undefined = LeftOut(tuple(OmittedTerm(*pair, np.nan) for pair in powers), np.nan, np.nan)
    if family is None or sums_to_zero(point[0, : family.n]):
        return undefined
    exact = family.solve(point)
    if not exact.isolated[0]:
        return undefined

    # The rounding of the larger coupling hides the other, so sample also where both should be of one size.
    # That guess fails where a symmetry keeps the offset from turning the state, and the true offset serves.
    sizes = scales(problem, spacing)
    balanced = np.sqrt(sizes.spread) / sizes.per_offset if sizes.spread and sizes.per_offset else 1.0
    tried = np.array(
        [offset, np.clip(balanced, abs(offset) / MAX_RATIO, abs(offset) * MAX_RATIO)] if offset else [0.0]
    )
    samples = chebpts1(order // 2 + 2)
    factors = np.tile(samples * point[0, : family.n].sum(), len(tried))
    series = _sampled(problem, family, tried.repeat(len(samples)), factors, order + 2)
    states, series = _weighted(family, exact.states[0], series)

    parts = _separated(series, samples, offset / tried if offset else np.zeros(1))
    projector = states.T @ states.conj()
    kept = sum(matrix for pair, matrix in parts.items() if sum(pair) <= order)

    def size(matrix: Array) -> float:
        return float(relative(np.linalg.norm(matrix), np.linalg.norm(projector), np.linalg.norm(kept)))

    return LeftOut(
        tuple(OmittedTerm(*pair, size(parts[pair])) for pair in powers),
        together=size(np.sum([parts[pair] for pair in powers], axis=0)),
        error=size(projector - kept),
    )


def _separated(series: Series, samples: Array, ratios: Array) -> dict[tuple[int, int], Array]:
    """Each part from the sampled offset that leaves it the least noise. `ratios` lead to the true offset."""
    parts = {}
    for total in range(series.order + 1):
        terms = series.term(total)
        terms = terms.reshape(len(ratios), len(samples), *terms.shape[1:])
        separate = np.linalg.pinv(np.vander(samples, total // 2 + 1, increasing=True))
        for b, row in enumerate(separate):
            power = total - 2 * b
            best = np.argmin(abs(terms).max(axis=(1, 2, 3)) * abs(ratios) ** power)
            parts[power, 2 * b] = np.tensordot(row, terms[best], 1) * ratios[best] ** power
    return parts


def _sampled(problem: RegimeProblem, family: Family, offsets: Array, factors: Array, order: int) -> Series:
    """The series with C¹ at each offset, and with the C² of the line times the factor beside it."""
    expansion = family.refs.expansion.with_offset(family.W)
    weights, (_, second) = expansion.multipoint_couplings(problem.points(np.zeros(len(factors))))
    _, (first, _) = expansion.multipoint_couplings(problem.points(np.ones(len(factors))))
    couplings = [offsets[:, None, None] * first, factors[:, None, None] * second]
    X, Y, _ = corrections(expansion.resolvents, expansion.operators, couplings, order, expansion.overlap)
    return assemble(X, Y, weights, expansion.overlap)


def _weighted(family: Family, states: Array, series: Series) -> tuple[Array, Series]:
    """Both in a few coordinates, whose Euclidean norm is that of the errors."""
    stacks = [rows.reshape(-1, rows.shape[-1]) for rows in (states, series.left, series.right)]
    states, left, right = family.refs.metric.together(stacks, family.kappa)
    shape = (*series.left.shape[:-1], -1)
    return states, Series(left.reshape(shape), right.reshape(shape))
