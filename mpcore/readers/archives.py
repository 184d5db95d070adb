"""Get at the bytes of a file, unpacking no further than the limits allow."""

import gzip
import io
import os
import zipfile
import zlib

from mpcore.errors import InputError
from mpcore.readers import limits

ZIP_MAGIC = (b"PK\x03\x04", b"PK\x05\x06")
# What gzip and zipfile raise for a damaged or encrypted file.
_DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, OSError, ValueError, RuntimeError, OverflowError)


def read_file(path: str | os.PathLike[str]) -> tuple[bytes, str]:
    """A file's bytes and name. One byte past the limit is enough for the file to be refused."""
    try:
        with open(os.fspath(path), "rb") as file:
            return file.read(limits.MAX_UPLOAD_BYTES + 1), os.path.basename(path)
    except OSError as error:
        raise InputError(f"Cannot read {os.fspath(path)}: {error.strerror}.") from error


def contents(data: bytes, name: str) -> bytes:
    """The bytes of an upload, without the gzip around them if there is one."""
    limits.check_upload(len(data), name)
    data = _gunzip(data, name) if data[:2] == b"\x1f\x8b" else bytes(data)
    if not data:
        raise InputError(f"{name} is empty.")
    return data


def _gunzip(data: bytes, name: str) -> bytes:
    unpacked = io.BytesIO()
    try:
        with gzip.GzipFile(fileobj=io.BytesIO(data)) as file:
            while unpacked.tell() <= limits.MAX_UNPACKED_BYTES and (block := file.read(limits.MIB)):
                unpacked.write(block)
    except _DAMAGE as error:
        raise InputError(f"{name} is a truncated or damaged gzip file: {error}.") from error
    limits.check_unpacked(unpacked.tell(), name)
    return unpacked.getvalue()


def unpack_zip(data: bytes, name: str) -> dict[str, bytes]:
    """The files of a zip archive, by their names in it. Nothing is written to disk."""
    # Opening an archive builds its whole directory, so count the directory's records first.
    if data.count(b"PK\x01\x02") > limits.MAX_MEMBERS:
        raise InputError(f"{name} holds more files than the limit of {limits.MAX_MEMBERS:,}.")
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            members = [member for member in archive.infolist() if not member.filename.endswith("/")]
            limits.check_unpacked(sum(member.file_size for member in members), name)
            return {member.filename: _extract(archive, member, name) for member in members}
    except InputError:
        raise
    except _DAMAGE as error:
        raise InputError(f"{name} is truncated, damaged or not a zip file: {error}.") from error


def _extract(archive: zipfile.ZipFile, member: zipfile.ZipInfo, name: str) -> bytes:
    # zipfile bounds its output for these two methods only.
    if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED) or member.flag_bits & 1:
        raise InputError(f"{name} is encrypted or packed in an unusual way. Save it as a plain zip file.")
    with archive.open(member) as file:
        return file.read(member.file_size + 1)
