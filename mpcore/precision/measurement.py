"""Time each method at finer and finer settings, until it meets the tolerance or can no longer win."""

import sys
import time
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from functools import partial
from math import inf
from typing import Any

import numpy as np

from mpcore.emulator.inputs import require_fraction
from mpcore.errors import InputError
from mpcore.hamiltonian import Hamiltonian
from mpcore.precision import reduced, series
from mpcore.precision.plain import PlainSolver
from mpcore.precision.table import METHODS, Row, Table, with_break_even
from mpcore.precision.workload import Query, Run, Setting, Workload
from mpcore.progress import Progress, ProgressOption, as_callback
from mpcore.solvers import Array, reporting_to
from mpcore.solvers.reporting import tick

# Windows counts a thread's time in steps of 16 ms.
CLOCK = time.perf_counter if sys.platform == "win32" else time.thread_time
RELIABLE_SECONDS = 0.02  # a shorter measurement is repeated, or extended to more points
FIRST_CALL_SECONDS = 0.1  # up to this, the time at the sample may be mostly the overhead of a first call
# A method is stopped once it needs longer than all of these. The last two are cheap to grant, and let the
# table say at how many points a set-up would pay.
MARGIN = 1.5  # times the quickest so far
SHARE_OF_DIRECT = 0.01
GRACE_SECONDS = 0.5
WARM_STEPS = 2  # that are timed on the way to each point of the sample
JUMP_STEPS = 3  # the jump before them takes about as long as this many


def work_precision(
    H: Hamiltonian,
    points: Any,
    level: int | range = 0,
    tol: float = 1e-6,
    *,
    sample: int | None = None,
    stop_early: bool = True,
    clock: Callable[[], float] = CLOCK,
    progress: ProgressOption = None,
) -> Table:
    """What each method takes to find the states at all `points`, and how accurate it is.

    Parameters
    ----------
    H : Hamiltonian
    points : array of shape (..., p)
        In the order in which a warm start should visit them. With one parameter, plain numbers do.
    level : int or range
        Counted from the bottom at each point.
    tol : float
        For the sine of the angle to the exact state; for a group, the root of the summed squares.
    sample : int, optional
        How many of the points are solved exactly, to measure the errors. By default 64 up to the dimension
        200, and 16 above it. An error between those points goes unseen.
    stop_early : bool
        Whether a method is given up once it cannot be the quickest.
    clock : callable
        Gives seconds. The default is this thread's processor time, which leaves out other programs, and
        also any time that H spends waiting for one.
    progress : bool or callable, optional
        As for `References`.

    Returns
    -------
    Table
        It prints as one, and `best` is its quickest row that meets `tol`.

    Raises
    ------
    InputError
        If H fails at a point of the sample. A method that fails only says so in its row.

    Examples
    --------
    >>> H = Hamiltonian(lambda bias: [[bias, 1], [1, -bias]], {"bias": (-1, 1)})
    >>> table = work_precision(H, np.linspace(-1, 1, 100))
    >>> table.best.error < 1e-6, table["direct"].eigensolves
    (True, 100)
    """
    if not isinstance(H, Hamiltonian):
        raise InputError(
            f"H must be a mpcore.Hamiltonian, not {type(H).__name__}. Wrap f as Hamiltonian(f, box)."
        )
    require_fraction(tol, "tol", "the sine of an angle")
    if not callable(clock):
        raise InputError(f"clock must be a function that gives seconds, not {clock!r}.")
    progress, work = as_callback(progress), Workload(H, points, level, float(tol), sample)
    contest = _Contest(work, clock, progress, stop_early)
    with reporting_to(lambda fraction: contest.report()):
        work.solve_sample(lambda fraction: contest.report(fraction * contest.stage))
    plain = PlainSolver(work)
    contest.direct(plain)
    if plain.iterates:
        contest.warm_start(plain)
    else:
        reason = "Not run: it is for a few of the lowest levels of a large matrix."
        contest.enter(Row("warm start", note=reason), [])
    # The likely quickest comes first, since it sets the time at which the others are stopped.
    contest.refine("continuation", reduced.continuation(work, plain))
    contest.refine("multipoint", series.multipoint(work))
    contest.refine("standard", series.standard(work))
    contest.refine("emulator", reduced.emulator(work))
    progress(1.0)
    degenerate = sum(len(exact.eigenspace) > len(work.levels) for exact in work.exact.values())
    rows, trials = with_break_even([contest.rows[method] for method in METHODS]), tuple(contest.trials)
    return Table(rows, trials, len(work), len(work.sample), degenerate, work.levels, work.tol)


