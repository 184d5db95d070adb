"""The explorer of one visitor: the header, a column of controls, and the views of the open tab."""

from collections.abc import Sequence
from typing import Any

import panel as pn

from multipoint_explorer.lessons.learn import Learn
from multipoint_explorer.live.history import Moment
from multipoint_explorer.live.state import State
from multipoint_explorer.live.widgets import box
from multipoint_explorer.shell.header import Header
from multipoint_explorer.shell.status import Status
from multipoint_explorer.shell.unserved import Unserved
from multipoint_explorer.tabs import TABS, Maker
from multipoint_explorer.views.view import View


class Explorer:
    """Nearly empty until the browser connects: a server may have to build it twice before that."""

    def __init__(self, start: Moment, *, whole_page: bool, **params: Any) -> None:
        self.state = State(start, whole_page=whole_page, connected=self._connected, **params)
        self._views: dict[Maker, View] = {}
        self._shell = box("shell")
        self._classes = "app" if whole_page else "app cell"
        self.panel = box(self._classes, self._shell, self.state.browser)
        self.state.follow(self._recolour, "dark")

    def _recolour(self) -> None:
        self.panel.css_classes = [*self._classes.split(), "dark" if self.state.dark else "light"]

    def _connected(self) -> None:
        state = self.state
        self._side, self._main = box("side"), box("main", Status(state).panel)
        state.follow(self._refresh, "scenario", "tab", "place", "focus", "enlarged")
        self._shell.objects = [Header(state).panel, self._side, self._main]

    def _wanted(self) -> tuple[Maker, ...]:
        state, tab = self.state, TABS[self.state.shown_tab]
        views = tab.views
        if views and tab.shows_problem and not state.scenario.record.serves(state.shown_tab):
            views = *views[:-1], Unserved
        return (Learn, *views[-1:]) if state.tab == "learn" else views

    def _refresh(self) -> None:
        with pn.io.hold():
            for maker, view in list(self._views.items()):
                if maker not in self._wanted():
                    view.hide()
            for maker in self._wanted():
                if maker not in self._views:
                    self._views[maker] = maker(self.state)
                if maker in self._wanted():  # a lesson may have moved the focus meanwhile
                    self._show(self._views[maker])
            self._arrange([self._views[maker] for maker in self._wanted() if maker in self._views])

    def _show(self, view: View) -> None:
        view.present(self.state.enlarged)
        view.refresh()
        if view.panel is not None and (plots := view.plots()) is not None:
            self.state.check_enlarged(plots)

    def _arrange(self, shown: Sequence[View]) -> None:
        """The controls are swapped, but plots are only hidden, since they are slow to build."""
        self.state.browser.presenting = is_presenting = bool(self.state.enlarged)
        self._shell.css_classes = ["shell", "projected"] if is_presenting else ["shell"]
        sides = [view.side for view in shown if view.side is not None]
        if self.state.tab == "learn":
            sides = sides[:1]  # the lesson has its own controls
        if sides != self._side.objects:
            self._side.objects = sides
        self._side.css_classes = ["side", "wide"] if TABS[self.state.tab].wide else ["side"]
        for view in self._views.values():
            if view.panel is not None:
                # A board's own display rule would win over Bokeh's.
                view.panel.param.update(
                    visible=view in shown, styles={"display": "" if view in shown else "none"}
                )
                if view.panel not in self._main.objects:
                    self._main.append(view.panel)
