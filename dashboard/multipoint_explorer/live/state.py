"""What one visitor has chosen. Widgets write to it, and views watch it."""

import asyncio
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import panel as pn
import param
from panel.io.state import set_curdoc

from mpcore import InputError
from multipoint_explorer.live.widgets import Browser
from multipoint_explorer.scenario.settings import Scenario

TABS = {
    "explore": "Explore",
    "orders": "All orders",
    "studies": "Studies",
    "learn": "Learn",
    "own": "Your problem",
}


class State(param.Parameterized):
    scenario = param.ClassSelector(class_=Scenario, default=Scenario(), instantiate=False)
    tab = param.Selector(objects=list(TABS))
    dark = param.Boolean()
    notices = param.List(doc="About the last input, until it is dismissed or another one succeeds.")
    cautions = param.List(doc="About the problem on screen.")
    failures = param.Dict({}, doc="By job: why it has no result.")
    working = param.Dict({}, doc="By job: what it is doing, and the fraction done.")

    def __init__(self, **params: Any) -> None:
        super().__init__(**params)
        self.browser = Browser()
        self.closed = False
        self._session: Any = getattr(pn.state.curdoc, "session_context", None)
        self._tasks: set[asyncio.Future[None]] = set()  # the loop alone would not keep them alive

    def update(self, **values: Any) -> bool:
        """Change the scenario, or say why not and leave it as it is."""
        try:
            changed = self.scenario.changed(**values)
        except InputError as error:
            self.refuse(str(error))
            return False
        self.show(changed)
        return True

    def refuse(self, message: str) -> None:
        self.notices = [message]

    def show(self, scenario: Scenario, notices: list[str] | None = None) -> None:
        with pn.io.hold():
            self.notices = notices or []
            if scenario != self.scenario:
                self.scenario = scenario

    def merge(self, before: Scenario, after: Scenario) -> None:
        """Apply what slow work changed in a scenario, and keep what the visitor has changed meanwhile."""
        changes = {name: value for name, value in vars(after).items() if value != getattr(before, name)}
        self.show(replace(self.scenario, **changes), self.notices)

    def follow(self, callback: Callable[[], None], *names: str) -> None:
        """Call now, and whenever one of the named parameters changes."""
        self.param.watch(lambda *events: callback(), list(names))
        callback()

    def record(self, name: str, job: object, value: Any) -> None:
        """Set, or with None remove, a job's entry in `failures` or `working`."""
        entries = getattr(self, name)
        if entries.get(job) != value:
            setattr(self, name, {k: v for k, v in (entries | {job: value}).items() if v is not None})

    @property
    def loop(self) -> asyncio.AbstractEventLoop:
        """The server's event loop. From Bokeh 3.10 on, callbacks run outside it."""
        loop = self._session.server_context.application_context.io_loop
        return getattr(loop, "asyncio_loop", loop)

    def on_page(self, callback: Callable[[], None]) -> None:
        """Run `callback` under the document's lock, and send all that it changes as one message."""

        def locked(document: Any) -> None:
            if not self.closed:
                with set_curdoc(document), pn.io.hold(document):
                    callback()

        def start() -> None:
            if not self.closed:
                self._tasks.add(task := asyncio.ensure_future(self._session.with_locked_document(locked)))
                task.add_done_callback(self._tasks.discard)

        self.loop.call_soon_threadsafe(start)
