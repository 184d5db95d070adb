"""The Your problem tab: potentials, matrices and passing it on, beside the live plots."""

from typing import Any

from multipoint_explorer.live.html import button
from multipoint_explorer.live.state import State
from multipoint_explorer.live.widgets import box
from multipoint_explorer.scenario.uploads import MATRIX_ROLES
from multipoint_explorer.views.matrices import Matrices
from multipoint_explorer.views.potentials import Potentials
from multipoint_explorer.views.share import Share
from multipoint_explorer.views.uploads import text
from multipoint_explorer.views.view import View

PARTS: dict[str, Any] = {"Potentials": Potentials, "Matrices": Matrices, "Pass it on": Share}


class YourProblem(View):
    def __init__(self, state: State) -> None:
        self._state = state
        self._built: dict[str, Any] = {}
        self._menu, self._body = text(self._open), box("stack")
        self.side = box("stack", self._menu, self._body, text(html='<hr class="end">'))
        scenario = state.scenario
        begun = not scenario.record.files and any(map(scenario.uploaded, MATRIX_ROLES))
        self._open("Matrices" if scenario.problem == "matrices" or begun else "Potentials")

    def _open(self, chosen: str) -> None:
        if chosen not in self._built:
            self._built[chosen] = PARTS[chosen](self._state)
            self._body.append(self._built[chosen].panel)
        buttons = "".join(button(title, title, pressed=title == chosen) for title in PARTS)
        self._menu.html = f'<div class="parts">{buttons}</div>'
        for title, part in self._built.items():
            part.panel.visible = title == chosen
