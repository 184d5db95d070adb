"""Refusals and cautions, above whichever view is open."""

from mpcore import DegenerateLevelError
from multipoint_explorer.compute.problem import Caution
from multipoint_explorer.live.html import button, note
from multipoint_explorer.live.state import State
from multipoint_explorer.live.widgets import Text
from multipoint_explorer.shell.cautions import CautionWatcher
from multipoint_explorer.tabs import TABS
from multipoint_explorer.views.controls import choose_mu


def _remedy(error: Exception) -> str:
    if not isinstance(error, DegenerateLevelError) or len(error.group) < 2:
        return ""
    first, last = error.group[0], error.group[-1]
    return button(f"Take levels {first} to {last} as a group", f"{first},{len(error.group)}", kind="main")


def _caution(caution: Caution) -> str:
    return note(caution.text, button(*caution.remedy, kind="main") if caution.remedy else "")


class Status:
    def __init__(self, state: State) -> None:
        self._state, self._cautions = state, CautionWatcher(state)
        self.panel = Text(self._act, css_classes=["pinned"])
        state.follow(self._refresh, "notices", "failures", "cautions", "tab")

    def _refresh(self) -> None:
        state = self._state
        on_scenario = TABS[state.shown_tab].shows_problem
        faults = (
            [note(" ".join(state.notices[:8]), button("Dismiss", "dismiss"), fault=True)]
            if state.notices
            else []
        )
        for text, error in {str(error): error for error in state.failures.values()}.items():
            faults.append(note(text, _remedy(error) if on_scenario else "", fault=True))
        cautions = [_caution(caution) for caution in state.cautions if caution.tab in ("", state.tab)]
        self.panel.html = (
            f'<div role="alert">{"".join(faults)}</div><div role="status">{"".join(cautions)}</div>'
        )

    def _act(self, action: str) -> None:
        if action == "dismiss":
            self._state.notices = []
        elif action == "auto":
            choose_mu(self._state, action)
        else:
            level, _, group = action.partition(",")
            self._state.update(level=level, group=group)
