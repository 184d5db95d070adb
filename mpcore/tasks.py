"""Independent solves, in this process or on an executor, with an optional checkpoint."""

import pickle
import tempfile
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import ProcessPoolExecutor, as_completed
from contextlib import ExitStack
from functools import cached_property, lru_cache, partial
from pathlib import Path
from typing import Any, TypeAlias

from mpcore.errors import InputError
from mpcore.solvers import Array
from mpcore.storage import Checkpoint

Result: TypeAlias = Mapping[str, Any]  # arrays by name, as a checkpoint stores them
Task: TypeAlias = Callable[[Array], Result]


class TaskRunner(ExitStack):
    """Applies one function to many inputs. Use it in a `with` block.

    The `task` is sent to the workers of a process pool or a Dask client once, and after that only the
    inputs travel.

    Examples
    --------
    >>> with TaskRunner(lambda x: {"square": x**2}) as runner:
    ...     runner.map([2, 3])
    [{'square': 4}, {'square': 9}]
    """

    def __init__(self, task: Task, executor: Any = None, checkpoint: Checkpoint | None = None) -> None:
        if executor is not None and not hasattr(executor, "submit"):
            raise InputError(
                f"executor must be a concurrent.futures executor or a Dask client, not {executor!r}."
            )
        super().__init__()
        self._task, self._executor, self._checkpoint = task, executor, checkpoint
        self._is_dask = hasattr(executor, "register_plugin")

    def map(
        self, inputs: Sequence[Array] | Array, on_result: Callable[[], None] = lambda: None
    ) -> list[Result]:
        """The results, in the order of the inputs. `on_result` follows each, and may raise to stop."""
        results: dict[int, Result] = {}

        def finish(k: int, result: Result) -> None:
            results[k] = result
            if self._checkpoint is not None:
                self._checkpoint.save(inputs[k], result)
            on_result()

        for k, points in enumerate(inputs):
            if self._checkpoint is not None and (stored := self._checkpoint.load(points)):
                results[k] = stored
                on_result()
        missing = [k for k in range(len(inputs)) if k not in results]
        if self._executor is None:
            for k in missing:
                finish(k, self._task(inputs[k]))
        else:
            pending = {}
            try:
                for k in missing:
                    pending[self._submit(inputs[k])] = k
                for future in self._as_completed(list(pending)):
                    finish(pending[future], future.result())
                    del pending[future]
            finally:
                for future in pending:
                    future.cancel()
        return [results[k] for k in range(len(inputs))]

    def _as_completed(self, futures: list[Any]) -> Iterator[Any]:
        if not self._is_dask:
            return as_completed(futures)
        # Dask's own futures. Those of `get_executor` can fail or hang if a worker dies as it hands over.
        import distributed

        return distributed.as_completed(futures, loop=self._executor.loop)

    @cached_property
    def _submit(self) -> Callable[[Array], Any]:
        """Sends the task to the workers, and gives the function from one input to its future."""
        executor = self._executor
        if self._is_dask:
            from mpcore.dask_plugin import on_workers

            return self.enter_context(on_workers(executor, self._task))
        if isinstance(executor, ProcessPoolExecutor):  # it cannot address its workers, but they share a disk
            path = Path(self.enter_context(tempfile.TemporaryDirectory()), "task")
            with path.open("wb") as file:
                pickle.dump(self._task, file, pickle.HIGHEST_PROTOCOL)
            return lambda points: executor.submit(_call_from_file, path, points)
        return partial(executor.submit, self._task)


def _call_from_file(path: Path, points: Array) -> Result:
    return _load_task(path)(points)


@lru_cache(maxsize=1)
def _load_task(path: Path) -> Task:
    with path.open("rb") as file:
        return pickle.load(file)
