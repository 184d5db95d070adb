"""The numeric arrays of an HDF5 file, which is what MATLAB writes for version 7.3.

Nothing outside the file is opened: no external link, external storage, virtual dataset or filter plug-in.
"""

import io
import math
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any, NoReturn

import h5py
import numpy as np
from h5py import h5l, h5z

from mpcore.errors import InputError
from mpcore.readers import limits
from mpcore.readers.stored import Stored, damaged, expand_pointers, from_coordinates
from mpcore.solvers.matrices import Array, Matrix

_NUMERIC = {
    "double",
    "single",
    "logical",
    *(f"{sign}int{bits}" for sign in ("", "u") for bits in (8, 16, 32, 64)),
}
_HALVES = (("real", "imag"), ("r", "i"), ("re", "im"))
_FILTERS = {h5z.FILTER_DEFLATE, h5z.FILTER_SHUFFLE, h5z.FILTER_FLETCHER32}
# What h5py raises for a damaged file.
_DAMAGE = (OSError, KeyError, ValueError, TypeError, RuntimeError, OverflowError, zlib.error)


@contextmanager
def hdf5_contents(
    data: bytes, name: str, budget: limits.Budget, *, is_matlab: bool
) -> Iterator[dict[str, Stored]]:
    """The arrays by the names that MATLAB would use. They can be loaded until the context ends."""
    with _reporting_damage(name):
        file = h5py.File(io.BytesIO(data), "r")
    with file:
        with _reporting_damage(name):
            arrays = dict(_Walker(file, name, budget, is_matlab).group(file, "", 0))
        yield arrays


@contextmanager
def _reporting_damage(name: str) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except _DAMAGE as error:
        raise damaged(name, "its HDF5 contents cannot be read") from error


def _matlab_class(node: Any) -> str:
    kind = node.attrs.get("MATLAB_class", "")
    return kind.decode(errors="replace") if isinstance(kind, bytes) else str(kind)


def _lies_elsewhere(dataset: Any) -> bool:
    """To be asked first: even for its shape, a virtual dataset may open other files."""
    return bool(dataset.is_virtual or dataset.external)


def _holds_numbers(dtype: np.dtype[Any]) -> bool:
    if dtype.names in _HALVES:
        return all(dtype[half].kind in "iuf" for half in dtype.names or ())
    return dtype.kind in "biufc"


