"""Named arrays in one .npz file: written whole or not at all, and read without trusting the file."""

import os
import uuid
import zipfile
from pathlib import Path
from typing import Any

import numpy as np

from mpcore.errors import InputError
from mpcore.readers.numpy_files import read_npy
from mpcore.solvers.matrices import Array

MAX_BYTES = 8 * 2**30
MAX_DIRECTORY_BYTES = 2**16
# What zipfile raises for a damaged or encrypted file.
DAMAGE = (zipfile.BadZipFile, EOFError, OSError, ValueError, RuntimeError, OverflowError)


def write(path: Path, arrays: dict[str, Any]) -> None:
    draft = path.with_name(f".{uuid.uuid4().hex}.partial")
    try:
        with draft.open("xb") as file:
            np.savez(file, allow_pickle=False, **arrays)
            file.flush()
            os.fsync(file.fileno())
        draft.replace(path)
    except OSError as error:
        raise OSError(error.errno, error.strerror, str(path)) from error
    finally:
        draft.unlink(missing_ok=True)


def read(path: Path, max_bytes: int = MAX_BYTES) -> dict[str, Array]:
    """The arrays take no more memory than the file is long. A checksum guards each."""
    try:
        file = path.open("rb")
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from error
    with file:
        size = os.fstat(file.fileno()).st_size
        if size > max_bytes:
            raise InputError(f"{path.name} has {size:,} bytes, more than max_bytes = {max_bytes:,}.")
        try:
            # Opening an archive builds its whole directory, so count the last records of that first.
            file.seek(max(size - MAX_DIRECTORY_BYTES, 0))
            if file.read(MAX_DIRECTORY_BYTES).count(b"PK\x01\x02") > 64:
                raise zipfile.BadZipFile("it holds too many arrays")
            with zipfile.ZipFile(file) as archive:
                members = archive.infolist()
                if any(member.compress_type != zipfile.ZIP_STORED for member in members):
                    raise zipfile.BadZipFile("its arrays are compressed")
                if sum(max(member.file_size, member.compress_size) for member in members) > size:
                    raise zipfile.BadZipFile("it announces more data than it holds")
                contents = {member.filename.removesuffix(".npy"): archive.read(member) for member in members}
        except DAMAGE as error:
            raise InputError(f"{path.name} is damaged, or was not written by save(): {error}.") from error
    return {key: read_npy(data, f"{key} in {path.name}") for key, data in contents.items()}
