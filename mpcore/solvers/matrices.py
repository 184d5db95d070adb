"""Checks and small helpers that treat dense, sparse and matrix-free operators alike."""

import reprlib
from collections.abc import Sequence
from numbers import Number
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.linalg import qr

from mpcore.errors import InputError

Array: TypeAlias = NDArray[Any]
Matrix: TypeAlias = Any  # a NumPy array, a SciPy CSR array or a MatrixFree (a sum of LinearOperators)

EPS = float(np.finfo(float).eps)


def hermitian(value: Any, name: str, *, tolerance: float | None = None) -> tuple[Matrix, float]:
    """Return the Hermitian part of `value`, and its asymmetry relative to its largest entry.

    An asymmetry above `tolerance` is refused. The default allows for rounding in the input's precision.
    """
    try:
        A = sparse.csr_array(value) if sparse.issparse(value) else np.asarray(value)
    except ValueError as error:
        raise InputError(f"{name} is not a matrix: its rows differ in length.") from error
    if A.dtype.kind not in "biufc":
        raise InputError(_not_numbers(value, A, name))
    if A.ndim != 2 or A.shape[0] != A.shape[1] or A.shape[0] == 0:
        raise InputError(f"{name} must be a square matrix, but its shape is {A.shape}.")
    if tolerance is None:
        tolerance = 1e-5 if A.dtype in (np.float32, np.complex64) else 1e-9  # generous, by choice
    A = A.astype(complex if A.dtype.kind == "c" else float)
    if not np.isfinite(A.data if sparse.issparse(A) else A).all():
        entries = sparse.coo_array(A)
        k = np.flatnonzero(~np.isfinite(entries.data))[0]
        raise InputError(
            f"{name} must be finite, but row {entries.row[k] + 1}, column {entries.col[k] + 1} "
            f"holds {entries.data[k]}."
        )
    defect, largest_entry = abs(A - A.conj().T), abs(A).max()
    asymmetry = float(defect.max() / largest_entry) if largest_entry else 0.0
    if asymmetry > tolerance:
        i, j = divmod(int(defect.argmax()), A.shape[0])
        if i == j:
            raise InputError(
                f"{name} is not Hermitian: its diagonal must be real, but row {i + 1}, column {i + 1} holds "
                f"{A[i, i]:.8g}."
            )
        raise InputError(
            f"{name} is not Hermitian: row {i + 1}, column {j + 1} holds {A[i, j]:.8g}, but row {j + 1}, "
            f"column {i + 1} holds {A[j, i]:.8g}. Each must be the conjugate of the other."
        )
    if defect.max():
        A = A / 2 + A.conj().T / 2
    if A.dtype.kind == "c" and not abs(A.imag).max():
        A = A.real.copy()
    return (sparse.csr_array(A) if sparse.issparse(A) else A), asymmetry


def _not_numbers(value: Any, array: Array, name: str) -> str:
    """What to pass in place of a `value` that NumPy could only turn into an array of objects or text."""
    if array.ndim:
        for entry in array.ravel().tolist():
            if not isinstance(entry, Number):
                return f"{name} must hold numbers, not entries such as {reprlib.repr(entry)}."
        return f"{name} must hold numbers of a NumPy type, not objects. Pass np.array(…, dtype=complex)."
    if hasattr(value, "tocsr"):  # QuSpin's operators
        advice = "Pass the sparse matrix that its method tocsr() gives."
    elif callable(value):
        advice = (
            "If it builds a matrix, call it and pass the result. If it multiplies a vector, pass "
            "scipy.sparse.linalg.LinearOperator((N, N), matvec=…)."
        )
    else:
        advice = "Pass a NumPy array, a SciPy sparse array, a LinearOperator or a QuTiP Qobj."
    return f"{name} is of the type {type(value).__name__}, not a matrix. {advice}"


def is_explicit(A: Matrix) -> bool:
    """Whether `A` is a stored matrix, and not matrix-free."""
    return isinstance(A, np.ndarray) or sparse.issparse(A)


def dense(A: Matrix) -> Array:
    """`A` as a NumPy array."""
    return A.toarray() if hasattr(A, "toarray") else A


def adjoint(A: Array) -> Array:
    """The conjugate transpose of a matrix, or of each matrix in a stack."""
    return A.conj().swapaxes(-1, -2)


