"""What an upload holds, read once for all who bring the same file."""

from typing import Any

from mpcore import InputError
from mpcore.readers import load_matrix, load_potential
from mpcore.solvers import choose_solver
from multipoint_explorer.cache import cached
from multipoint_explorer.scenario.settings import SLOTS, Upload


def read_upload(upload: Upload) -> Any:
    load = load_potential if upload.role in SLOTS else load_matrix
    return cached(("upload", upload.key), lambda: load(upload.data, upload.name, upload.choice))


def check_overlap(upload: Upload) -> None:
    """Refuse a matrix that is not positive, by its file's name."""
    S = read_upload(upload).matrix
    try:
        cached(("positive", upload.key), lambda: choose_solver(S, overlap=S).kind)
    except InputError as error:
        raise InputError(f"{upload.name}: {error}") from error