class _Walker:
    def __init__(self, file: Any, name: str, budget: limits.Budget, is_matlab: bool) -> None:
        self.file, self.name, self.budget, self.is_matlab = file, name, budget, is_matlab
        self.visited = 0

    def group(self, group: Any, path: str, depth: int) -> Iterator[tuple[str, Stored]]:
        limits.check_variables(len(group), depth, self.name)
        for key in group:
            if key in ("#refs#", "#subsystem#"):  # MATLAB's own records
                continue
            link = self.link(group, key)
            field = f"{path}.{key}" if path else str(key)
            if link == h5l.TYPE_HARD:
                yield from self.node(group[key], field, depth + 1, owner=path)
            elif link != h5l.TYPE_SOFT:  # What a soft link names is listed under its own name.
                yield field, self.elsewhere(field)

    def link(self, group: Any, key: str | bytes) -> int:
        encoded = key.encode() if isinstance(key, str) else key
        if b"/" in encoded:  # It would be followed as a path.
            raise damaged(self.name, "a variable has a slash in its name")
        return int(group.id.links.get_info(encoded).type)

    def node(self, node: Any, path: str, depth: int, owner: str = "") -> Iterator[tuple[str, Stored]]:
        self.visited += 1
        limits.check_variables(self.visited, depth, self.name)
        kind = _matlab_class(node)
        if isinstance(node, h5py.Group):
            if "MATLAB_sparse" in node.attrs:
                yield path, self.sparse(node, path)
            elif kind in ("", "struct"):
                yield from self.group(node, path, depth)
        elif not isinstance(node, h5py.Dataset):
            return
        elif _lies_elsewhere(node):
            yield path, self.elsewhere(path)
        elif node.shape is None or node.attrs.get("MATLAB_empty", 0):
            return
        elif h5py.check_ref_dtype(node.dtype) is h5py.Reference:
            if self.is_matlab:
                yield from self.items(node, path, depth, owner)
        elif (kind in _NUMERIC or not kind) and _holds_numbers(node.dtype):
            shape = node.shape[::-1] if self.is_matlab else node.shape
            yield path, Stored(shape, False, partial(self.dense, node))

    def items(self, references: Any, path: str, depth: int, owner: str) -> Iterator[tuple[str, Stored]]:
        """The items of a cell, or one field of each struct in an array of them."""
        limits.check_variables(self.visited + math.prod(references.shape), depth, self.name)
        is_field = bool(owner) and _matlab_class(references) != "cell"
        for k, reference in enumerate(np.ravel(self.read(references)), 1):
            item = f"{owner}({k}){path.removeprefix(owner)}" if is_field else f"{path}{{{k}}}"
            if reference:
                yield from self.node(self.file[reference], item, depth + 1)

    def elsewhere(self, path: str) -> Stored:
        return Stored((), False, partial(self.refuse, path), elsewhere=True)

    def refuse(self, path: str) -> NoReturn:
        raise InputError(
            f"{path} in {self.name} is an external link, external storage or a virtual dataset, "
            "and other files are never opened. Save the numbers in the file itself."
        )

    def dense(self, dataset: Any) -> Array:
        values = self.numbers(dataset)
        return values.T if self.is_matlab else values  # MATLAB stores column by column

    def sparse(self, group: Any, path: str) -> Stored:
        """Compressed columns: `jc` points into `ir` and `data`, which a matrix of zeros lacks."""
        parts = {}
        for key in {"jc", "ir", "data"} & set(group):
            if self.link(group, key) != h5l.TYPE_HARD:
                return self.elsewhere(path)
            parts[key] = group[key]
            if not isinstance(parts[key], h5py.Dataset):
                raise damaged(self.name, "it lacks a part of its sparse matrix")
            if _lies_elsewhere(parts[key]):
                return self.elsewhere(path)
        shape = int(np.asarray(group.attrs["MATLAB_sparse"]).item()), math.prod(parts["jc"].shape) - 1
        return Stored(shape, True, partial(self.load_sparse, parts, shape[0]))

    def load_sparse(self, parts: dict[str, Any], n: int) -> Matrix:
        none = np.zeros(0, int)
        rows, values = (self.numbers(parts[key]).ravel() if key in parts else none for key in ("ir", "data"))
        columns = expand_pointers(self.numbers(parts["jc"]).ravel(), n, len(rows), self.name)
        return from_coordinates(values[: len(columns)], rows[: len(columns)], columns, n, self.name)

    def numbers(self, dataset: Any) -> Array:
        with _reporting_damage(self.name):
            if not _holds_numbers(dataset.dtype):
                raise damaged(self.name, "a variable's numbers have an unknown type")
            values = self.read(dataset)
        if values.dtype.names:
            real, imaginary = values.dtype.names
            return values[real] + 1j * values[imaginary]
        return values

    def read(self, dataset: Any) -> Array:
        count = math.prod(dataset.shape)
        limits.check_entries(count, self.name)
        if dataset.chunks:
            self.check_chunks(dataset)
        else:
            self.budget.spend(count * dataset.dtype.itemsize)
        return np.asarray(dataset[()])

    def check_chunks(self, dataset: Any) -> None:
        """HDF5 allocates whole chunks, and inflates each to whatever length it turns out to have."""
        count = math.prod(
            -(-length // step) for length, step in zip(dataset.shape, dataset.chunks, strict=True)
        )
        if count > limits.MAX_CHUNKS:
            raise InputError(
                f"{self.name} has an array in more chunks than the limit of {limits.MAX_CHUNKS:,}."
            )
        size = math.prod(dataset.chunks) * dataset.dtype.itemsize
        self.budget.spend(count * size)

        settings = dataset.id.get_create_plist()
        filters = [settings.get_filter(k)[0] for k in range(settings.get_nfilters())]
        is_deflated = h5z.FILTER_DEFLATE in filters
        after = filters[filters.index(h5z.FILTER_DEFLATE) + 1 :] if is_deflated else []
        if not set(filters) <= _FILTERS or set(after) - {h5z.FILTER_FLETCHER32}:
            raise InputError(
                f"{self.name} is compressed in an unusual way. Save it with gzip or no compression."
            )
        if not is_deflated or not count:
            return
        if dataset.id.get_num_chunks() > count:
            raise damaged(self.name, "an array has more chunks than fit its size")
        chunks: list[Any] = []
        dataset.id.chunk_iter(chunks.append)
        longest = size + 4 * len(filters)  # with its checksums
        for chunk in chunks:
            if chunk.byte_offset + chunk.size > self.file.id.get_filesize() + self.file.userblock_size:
                raise damaged(self.name, "it ends inside an array")
            skipped, packed = dataset.id.read_direct_chunk(chunk.chunk_offset)
            if not skipped >> filters.index(h5z.FILTER_DEFLATE) & 1:
                packed = zlib.decompressobj().decompress(packed, longest + 1)
            if not size <= len(packed) <= longest:
                raise damaged(self.name, "a chunk does not have the length that it announces")
