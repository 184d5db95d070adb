"""Tell the formats apart by their content, and open a file down to its text or its arrays."""

import re
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from pathlib import PurePosixPath
from typing import Generic

from mpcore.errors import InputError
from mpcore.readers import archives, limits, matlab, numpy_files, octave, unsupported
from mpcore.readers.choice import FilePart, Option, Reading, T, choose_part, distinct
from mpcore.readers.hdf5 import hdf5_contents, is_hdf5
from mpcore.readers.stored import Stored
from mpcore.readers.text import TextFile, decode

_CLUTTER = re.compile(r"(?:^|/)(?:__MACOSX/|\.[^./]|~\$|Thumbs\.db$|desktop\.ini$)")
_PROSE = re.compile(
    r"read_?me|licen[sc]e|copying|notes?\b|.*\.(?:md|rst|pdf|png|jpe?g|svg|html|py|jl|log)$", re.I
)


@dataclass(frozen=True)
class Reader(Generic[T]):
    """Reads one kind of thing, a matrix or a potential, from a file of any format."""

    noun: str
    from_text: Callable[[TextFile, Option], Reading[T]]
    from_arrays: Callable[[dict[str, Stored], str, str, Option], Reading[T]]  # the arrays, name and form

    def read(self, data: bytes, name: str, wanted: Option) -> Reading[T]:
        limits.check_upload(len(data), name)
        return self._file(bytes(data), name, limits.Budget(name), wanted, packed=False)

    def _file(
        self, data: bytes, name: str, budget: limits.Budget, wanted: Option, *, packed: bool
    ) -> Reading[T]:
        data = archives.decompress(data, name, budget)
        if not data:
            raise InputError(f"{name} is empty.")
        if data.startswith(archives.ZIP_MAGIC):
            members = archives.unpack_zip(data, name, budget)
            if numpy_files.is_npz(members):
                arrays = numpy_files.npz_contents(members, name)
                return self.from_arrays(arrays, name, "NumPy archive", wanted)
            if "[Content_Types].xml" in members or "xl/workbook.xml" in members:
                return self._spreadsheet(data, members, name, wanted)
            if members.get("mimetype", b"").startswith(b"application/vnd.oasis"):
                raise InputError(f"{name} is an OpenDocument file. Save it as .xlsx or CSV.")
        elif archives.is_tar(data):
            members = archives.unpack_tar(data, name)
        else:
            return self._single(data, name, budget, wanted)
        if packed:
            raise InputError(f"{name} is an archive inside an archive. Unpack it and use the file inside.")
        return self._archive(members, name, budget, wanted)

    def _single(self, data: bytes, name: str, budget: limits.Budget, wanted: Option) -> Reading[T]:
        if data.startswith(numpy_files.NPY_MAGIC):
            array = numpy_files.stored_array(numpy_files.read_npy(data, name))
            return self.from_arrays({"": array}, name, "NumPy file", wanted)
        if matlab.is_version_73(data) or is_hdf5(data):
            is_matlab = matlab.is_version_73(data)
            form = "MATLAB v7.3 file" if is_matlab else "plain HDF5 file"
            with hdf5_contents(data, name, budget, is_matlab=is_matlab) as arrays:
                return self.from_arrays(arrays, name, form, wanted)
        unsupported.check_signature(data, name)
        if matlab.is_matlab(data):
            return self.from_arrays(matlab.matlab_contents(data, name, budget), name, "MATLAB file", wanted)
        text = decode(data, name)
        unsupported.check_header(text, name)
        if octave.is_octave(text):
            return self.from_arrays(octave.octave_contents(text, name), name, "text file of Octave", wanted)
        return self.from_text(TextFile(text, name), wanted)

    def _spreadsheet(self, data: bytes, members: dict[str, bytes], name: str, wanted: Option) -> Reading[T]:
        from mpcore.readers.spreadsheet import sheet_parts  # loads openpyxl

        return choose_part(sheet_parts(data, members, name, self.from_text), wanted, name, self.noun)

    def _archive(
        self, members: dict[str, bytes], name: str, budget: limits.Budget, wanted: Option
    ) -> Reading[T]:
        # NumPy's files come first: a choice that was saved without a name means the first option.
        paths = sorted((path for path in members if not _CLUTTER.search(path)), key=_npy_first)
        if not paths:
            raise InputError(f"{name} is an archive without files.")
        parts = []
        for path, label in zip(paths, _labels(paths), strict=True):
            read = partial(self._file, members[path], f"{path} in {name}", budget, packed=True)
            aliases = (path, path.removesuffix(".npy"))
            expected = not _PROSE.match(PurePosixPath(path).name)
            parts.append(FilePart(label, read, f"Took {path} from the archive.", aliases, expected))
        return choose_part(parts, wanted, name, self.noun)


def _npy_first(path: str) -> bool:
    return not path.endswith(".npy")


def _labels(paths: list[str]) -> list[str]:
    """File names, with their folders where two are alike. FILE:VARIABLE cannot say / or :, so they go."""
    names = [PurePosixPath(path).name for path in paths]
    counts = Counter(names)
    labels = [name if counts[name] == 1 else path for name, path in zip(names, paths, strict=True)]
    return distinct([re.sub("[/:]", ".", label.removeprefix("./")) for label in labels])
