"""The affine decomposition H(θ) ≈ H0 + Σ c_k(θ) A_k, with each c_k a Chebyshev series.

Either the user gives the A_k and a function for the c_k, or only a function for H. In that case the A_k are
the principal components of the samples (a proper orthogonal decomposition). The factors 10 and 30 by which
the steps here stay below the tolerance are heuristics; the error that results is measured at test points.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import linalg, sparse

from mpcore.emulator.chebyshev import ChebyshevSeries
from mpcore.emulator.interpolation import MAX_TERMS, Sampler, TooManyTerms, interpolate, truncation_error
from mpcore.errors import InputError
from mpcore.parameters import Parameters, UserFunction, real_array
from mpcore.solvers import Solver
from mpcore.solvers.matrices import Array, Matrix, dense, is_explicit, norm_bound
from mpcore.solvers.positive import identity


@dataclass(frozen=True)
class Coefficients:
    """The c_k(θ) of a decomposition, and an estimate of the norm of what it leaves out of H(θ)."""

    series: ChebyshevSeries
    truncation: float

    def with_overlap(self, solver: Solver) -> "Coefficients":
        """For an error that was measured without the overlap, which magnifies it by at most ‖S⁻¹‖."""
        return Coefficients(self.series, self.truncation * solver.norm(identity(solver.dimension)))


def expand_coefficients(
    function: Any, norms: Array, parameters: Parameters, accuracy: float, on_sample: Callable[[], None]
) -> Coefficients:
    """The series of a function that returns one coefficient for each operator. Those have these `norms`."""
    weights = np.where(norms > 0, norms, norms.max() or 1)
    sampler = _VectorSampler(UserFunction(function, "coefficients", parameters), weights, accuracy, on_sample)
    series = ChebyshevSeries(parameters.box, interpolate(sampler, parameters.box).coefficients / weights)
    return Coefficients(series, truncation_error(sampler, series, np.diag(weights)))


def decompose(
    function: UserFunction, box: Array, H0: Matrix | None, accuracy: float, on_sample: Callable[[], None]
) -> tuple[list[Matrix], Coefficients]:
    """The A_k and their coefficients, for a matrix function. H0 is None for 0."""
    sampler = _MatrixSampler(function, box.mean(axis=1), accuracy, on_sample)
    coefficients = interpolate(sampler, box).coefficients
    coefficient_matrix = coefficients.reshape(-1, coefficients.shape[-1])
    U, singular_values, Vh = np.linalg.svd(coefficient_matrix, full_matrices=False)
    rank = max(int((singular_values > sampler.tolerance / 10).sum()), 1)
    rows = singular_values[:rank, None] * Vh[:rank]
    series = ChebyshevSeries(box, U[:, :rank].reshape(*coefficients.shape[:-1], rank))
    terms, error = list(map(sampler.matrix, rows)), truncation_error(sampler, series, rows)
    offset = sampler.at_centre if H0 is None else sampler.at_centre - H0
    if norm_bound(offset):  # one more term, whose coefficient is T_0 = 1
        constant = np.eye(len(U), 1).reshape(*coefficients.shape[:-1], 1)
        terms.append(offset)
        series = ChebyshevSeries(box, np.concatenate([series.coefficients, constant], axis=-1))
    return terms, Coefficients(series, error)


class _VectorSampler(Sampler):
    """The coordinates are the coefficients times `weights`, the norms of their operators."""

    def __init__(
        self, function: UserFunction, weights: Array, accuracy: float, on_sample: Callable[[], None]
    ) -> None:
        super().__init__(function, accuracy, on_sample)
        self._weights = weights
        self._first: Array | None = None

    def value(self, theta: Array) -> Array:
        value, name = super().value(theta), f"coefficients at {self.function.place(theta)}"
        items = value if isinstance(value, list | tuple) else [value]
        if any(
            np.iscomplexobj(item) for item in items if isinstance(item, complex | np.generic | np.ndarray)
        ):
            raise InputError(
                f"{name} must return real numbers, since each operator is Hermitian. Write c T + c̄ T† as "
                "Re c · (T + T†) + Im c · i(T − T†), or use Emulator.from_function."
            )
        vector = np.atleast_1d(real_array(value, name))
        if vector.shape != self._weights.shape:
            raise InputError(
                f"{name} must return one number for each of the {len(self._weights)} operator(s), but its "
                f"result has the shape {vector.shape}."
            )
        return vector

    def _coordinates(self, value: Array) -> Array:
        weighted = value * self._weights
        self._first = weighted if self._first is None else self._first
        self.variation = max(self.variation, float(np.linalg.norm(weighted - self._first)))
        self.rounding = max(self.rounding, self.epsilon * float(np.linalg.norm(weighted)))
        return weighted

    def operator_norm(self, coordinates: Array) -> float:
        return float(abs(coordinates).sum())


class _MatrixSampler(Sampler):
    """The coordinates are those of H(θ) − H(centre) in a Frobenius-orthonormal basis of matrices.

    Gram–Schmidt extends the basis as the samples arrive, so no sample is stored. A basis matrix is stored as
    the vector of those real and imaginary parts of entries that have been seen to change.
    """

    def __init__(
        self, function: UserFunction, centre: Array, accuracy: float, on_sample: Callable[[], None]
    ) -> None:
        super().__init__(function, accuracy, on_sample)
        self._positions = np.zeros(0, np.int64)  # 2 (row · N + column), plus 1 for an imaginary part
        self._rows = np.zeros(0, np.int64)  # of those positions
        self._basis = np.zeros((0, 0))
        self._centre_norm = 0.0  # of its entries at those positions
        self.at_centre: Matrix = None
        self.at_centre = self.value(centre)
        self._known[centre.tobytes()] = np.zeros(0)

    def value(self, theta: Array) -> Matrix:
        if not is_explicit(H := super().value(theta)):
            raise InputError(
                f"{self.function.name} at {self.function.place(theta)} has no entries to sample. Return a "
                "dense or sparse matrix, or pass the terms to Emulator.train with coefficients=."
            )
        if self.at_centre is None:
            return H
        return sparse.csr_array(H) if sparse.issparse(self.at_centre) else dense(H)

    def _coordinates(self, value: Matrix) -> Array:
        vector = self._vector(value - self.at_centre)
        self.variation = max(self.variation, float(np.linalg.norm(vector)))
        self.rounding = 2 * self.epsilon * (self._centre_norm + self.variation)
        # What is left out of a sample acts as noise on the series, so it must stay well below the tolerance.
        threshold, coordinates = self.tolerance / 30, self._basis @ vector
        if np.linalg.norm(remainder := vector - coordinates @ self._basis) > threshold:
            if len(self._basis) == MAX_TERMS:
                raise TooManyTerms
            self._extend(vector[None], threshold)
            coordinates = self._basis @ vector
            remainder = vector - coordinates @ self._basis
        self.neglected = max(self.neglected, self._largest_row_sum(remainder))
        return coordinates

    def _vector(self, change: Matrix) -> Array:
        """Its real and imaginary parts at the positions, to which it may add."""
        if isinstance(change, np.ndarray):  # seldom a new position, and then no search is needed
            parts = change.astype(complex, order="C").view(float).ravel()
            if np.count_nonzero((vector := parts[self._positions]) != 0) == np.count_nonzero(parts != 0):
                return vector + 0.0  # with no negative zeros, as below
        positions, entries = _nonzero_parts(change)
        self._include(positions)
        vector = np.zeros(len(self._positions))
        vector[np.searchsorted(self._positions, positions)] = entries
        return vector

    def _extend(self, row: Array, tolerance: float) -> None:
        """Checkpoints are named by the bits of the A_k, which `gram_schmidt.extend` rounds otherwise."""
        for threshold in (tolerance, 0.5):
            remainder = row - (row @ self._basis.T) @ self._basis
            Q, R, _ = linalg.qr(remainder.T, mode="economic", pivoting=True, check_finite=False)
            if abs(R[0, 0]) <= threshold:
                return
            row = Q.T
        self._basis = np.concatenate([self._basis, row])

    def operator_norm(self, coordinates: Array) -> float:
        return self._largest_row_sum(self._entries(coordinates))

    def _largest_row_sum(self, entries: Array) -> float:
        return float(np.bincount(self._rows, abs(entries)).max(initial=0))

    def _entries(self, coordinates: Array) -> Array:
        count = min(len(coordinates), len(self._basis))
        return coordinates[:count] @ self._basis[:count]

    def _include(self, positions: Array) -> None:
        """Make room in the basis for entries that change for the first time."""
        known = np.append(self._positions, -1)
        new = positions[known[np.searchsorted(self._positions, positions)] != positions]
        if len(new):
            insertion_indices = np.searchsorted(self._positions, new)
            self._positions = np.insert(self._positions, insertion_indices, new)
            self._rows = self._positions // 2 // self.at_centre.shape[0]
            self._basis = np.insert(self._basis, insertion_indices, 0, axis=1)
            entries = self.at_centre[np.divmod(new // 2, self.at_centre.shape[0])]
            self._centre_norm = float(np.hypot(self._centre_norm, np.linalg.norm(entries)))

    def matrix(self, coordinates: Array) -> Matrix:
        """The Hermitian matrix with these coordinates, dense or sparse like the samples."""
        entries = self._entries(coordinates)
        if (imaginary := self._positions % 2 == 1).any():
            entries = entries * np.where(imaginary, 1j, 1)
        shape = self.at_centre.shape
        A = sparse.csr_array((entries, np.divmod(self._positions // 2, shape[0])), shape)
        A = (A + A.conj().T) / 2
        return A if sparse.issparse(self.at_centre) else A.toarray()


def _nonzero_parts(A: Matrix) -> tuple[Array, Array]:
    """The positions, ascending, and the values of the real and imaginary parts that are not zero."""
    if sparse.issparse(A):
        A.sum_duplicates()
        entries = A.tocoo()
        flat_indices, values = entries.row.astype(np.int64) * A.shape[0] + entries.col, entries.data
    else:
        flat_indices, values = np.arange(A.size), A.ravel()
    parts = values.astype(complex).view(float)
    nonzero = np.flatnonzero(parts)
    return 2 * flat_indices[nonzero // 2] + nonzero % 2, parts[nonzero]
