"""Where the exact solves of a sweep run, and where they are kept so that it can resume."""

import hashlib
import os
from collections.abc import Callable
from concurrent.futures import Executor, Future
from pathlib import Path
from zipfile import BadZipFile

import numpy as np
from scipy import sparse

from mpcore.eigen import Solutions
from mpcore.family import Family
from mpcore.matrices import Array


def _fingerprint(family: Family) -> bytes:
    digest = hashlib.sha256(repr((family.refs.levels, family.refs.dimension)).encode())
    for A in (family.refs.H0, *family.terms):
        for part in (A.data, A.indices, A.indptr) if sparse.issparse(A) else (A,):
            digest.update(np.ascontiguousarray(part))
    return digest.digest()


class Solver:
    """Solves batches of points in chunks. The chunks do not depend on the executor, nor do the numbers."""

    def __init__(self, family: Family, executor: Executor | None, checkpoint: Path | None) -> None:
        self._family, self._executor, self._folder = family, executor, checkpoint
        N = family.refs.dimension
        self._chunk = max(1, 20_000 // N) if family.refs.is_sparse else max(1, min(256, 10**8 // N**3))
        if checkpoint is not None:
            checkpoint.mkdir(parents=True, exist_ok=True)
            self._problem = _fingerprint(family)

    def __call__(self, points: Array, report: Callable[[int], None]) -> Solutions:
        chunks = [points[k : k + self._chunk] for k in range(0, len(points), self._chunk)]
        parts = {k: part for k, chunk in enumerate(chunks) if (part := self._load(chunk))}
        futures: dict[int, Future[Solutions]] = {}
        if self._executor is not None:
            missing = [k for k in range(len(chunks)) if k not in parts]
            futures = {k: self._executor.submit(self._family.solve, chunks[k]) for k in missing}
        try:
            for k, chunk in enumerate(chunks):
                if k not in parts:
                    parts[k] = futures[k].result() if futures else self._family.solve(chunk)
                    self._save(chunk, parts[k])
                report(len(chunk))
        finally:
            for future in futures.values():
                future.cancel()
        return Solutions.join([parts[k] for k in range(len(chunks))])

    def _path(self, chunk: Array) -> Path | None:
        if self._folder is None:
            return None
        return self._folder / f"{hashlib.sha256(self._problem + chunk.tobytes()).hexdigest()[:32]}.npz"

    def _load(self, chunk: Array) -> Solutions | None:
        if (path := self._path(chunk)) is None:
            return None
        try:
            with path.open("rb") as file, np.load(file) as stored:
                return Solutions(**stored)
        except (OSError, ValueError, EOFError, BadZipFile):  # absent or damaged: solve again
            return None

    def _save(self, chunk: Array, part: Solutions) -> None:
        if (path := self._path(chunk)) is not None:
            temporary = path.with_suffix(".part")
            with temporary.open("wb") as file:
                np.savez(file, **vars(part))
            os.replace(temporary, path)
