"""Accidents on a cluster. Its workers are threads of this process, so events can order what they do."""

import asyncio
import threading
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np
import pytest
from distributed import Client, LocalCluster, Worker, get_worker
from distributed.comm import CommClosedError

import mpcore
from mpcore.tasks import TaskRunner

INPUTS = np.arange(12.0).reshape(6, 2)
SUMS = [1, 5, 9, 13, 17, 21]
PATIENCE = 30  # seconds, which only a failing test uses up
EVENTS = {}


@pytest.fixture
def cluster():
    EVENTS.update(started=threading.Event(), go_on=threading.Event())
    options = {"host": "127.0.0.1", "protocol": "tcp", "dashboard_address": "127.0.0.1:0"}
    with LocalCluster(n_workers=2, threads_per_worker=1, processes=False, **options) as cluster:
        yield cluster
        EVENTS["go_on"].set()


@pytest.fixture
def client(cluster):
    with Client(cluster, set_as_default=False) as client:
        yield client


def left_behind(cluster):
    """What the scheduler and the workers still hold, once the messages under way have arrived."""
    scheduler = cluster.scheduler

    def held():
        names = [*scheduler.plugins, *scheduler.worker_plugins]
        keys = list(scheduler.tasks)
        for worker in cluster.workers.values():
            if worker.address in scheduler.workers:
                names += worker.plugins
                keys += worker.data
        return [name for name in names if name.startswith("mpcore")] + keys

    async def settled():
        for _ in range(100 * PATIENCE):
            if not held():
                break
            await asyncio.sleep(0.01)
        return held()

    return cluster.sync(settled)


async def kill(worker):
    """As the scheduler sees a crash: the connections break without a goodbye."""
    worker.batched_stream.abort()
    await worker.close(executor_wait=False, timeout=0)


def grow(cluster):
    cluster.scale(3)
    cluster.sync(asyncio.wait_for, cluster, PATIENCE)  # awaiting a cluster completes the change


def held_up_on(names, x):
    if get_worker().name in names:
        EVENTS["started"].set()
        assert EVENTS["go_on"].wait(PATIENCE)
    return x.sum()


def test_the_solves_of_a_worker_that_dies_are_repeated(cluster, client):
    with ThreadPoolExecutor(1) as thread, TaskRunner(partial(held_up_on, [0]), client) as runner:
        job = thread.submit(runner.map, INPUTS)
        assert EVENTS["started"].wait(PATIENCE)
        cluster.sync(kill, cluster.workers[0])
        assert job.result(PATIENCE) == SUMS
    assert left_behind(cluster) == []


@pytest.mark.parametrize("message", ["plugin-add", "plugin-remove", "get_data"])
def test_a_worker_may_die_as_the_task_comes_or_goes_or_a_result_is_fetched(cluster, client, message):
    worker = cluster.workers[0]

    async def die(comm, **_):
        EVENTS["started"].set()
        worker.batched_stream.abort()
        while worker.address in cluster.scheduler.workers:
            await asyncio.sleep(0.01)
        comm.abort()
        raise CommClosedError

    worker.handlers[message] = die
    with TaskRunner(np.sum, client) as runner:
        assert runner.map(INPUTS) == SUMS
    assert EVENTS["started"].is_set() and left_behind(cluster) == []


def test_a_worker_that_joins_late_takes_a_share(cluster, client):
    with ThreadPoolExecutor(1) as thread, TaskRunner(partial(held_up_on, [0, 1]), client) as runner:
        job = thread.submit(runner.map, np.tile(INPUTS, (3, 1)), EVENTS["go_on"].set)
        assert EVENTS["started"].wait(PATIENCE)
        grow(cluster)  # only the new worker can give a first result, which frees the others
        assert job.result(PATIENCE) == 3 * SUMS
    assert left_behind(cluster) == []


def test_a_worker_that_is_still_joining_when_the_job_ends_keeps_nothing(cluster, client, monkeypatch):
    add = Worker.plugin_add

    async def slow_add(self, plugin, name=None, **options):
        if str(name).startswith("mpcore"):
            EVENTS["started"].set()
            while name in cluster.scheduler.worker_plugins:
                await asyncio.sleep(0.01)
        return await add(self, plugin, name, **options)

    with ThreadPoolExecutor(1) as thread:
        with TaskRunner(np.sum, client) as runner:
            assert runner.map(INPUTS) == SUMS
            monkeypatch.setattr(Worker, "plugin_add", slow_add)
            joining = thread.submit(grow, cluster)
            assert EVENTS["started"].wait(PATIENCE)
        joining.result(PATIENCE)
    assert len(cluster.scheduler.workers) == 3 and left_behind(cluster) == []


def test_two_jobs_on_one_cluster_give_their_serial_results(cluster, client):
    H0, base, direction, _ = mpcore.example_2d(12)
    problems = [mpcore.References(H0, [base, base + direction / k]) for k in (20, 30)]
    weights, both_began = np.linspace(0.3, 0.7, 3), threading.Barrier(2)

    def maps(refs, executor=None):
        waiting = [both_began] if executor else []

        def report(fraction):
            if waiting:
                waiting.pop().wait(PATIENCE)

        return mpcore.error_maps(refs, weights, weights, executor=executor, progress=report)

    with ThreadPoolExecutor(2) as threads:
        for refs, found in zip(problems, threads.map(maps, problems, [client, client]), strict=True):
            np.testing.assert_equal(found, maps(refs))
    assert left_behind(cluster) == []


def test_a_job_that_is_stopped_spares_another_with_the_same_inputs(cluster, client):
    def stop():
        raise KeyboardInterrupt

    with TaskRunner(np.sum, client) as other:
        assert other.map(INPUTS[:1]) == SUMS[:1]
        with pytest.raises(KeyboardInterrupt) as kept, TaskRunner(np.prod, client) as runner:
            runner.map(INPUTS, stop)
        assert other.map(INPUTS) == SUMS
    assert kept.traceback and left_behind(cluster) == []


def test_a_client_that_goes_away_takes_its_task_along(cluster):
    with Client(cluster, set_as_default=False) as client, TaskRunner(np.sum, client) as runner:
        assert runner.map(INPUTS) == SUMS
        client.close()
        assert left_behind(cluster) == []


class NeedsAMissingModule:
    def __reduce__(self):
        return __import__, ("a_module_that_the_workers_lack",)


def test_a_task_that_the_workers_cannot_load_does_not_stay_to_break_new_ones(cluster, client):
    with (
        pytest.raises(Exception, match="No module named"),
        TaskRunner(NeedsAMissingModule(), client) as runner,
    ):
        runner.map(INPUTS)
    assert left_behind(cluster) == []
    grow(cluster)
    assert len(cluster.scheduler.workers) == 3
