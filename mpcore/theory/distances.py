"""The distance between operators of low rank, and a bound on it from the angle between their states.

An operator comes as two stacks of rows (L, R), and stands for Σ_k |L[k]⟩⟨R[k]|. The rows carry the weight of
the norm already (`Metric.weigh`), so all norms here are Frobenius norms. Leading axes are a batch.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from mpcore.solvers.matrices import Array, adjoint
from mpcore.theory.metric import compress, relative
from mpcore.theory.series import Series

CACHED_ENTRIES = 40_000  # matrices are formed in blocks of this size, which stay in the processor's cache
UNCOMPRESSED_DIMENSION = 40  # up to it, or to three times the joint rank, a QR costs more than it saves

LowRank = tuple[Array, Array]


class Distance(NamedTuple):
    """The Frobenius norms of A − B, of A and of B."""

    difference: Array
    first: Array
    second: Array

    @classmethod
    def of_matrices(cls, A: Array, B: Array) -> "Distance":
        """For two stacks of dense matrices."""
        return cls(frobenius(A - B), frobenius(A), frobenius(B))

    @property
    def relative(self) -> Array:
        """The paper's distance 2‖A − B‖ / (‖A‖ + ‖B‖). An operator that overflowed gets the maximum, 2."""
        return np.fmin(relative(*self), 2.0)


def frobenius(stack: Array) -> Array:
    """The Frobenius norm of each entry of the first axis."""
    flat = stack.reshape(len(stack), -1)
    return np.sqrt(np.vecdot(flat, flat).real)


def as_matrix(left: Array, right: Array) -> Array:
    """Σ_k |left[k]⟩⟨right[k]|."""
    return left.swapaxes(-1, -2) @ right.conj()


def low_rank_distance(first: LowRank, second: LowRank) -> Distance:
    """The distance between two operators, or between two batches of them, at a cost linear in the dimension.

    The difference is formed entry by entry in a basis of the joint span. Expanding ‖A − B‖² into inner
    products would lose half the digits.

    The factors have the shape (..., rank, dimension), and the result has that of their leading axes.

    Examples
    --------
    >>> x, y = np.array([[1.0, 0.0]]), np.array([[0.0, 1.0]])
    >>> round(float(low_rank_distance((x, x), (y, y)).relative), 4)
    1.4142
    """
    blocks = []
    for a, b, c, d in _blocks(*first, *second):
        difference = as_matrix(np.concatenate([a, -c], axis=1), np.concatenate([b, d], axis=1))
        # A projector has the norm of its small Gram matrix: ‖X X†‖ = ‖X† X‖.
        B = c @ adjoint(c) if second[0] is second[1] else as_matrix(c, d)
        blocks.append((frobenius(difference), frobenius(as_matrix(a, b)), frobenius(B)))
    return Distance(*(norms.reshape(first[0].shape[:-2]) for norms in np.concatenate(blocks, axis=1)))


def low_rank_asymmetry(left: Array, right: Array) -> tuple[Array, Array]:
    """‖D‖ and ‖D − D†‖ / (2‖D‖) for a batch of operators. The second is NaN where the first overflows."""
    matrices = (as_matrix(a, b) for a, b in _blocks(left, right))
    with np.errstate(over="ignore", invalid="ignore"):
        size, skew = np.concatenate([(frobenius(D), _skew(D)) for D in matrices], axis=1)
        return size, np.where(size < np.inf, relative(skew, size, size), np.nan)


def _skew(matrices: Array) -> Array:
    return frobenius(matrices - adjoint(matrices)) / 2


def _blocks(*factors: Array) -> Iterator[list[Array]]:
    """The factors in a few coordinates, for a part of the batch at a time."""
    stacks = [rows.reshape(-1, *rows.shape[-2:]) for rows in factors]
    if stacks[0].shape[2] > max(3 * sum(rows.shape[1] for rows in stacks), UNCOMPRESSED_DIMENSION):
        stacks = compress(*stacks)
    step = max(CACHED_ENTRIES // stacks[0].shape[2] ** 2, 1)
    for start in range(0, len(stacks[0]), step):
        yield [rows[start : start + step] for rows in stacks]


def in_basis(states: Array, basis: Array) -> Array:
    """Coordinates of `states` along the orthonormal rows of `basis`, then along a basis of what is left.

    Rows that lie in the basis are comparable with the result once they are padded with zeros.
    """
    inside = states @ adjoint(basis)
    (outside,) = compress(states - inside @ basis)
    return np.concatenate([inside, outside], axis=-1)


def partial_sum_errors(states: Array, series: Series) -> tuple[Array, Array]:
    """The relative distance of each partial sum D from the projector on `states`, and its asymmetry.

    The asymmetry ‖D − D†‖/2 is relative as the distance is. Both have the shape (orders, batch).
    """
    shape, flat = series.left.shape[:3], (len(states), -1, states.shape[-1])
    states, left, right = compress(states, series.left.reshape(flat), series.right.reshape(flat))
    series = Series(left.reshape(*shape, -1), right.reshape(*shape, -1))
    exact, total, errors, asymmetries = as_matrix(states, states), np.zeros(1), [], []
    for order in range(series.order + 1):
        total = total + series.term(order)
        distance = Distance.of_matrices(total, exact)
        errors.append(distance.relative)
        asymmetries.append(relative(_skew(total), distance.first, distance.second))
    return np.array(errors), np.array(asymmetries)


def projector_error_bound(
    angle: Any, residual: Any, energy_bound: Any, norm: Any, spectral_norm: Any = None
) -> Array:
    """A bound on ‖Q − P‖ in the energy norm, where Q projects on trial states X and P on the exact ones.

    With E = H0 + μS, the part e of the trial states outside the exact ones satisfies

        ⟨e, E e⟩ = ⟨e, r⟩ + ⟨e, (ρS + μS − G) e⟩ ≤ angle · residual + energy_bound · angle² =: η²,

    and then ‖Q − P‖ ≤ (2 η √spectral_norm + η² + angle² · norm) / (1 − angle²).

    `angle` bounds ‖sin Θ‖ between the two spans, and `residual` bounds ‖HX − SXρ‖ in the norm of S⁻¹.
    `energy_bound` is the largest Ritz value ρ, plus μ, minus a lower bound on the spectrum of G = H − H0.
    `norm` is the Frobenius norm of X†EX, and stands in for its `spectral_norm` if that is not given.

    The bound is infinite where `angle` is 1 or more. `relative_bound` turns it into a bound on D_e.

    Examples
    --------
    >>> projector_error_bound(np.array([1e-3, 1.0]), residual=1e-3, energy_bound=0, norm=1).round(5)
    array([0.002,   inf])
    """
    squared = angle * residual + np.maximum(energy_bound, 0) * angle**2
    spectral_norm = norm if spectral_norm is None else spectral_norm
    bound = 2 * np.sqrt(squared * spectral_norm) + squared + angle**2 * norm
    return np.divide(bound, 1 - angle**2, out=np.full(np.shape(bound), np.inf), where=angle < 1)


def relative_bound(bound: Any, norm: Any) -> Array:
    """A bound on the relative distance of A from P, given ‖A − P‖ ≤ `bound` and ‖A‖ = `norm`. At most 2."""
    # ‖P‖ ≥ norm − bound
    return np.divide(2 * bound, 2 * norm - bound, out=np.full(np.shape(bound), 2.0), where=bound < norm)
