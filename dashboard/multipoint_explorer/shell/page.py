"""The explorer as a whole page on a server, with its state in the address bar."""

import gc
import os
import re
import sys
import warnings
from collections.abc import Mapping
from functools import cache
from urllib.parse import quote

import panel as pn
from jinja2 import Environment, Template
from threadpoolctl import threadpool_limits

from mpcore import GapWarning, InputWarning
from multipoint_explorer.live import workarounds
from multipoint_explorer.live.defaults import remember_defaults, remember_type_names
from multipoint_explorer.live.history import Moment
from multipoint_explorer.live.keeper import Keeper
from multipoint_explorer.live.state import State
from multipoint_explorer.resources import asset
from multipoint_explorer.scenario import links
from multipoint_explorer.scenario.settings import Upload
from multipoint_explorer.shell.explorer import TABS, Explorer

SCRIPTS = re.compile(r"/(bokeh|bokeh-widgets|panel|es-module-shims)(-[\d.]+)?(\.min)?\.js")
PLACES = {"learn": "lesson", "studies": "study"}  # what a tab adds to its link


@cache
def _prepare_process() -> None:
    for category in (GapWarning, InputWarning):  # the page says these itself
        warnings.simplefilter("ignore", category)
    # Visitors already run side by side; BLAS threads on top of that only compete.
    if not {"OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"} & os.environ.keys():
        threadpool_limits(1)
    workarounds.inline_small_arrays()
    remember_defaults()
    remember_type_names()
    gc.freeze()  # the libraries' objects stay, so collections need not walk them again and again
    sys.setswitchinterval(0.001)  # so that the event loop is not kept waiting by a computing thread


@cache
def _template() -> Template:
    return Environment().from_string(
        asset("page.html"), globals={"icon": quote(asset("icon.svg")), "is_needed": SCRIPTS.search}
    )


def _write_address(state: State) -> None:
    view = {name: value for name, value in state.place.items() if name.startswith(PLACES.get(state.tab, ()))}
    if state.tab != "explore":
        view = {"tab": state.tab} | view
    if state.dark:
        view["theme"] = "dark"
    # A lesson sets its own scene, so the link keeps what the visitor will get back.
    state.browser.query = links.to_query(state.own or state.scenario, **view)


class Page(Explorer):
    """A link that names uploads shows nothing until the browser has been asked for them."""

    def __init__(self, query: Mapping[str, str]) -> None:
        self._query = query
        self._keeper: Keeper | None = None  # only a page with uploads pays for it
        tab = query["tab"] if query.get("tab") in TABS else "explore"
        place = {name: value for name, value in query.items() if links.is_place(name)}
        dark = query.get("theme") == "dark"
        super().__init__(Moment(tab=tab, place=place), list(TABS), whole_page=True, dark=dark)

    def _connected(self) -> None:
        if fingerprint := self._query.get("files"):
            self._add_keeper(Keeper(self.state, fingerprint, self._open))
        else:
            self._open(())

    def _open(self, uploads: tuple[Upload, ...]) -> None:
        state = self.state
        state.scenario, state.notices = links.from_settings(self._query, uploads)
        super()._connected()
        state.follow(lambda: _write_address(state), "scenario", "tab", "place", "dark")
        state.follow(self._keep, "scenario")

    def _add_keeper(self, keeper: Keeper) -> None:
        self._keeper = keeper
        self.panel.append(keeper)

    def _keep(self) -> None:
        fingerprint = links.fingerprint(self.state.scenario.uploads)
        if self._keeper is not None:
            self._keeper.fingerprint = fingerprint
        elif fingerprint:
            self._add_keeper(Keeper(self.state, fingerprint))


def page() -> pn.Column:
    _prepare_process()
    query = {name: values[-1].decode(errors="replace") for name, values in pn.state.session_args.items()}
    explorer = Page(query)
    document = pn.state.curdoc
    document.template = _template()
    document.template_variables["dark"] = explorer.state.dark
    workarounds.use_local_files(document)
    return explorer.panel
