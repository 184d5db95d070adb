"""Eigenvector continuation of one level, at thousands of parameter points at once.

The spanning vectors are polynomials in the weights, but the Ritz states are not, so each pixel has its own
small eigenproblem. LAPACK would spend most of its time on being called. Here the pixel is the *last* axis
of every array, and the Python loops run over the few basis vectors.

The thresholds here are heuristics. A pixel that fails one goes to LAPACK, or gets an infinite error estimate,
so that the caller computes it in another way.
"""

from dataclasses import dataclass

import numpy as np

from mpcore.maps import padua
from mpcore.maps.grid import WeightGrid
from mpcore.reduction.gram_schmidt import extend
from mpcore.solvers.matrices import Array, adjoint, apply, project
from mpcore.theory.expansion import Expansion

ROUNDING = 1e-14  # error of a correction, relative to its largest norm on the grid
MAX_ENTRIES = 350_000  # of the vectors of all pixels in one call, to stay in the processor's cache
MAX_STEPS = 8  # of the iteration for a Ritz state
REDUCTION = 1e-4  # that iteration stops once its error is this fraction of its first step


def dot(u: Array, v: Array) -> Array:
    """The inner product of each column of u with that of v."""
    return np.einsum("kp,kp->p", u.conj(), v)


def squared_length(v: Array) -> Array:
    return dot(v, v).real


@dataclass(frozen=True)
class RitzStates:
    """Of one order, at some pixels."""

    coordinates: Array  # (along the first few rows of the basis, pixel), of length one
    error_estimate: Array  # in the Euclidean norm; inf where they were not found


