"""Work stops when its time is up or its visitor has gone, unless another visitor waits for it."""

import runpy
import time
from concurrent.futures import ThreadPoolExecutor
from threading import Event

import numpy as np
import pytest

import mpcore
from multipoint_explorer import budget, cache
from multipoint_explorer.budget import UNLIMITED, Budget, Meter, OutOfTime
from multipoint_explorer.live import jobs
from multipoint_explorer.live.jobs import Job
from multipoint_explorer.scenario.settings import Scenario
from tests.visitor import Visitor

PATIENCE = 60  # seconds, after which a test that hangs fails


def until(condition):
    deadline = time.monotonic() + PATIENCE
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.005)


def test_work_past_its_time_is_stopped_and_leaves_nothing_wrong_in_the_cache():
    scenario = Scenario(spacing=0.2173, resolution=11)
    with Visitor(scenario, "explore", Budget(seconds=1e-3)) as visitor:
        (message,) = visitor.wait().failures
        assert "after 0.001 s" in message and "MULTIPOINT_VISIT_SECONDS" in message
        assert visitor.state.scenario == scenario
    with Visitor(scenario, "explore", UNLIMITED) as visitor:
        assert not visitor.wait().failures


def test_the_time_adds_up_over_the_steps_of_an_answer_and_not_between_them(monkeypatch):
    clock = [0.0]
    monkeypatch.setattr(time, "thread_time", lambda: clock[0])
    meter = Meter(Budget(seconds=10), lambda: None)
    for _ in range(3):  # the third ends too late, but a finished step is not thrown away
        with meter.running():
            clock[0] += 4
        clock[0] += 100
    with pytest.raises(OutOfTime), meter.running():
        pass


@pytest.mark.parametrize("solver", ["dense", "factorised", "iterative"])
def test_solves_that_take_no_progress_callback_can_be_stopped(solver):
    H0, base, direction, _ = mpcore.example_2d(9)
    refs = mpcore.References(H0, [base, base + 0.2 * direction], solver=solver)
    for work in (lambda: refs.exact(base + direction), lambda: refs.standard(direction, 3)):
        checks = []

        def stop_once_under_way(checks=checks):
            if checks:
                raise jobs.Superseded
            checks.append(1)

        with pytest.raises(jobs.Superseded), Meter(UNLIMITED, stop_once_under_way).running():
            work()


class SharedWork:
    """One value in the cache, whose computation goes on until it is told to `finish`."""

    def __init__(self, pool):
        self.finish, self.starts, self.steps, self.results = Event(), 0, 0, []
        self._pool, self._visitors = pool, []

    def _compute(self, progress):
        self.starts += 1
        while not self.finish.wait(0.001):
            progress(0.5)
            self.steps += 1
        return np.pi

    def ask(self, name):
        """A new visitor's connection, and the future of the end of their work."""

        def work(progress):
            value = cache.cached(self, lambda: self._compute(progress))
            yield lambda: self.results.append((name, value))

        visitor = Visitor(Scenario(resolution=11), "orders", UNLIMITED).wait()
        Job(visitor.state, name).request(work)
        self._visitors.append(visitor)
        return visitor.connection, self._pool.submit(visitor.wait)

    def ask_too(self, name):
        until(lambda: self.starts)
        asked = self.ask(name)
        until(lambda: cache._key_locks[self].waiting)
        return asked


@pytest.fixture
def shared():
    with ThreadPoolExecutor(2) as pool:
        yield (work := SharedWork(pool))
        work.finish.set()
    for visitor in work._visitors:
        visitor.__exit__()


def test_work_goes_on_for_a_visitor_who_waits_for_it(shared):
    first, _ = shared.ask("first")
    _, second_done = shared.ask_too("second")
    first.closed, steps = True, shared.steps
    until(lambda: shared.steps > steps + 3)
    shared.finish.set()
    second_done.result(PATIENCE)
    assert ("second", np.pi) in shared.results and shared.starts == 1


def test_work_stops_once_all_who_wanted_it_have_gone(shared):
    first, first_done = shared.ask("first")
    second, second_done = shared.ask_too("second")
    second.closed = True
    second_done.result(PATIENCE)
    assert not first_done.done()
    first.closed = True
    first_done.result(PATIENCE)
    assert shared.results == [] and shared.starts == 1


@pytest.mark.parametrize("value", ["2GB", "0", "nan"])
def test_a_bad_budget_is_refused_by_name(value, monkeypatch):
    monkeypatch.setenv("MULTIPOINT_VISIT_MB", value)
    with pytest.raises(mpcore.InputError, match=f"MULTIPOINT_VISIT_MB must be a positive number.*'{value}'"):
        runpy.run_path(budget.__file__)
