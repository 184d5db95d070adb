"""What one visit may take of a server's memory and time, and the means to stop its work."""

import math
import os
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass

from mpcore import InputError
from mpcore.solvers import reporting_to

MIB = 2**20


@dataclass(frozen=True)
class Budget:
    memory: float = math.inf  # bytes, for what is on screen
    seconds: float = math.inf  # of processor time, for one answer


def _from_environment(name: str, default: float) -> float:
    text = os.environ.get(name) or str(default)
    try:
        if float(text) > 0:
            return float(text)
    except ValueError:
        pass
    raise InputError(f"{name} must be a positive number, or inf for no limit, not {text!r}.")


UNLIMITED = Budget()  # in a notebook and on the command line, where the machine is the user's own
PER_VISIT = Budget(
    _from_environment("MULTIPOINT_VISIT_MB", 2048) * MIB, _from_environment("MULTIPOINT_VISIT_SECONDS", 180)
)


class OutOfTime(Exception):
    """Not an InputError, which a computation may take for a gap in its result, and put in the cache."""

    def __init__(self, seconds: float) -> None:
        super().__init__(
            f"This was stopped after {seconds:g} s of computing, the most that one answer may take. Lower "
            "the order, the resolution or the number of levels, or take a smaller problem. Whoever starts "
            "the server can allow more with MULTIPOINT_VISIT_SECONDS."
        )


class Meter:
    """Holds one piece of work to a budget. `stop_if_unwanted` raises if nobody needs its result any more."""

    def __init__(self, budget: Budget, stop_if_unwanted: Callable[[], None]) -> None:
        self.budget, self._stop_if_unwanted = budget, stop_if_unwanted
        self._seconds_left, self._deadline = budget.seconds, math.inf
        self._next_reading = 0.0  # of the thread's clock, by the wall's

    @contextmanager
    def running(self) -> Iterator[None]:
        """Around each stretch of the work, in its thread. Waiting, for a core or the cache, is free."""
        self._deadline = time.thread_time() + self._seconds_left
        self._next_reading = 0.0
        token = _current.set(self)
        try:
            self.check()
            # The solvers' inner loops report here. Their last report, of 1, comes when the work is done.
            with reporting_to(lambda fraction: self.check() if fraction < 1 else None):
                yield
        finally:
            _current.reset(token)
            self._seconds_left = self._deadline - time.thread_time()

    def check(self) -> None:
        self._stop_if_unwanted()
        # The thread's clock is slow to read, and cannot run faster than the wall's.
        if (now := time.monotonic()) >= self._next_reading:
            if (left := self._deadline - time.thread_time()) < 0:
                raise OutOfTime(self.budget.seconds)
            self._next_reading = now + left


_current: ContextVar[Meter | None] = ContextVar("meter", default=None)


def current() -> Budget:
    """That of the work in this thread."""
    return meter.budget if (meter := _current.get()) else UNLIMITED


def too_large(what: str, size: float, remedy: str) -> InputError:
    """The refusal of work that would take `size` bytes."""
    return InputError(
        f"{what} would take about {_in_words(size)} of memory, and a visit may use "
        f"{_in_words(current().memory)}. {remedy}. Whoever starts the server can allow more with "
        "MULTIPOINT_VISIT_MB."
    )


def _in_words(size: float) -> str:
    return f"{size / MIB:.0f} MiB" if size < 1024 * MIB else f"{size / MIB / 1024:,.1f} GiB"


def check() -> None:
    """Raises if the work in this thread is to stop."""
    if meter := _current.get():
        meter.check()