class Continuation:
    """The spanning vectors as polynomials on `grid`, in a basis whose first rows serve the low orders.

    If `lowest`, the level is the ground state, and the lowest Ritz state is taken. Otherwise it is the Ritz
    state that overlaps most with the reference states.
    """

    def __init__(self, expansion: Expansion, grid: WeightGrid, order: int, *, lowest: bool) -> None:
        self._degree, self._lowest = order, lowest
        # Inside a spectrum, a Ritz vector may be spurious if another Ritz value lies within this distance.
        self._spurious_distance = 0 if lowest else 1.1 * expansion.spurious_distance  # with a margin
        samples = grid.from_square(padua.nodes(order + 1))
        series = [expansion.standard_corrections(samples, order, j) for j in range(grid.n)]

        # With an overlap, work in coordinates in which it is the identity: S = R†R.
        R = None if expansion.overlap is None else adjoint(np.linalg.cholesky(expansion.overlap))
        series = [[apply(R, X[:, 0, 0]) for X in corrections] for corrections in series]

        basis = series[0][0][:0]
        self._vectors: list[Array] = []  # each as (coordinate, coefficient of the polynomial)
        self._vector_counts: list[int] = []  # how many of them each order uses
        for p in range(order + 1):
            for corrections in series:
                values = corrections[p] / (np.linalg.norm(corrections[p], axis=1).max() or 1)
                polynomial = padua.transform(order + 1)[: padua.count(p)] @ values
                basis = extend(basis, polynomial, ROUNDING)
                if len(basis) > len(self._vectors):  # else the vectors before it span everything
                    self._vectors.append((polynomial @ adjoint(basis)).T)
            self._vector_counts.append(len(self._vectors))
        self._references = np.array([corrections[0][0] for corrections in series]) @ adjoint(basis)
        self.basis = basis if R is None else np.linalg.solve(R, basis.T).T  # in the original coordinates

        self.pixels_per_call = int(np.clip(MAX_ENTRIES // (len(self._vectors) * len(basis)), 300, 6000))

        # H at the centre of the grid, and its two derivatives. `coordinates` gives the coefficients of H − H0
        # in the expansion's `operators`.
        centre, *side_midpoints = expansion.coordinates(grid.from_square(np.array([[0, 0], [1, 0], [0, 1]])))
        H0, *operators = (
            project(self.basis, apply(A, self.basis)) for A in (expansion.H0, *expansion.operators)
        )
        self._H = np.tensordot([centre, side_midpoints[0] - centre, side_midpoints[1] - centre], operators, 1)
        self._H[0] += H0

    def at(self, x: Array, y: Array, energy: Array, gap: Array) -> list[RitzStates]:
        """Each order's states at pixels (x, y) in [−1, 1]², given the exact energy and gap there."""
        Q, pivots = self._orthonormal(padua.polynomials(x, y, self._degree))
        M = self._projected(Q, x, y, energy)
        lu = _factorize(M[1:, 1:])
        independent, orders = (pivots > ROUNDING).all(axis=0), []
        for count in self._vector_counts:
            coefficients, ritz_value, error_estimate = _iterate(M[:count, :count], lu)
            states = self._combine(Q, coefficients)
            # LAPACK takes over where the iteration has fewer than six digits, or may have the wrong state.
            failed = ~(error_estimate < 1e-6) | ~self._is_chosen(states, ritz_value, gap)
            failed &= independent
            if failed.any():
                coefficients[:, failed] = self._diagonalize(M[:count, :count, failed], Q[:count, :, failed])
                error_estimate[failed] = 0
                states = self._combine(Q, coefficients)
            # Gram–Schmidt divides a vector's rounding error by its pivot. That reaches the Ritz state through
            # the vector's coefficient, and through the state's own error, about √(Ritz value / gap).
            error_estimate = error_estimate + ROUNDING * (
                (abs(coefficients) + np.sqrt(abs(ritz_value) / gap)) / pivots[:count]
            ).sum(axis=0)
            reliable = independent
            if not self._lowest:
                reliable = independent & self._is_isolated(M[:count, :count], coefficients)
            orders.append(RitzStates(states, np.where(reliable, error_estimate, np.inf)))
        return orders

    def _orthonormal(self, polynomials: Array) -> tuple[Array, Array]:
        """Gram–Schmidt. Gives Q as (vector, coordinate, pixel), and the pivots: the norms it divided by."""
        pixel_count, coordinate_counts = polynomials.shape[1], [len(vector) for vector in self._vectors]
        Q = np.zeros((len(coordinate_counts), len(self.basis), pixel_count), self.basis.dtype)
        pivots, reference_count = np.ones((len(coordinate_counts), pixel_count)), self._vector_counts[0]
        for k, vector in enumerate(self._vectors):
            if k < reference_count:  # the basis starts with the references' states
                Q[k, k] = 1
                continue
            remainder = vector[reference_count:] @ polynomials[: vector.shape[1]]
            for earlier in range(reference_count, k):
                q = Q[earlier, reference_count : coordinate_counts[earlier]]
                remainder[: len(q)] -= dot(q, remainder[: len(q)]) * q
            pivots[k] = np.sqrt(squared_length(remainder))
            Q[k, reference_count : coordinate_counts[k]] = remainder / pivots[k]
        return Q, pivots

    def _projected(self, Q: Array, x: Array, y: Array, energy: Array) -> Array:
        """Q† (H − energy) Q, as (row, column, pixel)."""
        M = np.empty((len(Q), len(Q), len(x)), np.result_type(Q, self._H))
        for k, vector in enumerate(self._vectors):
            coordinate_count = len(vector)
            q = Q[k, :coordinate_count]
            centre, *derivatives = self._H[:, :coordinate_count, :coordinate_count]
            image = centre @ q
            image -= energy * q
            for derivative, coordinate in zip(derivatives, (x, y), strict=True):
                image += derivative @ (coordinate * q)
            M[: k + 1, k] = np.einsum("ikp,kp->ip", Q[: k + 1, :coordinate_count].conj(), image)
            M[k, :k] = M[:k, k].conj()
        return M

    def _combine(self, Q: Array, coefficients: Array) -> Array:
        coordinate_count = len(self._vectors[len(coefficients) - 1])
        states = np.einsum("ip,ikp->kp", coefficients, Q[: len(coefficients), :coordinate_count])
        return states / np.sqrt(squared_length(states))

    def _is_chosen(self, states: Array, ritz_value: Array, gap: Array) -> Array:
        """Whether these Ritz states are surely those that `Expansion.continuation` picks."""
        if self._lowest:
            return ritz_value < gap / 2  # the second Ritz value lies above the second level
        overlap = squared_length(self._references[:, : len(states)].conj() @ states)
        return overlap > len(self._references) / 2  # more than all others together

    def _is_isolated(self, M: Array, coefficients: Array) -> Array:
        """Whether no other Ritz value is near this vector's. Otherwise a refined Ritz vector is needed.

        By Sylvester's law of inertia, the negative pivots of M − σ count the eigenvalues below σ.
        """
        ritz_value = dot(coefficients, np.einsum("ikp,kp->ip", M, coefficients)).real
        identity = np.eye(len(M))[..., None]
        count_below, count_above = (
            (_factorize(M - shift * identity).diagonal().real < 0).sum(axis=1)
            for shift in (ritz_value - self._spurious_distance, ritz_value + self._spurious_distance)
        )
        return count_above - count_below == 1

    def _diagonalize(self, M: Array, Q: Array) -> Array:
        """The chosen eigenvectors by LAPACK, for the pixels at which the iteration finds none."""
        vectors = np.linalg.eigh(np.moveaxis(M, 2, 0))[1]
        if self._lowest:
            return vectors[:, :, 0].T
        overlaps = np.einsum("jk,ikp->pji", self._references.conj(), Q) @ vectors
        chosen = (abs(overlaps) ** 2).sum(axis=1).argmax(axis=1)
        return vectors[np.arange(len(chosen)), :, chosen].T


def _factorize(M: Array) -> Array:
    """L U, in one array. Without pivoting, its leading blocks are the factors of M's leading blocks."""
    factors = M.copy()
    for k in range(len(M) - 1):
        factors[k + 1 :, k] /= factors[k, k]
        factors[k + 1 :, k + 1 :] -= factors[k + 1 :, k, None] * factors[k, k + 1 :]
    return factors


def _solve(factors: Array, rhs: Array) -> Array:
    """Forward and back substitution with a leading block of the `factors`. It overwrites `rhs`."""
    n = len(rhs)
    for k in range(n - 1):
        rhs[k + 1 :] -= factors[k + 1 : n, k] * rhs[k]
    for k in reversed(range(n)):
        rhs[k] /= factors[k, k]
        rhs[:k] -= factors[:k, k] * rhs[k]
    return rhs


def _iterate(M: Array, factors: Array) -> tuple[Array, Array, Array]:
    """The eigenvector of M whose eigenvalue is near zero, that eigenvalue, and the error that is left.

    The first entry is held at 1, and `factors` solve for the others. Each step multiplies the error by the
    ratio of the eigenvalue to the gap, which is about the square of the Ritz state's error.
    """
    coefficients = np.zeros(M.shape[1:], M.dtype)
    coefficients[0] = 1
    coefficients[1:] = -_solve(factors, M[1:, 0].copy())
    previous_step_norm = np.zeros(M.shape[2])
    for iteration in range(MAX_STEPS):
        image = np.einsum("ikp,kp->ip", M, coefficients)
        rayleigh_quotient = dot(coefficients, image).real / squared_length(coefficients)
        step = _solve(factors, image[1:] - rayleigh_quotient * coefficients[1:])
        coefficients[1:] -= step
        step_norm = np.sqrt(squared_length(step))
        # Three times the next step, if the steps fall geometrically.
        error_estimate = step_norm * np.fmin(3 * step_norm / previous_step_norm, 1)
        if not iteration:
            tolerance = np.maximum(REDUCTION * step_norm, 1e-13)  # but not below rounding
        # The last 2 % of the pixels are left to LAPACK.
        if np.count_nonzero(error_estimate > tolerance) < 0.02 * len(error_estimate):
            break
        previous_step_norm = step_norm
    error_estimate = np.where(error_estimate > tolerance, np.inf, error_estimate)
    return coefficients / np.sqrt(squared_length(coefficients)), rayleigh_quotient, error_estimate
