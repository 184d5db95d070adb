"""Work off the event loop. The latest request wins, and slow work shows progress and can be superseded."""

import asyncio
import logging
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import Any, ClassVar, TypeVar

from mpcore import ConvergenceError, InputError
from mpcore.progress import Progress
from multipoint_explorer import budget, cache
from multipoint_explorer.budget import Meter, OutOfTime
from multipoint_explorer.live.state import State

SLOW_AFTER = 0.3  # seconds. Quicker work is finished and shown, so that plots move during a drag.
STUCK_AFTER = 2.0  # seconds. Slower work gives way even in the middle of a solve.
IDLE_AFTER = 1.2  # seconds without input, after which the cache is warmed

# Separate threads, so that someone's slow map never queues ahead of someone else's α.
QUICK, SLOW = ThreadPoolExecutor(16, "quick"), ThreadPoolExecutor(8, "slow")
PREFETCH = ThreadPoolExecutor(1, "prefetch")

Step = Callable[[], None]  # shows a result
Steps = Iterator[Step]
Work = Callable[[Progress], Steps]
T = TypeVar("T")


class Superseded(Exception):
    pass


def explain(error: Exception) -> Exception:
    if isinstance(error, InputError | ConvergenceError):
        return error.with_traceback(None)
    if isinstance(error, OutOfTime):
        return InputError(str(error))
    if isinstance(error, MemoryError):
        return InputError("The server has too little memory for this. Try a smaller problem or resolution.")
    logging.getLogger(__name__).error("A computation failed", exc_info=error)
    return InputError(f"This could not be computed ({type(error).__name__}: {error}).")


class Job:
    """Runs a generator in a thread. Each thing that it yields is called on the page."""

    running: ClassVar[int] = 0  # in this process

    def __init__(
        self,
        state: State,
        label: str,
        stale: Callable[[], None] = lambda: None,
        failed: Callable[[Exception], None] | None = None,
    ) -> None:
        self._state, self._label, self._stale, self._failed = state, label, stale, failed
        self._next: tuple[Work, ThreadPoolExecutor] | None = None
        self._task: asyncio.Task[None] | None = None
        self._fraction, self._announced = 0.0, False
        self.wanted: object = None

    def request(self, work: Work, pool: ThreadPoolExecutor = SLOW) -> None:
        self._state.connection.loop.call_soon_threadsafe(self._accept, work, pool)

    def once(self, compute: Callable[[], T], show: Callable[[T], None]) -> None:
        """Request work that has a single result."""

        def work(progress: Progress) -> Steps:
            yield partial(show, compute())

        self.request(work)

    def want(self, key: object, work: Work, pool: ThreadPoolExecutor = SLOW) -> None:
        """Request the work, unless that with this `key` is under way or on screen."""
        if key != self.wanted:
            self.wanted = key
            self.request(work, pool)

    def _accept(self, work: Work, pool: ThreadPoolExecutor) -> None:
        self._next = work, pool
        if self._task is None:
            self._state.busy += 1
            self._task = asyncio.get_running_loop().create_task(self._loop())

    def cancel(self) -> None:
        """Give up what was wanted."""
        if self.wanted is not None:
            self._state.record("failures", self, None)
            self.want(None, lambda progress: iter(()), QUICK)

    async def _loop(self) -> None:
        state = self._state
        Job.running += 1
        try:
            while (request := self._next) and not state.connection.closed:
                self._next, self._fraction = None, 0.0
                try:
                    await self._run(*request)
                except Superseded:
                    pass
                except Exception as error:
                    if self._next is None:
                        state.on_page(partial(self._fail, explain(error)))
        finally:
            Job.running -= 1
            self._task = None
            if state.connection.closed:
                self.wanted = None  # it may not be on screen, should the browser connect again
            if self._announced:
                self._announced = False
                state.on_page(partial(state.record, "working", self, None))
            state.busy -= 1

    async def _run(self, work: Work, pool: ThreadPoolExecutor) -> None:
        started, shown = time.monotonic(), False
        connection = self._state.connection

        def stop_if_unwanted() -> None:
            if connection.closed and not cache.is_awaited():  # by another visitor
                raise Superseded
            if self._next and time.monotonic() - started > STUCK_AFTER:
                raise Superseded

        def progress(fraction: float) -> None:
            self._fraction = fraction
            meter.check()
            if self._next and (shown or time.monotonic() - started > SLOW_AFTER):
                raise Superseded

        def advance() -> Step | None:
            with meter.running():
                return next(steps, None)

        meter, steps = Meter(connection.budget, stop_if_unwanted), work(progress)
        while not (shown and self._next):
            future = asyncio.get_running_loop().run_in_executor(pool, advance)
            while not (await asyncio.wait([future], timeout=SLOW_AFTER))[0]:
                self._announced = True
                self._state.on_page(partial(self._busy, round(self._fraction, 2), shown))
            if (step := future.result()) is None:
                return
            self._state.on_page(partial(self._show, step))
            shown = True

    def _busy(self, fraction: float, shown: bool) -> None:
        self._state.record("working", self, (self._label, fraction))
        if not shown:
            self._state.record("failures", self, None)  # that was of an earlier request
            self._stale()

    def _show(self, step: Step) -> None:
        self._state.record("failures", self, None)
        step()

    def _fail(self, error: Exception) -> None:
        if self._failed is None:
            self._state.notices = [str(error)]
        else:
            self._state.record("failures", self, error)
            self._failed(error)


def when_idle(work: Callable[[Progress], Any], wanted: Callable[[], bool]) -> None:
    """Warm the cache in pauses, for as long as that is still `wanted`."""

    def stop_if_unwanted() -> None:
        # Giving up frees the cache's locks; waiting here could block the very job that we wait for.
        if Job.running or not wanted():
            raise Superseded

    meter = Meter(budget.current(), stop_if_unwanted)

    def attempt() -> None:
        for _ in range(3):
            if not wanted():
                return
            time.sleep(IDLE_AFTER)
            try:
                with meter.running():
                    work(lambda fraction: meter.check())
            except Superseded:
                continue
            except OutOfTime:  # which matters only once it is asked for
                pass
            return

    PREFETCH.submit(attempt)
