"""A Hermitian matrix from a file in any of the known formats."""

import os
import warnings
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from mpcore.errors import InputError, InputWarning
from mpcore.readers import archives, limits, market, matlab, numpy_files
from mpcore.readers.choice import choose
from mpcore.readers.stored import Stored
from mpcore.readers.table import is_counter, read_table
from mpcore.readers.text import decode, line_error
from mpcore.solvers.matrices import Array, Matrix, hermitian

# Two equal entries, each rounded to six significant digits, differ by up to 1e-5 of their size.
TOLERANCE = 2e-5


@dataclass(frozen=True, eq=False)
class LoadedMatrix:
    matrix: Matrix
    notes: tuple[str, ...]  # what was read, followed by the warnings
    variable: str | None  # its name in a .npz or .mat file
    warnings: tuple[str, ...] = ()  # what was symmetrised or repaired


def read_matrix(path: str | os.PathLike[str], variable: str | None = None) -> Matrix:
    """The Hermitian matrix in a Matrix Market, NumPy, MATLAB or text file: sparse if it is stored sparse."""
    data, name = archives.read_file(path)
    loaded = load_matrix(data, name, variable)
    for warning in loaded.warnings:
        warnings.warn(f"{name}: {warning}", InputWarning, stacklevel=2)
    return loaded.matrix


def load_matrix(data: bytes, name: str, variable: str | None = None) -> LoadedMatrix:
    """Read a file's bytes. `name` is only for messages, and `variable` picks among several matrices."""
    data = archives.contents(data, name)
    notes: list[str] = []
    repairs: list[str] = []
    # Overflow and NaN are reported by the check for finite entries.
    with np.errstate(all="ignore"):
        if binary := _binary_contents(data, name):
            form, arrays = binary
            variable = _pick(arrays, variable, name)
            A = _load(arrays[variable], f"{variable} in {name}" if variable else name)
        else:
            text, variable = decode(data, name), None
            if banner := market.BANNER.search(text, 0, 10_000):
                form, (A, repairs) = "Matrix Market file", market.read_market(text, banner, name)
            else:
                form, (A, notes) = "text table", _from_table(text, name)
        A, asymmetry = hermitian(A, f"{variable} in {name}" if variable else name, tolerance=_tolerance(A))
    if asymmetry:
        repairs.append(
            f"The matrix was Hermitian only to {asymmetry:.1e} of its largest entry: symmetrised it."
        )
    source = f"{variable} in a {form}" if variable else f"a {form}"
    notes = [f"Read a {_describe(A)} from {source}.", *notes, *repairs]
    return LoadedMatrix(A, tuple(notes), variable or None, tuple(repairs))


def _binary_contents(data: bytes, name: str) -> tuple[str, dict[str, Stored]] | None:
    if data.startswith(numpy_files.NPY_MAGIC):
        return "NumPy file", {"": numpy_files.stored_array(numpy_files.read_npy(data, name))}
    if data.startswith(archives.ZIP_MAGIC):
        return "NumPy archive", numpy_files.npz_contents(data, name)
    if matlab.is_matlab(data):
        return "MATLAB file", matlab.matlab_contents(data, name)
    return None


def _pick(arrays: dict[str, Stored], variable: str | None, name: str) -> str:
    if variable is not None and variable in arrays:
        return variable
    if len(arrays) == 1 and (variable is None or "" in arrays):
        return next(iter(arrays))
    square = [key for key, (shape, *_) in arrays.items() if len(shape) == 2 and shape[0] == shape[1] > 1]
    # The SuiteSparse collection lists the explicit zeros of Problem.A in a matrix beside it.
    if "Problem.A" in square and "Problem.Zeros" in square:
        square.remove("Problem.Zeros")
    if not square:
        found = ", ".join(f"{key} has shape {array.shape}" for key, array in list(arrays.items())[:6])
        raise InputError(f"{name} holds no square matrix of numbers{': ' if found else ''}{found}.")
    return choose(square, variable, name, "square matrix")


def _load(array: Stored, name: str) -> Matrix:
    limits.check_shape(array.shape, name, sparse=array.sparse)
    return array.load()


def _from_table(text: str, name: str) -> tuple[Array, list[str]]:
    table = read_table(text, name)
    A, notes = table.values, list(table.notes)
    rows, columns = A.shape
    unnamed_first = table.names is not None and table.names[0] == ""
    if A.size == 1:
        raise line_error(name, table.lines[0], "this is the only number in the file, so there is no matrix")
    if columns == rows + 1 > 2 and (unnamed_first or is_counter(A[:, 0])):
        # The rows 0,1,0 and 1,0,1 may as well be the top of a 3 × 3 matrix.
        if table.names is None and np.allclose(A[:, :-1], A[:, :-1].conj().T, rtol=TOLERANCE, atol=0):
            problem = (
                "the matrix is truncated here, unless its first column numbers the rows. If so, remove it"
            )
            raise line_error(name, table.lines[-1], problem)
        A = A[:, 1:]
        notes.append("Took the first column as row numbers.")
    elif rows == columns + 1 > 2 and table.names is None and is_counter(A[0]):
        A = A[1:]
        notes.append("Took the first row as column numbers.")
    elif rows != columns or (unnamed_first and rows > 1):
        columns -= unnamed_first
        cause = "truncated or not square" if rows < columns else "not square"
        problem = f"the matrix is {cause}: it ends here with {rows} rows and {columns} columns"
        raise line_error(name, table.lines[-1], problem)
    limits.check_shape(A.shape, name, sparse=False)
    return A, notes


def _tolerance(A: Matrix) -> float:
    """Small entries printed to six decimal places keep fewer than six significant digits."""
    entries = A.data if sparse.issparse(A) else A
    if entries.dtype.kind not in "fc" or not 1e-3 < (scale := abs(entries).max(initial=0)) < 1:
        return TOLERANCE
    six_places = np.allclose(entries, entries.round(6), rtol=0, atol=1e-14)
    return max(TOLERANCE, 1.5e-6 / float(scale)) if six_places else TOLERANCE


def _describe(A: Matrix) -> str:
    kind = f"{'complex' if A.dtype.kind == 'c' else 'real'} {A.shape[0]:,} × {A.shape[0]:,} matrix"
    return f"sparse {kind} with {A.nnz:,} stored entries" if sparse.issparse(A) else f"dense {kind}"
