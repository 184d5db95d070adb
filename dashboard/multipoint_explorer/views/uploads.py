"""Take uploads into the scenario, once they are known to be good. A refusal changes nothing."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from html import escape
from typing import Any

from mpcore.readers import ChoiceNeeded
from mpcore.readers.limits import MAX_UPLOAD_BYTES
from multipoint_explorer.live.html import button
from multipoint_explorer.live.jobs import Job, Step, explain
from multipoint_explorer.live.picker import FilePicker
from multipoint_explorer.live.state import State
from multipoint_explorer.live.widgets import Text
from multipoint_explorer.resources import asset
from multipoint_explorer.scenario.scenario_file import check_uploads
from multipoint_explorer.scenario.settings import Scenario, Upload
from multipoint_explorer.scenario.uploads import read_upload

MOST_OPTIONS = 200


def text(*handlers: Any, **params: Any) -> Text:
    """A `Text` with the styles of this tab."""
    return Text(*handlers, stylesheets=[asset("own.css")], **params)


class UploadQueue:
    """`adopt(scenario, new)` is the scenario that uses the `new` uploads. It runs off the event loop."""

    def __init__(self, state: State, adopt: Callable[[Scenario, list[Upload]], Scenario]) -> None:
        self._state, self._adopt = state, adopt
        self._job = Job(state, "Reading the file")
        self._queue: list[Callable[[Scenario], Step]] = []
        self._waiting: tuple[list[Upload], int, list[str]] | None = None
        self.question = text(self._answer, role="alert", css_classes=["pinned"])

    def picker(self, label: str, hint: str, role: Callable[[], str], *, multiple: bool = False) -> FilePicker:
        def receive(files: list[tuple[str, bytes]]) -> None:
            self.take([Upload(role(), name, data) for name, data in files])

        options = {"label": label, "hint": hint, "multiple": multiple, "limit": MAX_UPLOAD_BYTES}
        return FilePicker(receive, self._state.refuse, **options)

    def take(self, new: list[Upload]) -> None:
        self._waiting, self.question.html = None, ""
        self._enqueue(partial(self._read, new))

    def alter(self, change: Callable[[Scenario], Scenario]) -> None:
        """Another slow change to the scenario, in its turn after the uploads."""
        self._enqueue(lambda before: partial(self._state.merge, before, change(before)))

    def _enqueue(self, task: Callable[[Scenario], Step]) -> None:
        # Unlike a slider's values, no upload may be overtaken by the next.
        self._queue.append(task)
        if len(self._queue) == 1:
            self._state.notices = []
            self._job.once(self._work, self._finish)

    def _work(self) -> Step:
        try:
            return self._queue[0](self._state.scenario)
        except Exception as error:
            return partial(self._state.refuse, str(explain(error)))

    def _finish(self, step: Step) -> None:
        self._queue.pop(0)
        step()
        if self._queue:
            self._job.once(self._work, self._finish)

    def _read(self, new: list[Upload], before: Scenario) -> Step:
        for k, upload in enumerate(new):
            try:
                read_upload(upload)
            except ChoiceNeeded as choice:
                return partial(self._ask, new, k, choice)
        replaced = {upload.role for upload in new} - {"G"}
        uploads = (*(upload for upload in before.uploads if upload.role not in replaced), *new)
        check_uploads(uploads)
        return partial(self._state.merge, before, self._adopt(replace(before, uploads=uploads), new))

    def _ask(self, new: list[Upload], index: int, choice: ChoiceNeeded) -> None:
        options = choice.options[:MOST_OPTIONS]
        self._waiting = new, index, options
        doubt = str(choice).partition(" Choose one of:")[0]
        buttons = "".join(button(option, str(k)) for k, option in enumerate(options))
        self.question.html = (
            f'<div class="question"><p>{escape(doubt)} <b>Which is meant?</b></p>'
            f'<div class="buttons">{buttons}{button("Cancel", "cancel", kind="link")}</div></div>'
        )

    def _answer(self, action: str) -> None:
        if action == "cancel":
            self._waiting, self.question.html = None, ""
        elif self._waiting:
            new, index, options = self._waiting
            self.take(
                [replace(u, choice=options[int(action)]) if k == index else u for k, u in enumerate(new)]
            )