class _Stopped(Exception):
    """The trial has passed its deadline."""


class _Contest:
    """The rows so far, and all the trials behind them."""

    stage = 1 / (len(METHODS) + 1)  # the share of the progress that the sample and each method have

    def __init__(self, work: Workload, clock: Callable[[], float], progress: Progress, stop: bool) -> None:
        self._work, self._clock, self._progress, self._stop_early = work, clock, progress, stop
        self.rows: dict[str, Row] = {}
        self.trials: list[Row] = []
        self._fraction, self._deadline, self._interrupted = 0.0, inf, False

    def report(self, fraction: float = 0.0) -> None:
        self._fraction, self._interrupted = max(self._fraction, fraction), True
        self._progress(self._fraction)
        self._interrupted = False  # so what the callback raises is not taken for a method's failure

    def enter(self, row: Row, trials: list[Row]) -> None:
        self.rows[row.method] = row
        self.trials += [trial for trial in trials if trial.error <= 1]

    # Choosing among a method's settings

    def direct(self, plain: PlainSolver) -> None:
        best = None
        for label, driver in plain.drivers():
            trial = self._trial("direct", plain.direct(label, driver), best.time if best else inf)
            if trial.meets and (best is None or trial.time < best.time):
                best, plain.driver = trial, driver
        best = best or self._trial("direct", plain.fallback(), inf)
        self.enter(best, [best])

    def warm_start(self, plain: PlainSolver) -> None:
        trials: list[Row] = []
        for settings in plain.warm_starts():
            limit = min([MARGIN * self.rows["direct"].time, *(one.time for one in trials if one.meets)])
            trials += self._ladder("warm start", settings, limit if self._stop_early or trials else inf)
        row = _representative("warm start", trials)
        self.enter(row, [row])

    def refine(self, method: str, settings: Iterable[Setting]) -> None:
        quickest = min((row.time for row in self.rows.values() if row.meets), default=inf)
        limit = max(MARGIN * quickest, SHARE_OF_DIRECT * self.rows["direct"].time, GRACE_SECONDS)
        trials = self._ladder(method, settings, limit if self._stop_early else inf)
        self.enter(_representative(method, trials), trials)

    def _ladder(self, method: str, settings: Iterable[Setting], limit: float) -> list[Row]:
        """The trials up to the first that meets the tolerance, fails or takes longer than `limit`."""
        trials = []
        for setting in settings:
            trial = self._trial(method, setting, limit)
            if not trial.meets and trial.time > limit:
                trial = replace(trial, stopped=True)
            trials.append(trial)
            if trial.meets or trial.stopped or trial.note:
                break
        return trials

    # One setting

    def _check(self, fraction: float) -> None:
        self.report()
        if fraction < 1 and self._clock() > self._deadline:
            raise _Stopped

    def _trial(self, method: str, setting: Setting, limit: float) -> Row:
        """It is stopped as soon as the time for all points would pass `limit`."""
        self.report((len(self.rows) + 1) * self.stage)
        work, clock = self._work, self._clock
        row = Row(method, setting.label, _states=partial(_all_states, work, setting))
        started, scale = clock(), 1.0  # from the time since `started` to that of the whole task
        try:
            # A series that diverges may overflow, which its error then shows.
            with Run() as run, reporting_to(self._check), np.errstate(all="ignore"):
                self._deadline = started + limit
                query = setting.set_up(run)
                row, in_set_up = replace(row, setup_time=clock() - started), run.count.copy()

                visits = len(work.sample) * (JUMP_STEPS + WARM_STEPS if setting.sequential else 1)
                started, scale = clock(), len(work) / visits
                self._deadline = started + max((limit - row.setup_time) / scale, FIRST_CALL_SECONDS)
                states, per_point = (self._walk if setting.sequential else self._at_sample)(query)
                self._deadline, in_queries = inf, run.count - in_set_up

                states = work.from_plain(work.sample, states) if setting.plain else states
                error = max(map(work.error, work.sample.tolist(), states))
                projected = len(work) > len(work.sample)
                enough = FIRST_CALL_SECONDS if error <= work.tol else RELIABLE_SECONDS
                if not setting.sequential and per_point * len(work.sample) < enough:
                    per_point, projected = self._time_more_points(query)
                if error <= work.tol and row.setup_time < RELIABLE_SECONDS:
                    row = replace(row, setup_time=min(row.setup_time, self._time_set_up(setting)))
        except _Stopped:
            so_far = (row.setup_time if row.setup_time >= 0 else 0) + (clock() - started) * scale
            return replace(row, time=so_far, projected=row.setup_time >= 0, stopped=True)
        except (ValueError, RuntimeError, ArithmeticError, MemoryError) as failure:
            if self._interrupted:
                raise
            return Row(method, setting.label, note=f"Failed: {str(failure) or type(failure).__name__}")
        finally:
            self._deadline = inf

        def total(kind: str) -> int:
            if setting.sequential:
                return len(work) * (kind == "eigensolves")
            return in_set_up[kind] + round(in_queries[kind] * len(work) / len(work.sample))

        return replace(
            row,
            time=row.setup_time + len(work) * per_point,
            time_per_point=per_point,
            projected=projected,
            eigensolves=total("eigensolves"),
            linear_solves=total("linear solves"),
            error=error,
            meets=error <= work.tol,
        )

    def _at_sample(self, query: Query) -> tuple[Array, float]:
        """The states there, and the time for one point."""
        work, started = self._work, self._clock()
        states = np.concatenate([query(batch) for batch in work.batches(work.sample)])
        return states, (self._clock() - started) / len(work.sample)

    def _walk(self, query: Query) -> tuple[Array, float]:
        """As `_at_sample`, for a warm start. It jumps to just before each point, and is timed from there.

        It never sees an exact state after the first, so a level that it loses at a crossing stays lost.
        """
        states, seconds, steps, position = [], 0.0, 0, -1
        for k in self._work.sample.tolist():
            if k - WARM_STEPS > position:
                query(np.array([position := k - WARM_STEPS]))
            started = self._clock()
            states.append(query(np.arange(position + 1, k + 1))[-1])
            seconds, steps, position = seconds + self._clock() - started, steps + k - position, k
        return np.array(states), seconds / steps

    def _time_more_points(self, query: Query) -> tuple[float, bool]:
        """The time for one point in a batch that is long enough to measure, and whether it leaves any out."""
        work, count = self._work, len(self._work.sample)
        while True:
            count = min(4 * count, len(work))
            indices, started = np.linspace(0, len(work) - 1, count).round().astype(int), self._clock()
            for batch in work.batches(indices):
                query(batch)
                tick()
            if (seconds := self._clock() - started) >= RELIABLE_SECONDS or count == len(work):
                return seconds / count, count < len(work)

    def _time_set_up(self, setting: Setting) -> float:
        with Run() as run:
            started = self._clock()
            setting.set_up(run)
            return self._clock() - started


def _representative(method: str, trials: list[Row]) -> Row:
    """The quickest trial that meets the tolerance; or else the most accurate, with why there is no better."""
    if not trials:
        return Row(method, note="Not run: its references would be too many for so few points, or too large.")
    if meeting := [trial for trial in trials if trial.meets]:
        return min(meeting, key=lambda trial: trial.time)
    last = trials[-1]
    row = min((trial for trial in trials if trial.error <= 1), key=lambda trial: trial.error, default=last)
    if last.stopped:
        return replace(row, stopped=True, note="Stopped early: it cannot be the quickest.")
    if last.note:
        return row if row is last else replace(row, note=f"With {last.setting}: {last.note}")
    return replace(row, note="No setting that was tried meets the tolerance.")


def _all_states(work: Workload, setting: Setting) -> Iterator[Array]:
    with Run() as run:
        query = setting.set_up(run)
        for batch in work.batches(np.arange(len(work))):
            states = query(batch)
            yield from (work.from_plain(batch, states) if setting.plain else states).mT
