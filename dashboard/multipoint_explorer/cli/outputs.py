"""What the commands share about --out: one run at a time, and which files in a folder are the user's."""

import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from filelock import FileLock, Timeout

from mpcore import InputError

# What Windows, macOS and KDE leave in a folder that someone has looked at. macOS also leaves "._" + a name.
STRAY_FILES = {"thumbs.db", "ehthumbs.db", "desktop.ini", ".ds_store", ".localized", "icon\r", ".directory"}
LONGEST_NAME = 240  # bytes, which leaves room for the lock's suffix within the usual 255


@contextmanager
def claimed(out: Path) -> Iterator[None]:
    """Keeps other runs off `out`. The operating system holds the lock, so it ends with a killed process."""
    if out.exists() and not (out.is_file() or out.is_dir()):
        raise InputError(f"{out} is not an ordinary file or folder.")
    path = _lock_path(Path(os.path.realpath(out)))
    lock = FileLock(path)
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        lock.acquire(blocking=False)
    except Timeout:
        raise InputError(
            f"Another run is writing to {out}. Wait until it ends, or choose another --out."
        ) from None
    except OSError as error:
        raise InputError(f"Cannot write to {out}: {error.strerror}.") from error
    try:
        yield
    finally:
        # While it is held, or it might be the next run's. On Windows, filelock removes it on release.
        if os.name != "nt":
            with suppress(OSError):
                path.unlink()
        lock.release()


def _lock_path(out: Path) -> Path:
    """Beside `out`, which a run may replace whole; inside it if that is all that the user can write to."""
    inside = out.is_dir() and not os.access(out.parent, os.W_OK)
    name = os.fsencode(out.name)[:LONGEST_NAME].decode(errors="ignore")
    return (out if inside else out.parent) / f".{name}.lock"


def contents(folder: Path) -> set[str]:
    """The names in a folder, without the files that a file manager put there."""
    return {path.name for path in folder.iterdir() if not _is_stray(path)} if folder.exists() else set()


def remove_if_empty(folder: Path) -> None:
    """Stray files do not count."""
    with suppress(OSError):  # it is gone already, or a file manager holds it open
        if not contents(folder):
            for path in filter(_is_stray, folder.iterdir()):
                path.unlink()
            folder.rmdir()


def _is_stray(path: Path) -> bool:
    return path.is_file() and (path.name.lower() in STRAY_FILES or path.name.startswith("._"))
