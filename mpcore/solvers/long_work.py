"""The options that all long work takes: who is told of it, where it runs, and where it is kept."""

from pathlib import Path
from typing import Any

from mpcore.errors import InputError


def check_progress(progress: Any) -> None:
    if not callable(progress):
        raise InputError(f"progress must be a function of the fraction done, not {progress!r}.")


def check_executor(executor: Any) -> None:
    if executor is not None and not hasattr(executor, "submit"):
        raise InputError(
            f"executor must be a concurrent.futures executor or a Dask client, not {executor!r}."
        )


def make_checkpoint(folder: Path) -> None:
    if folder.is_file():
        raise InputError(f"{folder} is a file, but a checkpoint is a folder.")
    folder.mkdir(parents=True, exist_ok=True)
