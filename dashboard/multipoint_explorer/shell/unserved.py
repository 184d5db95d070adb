"""What stands in for a view that the chosen problem does not serve."""

from multipoint_explorer.live.html import button, note
from multipoint_explorer.live.state import State
from multipoint_explorer.live.widgets import Text
from multipoint_explorer.tabs import TABS
from multipoint_explorer.views.controls import Controls
from multipoint_explorer.views.view import View


class Unserved(View):
    def __init__(self, state: State) -> None:
        self._state, self._menu = state, Controls(state, ("problem",), ())
        self.side, self.panel = self._menu.side, Text(state.go)

    def refresh(self) -> None:
        record = self._state.scenario.record
        ways = "".join(button(TABS[name].title, name) for name in record.tabs if TABS[name].title)
        self.panel.html = note(f"“{record.label}” is not shown here. Choose another problem, or go to:", ways)
        self._menu.refresh()
