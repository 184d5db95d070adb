"""Progress reports and cancellation from the inner loops of a solve, through a context variable."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass

from mpcore.progress import Progress, ProgressOption, as_callback, quiet

HALFWAY = 200  # the number of steps is not known in advance, so step k reports k / (k + HALFWAY)


@dataclass
class _Reporter:
    progress: Progress
    start: float
    stop: float
    steps: int = 0


_current: ContextVar[_Reporter | None] = ContextVar("reporter", default=None)


@contextmanager
def reporting_to(progress: ProgressOption, start: float = 0.0, stop: float = 1.0) -> Iterator[None]:
    """Within this block, solves call `progress` with fractions that rise from `start` to `stop`."""
    if (progress := as_callback(progress)) is quiet:  # an enclosing block still hears of the steps
        yield
        return
    token = _current.set(_Reporter(progress, start, stop))
    try:
        yield
    finally:
        _current.reset(token)
    progress(stop)


def tick() -> None:
    """One more step is done. This raises whatever the progress callback raises."""
    if reporter := _current.get():
        reporter.steps += 1
        reporter.progress(
            reporter.start + (reporter.stop - reporter.start) * reporter.steps / (reporter.steps + HALFWAY)
        )
