"""The way from any thread to one visitor's browser, on a server or in a notebook."""

import asyncio
from collections.abc import Callable
from typing import Any

import panel as pn
from panel.io.state import set_curdoc

from multipoint_explorer.budget import PER_VISIT, UNLIMITED
from multipoint_explorer.live import workarounds


class Connection:
    """Made while a message of the `widget` is being handled."""

    def __init__(self, widget: Any) -> None:
        self._document, self._comm = workarounds.connection_of(widget)
        self._session = self._document.session_context
        self._tasks: set[asyncio.Future[None]] = set()  # the loop alone would not keep them alive
        self._destroyed = False
        self.budget = UNLIMITED if self._session is None else PER_VISIT
        if self._session is None:
            self.loop = asyncio.get_running_loop()
            return
        # From Bokeh 3.10 on, callbacks run outside the server's loop.
        loop = self._session.server_context.application_context.io_loop
        self.loop = getattr(loop, "asyncio_loop", loop)
        self._document.on_session_destroyed(lambda context: setattr(self, "_destroyed", True))
        workarounds.resend_stranded_messages()

    @property
    def closed(self) -> bool:
        """Whether the visitor has gone. Bokeh destroys their session only up to half a minute later."""
        return self._destroyed or (self._session is not None and not self._session.session.connection_count)

    def run(self, callback: Callable[[], None]) -> None:
        """Run `callback` under the document's lock, and send all that it changes as one message."""

        def locked(document: Any) -> None:
            if not self._destroyed:
                with set_curdoc(document), pn.io.hold(document, comm=self._comm):
                    callback()

        def start() -> None:
            if self._session is None:
                locked(self._document)
            elif not self._destroyed:
                self._tasks.add(task := asyncio.ensure_future(self._session.with_locked_document(locked)))
                task.add_done_callback(self._tasks.discard)

        self.loop.call_soon_threadsafe(start)