def combine(weights: Any, matrices: Sequence[Matrix]) -> Matrix:
    """Σ weights[j] · matrices[j]."""
    terms = [weight * matrix for weight, matrix in zip(weights, matrices, strict=True)]
    return sum(terms[1:], terms[0])


def apply(A: Matrix, rows: Array) -> Array:
    """Apply A to every vector along the last axis of `rows`, in one product.

    A stack of matrices acts along the first axis of `rows`. None stands for the identity.
    """
    if A is None:
        return rows
    if isinstance(A, np.ndarray) and A.ndim == 3:
        return (rows.reshape(len(A), -1, A.shape[-1]) @ A.swapaxes(1, 2)).reshape(rows.shape)
    flat = rows.reshape(-1, rows.shape[-1])
    product = flat @ A.T if isinstance(A, np.ndarray) else (A @ flat.T).T
    return product.reshape(*rows.shape[:-1], A.shape[0])


def project(basis: Array, images: Array) -> Array:
    """V†AV, exactly Hermitian, from the rows of V and their `images` under A. Stacks broadcast."""
    small = basis.conj() @ images.swapaxes(-1, -2)
    return (small + adjoint(small)) / 2


def unit_rows(rows: Array, overlap: Matrix | None = None) -> Array:
    """The rows scaled to length one, in the norm of the `overlap` if there is one. Zero rows stay zero."""
    lengths = np.sqrt((rows.conj() * apply(overlap, rows)).real.sum(axis=-1, keepdims=True))
    return rows / np.where(lengths > 0, lengths, 1)


def basis_norms(overlap: Matrix | None) -> Any:
    """The roots D of the overlap's diagonal, or 1 if that is not known.

    Euclidean algorithms must act on D x, for which the overlap has a unit diagonal. On x itself they lose the
    entries with little mass, or all others.
    """
    return np.sqrt(overlap.diagonal().real) if overlap is not None and is_explicit(overlap) else 1.0


def spectral_bounds(A: Matrix) -> tuple[float, float]:
    """An interval that holds the spectrum: exact if A is dense, Gershgorin's if it is sparse."""
    if not sparse.issparse(A):
        values = np.linalg.eigvalsh(A)
        return float(values[0]), float(values[-1])
    centres = A.diagonal().real
    radii = abs(A).sum(axis=1) - abs(centres)
    return float((centres - radii).min()), float((centres + radii).max())


def norm_bound(A: Matrix) -> float:
    """The largest absolute row sum, which bounds every eigenvalue; an estimate if A is matrix-free."""
    return float(abs(A).sum(axis=1).max() if is_explicit(A) else A.norm)


def is_diagonal(A: Matrix) -> bool:
    return sparse.issparse(A) and A.nnz <= A.shape[0] and A.count_nonzero() == np.count_nonzero(A.diagonal())


def real_vector(value: Any, name: str, length: int | None = None) -> Array:
    try:
        vector = np.asarray(value)
    except ValueError:
        vector = np.asarray(None)
    if vector.dtype.kind not in "biuf" or vector.ndim != 1 or not vector.size:
        raise InputError(f"{name} must be a flat, non-empty list of real numbers.")
    if length is not None and len(vector) != length:
        raise InputError(f"{name} must have {length} entries, one for each reference, not {len(vector)}.")
    if not np.isfinite(vector).all():
        raise InputError(f"{name} must be finite, but it holds {vector[~np.isfinite(vector)][0]}.")
    return vector.astype(float)


def span(rows: Array, tolerance: float) -> Array:
    """Orthonormal rows that span `rows`, up to an absolute `tolerance` in each."""
    Q, R, _ = qr(rows.T, mode="economic", pivoting=True, check_finite=False)
    return Q[:, : int((abs(R.diagonal()) > tolerance).sum())].T


def orthonormalizer(gram: Array, tolerance: float) -> tuple[Array, float]:
    """The matrix that makes rows with this Gram matrix orthonormal (SVQB, of Stathopoulos and Wu).

    It drops the directions in which the Gram matrix, scaled to a unit diagonal, has an eigenvalue within
    `tolerance` of zero. The least of its eigenvalues is returned too.
    """
    row_norms = np.sqrt(abs(gram.diagonal()))
    row_norms[row_norms == 0] = 1
    values, vectors = np.linalg.eigh(gram / np.outer(row_norms, row_norms))
    kept = values > tolerance
    transform = adjoint(vectors[:, kept] / np.sqrt(values[kept]) / row_norms[:, None])
    return transform, float(values.min(initial=np.inf))
