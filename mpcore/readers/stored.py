"""Arrays inside a binary file, and sparse matrices built from index arrays that cannot be trusted.

SciPy's compiled routines follow sparse indices unchecked, so a wrong one can crash the process.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import sparse

from mpcore.errors import InputError
from mpcore.readers import limits
from mpcore.solvers.matrices import Array, Matrix


class Stored(NamedTuple):
    """An array whose shape is known, and which costs no memory until it is loaded."""

    shape: tuple[int, ...]
    sparse: bool
    load: Callable[[], Matrix]
    elsewhere: bool = False  # it lies in another file, so its shape is unknown and `load` refuses


def damaged(name: str, problem: str) -> InputError:
    return InputError(f"{name} is truncated or damaged: {problem}.")


def indices(array: Array, low: int, high: int, name: str) -> Array:
    """A vector of whole numbers from `low` to `high`, both included."""
    limits.check_entries(array.size, name)
    if array.ndim != 1 or array.dtype.kind not in "iu":
        raise damaged(name, "its sparse indices are not a list of whole numbers")
    if array.size and (int(array.min()) < low or int(array.max()) > high):
        raise damaged(name, "a sparse index lies outside the matrix")
    return array.astype(np.int64)


def expand_pointers(pointers: Array, n: int, count: int, name: str) -> Array:
    """The row of each entry of a CSR matrix (or column, for CSC) that has room for `count` entries."""
    limits.check_entries(count, name)
    pointers = indices(pointers, 0, count, name)
    if len(pointers) != n + 1 or pointers[0] or (np.diff(pointers) < 0).any():
        raise damaged(name, "its sparse index pointers do not fit its size")
    return np.repeat(np.arange(n), np.diff(pointers))


def from_coordinates(values: Array, rows: Array, columns: Array, n: int, name: str) -> Matrix:
    if not values.shape == rows.shape == columns.shape or values.dtype.kind not in "biufc":
        raise damaged(name, "its sparse values do not match their indices")
    rows, columns = (indices(array, 0, n - 1, name) for array in (rows, columns))
    values = values.astype(complex if values.dtype.kind == "c" else float)
    return sparse.csr_array((values, (rows, columns)), shape=(n, n))


def repeated_entries(rows: Array, columns: Array, n: int, *, first: int) -> list[str]:
    """A warning if a place is listed twice. `first` is the number that the file gives its first row."""
    places = np.sort(rows * n + columns)
    repeated = places[1:][places[1:] == places[:-1]]
    if not repeated.size:
        return []
    row, column = divmod(int(repeated[0]), n)
    return [
        f"Entries listed more than once, first at row {row + first}, column {column + first}, were added up."
    ]


def lacks_mirror_image(rows: Array, columns: Array, n: int) -> Array:
    """For each entry (i, j), whether (j, i) is not listed."""
    places, opposite = np.sort(rows * n + columns), columns * n + rows
    nearest = np.searchsorted(places, opposite).clip(max=len(places) - 1)
    return places[nearest] != opposite
