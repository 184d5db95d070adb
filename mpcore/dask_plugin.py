"""Keeps a task on every worker of a Dask cluster. Import it only where Dask is installed.

A plugin also reaches the workers that join or restart later, which scattered data does not. But Dask ties it
to no client, and fails to add or remove it if any one worker dies meanwhile.
"""

import uuid
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from typing import Any

from distributed import Client, Future, Scheduler, SchedulerPlugin, WorkerPlugin, get_worker

ATTEMPTS = 4  # to reach all workers; Dask also gives a task up when a fourth worker dies under it


class TaskPlugin(WorkerPlugin):
    def __init__(self, task: Callable[[Any], Any]) -> None:
        self.task = task


class RemoveWithClient(SchedulerPlugin):
    """Removes the task of a client that was killed, or has lost its connection."""

    def __init__(self, name: str, client: str) -> None:
        self.name, self.client = name, client

    def remove_client(self, scheduler: Scheduler, client: str) -> None:
        if client == self.client:
            scheduler.loop.add_callback(self._remove, scheduler)

    async def _remove(self, scheduler: Scheduler) -> None:
        with suppress(OSError, ValueError):  # a worker has died, or the task never arrived
            await scheduler.unregister_worker_plugin(None, self.name)
        scheduler.remove_plugin(self.name)


@contextmanager
def on_workers(client: Client, task: Callable[[Any], Any]) -> Iterator[Callable[[Any], Future]]:
    """Within this block the workers hold the task. It gives the function that submits one input."""
    name = f"mpcore-{uuid.uuid4().hex}"
    client.register_plugin(RemoveWithClient(name, client.id), name=name)
    try:
        _register(client, TaskPlugin(task), name)
        yield partial(client.submit, _call, name, pure=False)
    finally:
        # Also if a worker could not load it: the scheduler has kept it, and no new worker could start.
        if client.status == "running":
            with suppress(OSError, KeyError, ValueError):  # a worker has died, or the task never arrived
                client.unregister_worker_plugin(name)
            client.unregister_scheduler_plugin(name)


def _register(client: Client, plugin: TaskPlugin, name: str) -> None:
    for _ in range(ATTEMPTS - 1):
        with suppress(OSError):
            client.register_plugin(plugin, name=name)
            return
    client.register_plugin(plugin, name=name)


def _call(name: str, points: Any) -> Any:
    return get_worker().plugins[name].task(points)
