"""The solves of a training: here or on an executor, and kept in a folder so that it can resume."""

import hashlib
from collections.abc import Callable
from concurrent.futures import Executor, as_completed
from dataclasses import fields
from pathlib import Path

from mpcore.emulator import archive
from mpcore.emulator.problem import AffineProblem, Solve
from mpcore.errors import InputError
from mpcore.solvers.long_work import check_executor, make_checkpoint
from mpcore.solvers.matrices import Array


class Solving:
    def __init__(self, problem: AffineProblem, executor: Executor | None, folder: Path | None) -> None:
        check_executor(executor)
        self._problem, self._executor, self._folder = problem, executor, folder
        if folder is not None:
            make_checkpoint(folder)

    def __call__(self, points: Array, tick: Callable[[], None]) -> list[Solve]:
        """One solve a point, in their order. `tick` follows each, and may raise to stop."""
        solves: dict[int, Solve] = {}

        def finish(k: int, solve: Solve) -> None:
            solves[k] = solve
            if self._folder is not None:
                archive.write(self._path(self._folder, solve.theta), vars(solve))
            tick()

        for k, theta in enumerate(points):
            if known := self._recall(theta):
                solves[k] = known
                tick()
        missing = [k for k in range(len(points)) if k not in solves]
        if self._executor is None:
            for k in missing:
                finish(k, self._problem.solve(points[k]))
        else:
            futures = {self._executor.submit(self._problem.solve, points[k]): k for k in missing}
            try:
                for future in as_completed(futures):
                    finish(futures[future], future.result())
            finally:
                for future in futures:
                    future.cancel()
        return [solves[k] for k in range(len(points))]

    def _path(self, folder: Path, theta: Array) -> Path:
        """Named after the problem and the point, so that no other problem's solve is ever taken up."""
        digest = hashlib.sha256(self._problem.fingerprint.encode() + theta.tobytes())
        return folder / f"{digest.hexdigest()[:32]}.solve"

    def _recall(self, theta: Array) -> Solve | None:
        if self._folder is None:
            return None
        try:
            arrays = archive.read(self._path(self._folder, theta))
            return Solve(*(arrays[field.name] for field in fields(Solve)))  # type: ignore[arg-type]
        except (InputError, KeyError):  # absent or damaged: solve again
            return None
