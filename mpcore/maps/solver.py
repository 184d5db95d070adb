"""Where the eigensolves of a sweep run, and where they are kept so that it can resume."""

import hashlib
import os
from collections.abc import Callable, Sequence
from concurrent.futures import Executor, Future
from pathlib import Path
from zipfile import BadZipFile

import numpy as np
from scipy import sparse

from mpcore.comparison.family import Family
from mpcore.solvers import Array, Matrix, apply
from mpcore.solvers import Solver as Eigensolver
from mpcore.solvers.krylov import random_rows
from mpcore.solvers.long_work import check_executor, make_checkpoint
from mpcore.solvers.matrices import has_entries

Pairs = tuple[Array, Array]


def lowest_at(
    solver: Eigensolver, operators: Sequence[Matrix], levels: range, guess: float, points: Array
) -> Pairs:
    """One task of a sweep."""
    return solver.eigenpairs_at(operators, levels, guess, points)


def _fingerprint(A: Matrix) -> bytes:
    if not has_entries(A):
        return apply(A, random_rows(1, A.shape[0])).tobytes()
    if sparse.issparse(A):
        return A.data.tobytes() + A.indices.tobytes() + A.indptr.tobytes()
    return A.tobytes()


class Solver:
    """Solves batches of points in chunks. The chunks do not depend on the executor, nor do the numbers."""

    def __init__(
        self, family: Family, executor: Executor | None, checkpoint: Path | None, tick: Callable[[], None]
    ) -> None:
        check_executor(executor)
        self._executor, self._folder, self._tick = executor, checkpoint, tick
        refs = family.refs
        self._task = refs.solver, [refs.H0, *family.terms], refs.levels, refs.setting.guess
        self._chunk = 512 if refs.dimension <= 64 else 16 if refs.dimension <= 128 else 1
        if checkpoint is not None:
            make_checkpoint(checkpoint)
            # With the solver, since whoever changes it does not want the other one's solves back.
            settings = family.window, refs.dimension, refs.overlap is None, refs.solver.kind
            digest = hashlib.sha256(repr(settings).encode())
            for A in (refs.H0, *family.terms, refs.overlap):
                digest.update(b"" if A is None else _fingerprint(A))
            self._problem = digest.digest()

    def __call__(self, points: Array) -> Pairs:
        """The eigenpairs of the family's window at each point."""
        chunks = [points[k : k + self._chunk] for k in range(0, len(points), self._chunk)]
        parts = {k: part for k, chunk in enumerate(chunks) if (part := self._load(chunk))}
        missing = [k for k in range(len(chunks)) if k not in parts]
        futures: dict[int, Future[Pairs]] = {}
        if self._executor is not None:
            futures = {k: self._executor.submit(lowest_at, *self._task, chunks[k]) for k in missing}
        try:
            for k in missing:
                parts[k] = futures[k].result() if futures else lowest_at(*self._task, chunks[k])
                self._save(chunks[k], parts[k])
                self._tick()
        finally:
            for future in futures.values():
                future.cancel()
        values, states = zip(*(parts[k] for k in range(len(chunks))), strict=True)
        return np.concatenate(values), np.concatenate(states)

    def _path(self, chunk: Array) -> Path | None:
        if self._folder is None:
            return None
        return self._folder / f"{hashlib.sha256(self._problem + chunk.tobytes()).hexdigest()[:32]}.npz"

    def _load(self, chunk: Array) -> Pairs | None:
        if (path := self._path(chunk)) is None:
            return None
        try:
            with path.open("rb") as file, np.load(file) as stored:
                return stored["values"], stored["states"]
        except (OSError, ValueError, EOFError, KeyError, BadZipFile):  # absent or damaged: solve again
            return None

    def _save(self, chunk: Array, part: Pairs) -> None:
        if (path := self._path(chunk)) is not None:
            temporary = path.with_suffix(".part")
            with temporary.open("wb") as file:
                np.savez(file, values=part[0], states=part[1])
            os.replace(temporary, path)
