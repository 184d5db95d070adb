"""The Your problem tab: potentials, matrices and passing it on, beside the live plots."""

from multipoint_explorer.live.html import button
from multipoint_explorer.live.state import State
from multipoint_explorer.live.widgets import Text, box
from multipoint_explorer.views.matrices import Matrices
from multipoint_explorer.views.potentials import Potentials
from multipoint_explorer.views.share import Share
from multipoint_explorer.views.view import View

TITLES = {"potentials": "Potentials", "matrices": "Matrices", "share": "Pass it on"}


class YourProblem(View):
    def __init__(self, state: State) -> None:
        self._parts = {
            "potentials": Potentials(state).panel,
            "matrices": Matrices(state).panel,
            "share": Share(state).panel,
        }
        self._menu = Text(self._open)
        self.side = box("stack", self._menu, *self._parts.values())
        self._open("matrices" if state.scenario.problem == "matrices" else "potentials")

    def _open(self, chosen: str) -> None:
        buttons = "".join(button(title, name, pressed=name == chosen) for name, title in TITLES.items())
        self._menu.html = f'<div class="buttons">{buttons}</div>'
        for name, part in self._parts.items():
            part.visible = name == chosen
