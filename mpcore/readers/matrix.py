"""A Hermitian matrix from a file in any of the known formats."""

import os
import warnings
from dataclasses import dataclass, replace

import numpy as np

from mpcore.errors import InputError, InputWarning
from mpcore.readers import archives, limits
from mpcore.readers.checked import checked_matrix
from mpcore.readers.choice import Option, Reading, choose, unknown_name
from mpcore.readers.formats import Reader
from mpcore.readers.stored import Stored
from mpcore.readers.text_matrix import matrix_from_text
from mpcore.solvers.matrices import Matrix


@dataclass(frozen=True, eq=False)
class LoadedMatrix:
    """A Hermitian matrix, and how it was read.

    Attributes
    ----------
    matrix : ndarray or scipy.sparse.csr_array
        Sparse if the file stores it sparse or lists its entries.
    notes : tuple of str
        What was read and how, followed by the warnings.
    variable : str or None
        Its name in the file, if it has one.
    warnings : tuple of str
        What was symmetrised, repaired or left out.

    Examples
    --------
    >>> load_matrix(b"{{1, 2}, {2, 1}}", "H.m").notes
    ('Read a dense real 2 × 2 matrix from a text table.',)
    """

    matrix: Matrix
    notes: tuple[str, ...]
    variable: str | None
    warnings: tuple[str, ...] = ()


def read_matrix(path: str | os.PathLike[str], variable: str | None = None) -> Matrix:
    """Read a Hermitian matrix from a file.

    Parameters
    ----------
    path : str or path
        A Matrix Market, NumPy, MATLAB, Octave, HDF5, spreadsheet or text file, which may be compressed
        or in an archive. The format is told from the content.
    variable : str, optional
        One of `ChoiceNeeded.options`: a variable, a sheet, a file in the archive, or a way to read the text.

    Returns
    -------
    ndarray or scipy.sparse.csr_array
        Sparse if the file stores it sparse or lists its entries.

    Raises
    ------
    ChoiceNeeded
        If the file holds several matrices, or can be read in two ways.
    InputError
        If the file cannot be used. The message names the cause and the line.

    Warns
    -----
    InputWarning
        If the matrix was symmetrised or repaired, something was left out, or it has no such `variable`.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "model.npz")
    ...     np.savez(path, H0=np.diag([0, 1]), G=[[0, 2], [2, 0]])
    ...     read_matrix(path, variable="G")
    array([[0., 2.],
           [2., 0.]])
    """
    data, name = archives.read_file(path)
    loaded = load_matrix(data, name, variable)
    for warning in loaded.warnings:
        warnings.warn(f"{name}: {warning}", InputWarning, stacklevel=2)
    return loaded.matrix


def load_matrix(data: bytes, name: str, variable: str | None = None) -> LoadedMatrix:
    """Read a matrix from a file's bytes, as `read_matrix` does, and say how it was read.

    Parameters
    ----------
    data : bytes
        The file.
    name : str
        What messages call it. The format is told from the content.
    variable : str, optional
        One of `ChoiceNeeded.options`.

    Returns
    -------
    LoadedMatrix

    Examples
    --------
    >>> loaded = load_matrix(b"i,j,value\\n1,1,2\\n1,2,2\\n2,2,5", "H.csv")
    >>> loaded.matrix.toarray()
    array([[2., 2.],
           [2., 5.]])
    >>> loaded.notes[-1]
    'Rows and columns count from 1. One triangle is listed, and was mirrored.'
    """
    # Overflow and NaN are reported by the check for finite entries.
    with np.errstate(all="ignore"):
        reading = Reader("matrix", matrix_from_text, _from_arrays).read(data, name, variable)
    return LoadedMatrix(reading.value, reading.notes + reading.warnings, reading.option, reading.warnings)


def _from_arrays(arrays: dict[str, Stored], name: str, form: str, wanted: Option) -> Reading[Matrix]:
    variable = _pick(arrays, wanted, name)
    array = arrays[variable]
    name, source = (f"{variable} in {name}", f"{variable} in a {form}") if variable else (name, f"a {form}")
    if not array.elsewhere:
        limits.check_shape(array.shape, name, sparse=array.sparse)
    reading = checked_matrix(array.load(), name, source)
    return replace(reading, option=variable) if variable else reading.adding(warnings=unknown_name(wanted))


def _pick(arrays: dict[str, Stored], wanted: Option, name: str) -> str:
    if isinstance(wanted, str) and wanted in arrays:
        return wanted
    if isinstance(wanted, str) and (shorter := wanted.replace(".value", "")) in arrays:
        return shorter  # Octave's H is the HDF5 dataset H/value, and stored choices name it so.
    if len(arrays) == 1 and (wanted is None or "" in arrays):
        return next(iter(arrays))
    square = [key for key, array in arrays.items() if array.elsewhere or _is_square(array.shape)]
    # The SuiteSparse collection lists the explicit zeros of Problem.A in a matrix beside it.
    if "Problem.A" in square and "Problem.Zeros" in square:
        square.remove("Problem.Zeros")
    if not square:
        found = ", ".join(f"{key} has shape {array.shape}" for key, array in list(arrays.items())[:6])
        raise InputError(f"{name} holds no square matrix of numbers{': ' if found else ''}{found}.")
    return choose(square, wanted, name, "square matrix")


def _is_square(shape: tuple[int, ...]) -> bool:
    return len(shape) == 2 and shape[0] == shape[1] > 1
