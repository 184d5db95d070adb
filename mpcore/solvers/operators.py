"""Check and convert a user's operator, and form linear combinations of matrix-free ones."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from numbers import Real
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import LinearOperator, aslinearoperator

from mpcore.errors import InputError
from mpcore.solvers.krylov import extreme_ritz_values, random_rows
from mpcore.solvers.matrices import Array, Matrix, hermitian, is_explicit, norm_bound


@dataclass(frozen=True)
class _Term:
    """A `LinearOperator` times a weight, with an estimate of the operator's norm."""

    weight: float
    operator: Any  # a LinearOperator
    norm: float
    scaled_norm: float | None = None  # of D⁻¹ A D⁻¹, for the `basis_norms` D of the solver that stores it

    @cached_property
    def dtype(self) -> np.dtype[Any]:
        """The operator's. A subclass of `LinearOperator` may declare none, and then a product tells."""
        if self.operator.dtype is not None:
            return np.dtype(self.operator.dtype)
        return np.asarray(self.operator.matvec(random_rows(1, self.operator.shape[0])[0])).dtype

    def __matmul__(self, columns: Array) -> Array:
        if np.iscomplexobj(columns) and self.dtype.kind != "c":
            return self @ columns.real + 1j * (self @ columns.imag)
        if columns.ndim == 1:
            # A copy, since the user's function may overwrite its argument.
            return self.weight * np.asarray(self.operator.matvec(columns.copy()))
        # One 1-D array at a time, since that is all that most users' functions are written for.
        images = np.empty(columns.shape[::-1], np.result_type(columns, self.dtype, float))
        for image, column in zip(images, columns.T, strict=True):
            image[:] = self @ column
        return images.T


class MatrixFree:
    """A real combination of Hermitian `LinearOperator`s, plus a sparse matrix.

    It adds, subtracts, scales and multiplies vectors as a matrix does. Equal terms cancel exactly.

    Examples
    --------
    >>> A = as_operator(aslinearoperator(np.diag([1.0, 2.0])), "A")
    >>> (3 * A - A) @ np.ones(2)
    array([2., 4.])
    """

    __array_ufunc__ = None  # so that NumPy's numbers leave the product to __rmul__

    def __init__(self, terms: tuple[_Term, ...], matrix: Matrix) -> None:
        self.terms, self.matrix, self.shape = terms, matrix, matrix.shape
        self.dtype = np.result_type(matrix.dtype, *(term.dtype for term in terms))

    @property
    def norm(self) -> float:
        """An overestimate of the spectral norm from a few Lanczos steps, which is no proof."""
        return norm_bound(self.matrix) + sum(abs(term.weight) * term.norm for term in self.terms)

    def measured(self, basis_norms: Any) -> "MatrixFree":
        """With the norms that `row_sums` needs for these `basis_norms`."""

        def measure(term: _Term) -> _Term:
            scaled_norm = _norm(replace(term, weight=1.0), basis_norms) if np.ptp(basis_norms) else None
            return replace(term, scaled_norm=scaled_norm)

        return MatrixFree(tuple(map(measure, self.terms)), self.matrix)

    def __matmul__(self, columns: Array) -> Array:
        total = self.terms[0] @ columns
        for term in self.terms[1:]:
            total = total + term @ columns
        return total + self.matrix @ columns if self.matrix.nnz else total

    def __add__(self, other: Matrix) -> Matrix:
        if not isinstance(other, MatrixFree):
            return MatrixFree(self.terms, self.matrix + sparse.csr_array(other))
        merged: dict[int, _Term] = {}
        for term in (*self.terms, *other.terms):
            known = merged.get(id(term.operator))
            merged[id(term.operator)] = replace(term, weight=term.weight + known.weight) if known else term
        terms, matrix = tuple(term for term in merged.values() if term.weight), self.matrix + other.matrix
        return MatrixFree(terms, matrix) if terms else matrix

    def __mul__(self, factor: float) -> Matrix:
        if not isinstance(factor, Real):
            return NotImplemented
        terms = tuple(replace(term, weight=float(factor) * term.weight) for term in self.terms)
        return MatrixFree(terms, factor * self.matrix) if factor else 0 * self.matrix

    def __neg__(self) -> Matrix:
        return self * -1

    def __sub__(self, other: Matrix) -> Matrix:
        return self + -other

    def __rsub__(self, other: Matrix) -> Matrix:
        return -self + other

    __radd__, __rmul__ = __add__, __mul__

    def toarray(self) -> Array:
        # The tolerance lets through an operator that computes in single precision.
        return hermitian(self @ np.eye(self.shape[0]), "An operator", tolerance=1e-5)[0]


