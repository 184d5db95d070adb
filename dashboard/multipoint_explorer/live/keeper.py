"""Keeps a visitor's uploads in their own browser, and brings them back. The server stores nothing."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial
from typing import Any, ClassVar

import param

from mpcore import InputError
from mpcore.progress import Progress
from multipoint_explorer.live.jobs import Job, Step
from multipoint_explorer.live.picker import Receiver
from multipoint_explorer.live.state import State
from multipoint_explorer.resources import asset
from multipoint_explorer.scenario import links, scenario_file
from multipoint_explorer.scenario.settings import Scenario, Upload


class Keeper(Receiver):
    """The browser holds the uploads as one scenario file, under their fingerprint.

    It is told which ones to hold, and asks for the file if it lacks it. With `restored`, it first sends
    back what it has under `fingerprint`, and that callback gets the uploads, or none.
    """

    fingerprint = param.String()
    restoring = param.Boolean()
    _esm = asset("widgets/transfer.js") + asset("widgets/store.js") + asset("widgets/keeper.js")
    _stylesheets: ClassVar = [asset("style.css"), asset("own.css")]

    def __init__(
        self, state: State, fingerprint: str, restored: Callable[[tuple[Upload, ...]], None] | None = None
    ) -> None:
        super().__init__(
            self._unpack,
            lambda reason: self._finish(()),
            limit=scenario_file.MAX_FILE_BYTES,
            fingerprint=fingerprint,
            restoring=restored is not None,
        )
        self._state, self._restored = state, restored
        self._job = Job(state, "Keeping your uploads")

    def _handle_msg(self, data: Any) -> None:
        if "lacks" in data:
            self._job.request(partial(self._pack, self._state.scenario.uploads))
        elif self.restoring:
            super()._handle_msg(data)

    def _pack(self, uploads: tuple[Upload, ...], progress: Progress) -> Iterator[Step]:
        file = scenario_file.save(Scenario(uploads=uploads))
        yield partial(self._send_msg, {"fingerprint": links.fingerprint(uploads), "data": file})

    def _unpack(self, files: list[tuple[str, bytes]]) -> None:
        def work(progress: Progress) -> Iterator[Step]:
            uploads: tuple[Upload, ...] = ()
            try:
                with suppress(InputError):  # a damaged copy is as good as none
                    found = scenario_file.load(files[0][1], "The kept copy")[0].uploads if files else ()
                    uploads = found if links.fingerprint(found) == self.fingerprint else ()
            finally:  # the page must open, whatever went wrong
                self._state.on_page(partial(self._finish, uploads))
            yield from ()

        self._job.request(work)

    def _finish(self, uploads: tuple[Upload, ...]) -> None:
        if restored := self._restored:
            self._restored = None
            self.param.update(restoring=False, fingerprint=links.fingerprint(uploads))
            restored(uploads)
