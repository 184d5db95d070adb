"""Get at the bytes of a file, unpacking no further than the limits allow. Nothing is written to disk."""

import bz2
import gzip
import io
import lzma
import os
import re
import tarfile
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager

from mpcore.errors import InputError
from mpcore.readers import limits
from mpcore.readers.limits import Budget

ZIP_MAGIC = (b"PK\x03\x04", b"PK\x05\x06")
# What the standard library raises for a damaged or encrypted file.
_DAMAGE = (
    zipfile.BadZipFile,
    tarfile.TarError,
    lzma.LZMAError,
    zlib.error,
    EOFError,
    OSError,
    ValueError,
    RuntimeError,
    OverflowError,
)
_XZ_MEMORY = 128 * limits.MIB  # xz -9 needs 65 MiB, but a header may ask for 4 GiB


@contextmanager
def _damage_as(problem: str) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except _DAMAGE as error:
        raise InputError(f"{problem}: {error}.") from error


def read_file(path: str | os.PathLike[str]) -> tuple[bytes, str]:
    """A file's bytes and name. One byte past the limit is enough for the file to be refused."""
    try:
        with open(os.fspath(path), "rb") as file:
            return file.read(limits.MAX_UPLOAD_BYTES + 1), os.path.basename(path)
    except OSError as error:
        raise InputError(f"Cannot read {os.fspath(path)}: {error.strerror}.") from error


def decompress(data: bytes, name: str, budget: Budget) -> bytes:
    """The bytes without the gzip, bzip2 or xz around them, if there is one."""
    if data.startswith(b"\x1f\x8b"):
        form, blocks = "gzip", _blocks(gzip.GzipFile(fileobj=io.BytesIO(data)))
    elif re.match(rb"BZh[1-9](?:1AY&SY|\x17rE8P)", data):
        form, blocks = "bzip2", _blocks(bz2.BZ2File(io.BytesIO(data)))
    elif data.startswith(b"\xfd7zXZ"):
        form, blocks = "xz", _xz_blocks(data, name)
    else:
        return data
    unpacked = io.BytesIO()
    with _damage_as(f"{name} is a truncated or damaged {form} file"):
        for block in blocks:
            budget.spend(len(block))
            unpacked.write(block)
    return unpacked.getvalue()


def _blocks(file: io.BufferedIOBase) -> Iterator[bytes]:
    with file:
        while block := file.read(limits.MIB):
            yield block


def _xz_blocks(data: bytes, name: str) -> Iterator[bytes]:
    """`lzma.open` would do, but it takes no limit on memory."""
    limits.check_members(data.count(b"\xfd7zXZ"), name)
    file = io.BytesIO(data)
    pending = b""
    while pending := pending.lstrip(b"\0") or file.read(io.DEFAULT_BUFFER_SIZE):
        if pending.startswith(b"\0"):  # padding between streams
            continue
        stream = lzma.LZMADecompressor(memlimit=_XZ_MEMORY)
        yield stream.decompress(pending, limits.MIB)
        while not stream.eof:
            packed = file.read(io.DEFAULT_BUFFER_SIZE) if stream.needs_input else b""
            if stream.needs_input and not packed:
                raise EOFError("it ends early")
            yield stream.decompress(packed, limits.MIB)
        pending = stream.unused_data


def unpack_zip(data: bytes, name: str, budget: Budget | None = None) -> dict[str, bytes]:
    """Unpack a zip archive in memory, within the limits on its size and its number of files.

    Parameters
    ----------
    data : bytes
        The archive.
    name : str
        What messages call it.
    budget : Budget, optional
        What is already unpacked, if the archive lies inside another file.

    Returns
    -------
    dict of str to bytes
        The files, by their paths in the archive.

    Examples
    --------
    >>> import io, zipfile
    >>> file = io.BytesIO()
    >>> with zipfile.ZipFile(file, "w") as archive:
    ...     archive.writestr("run/H.csv", "1,2")
    >>> unpack_zip(file.getvalue(), "run.zip")
    {'run/H.csv': b'1,2'}
    """
    # Opening an archive builds its whole directory, so count the directory's records first.
    limits.check_members(data.count(b"PK\x01\x02"), name)
    problem = f"{name} is truncated, damaged or not a zip file"
    with _damage_as(problem), zipfile.ZipFile(io.BytesIO(data)) as archive:
        members = [member for member in archive.infolist() if not member.filename.endswith("/")]
        (budget or Budget(name)).spend(sum(member.file_size for member in members))
        return {member.filename: _extract(archive, member, name) for member in members}


def _extract(archive: zipfile.ZipFile, member: zipfile.ZipInfo, name: str) -> bytes:
    # zipfile bounds its output for these two methods only.
    if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED) or member.flag_bits & 1:
        raise InputError(f"{name} is encrypted or packed in an unusual way. Save it as a plain zip file.")
    with archive.open(member) as file:
        return file.read(member.file_size + 1)


def is_tar(data: bytes) -> bool:
    return data[257:263] in (b"ustar\0", b"ustar ") and b"\0" in data[:257]


def unpack_tar(data: bytes, name: str) -> dict[str, bytes]:
    """The plain files of a tar archive. Links are not followed, and files with holes are not filled."""
    members: dict[str, bytes] = {}
    size = 0
    problem = f"{name} is a truncated or damaged tar file"
    with _damage_as(problem), tarfile.open(fileobj=io.BytesIO(data), mode="r:") as archive:
        for count, member in enumerate(archive, 1):
            limits.check_members(count, name)
            if not member.isfile() or member.issparse():
                continue
            size += member.size
            if member.size < 0 or size > len(data) or member.offset_data + member.size > len(data):
                raise EOFError("it ends inside a file")
            members[member.name] = data[member.offset_data : member.offset_data + member.size]
        if not data.startswith(bytes(tarfile.BLOCKSIZE), archive.offset):
            raise EOFError("its list of files breaks off")
    return members