def unwrap(value: Any) -> Any:
    """The matrix inside a QuTiP `Qobj`. Anything else stays as it is."""
    if not (hasattr(value, "dims") and hasattr(value, "full")):
        return value
    data = getattr(value, "data", None)
    if sparse.issparse(data):  # QuTiP 4
        return data
    return data.as_scipy() if data is not None and hasattr(data, "as_scipy") else value.full()


def has_no_matrix(value: Any) -> bool:
    """Whether it is matrix-free: known only by its products with vectors."""
    return isinstance(value, MatrixFree) or (hasattr(value, "matvec") and hasattr(value, "shape"))


def as_operator(value: Any, name: str) -> Matrix:
    """`value` as an array, a CSR array or a `MatrixFree`, once it is checked to be finite and Hermitian."""
    if isinstance(value, MatrixFree):
        return value
    if not has_no_matrix(value):
        return hermitian(unwrap(value), name)[0]
    operator = aslinearoperator(value)
    N = operator.shape[0]
    if operator.shape != (N, N) or not N:
        raise InputError(f"{name} must be square, but its shape is {operator.shape}.")
    term = _Term(1.0, operator, 0.0)
    probes = random_rows(3, N, np.result_type(float, term.dtype))
    images = np.array([term @ probe for probe in probes])
    if not np.isfinite(images).all():
        raise InputError(f"{name} must be finite, but its product with a vector is not.")
    if np.iscomplexobj(images) and term.dtype.kind != "c":
        raise InputError(f"{name} gives complex vectors, but its dtype is {term.dtype}. Make it complex.")
    projected, image_norm = probes @ images.T, np.linalg.norm(images)
    single_precision = term.dtype in (np.float32, np.complex64)
    # These tolerances lie far above the rounding errors of single and of double precision.
    if abs(projected - projected.conj().T).max() > (1e-5 if single_precision else 1e-9) * image_norm:
        raise InputError(f"{name} is not Hermitian: ⟨u, {name} v⟩ is not ⟨{name} u, v⟩ for random u and v.")
    return MatrixFree((replace(term, norm=_norm(term)),), sparse.csr_array((N, N)))


def _norm(term: _Term, basis_norms: Any = 1.0) -> float:
    start = random_rows(1, term.operator.shape[0], np.result_type(float, term.dtype))[0]
    # Ritz values lie inside the spectrum. 12 Lanczos steps and 10 % more are a heuristic, and no bound.
    ends = extreme_ritz_values(lambda v: term @ (v / basis_norms) / basis_norms, start, 12)
    return 1.1 * max(map(abs, ends))


def row_sums(A: Matrix, basis_norms: Any = 1.0) -> Array:
    """Those of |D⁻¹ A D⁻¹|, for the `basis_norms` D. If A is matrix-free, one estimate of its norm."""
    if is_explicit(A):
        return abs(A) @ (np.ones(A.shape[0]) / basis_norms) / basis_norms
    least = np.min(basis_norms) ** 2
    of_terms = sum(abs(term.weight) * (term.scaled_norm or term.norm / least) for term in A.terms)
    return np.array([row_sums(A.matrix, basis_norms).max() + of_terms])


def is_rounding_error(W: Matrix, weights: Any, terms: Sequence[Matrix], basis_norms: Any = 1.0) -> bool:
    """Whether W is no more than the rounding of Σ weights[j] · terms[j]. Matrices are tested row by row.

    The threshold, about 9 ε, allows for a few rounded products and sums.
    """
    if all(map(is_explicit, (W, *terms))):
        sizes = [row_sums(A, basis_norms) for A in (W, *terms)]
    else:
        probe = random_rows(1, W.shape[0])[0] / basis_norms
        sizes = [np.linalg.norm(A @ probe / basis_norms) for A in (W, *terms)]
    return bool(np.all(sizes[0] <= 2e-15 * np.abs(weights) @ sizes[1:]))


def conjugated(A: Matrix, U: Matrix) -> Any:
    """U A U†."""
    if is_explicit(A):
        return U @ A @ U.conj().T
    inner = LinearOperator(A.shape, A.__matmul__, dtype=A.dtype)
    return aslinearoperator(U) @ inner @ aslinearoperator(U.conj().T)
