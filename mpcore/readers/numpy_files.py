"""NumPy's .npy and .npz files, and the .npz that SciPy writes for a sparse matrix."""

import io
import math

import numpy as np
from numpy.lib import format as npy

from mpcore.errors import InputError
from mpcore.readers import limits
from mpcore.readers.stored import Stored, damaged, expand_pointers, from_coordinates, indices
from mpcore.solvers.matrices import Array, Matrix

NPY_MAGIC = b"\x93NUMPY"


class _Pickled(InputError):
    pass


def read_npy(data: bytes, name: str) -> Array:
    """A view of the file's bytes, so a header that claims a huge array costs nothing."""
    file = io.BytesIO(data)
    try:
        read_header = npy.read_array_header_1_0 if npy.read_magic(file)[0] == 1 else npy.read_array_header_2_0
        shape, fortran_order, dtype = read_header(file)
    except Exception as error:  # NumPy lets the errors of Python's tokenizer and parser through.
        raise damaged(name, "its header cannot be read") from error
    if dtype.hasobject:
        raise _Pickled(
            f"{name} holds pickled Python objects, which can run code when opened. Save an array of numbers "
            "with numpy.save, or a sparse matrix with scipy.sparse.save_npz."
        )
    if math.prod(shape) * dtype.itemsize > len(data) - file.tell():
        raise damaged(name, f"its header announces shape {shape}, but the data end before that")
    try:
        entries = np.frombuffer(data, dtype, math.prod(shape), file.tell())
        return entries.reshape(shape, order="F" if fortran_order else "C")
    except (ValueError, TypeError, OverflowError) as error:
        raise damaged(name, f"its header announces shape {shape} and type {dtype}") from error


def stored_array(array: Array) -> Stored:
    return Stored(array.shape, False, lambda: array)


def is_npz(members: dict[str, bytes]) -> bool:
    """Whether NumPy or SciPy wrote this zip file, and not someone who packed a folder."""
    is_sparse = {"format.npy", "shape.npy", "data.npy"} <= members.keys()
    return is_sparse or (bool(members) and all(key.endswith(".npy") and "/" not in key for key in members))


def npz_contents(members: dict[str, bytes], name: str) -> dict[str, Stored]:
    """The arrays of numbers by name. A sparse file holds one matrix, which has no name."""
    members = {key.removesuffix(".npy"): data for key, data in members.items() if key.endswith(".npy")}
    arrays, pickled = {}, None
    for key, member in members.items():
        try:
            arrays[key] = read_npy(member, f"{key} in {name}")
        except _Pickled as error:
            pickled = error
    if {"format", "shape", "data"} <= arrays.keys():
        if arrays["shape"].shape != (2,) or arrays["shape"].dtype.kind not in "iu":
            raise InputError(f"{name} must be a square matrix, but it does not have two dimensions.")
        shape = tuple(arrays["shape"].tolist())
        return {"": Stored(shape, True, lambda: _sparse(arrays, shape[0], name))}
    arrays = {key: array for key, array in arrays.items() if array.dtype.kind in "biufc"}
    if pickled and not any(array.ndim == 2 for array in arrays.values()):
        raise pickled
    return {key: stored_array(array) for key, array in arrays.items()}


def _sparse(arrays: dict[str, Array], n: int, name: str) -> Matrix:
    layout, values = arrays["format"].tobytes()[:12].replace(b"\0", b""), arrays["data"]
    limits.check_entries(values.size, name)
    match layout, values.ndim, arrays:
        case b"coo", 1, {"row": rows, "col": columns}:
            pass
        case b"coo", 1, {"coords": coords} if coords.shape == (2, len(values)):
            rows, columns = coords[0], coords[1]
        case b"csr" | b"csc", 1, {"indices": inner, "indptr": pointers} if inner.shape == values.shape:
            outer = expand_pointers(pointers, n, len(values), name)
            values, inner = values[: len(outer)], inner[: len(outer)]
            rows, columns = (outer, inner) if layout == b"csr" else (inner, outer)
        case b"bsr", 3, {"indices": inner, "indptr": pointers} if inner.shape == values.shape[:1]:
            values, rows, columns = _blocks(values, inner, pointers, n, name)
        case b"dia", 2, {"offsets": offsets} if offsets.shape == values.shape[:1]:
            values, rows, columns = _diagonals(values, offsets, n, name)
        case _:
            raise damaged(name, "it lacks a part of its sparse matrix")
    return from_coordinates(values, rows, columns, n, name)


def _blocks(blocks: Array, inner: Array, pointers: Array, n: int, name: str) -> tuple[Array, Array, Array]:
    count, height, width = blocks.shape
    if not height or not width or n % height or n % width:
        raise damaged(name, "its blocks do not tile the matrix")
    outer, inner = expand_pointers(pointers, n // height, count, name), indices(inner, 0, n, name)
    k, i, j = np.indices((len(outer), height, width))
    return blocks[: len(outer)].ravel(), np.ravel(outer[k] * height + i), np.ravel(inner[k] * width + j)


def _diagonals(values: Array, offsets: Array, n: int, name: str) -> tuple[Array, Array, Array]:
    columns = np.broadcast_to(np.arange(min(values.shape[1], n)), values[:, :n].shape)
    rows = columns - indices(offsets, -(2**31), 2**31, name)[:, None]
    inside = (rows >= 0) & (rows < n)
    return values[:, :n][inside], rows[inside], columns[inside]
