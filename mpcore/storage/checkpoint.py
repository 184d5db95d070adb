"""A folder of finished results, from which an interrupted computation resumes."""

import hashlib
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from scipy import sparse

from mpcore.errors import InputError
from mpcore.solvers.matrices import Array, Matrix, is_explicit
from mpcore.storage.npz import read_arrays, write_arrays


def fingerprint(settings: tuple[Any, ...], operators: Sequence[Matrix | None]) -> str:
    """The SHA-256 hash of a problem. A matrix-free operator counts by its product with a fixed vector.

    Stored checkpoints are named after it, so it must never change.
    """
    digest = hashlib.sha256(repr(settings).encode())
    for A in operators:
        if A is None:
            parts = [np.zeros(0)]
        elif sparse.issparse(A):
            A = sparse.csr_array(A, copy=True)
            A.sum_duplicates()  # the canonical form, since SciPy may sort the entries in place at any time
            parts = [A.data, A.indices.astype(np.int64), A.indptr.astype(np.int64)]
        elif is_explicit(A):
            parts = [A]
        else:
            parts = [A @ np.random.default_rng(0).standard_normal(A.shape[0])]
        for part in parts:
            digest.update(hashlib.sha256(np.ascontiguousarray(part).data).digest())
    return digest.hexdigest()


class Checkpoint:
    """One file a result, named after the problem and the input, so that no other problem's is ever read.

    `problem` is its `fingerprint`, and `former_hash` that under which an earlier release stored the same
    results. A result must hold the `required` arrays.
    """

    def __init__(
        self,
        folder: Path,
        problem: str,
        suffix: str,
        required: Sequence[str],
        *,
        former_hash: bytes | None = None,
    ) -> None:
        if folder.is_file():
            raise InputError(f"{folder} is a file, but a checkpoint is a folder.")
        folder.mkdir(parents=True, exist_ok=True)
        self._folder, self._suffix, self._required = folder, suffix, set(required)
        self._hashes = [problem.encode(), *([former_hash] if former_hash else [])]

    def load(self, points: Array) -> dict[str, Array] | None:
        """The result for this input; None if it is absent or damaged, and so must be computed again."""
        for problem in self._hashes:
            try:
                arrays = read_arrays(self._path(problem, points))
            except InputError:
                continue
            if self._required <= arrays.keys():
                return arrays
        return None

    def has_former(self, points: Array) -> bool:
        """Whether there is a file for this input under the `former_hash`."""
        return any(self._path(problem, points).exists() for problem in self._hashes[1:])

    def save(self, points: Array, arrays: Mapping[str, Any]) -> None:
        write_arrays(self._path(self._hashes[0], points), arrays)

    def _path(self, problem: bytes, points: Array) -> Path:
        return self._folder / (hashlib.sha256(problem + points.tobytes()).hexdigest()[:32] + self._suffix)
