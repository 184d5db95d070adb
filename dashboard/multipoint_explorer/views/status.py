"""Messages and progress, above whichever view is open."""

from html import escape

from mpcore import DegenerateLevelError
from multipoint_explorer.live.state import State
from multipoint_explorer.live.widgets import Text, button


def _note(kind: str, text: str, extra: str = "") -> str:
    return f'<div class="note {kind}"><span>{escape(text)}</span>{extra}</div>'


class Status:
    def __init__(self, state: State) -> None:
        self._state = state
        self._faults = Text(self._act, role="alert", css_classes=["pinned"])
        self._cautions, self._progress = Text(role="status"), Text()
        self.panels = self._faults, self._cautions, self._progress
        state.follow(self._show_messages, "notices", "failures", "cautions", "tab")
        state.follow(self._show_progress, "working")

    def _show_messages(self) -> None:
        state = self._state
        notes = (
            [_note("fault", " ".join(state.notices[:8]), button("Dismiss", "dismiss"))]
            if state.notices
            else []
        )
        for text, error in {str(error): error for error in state.failures.values()}.items():
            offer = ""
            if isinstance(error, DegenerateLevelError) and len(error.group) > 1 and state.tab != "studies":
                first, last = error.group[0], error.group[-1]
                offer = button(
                    f"Take levels {first} to {last} as a group", f"{first},{len(error.group)}", main=True
                )
            notes.append(_note("fault", text, offer))
        self._faults.html = "".join(notes)
        self._cautions.html = "".join(_note("", text) for text in state.cautions if state.tab != "studies")

    def _show_progress(self) -> None:
        label, fraction = min(self._state.working.values(), default=("", 0))
        value = f' value="{fraction}"' if fraction else ""
        self._progress.html = (
            label and f'<label class="working">{escape(label)}<progress{value}></progress></label>'
        )

    def _act(self, action: str) -> None:
        if action == "dismiss":
            self._state.notices = []
        else:
            level, _, group = action.partition(",")
            self._state.update(level=level, group=group)
