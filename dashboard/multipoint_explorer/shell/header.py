"""The bar at the top: the tabs, the way into the lessons, undo and the theme."""

from collections.abc import Mapping
from html import escape

from multipoint_explorer.live.html import button, icon_button
from multipoint_explorer.live.state import State
from multipoint_explorer.live.widgets import Text
from multipoint_explorer.resources import asset

WITHIN = {"orders": "explore"}  # views with no tab of their own


class Header:
    def __init__(self, state: State, titles: Mapping[str, str]) -> None:
        self._state, self._titles = state, titles
        self.panel = Text(self._act, css_classes=["top"])
        state.follow(self._refresh, "tab", "steps")

    def _refresh(self) -> None:
        state = self._state
        tabs = "".join(
            f'<button role="tab" aria-selected="{str(name == WITHIN.get(state.tab, state.tab)).lower()}" '
            f'data-action="{name}">{escape(title)}</button>'
            for name, title in self._titles.items()
        )
        tools = [
            button("Start here", "start", kind="start") if "learn" in self._titles else "",
            icon_button("undo", "undo", "Undo", enabled=bool(state.history.past)),
            icon_button("redo", "redo", "Redo", enabled=bool(state.history.future)),
            icon_button("theme", "theme", "Toggle theme"),
        ]
        self.panel.html = (
            f'<header><b class="brand">{asset("icon.svg")}Multipoint Explorer</b>'
            f'<nav role="tablist">{tabs}</nav><div class="tools">{"".join(tools)}</div></header>'
        )

    def _act(self, action: str) -> None:
        state = self._state
        if action == "theme":
            state.dark = not state.dark
        elif action in ("undo", "redo"):
            state.travel(action)
        elif action == "start":
            state.open_lesson(1)
        elif action in self._titles:
            state.go(action)
