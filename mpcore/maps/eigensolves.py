"""The eigensolves of an error map: in this process or on an executor, with a checkpoint to resume from.

A task's result, and so a checkpoint's file, holds "values" as (point, level), "states" as (point, level,
entry), and perhaps "further", the next eigenvalue at each point.
"""

import hashlib
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from scipy import sparse

from mpcore.errors import ConvergenceError
from mpcore.solvers import AffineFamily, Array, apply
from mpcore.solvers.krylov import random_rows
from mpcore.solvers.matrices import Matrix, is_explicit
from mpcore.storage import Checkpoint, fingerprint
from mpcore.tasks import TaskRunner


def solve_chunk(family: AffineFamily, points: Array) -> dict[str, Array]:
    """One task. Points with one more column than the family has terms ask for one more eigenvalue."""
    if points.shape[1] == len(family.operators):
        points, levels = points[:, :-1], range(family.levels.start, family.levels.stop + 1)
        with suppress(ConvergenceError):  # that level may lie in a cluster, and the map can do without it
            values, states = family.solver.eigenpairs_at(family.operators, levels, family.guess, points)
            return {"values": values[:, :-1], "states": states[:, :-1], "further": values[:, -1]}
    values, states = family.eigenpairs(points)
    return {"values": values, "states": states}


class MapEigensolves(TaskRunner):
    """Solves batches of points in chunks. Use it in a `with` block.

    The chunks do not depend on the executor, so neither do the results. `tick` is called after each.
    """

    def __init__(
        self, family: AffineFamily, executor: Any, folder: Path | None, tick: Callable[[], None]
    ) -> None:
        solver, (H0, *terms) = family.solver, family.operators
        # Points per task. The sizes are heuristics: small problems need many to repay a task's overhead.
        self._chunk_size = 512 if solver.dimension <= 64 else 16 if solver.dimension <= 128 else 1
        checkpoint, self._tick = None, tick
        if folder is not None:
            # With the kind of solver, since whoever changes it does not want the other one's results back.
            settings = family.solved_levels, solver.dimension, solver.overlap is None, solver.kind
            operators = H0, *terms, solver.overlap
            problem, former = fingerprint(settings, operators), _former_hash(settings, operators)
            checkpoint = Checkpoint(folder, problem, ".npz", ["values", "states"], former_hash=former)
        # The workers get the operators alone, and not the precomputed eigenpairs that a subclass may hold.
        operators_only = AffineFamily(solver, H0, terms, family.levels, family.guess)
        super().__init__(partial(solve_chunk, operators_only), executor, checkpoint)

    def __call__(self, points: Array, *, extra_eigenvalue: bool = False) -> tuple[Array, Array, Array]:
        """The eigenvalues and states of the `solved_levels`, and a lower bound on the level above it.

        With `extra_eigenvalue`, that bound is the level itself.
        """
        inputs = np.column_stack([points, np.ones(len(points))]) if extra_eigenvalue else points
        chunks = [inputs[k : k + self._chunk_size] for k in range(0, len(inputs), self._chunk_size)]
        parts = self.map(chunks, self._tick)
        values, states = (np.concatenate([part[key] for part in parts]) for key in ("values", "states"))
        return values, states, np.concatenate([part.get("further", part["values"][:, -1]) for part in parts])

    def in_former_checkpoint(self, points: Array) -> Array:
        """The indices of the points that an earlier release has solved, each as a chunk of its own."""
        if self._checkpoint is None:
            return np.zeros(0, int)
        return np.flatnonzero([self._checkpoint.has_former(point[None]) for point in points])


def _former_hash(settings: tuple[Any, ...], operators: tuple[Matrix, ...]) -> bytes:
    """What earlier releases named a map's checkpoint after."""
    digest = hashlib.sha256(repr(settings).encode())
    for A in operators:
        if sparse.issparse(A):
            digest.update(A.data.tobytes() + A.indices.tobytes() + A.indptr.tobytes())
        elif A is not None:
            digest.update((A if is_explicit(A) else apply(A, random_rows(1, A.shape[0]))).tobytes())
    return digest.digest()
