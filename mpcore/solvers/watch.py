"""Lets the inner loops of a long solve report progress, and be stopped, without a parameter in each."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass

from mpcore.progress import Progress

HALFWAY = 200  # steps; how many a solve takes is not known, so the fraction only creeps towards its end


@dataclass
class _Watch:
    progress: Progress
    start: float
    stop: float
    steps: int = 0


_current: ContextVar[_Watch | None] = ContextVar("watch", default=None)


@contextmanager
def watching(progress: Progress | None, start: float = 0.0, stop: float = 1.0) -> Iterator[None]:
    """Within this block, solves call `progress` with fractions that rise from `start` to `stop`.

    Examples
    --------
    >>> with watching(print, 0.0, 0.5):
    ...     pass
    0.5
    """
    if progress is None:
        yield
        return
    token = _current.set(_Watch(progress, start, stop))
    try:
        yield
    finally:
        _current.reset(token)
    progress(stop)


def tick() -> None:
    """One more step is done. This raises whatever the watcher raises."""
    if watch := _current.get():
        watch.steps += 1
        watch.progress(watch.start + (watch.stop - watch.start) * watch.steps / (watch.steps + HALFWAY))
