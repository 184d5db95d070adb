"""Pass a scenario on: as a link, a file or a script."""

from collections.abc import Callable
from functools import partial
from html import escape

from multipoint_explorer.compute.script import python_script
from multipoint_explorer.live.jobs import Job
from multipoint_explorer.live.picker import FilePicker
from multipoint_explorer.live.state import State
from multipoint_explorer.live.widgets import box
from multipoint_explorer.scenario import scenario_file
from multipoint_explorer.scenario.settings import Scenario
from multipoint_explorer.views.uploads import text

WAYS = {
    "link": ("Copy the link", "Every setting, as in the address bar. Uploads do not fit in a link"),
    "save": ("Save the scenario", "One file with the settings and the uploads"),
    "script": ("Copy as Python", "A few lines of mpcore that give the numbers on screen"),
}


class Share:
    def __init__(self, state: State, script: Callable[[Scenario], str] = python_script) -> None:
        self._state, self._script = state, script
        self._job = Job(state, "Preparing the scenario")
        self._result = text(role="status")
        ways = "".join(
            f'<button class="way" data-action="{action}"{" data-copies" * (action != "save")}>'
            f'<b>{label}</b><span class="muted">{hint}</span></button>'
            for action, (label, hint) in WAYS.items()
        )
        opener = FilePicker(
            self._open,
            state.refuse,
            label="Open a scenario",
            hint="A file that was saved here, or by multipoint sweep",
            limit=scenario_file.MAX_FILE_BYTES,
        )
        self.panel = box(
            "stack", text(self._act, html=f'<div class="ways">{ways}</div>'), opener, self._result
        )
        state.follow(partial(setattr, self._result, "html", ""), "scenario")

    def _act(self, action: str) -> None:
        scenario, browser = self._state.scenario, self._state.browser
        if action == "save":
            download = partial(browser.download, f"scenario{scenario_file.SUFFIX}")
            self._job.once(partial(scenario_file.save, scenario), download)
        else:
            self._job.once(lambda: self._script(scenario) if action == "script" else None, self._copy)

    def _copy(self, script: str | None) -> None:
        what = "script" if script else "link"

        def report(copied: str, succeeded: bool) -> None:
            said = f"The {what} is on the clipboard."
            if not succeeded:
                said = f"This browser did not let the page copy the {what}. Select it here, and copy it."
            shown = f'<pre class="{what}" tabindex="0">{escape(copied)}</pre>'
            self._result.html = f"<p>{said}</p>{shown if script or not succeeded else ''}"

        self._state.browser.copy(script, report)

    def _open(self, files: list[tuple[str, bytes]]) -> None:
        name, data = files[0]
        start = self._state.home if self._state.home.model else None
        self._job.once(
            partial(scenario_file.load, data, name, start=start), lambda loaded: self._state.show(*loaded)
        )
