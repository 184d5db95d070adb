"""Keeps a visitor's uploads in their own browser, and brings them back. The server stores nothing."""

from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any, ClassVar

import param

from mpcore import InputError
from mpcore.progress import Progress
from multipoint_explorer.live.jobs import Job, Steps
from multipoint_explorer.live.picker import FileReceiver
from multipoint_explorer.live.state import State
from multipoint_explorer.resources import asset
from multipoint_explorer.scenario import links, scenario_file
from multipoint_explorer.scenario.settings import Scenario, Upload


def _packed(uploads: tuple[Upload, ...]) -> dict[str, Any]:
    return {"fingerprint": links.fingerprint(uploads), "data": scenario_file.save(Scenario(uploads=uploads))}


class UploadStore(FileReceiver):
    """The browser holds the uploads as one scenario file, under their fingerprint.

    `hold` tells it which ones, and it asks for the file if it lacks it. `restore` has it send back what it
    has under a fingerprint.
    """

    fingerprint = param.String()
    names = param.List(doc="Of the files, by which a later visit is offered them.")
    restoring = param.Boolean()
    _esm = asset("widgets/transfer.js") + asset("widgets/database.js") + asset("widgets/upload_store.js")
    _stylesheets: ClassVar = [asset("style.css"), asset("own.css")]

    def __init__(self, state: State) -> None:
        super().__init__(self._unpack, lambda reason: self._finish(()), limit=scenario_file.MAX_FILE_BYTES)
        self._state = state
        self._restored: Callable[[tuple[Upload, ...]], None] | None = None
        self._job = Job(state, "Keeping your uploads")

    def hold(self, uploads: tuple[Upload, ...]) -> None:
        names = [upload.name_among(uploads) for upload in uploads]
        self.param.update(names=names, restoring=False, fingerprint=links.fingerprint(uploads))

    def restore(self, fingerprint: str, restored: Callable[[tuple[Upload, ...]], None]) -> None:
        """Call it before the store is on the page. `restored` gets the uploads, or none."""
        self._restored = restored
        self.param.update(restoring=True, fingerprint=fingerprint)

    def _handle_msg(self, data: Any) -> None:
        if "lacks" in data:
            self._job.once(partial(_packed, self._state.scenario.uploads), self._send_msg)
        elif self.restoring:
            super()._handle_msg(data)

    def _unpack(self, files: list[tuple[str, bytes]]) -> None:
        def work(progress: Progress) -> Steps:
            uploads: tuple[Upload, ...] = ()
            try:
                with suppress(InputError):  # a damaged copy is as good as none
                    for _, data in files[:1]:
                        uploads = scenario_file.load(data, "The kept copy", self.fingerprint)[0].uploads
            finally:  # the page must open, whatever went wrong
                self._state.on_page(partial(self._finish, uploads))
            yield from ()

        self._job.request(work)

    def _finish(self, uploads: tuple[Upload, ...]) -> None:
        if restored := self._restored:
            self._restored = None
            self.hold(uploads)
            restored(uploads)
