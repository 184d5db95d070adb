"""One tab of the page under a budget, with no server and no browser."""

import asyncio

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
