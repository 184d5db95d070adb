"""The page of one visitor: the shell, the tabs, and the address bar."""

import gc
import os
import sys
import warnings
from functools import cache
from typing import Any

import panel as pn
import panel_material_ui as pmui
from bokeh.themes import Theme
from threadpoolctl import threadpool_limits

from mpcore import GapWarning
from multipoint_explorer.live import workarounds
from multipoint_explorer.live.state import TABS, State
from multipoint_explorer.live.widgets import box
from multipoint_explorer.resources import ASSETS
from multipoint_explorer.scenario import links
from multipoint_explorer.views.controls import Controls
from multipoint_explorer.views.explore import Explore
from multipoint_explorer.views.learn import Learn
from multipoint_explorer.views.orders import AllOrders
from multipoint_explorer.views.own import YourProblem
from multipoint_explorer.views.status import Status
from multipoint_explorer.views.studies import Studies

VIEWS: dict[str, Any] = {"explore": Explore, "orders": AllOrders, "studies": Studies}
ASIDES: dict[str, Any] = {"learn": Learn, "own": YourProblem}  # shown beside Explore
THEME = {
    "light": {"palette": {"primary": {"main": "#3d4f86"}}},
    "dark": {
        "palette": {"primary": {"main": "#a9bcf5"}, "background": {"paper": "#15181e", "default": "#15181e"}}
    },
}
SHELL = {
    "& .header": {"background": "#1d2330", "color": "#fff", "boxShadow": "none"},
    "& .MuiToolbar-root": {"minHeight": "48px"},
    "& .title": {"fontSize": "19px", "whiteSpace": "nowrap", "marginRight": "20px"},
    "@media (max-width: 900px)": {"& .title": {"display": "none"}},
}
TAB_LOOK = {
    "& .MuiTab-root": {"color": "#c3c9d6", "textTransform": "none", "fontSize": "16px"},
    "& .MuiTab-root.Mui-selected": {"color": "#fff !important"},  # over the dark theme's black
    "& .MuiTab-root.Mui-focusVisible": {"outline": "2px solid #fff", "outlineOffset": "-4px"},
    "& .MuiTabs-indicator": {"backgroundColor": "#ff9440", "height": "3px"},
}


@cache
def prepare_process() -> None:
    warnings.simplefilter("ignore", GapWarning)  # the page marks it instead
    # Visitors already run side by side; BLAS threads on top of that only compete.
    if not {"OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"} & os.environ.keys():
        threadpool_limits(1)
    workarounds.keep_messages_flowing()
    workarounds.inline_small_arrays()
    gc.freeze()  # the libraries' objects stay, so collections need not walk them again and again
    sys.setswitchinterval(0.001)  # so that the event loop is not kept waiting by a computing thread


class Page:
    def __init__(self) -> None:
        prepare_process()
        workarounds.use_local_files(pn.state.curdoc)
        query = {name: values[-1].decode(errors="replace") for name, values in pn.state.session_args.items()}
        scenario, problems = links.from_settings(query)
        tab = query["tab"] if query.get("tab") in TABS else "explore"
        self._state = state = State(scenario=scenario, tab=tab, dark=query.get("theme") == "dark")
        self._views: dict[str, Any] = {}
        self._controls = Controls(state)
        self._sidebar, self._main = box("", self._controls.panel), box("split")
        self._menu = pmui.TabMenu(
            items=list(TABS.values()),
            active=list(TABS).index(tab),
            variant="scrollable",
            sx=TAB_LOOK,
            margin=0,
        )
        self.panel = pmui.Page(
            title="Multipoint Explorer",
            site_url="",
            logo=ASSETS / "icon.svg",
            favicon=ASSETS / "icon.svg",
            header=[self._menu],
            sidebar=[self._sidebar],
            main=[box("", *Status(state).panels, self._main, state.browser, margin=(10, 18))],
            sidebar_width=272,
            sidebar_resizable=False,
            busy_indicator=None,
            dark_theme=state.dark,
            theme_config=THEME,
            sx=SHELL,
        )
        workarounds.ignore_busy_flag(self.panel)
        # A theme that names these keeps the shell from restyling the plots.
        pn.state.curdoc.theme = Theme(json={"attrs": {name: {} for name in ("Axis", "Grid", "Plot")}})
        self._menu.param.watch(lambda event: setattr(state, "tab", list(TABS)[event.new]), "active")
        self.panel.param.watch(lambda event: setattr(state, "dark", event.new), "dark_theme")
        state.follow(self._write_address, "scenario", "tab", "dark")
        state.param.watch(lambda *events: self._refresh(), ["scenario", "tab"])
        pn.state.on_session_destroyed(lambda context: setattr(state, "closed", True))
        state.notices = problems
        pn.state.onload(lambda: state.on_page(self._connected))

    def _connected(self) -> None:
        workarounds.send_at_once(pn.state.curdoc)
        self._refresh()

    def _write_address(self) -> None:
        state = self._state
        extra = f"&tab={state.tab}" * (state.tab != "explore") + "&theme=dark" * state.dark
        state.browser.query = links.to_query(state.scenario) + extra

    def _refresh(self) -> None:
        """Views are built on their first visit, and hidden ones compute nothing."""
        tab = self._state.tab
        shown = [tab, "explore"] if tab in ASIDES else [tab]
        with pn.io.hold():
            for name in shown:
                if name not in self._views:
                    self._views[name] = view = (VIEWS | ASIDES)[name](self._state)
                    self._main.insert(0, view.panel)
                    if name == "studies":
                        self._sidebar.append(view.sidebar)
                    self._main.objects = sorted(
                        self._main, key=lambda panel: "aside" not in panel.css_classes
                    )
            for name, view in self._views.items():
                view.panel.visible = name in shown
                if name in VIEWS:
                    view.refresh() if name in shown else view.hide()
            for panel in self._sidebar:
                panel.visible = (panel is self._controls.panel) != (tab == "studies")
