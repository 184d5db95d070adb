"""The bar at the top: the tabs, the way into the lessons, undo, the theme and the progress sign."""

from html import escape

from multipoint_explorer.live.html import button, icon_button
from multipoint_explorer.live.state import State
from multipoint_explorer.live.widgets import Text
from multipoint_explorer.resources import asset
from multipoint_explorer.tabs import TABS, offered


def _progress(label: str, fraction: float) -> str:
    """It lies over the page's name, where it hides nothing that one needs to read."""
    value = f' value="{fraction}"' if fraction else ""
    return (
        label and f'<label class="working"><span>{escape(label)}</span><progress{value}></progress></label>'
    )


class Header:
    def __init__(self, state: State) -> None:
        self._state = state
        names = offered(state.scenario, whole_page=state.browser.whole_page)
        self._titles = {name: TABS[name].title for name in names if TABS[name].title}
        self.panel = Text(self._act, css_classes=["top"])
        state.follow(self._refresh, "tab", "steps", "working")

    def _refresh(self) -> None:
        state = self._state
        marked = TABS[state.tab].within or state.tab
        tabs = "".join(
            f'<button role="tab" aria-selected="{str(name == marked).lower()}" '
            f'data-action="{name}">{escape(title)}</button>'
            for name, title in self._titles.items()
            if not TABS[name].within
        )
        tools = [
            button("Start here", "start", kind="start") if "learn" in self._titles else "",
            icon_button("undo", "undo", "Undo", enabled=bool(state.history.past)),
            icon_button("redo", "redo", "Redo", enabled=bool(state.history.future)),
            icon_button("theme", "theme", "Toggle theme"),
        ]
        progress = _progress(*min(state.working.values(), default=("", 0)))
        self.panel.html = (
            '<header><a class="skip" href="#">Skip to the plots</a>'
            f'<div class="brand">{asset("icon.svg")}<b>Multipoint Explorer</b>{progress}</div>'
            f'<nav role="tablist">{tabs}</nav><div class="tools">{"".join(tools)}</div></header>'
            + self._switch(marked)
        )

    def _switch(self, tab: str) -> str:
        """Between the views of one tab, if it has several."""
        views = [name for name in self._titles if tab in (name, TABS[name].within)]
        if len(views) < 2:
            return ""
        buttons = "".join(button(self._titles[name], name, pressed=name == self._state.tab) for name in views)
        return f'<div class="views" role="group" aria-label="View">{buttons}</div>'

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
