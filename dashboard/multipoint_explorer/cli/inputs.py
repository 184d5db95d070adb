"""What the commands share: a matrix named as FILE or FILE:VARIABLE, and the cluster behind --scheduler."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from mpcore import ChoiceNeeded, InputError
from mpcore.readers.limits import check_upload
from multipoint_explorer.scenario.uploads import Upload, read_upload


def matrix_upload(role: str, path: Path) -> Upload:
    """Read FILE, or FILE:VARIABLE for a file with several matrices, and print what the reader warns of."""
    file, variable = _split(path)
    check_upload(file.stat().st_size, file.name)
    upload = Upload(role, file.name, file.read_bytes(), variable)
    try:
        for warning in read_upload(upload).warnings:
            print(warning, file=sys.stderr)
    except ChoiceNeeded as error:
        raise InputError(f"{error} Name one as in {file.name}:{error.options[0]}") from error
    return upload


def _split(path: Path) -> tuple[Path, str | None]:
    """Both a file's name and a variable's may hold a colon, so the longest name of a file wins."""
    text = path.as_posix()
    colons = [] if path.exists() else [k for k, letter in enumerate(text) if letter == ":"]
    for k in reversed(colons):
        if Path(text[:k]).is_file():
            return Path(text[:k]), text[k + 1 :]
    return path, None


@contextmanager
def cluster_executor(address: str | None) -> Iterator[Any]:
    """A client of the Dask cluster at `address`, if one is given."""
    if address is None:
        yield None
        return
    try:
        from distributed import Client
    except ImportError as error:
        raise InputError(
            '--scheduler needs Dask. In the project\'s folder, run: pip install ".[dask]"'
        ) from error
    try:
        client = Client(address, timeout=10)
    except (OSError, ValueError) as error:
        raise InputError(f"No Dask scheduler answers at {address}: {error}") from error
    with client:
        yield client
