"""Uploaded files. Each is read once for all who bring it."""

import hashlib
from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from mpcore import InputError
from mpcore.readers import load_matrix, load_potential
from mpcore.solvers import choose_solver
from multipoint_explorer.cache import cached

SLOTS = {"base": "Base potential", "direction": "Direction", "third": "Off-plane potential"}
MATRIX_ROLES = ("H0", "G", "target", "overlap")


@dataclass(frozen=True)
class Upload:
    """A file that the visitor has uploaded, byte for byte."""

    role: str  # a slot for a table of samples, or one of MATRIX_ROLES
    name: str
    data: bytes = field(repr=False)
    choice: str | None = None  # the column or the variable

    @property
    def key(self) -> tuple[str | None, ...]:
        return self.role, self.name, self.choice, self.digest

    @cached_property
    def digest(self) -> str:
        return hashlib.sha256(self.data).hexdigest()

    def name_among(self, uploads: Iterable["Upload"]) -> str:
        """Its name, with the start of its digest if another file has that name too."""
        namesakes = (other for other in uploads if other.name.casefold() == self.name.casefold())
        if all(other.digest == self.digest for other in namesakes):
            return self.name
        stem, dot, suffixes = self.name.partition(".")
        return f"{stem}-{self.digest[:8]}{dot}{suffixes}"

    def call(self, uploads: Iterable["Upload"]) -> str:
        """Python that reads it."""
        function, option = ("read_potential", "column") if self.role in SLOTS else ("read_matrix", "variable")
        choice = "" if self.choice is None else f", {option}={self.choice!r}"
        return f"mpcore.{function}({self.name_among(uploads)!r}{choice})"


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
