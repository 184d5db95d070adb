"""Runs one of the page's views with no server and no browser."""

import asyncio
from collections.abc import Callable
from typing import Any, cast

from multipoint_explorer.budget import UNLIMITED
from multipoint_explorer.lessons.stage import Scene, Stage
from multipoint_explorer.live.connection import Connection
from multipoint_explorer.live.history import Moment
from multipoint_explorer.live.state import Focus, State
from multipoint_explorer.live.widgets import box
from multipoint_explorer.shell.status import Status
from multipoint_explorer.tabs import TABS

POLL = 0.002  # seconds


class LocalConnection:
    """Stands in for the connection to a browser: callbacks run on an event loop of its own."""

    def __init__(self) -> None:
        self.closed, self.budget = False, UNLIMITED
        self.errors: list[BaseException] = []  # of callbacks, which the loop would only log
        self.loop = asyncio.new_event_loop()
        self.loop.set_exception_handler(
            lambda loop, context: self.errors.append(context.get("exception") or RuntimeError(context))
        )

    def run(self, callback: Callable[[], None]) -> None:
        self.loop.call_soon_threadsafe(callback)


class HeadlessView:
    """A lesson's stage. `panel` is the main area of the page: its messages, and the stage's view."""

    def __init__(self, stage: Stage) -> None:
        is_lesson = not TABS[stage.view].for_model
        start = Moment(stage.scene.scenario, "learn" if is_lesson else stage.view, stage.scene.place)
        focus = Focus(stage.view, frozenset(stage.plots)) if is_lesson else None
        self.state = State(start, whole_page=True, connected=lambda: None, focus=focus)
        self._connection = LocalConnection()
        self.state.connection = cast(Connection, self._connection)
        self._view = TABS[stage.view].views[-1](self.state)
        self.panel = box("main", Status(self.state).panel, self._view.exported)

    def __enter__(self) -> "HeadlessView":
        return self

    def __exit__(self, *details: Any) -> None:
        self._connection.closed = True  # which stops any job at its next report of progress
        self._connection.loop.run_until_complete(self._idle())
        self._connection.loop.close()

    def show(self, scene: Scene) -> None:
        """Returns once the view has all its results."""
        self.state.param.update(scenario=scene.scenario, place=scene.place)
        self._view.refresh()
        self._wait()

    def switch_theme(self) -> None:
        self.state.dark = not self.state.dark
        self._wait()

    def _wait(self) -> None:
        self._connection.loop.run_until_complete(self._idle())
        if self._connection.errors:
            raise self._connection.errors[0]

    async def _idle(self) -> None:
        """A callback may request a job, which starts one turn of the loop later. So wait for quiet turns."""
        quiet_turns = 0
        while quiet_turns < 3:
            await asyncio.sleep(POLL if self.state.busy else 0)
            quiet_turns = 0 if self.state.busy else quiet_turns + 1
