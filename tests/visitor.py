"""One tab of the page under a budget, with no server and no browser."""

import asyncio
import re
import warnings
from pathlib import Path

import psutil

from multipoint_explorer.live.history import Moment
from multipoint_explorer.live.state import State
from multipoint_explorer.shell.status import Status
from multipoint_explorer.snapshot.headless import LocalConnection
from multipoint_explorer.tabs import TABS


class Visitor:
    def __init__(self, scenario, tab, budget):
        self.state = State(Moment(scenario, tab), whole_page=True, connected=lambda: None)
        self.state.connection = self.connection = LocalConnection()
        self.connection.budget = budget
        Status(self.state)
        self.state.follow(TABS[tab].views[-1](self.state).refresh, "scenario")

    def __enter__(self):
        return self

    def __exit__(self, *details):
        self.connection.closed = True
        self.wait().connection.loop.close()

    def wait(self):
        """Until no job is under way."""

        async def idle():
            for _ in range(3):  # a result may ask for another job
                await asyncio.sleep(0)
                while self.state.busy:
                    await asyncio.sleep(0.01)

        self.connection.loop.run_until_complete(idle())
        assert not self.connection.errors
        return self

    @property
    def failures(self):
        return sorted({str(error) for error in self.state.failures.values()})


def cap_memory(more_bytes, process=None):
    """Of this process or another, beyond the address space that it has. Linux only, as is `measured`."""
    process = process or psutil.Process()
    process.rlimit(psutil.RLIMIT_AS, (process.memory_info().vms + more_bytes,) * 2)


def measured(scenario, tab, budget):
    """In a process of its own: a visit's failures, and the most bytes that it added to the process."""
    warnings.simplefilter("ignore")
    before = psutil.Process().memory_info().rss
    Path("/proc/self/clear_refs").write_text("5")  # forgets the earlier peak
    with Visitor(scenario, tab, budget) as visitor:
        failures = visitor.wait().failures
    return failures, 1024 * int(
        re.search(r"VmHWM:\s*(\d+)", Path("/proc/self/status").read_text())[1]
    ) - before
