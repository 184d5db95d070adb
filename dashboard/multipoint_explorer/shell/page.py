"""The explorer as a whole page on a server, with its state in the address bar."""

import gc
import os
import re
import sys
import warnings
from collections.abc import Mapping, Sequence
from contextlib import suppress
from functools import cache, partial
from urllib.parse import quote

import panel as pn
from jinja2 import Environment, Template
from threadpoolctl import threadpool_limits

from mpcore import GapWarning, InputError, InputWarning
from multipoint_explorer.compute import model, problem
from multipoint_explorer.live import workarounds
from multipoint_explorer.live.history import Moment
from multipoint_explorer.live.jobs import Job
from multipoint_explorer.live.state import State
from multipoint_explorer.live.upload_store import UploadStore
from multipoint_explorer.resources import asset
from multipoint_explorer.scenario import links
from multipoint_explorer.scenario.model import load_model
from multipoint_explorer.scenario.settings import KINDS, Scenario
from multipoint_explorer.scenario.uploads import SLOTS, Upload
from multipoint_explorer.shell.explorer import Explorer
from multipoint_explorer.tabs import TABS, offered
from multipoint_explorer.views.explore import chosen_plots

SCRIPTS = re.compile(r"/(bokeh|bokeh-widgets|bokeh-tables|panel|es-module-shims)(-[\d.]+)?(\.min)?\.js")


@cache
def _prepare_process() -> None:
    for category in (GapWarning, InputWarning):  # the page says these itself
        warnings.simplefilter("ignore", category)
    # Visitors already run side by side; BLAS threads on top of that only compete.
    if not {"OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS"} & os.environ.keys():
        threadpool_limits(1)
    workarounds.cache_property_defaults()
    gc.freeze()  # the libraries' objects stay, so collections need not walk them again and again
    sys.setswitchinterval(0.001)  # so that the event loop is not kept waiting by a computing thread


@cache
def _template() -> Template:
    return Environment().from_string(
        asset("page.html"), globals={"icon": quote(asset("icon.svg")), "is_needed": SCRIPTS.search}
    )


def _write_address(state: State) -> None:
    view = {
        name: value for name, value in state.place.items() if name.startswith(TABS[state.tab].place or ())
    }
    view["plots"] = chosen_plots(state.place if state.own is None else state.own_place)
    if state.tab != "explore":
        view = {"tab": state.tab} | view
    if state.enlarged:
        view["enlarged"] = state.enlarged
    if state.dark:
        view["theme"] = "dark"
    # A lesson sets its own scene, so the link keeps what the visitor will get back.
    state.browser.query = links.to_query(state.own or state.scenario, **view)


def _using_uploads(scenario: Scenario) -> Scenario:
    """The scenario that shows its uploads, as it would just after they were brought."""
    scenario = scenario.changed(**{slot: "table" for slot in SLOTS if scenario.uploaded(slot)})
    return problem.on_matrices(scenario) if problem.has_matrices(scenario) else scenario


def _home(arguments: Sequence[str]) -> tuple[Scenario, list[str]]:
    """What the page opens on, and why that is not the model, if it cannot be."""
    if len(arguments) > 1:
        return Scenario(), ["--args takes one model file, and nothing after it."]
    try:
        return model.opening(load_model(arguments[0])) if arguments else Scenario(), []
    except InputError as error:
        return Scenario(), [f"The model cannot be shown. {error}", "Restart the server once it is mended."]


class Page(Explorer):
    """A link that names uploads shows nothing until the browser has been asked for them."""

    def __init__(self, query: Mapping[str, str], arguments: Sequence[str] = ()) -> None:
        """`arguments` are those that the server was started with: none, or a model's file."""
        home, self._notices = _home(arguments)
        if home.model:
            query = {name: value for name, value in query.items() if name not in ("problem", "files")}
        self._query, self._tabs = query, offered(home)
        self._store: UploadStore | None = None  # only a page with uploads pays for it
        tab = self._tab(query.get("tab", ""))
        place = {name: value for name, value in query.items() if links.is_place(name)}
        if links.predates_plots(query):
            place["plots"] = "all"
        dark = query.get("theme") == "dark"
        super().__init__(Moment(home, tab, place), whole_page=True, dark=dark)
        self.state.home = home

    def _tab(self, name: str) -> str:
        return name if name in self._tabs else "explore" if "explore" in self._tabs else self._tabs[0]

    def _connected(self) -> None:
        if fingerprint := self._query.get("files"):
            self._store = UploadStore(self.state)
            self._store.restore(fingerprint, self._restored)
            self.panel.append(self._store)
        else:
            self._restored(())

    def _restored(self, uploads: tuple[Upload, ...]) -> None:
        start = self.state.home
        if start.model and "along" in self._query:  # the references' defaults lie on that axis
            with suppress(InputError):
                start = model.along(start, self._query["along"])
        scenario, notices = links.from_settings(self._query, uploads, start)
        if not uploads or KINDS.keys() & self._query.keys():
            self._open(scenario, notices)
            return

        def failed(error: Exception) -> None:
            self.state.record("failures", job, None)
            self._open(scenario, [*notices, str(error)])

        # The offer of earlier uploads links to the files alone.
        job = Job(self.state, "Reading your uploads", failed=failed)
        job.once(partial(_using_uploads, scenario), partial(self._open, notices=notices))

    def _open(self, scenario: Scenario, notices: list[str]) -> None:
        state = self.state
        state.scenario, state.notices = scenario, [*self._notices, *notices]
        state.enlarge_from_link(self._query.get("enlarged", ""))
        super()._connected()
        state.browser.on_visit = self._visit
        state.follow(lambda: _write_address(state), "scenario", "tab", "place", "dark", "enlarged")
        state.follow(self._store_uploads, "scenario")

    def _visit(self, tab: str, lesson: str, enlarged: str) -> None:
        """Back and Forward change the screen as the tabs do, and leave the visitor's settings alone."""
        state, tab = self.state, self._tab(tab)
        if tab != "learn" or not lesson:
            state.go(tab)
        elif (tab, lesson) != (state.tab, state.place.get("lesson")):  # or its scene would start over
            state.open_lesson(lesson)
        state.enlarge_from_link(enlarged)

    def _store_uploads(self) -> None:
        uploads = self.state.scenario.uploads
        if self._store is not None:
            self._store.hold(uploads)
        elif uploads:
            self._store = UploadStore(self.state)
            self._store.hold(uploads)
            self.panel.append(self._store)


def page(arguments: Sequence[str] = ()) -> pn.Column:
    _prepare_process()
    query = {name: values[-1].decode(errors="replace") for name, values in pn.state.session_args.items()}
    explorer = Page(query, arguments)
    document = pn.state.curdoc
    document.template = _template()
    document.template_variables["dark"] = explorer.state.dark
    return explorer.panel
