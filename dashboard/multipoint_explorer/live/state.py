"""What one visitor has chosen. Controls write to it, and views watch it."""

from collections.abc import Callable, Collection, Hashable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any

import panel as pn
import param

from mpcore import InputError
from multipoint_explorer.live.connection import Connection
from multipoint_explorer.live.history import History, Moment
from multipoint_explorer.live.widgets import Browser
from multipoint_explorer.scenario.kinds import quoted
from multipoint_explorer.scenario.settings import Scenario


@dataclass(frozen=True)
class Focus:
    """What a lesson shows: some named parts of the view of one tab."""

    tab: str
    parts: frozenset[str]


class State(param.Parameterized):
    # These five are a Moment. Change them through the methods, so that undo covers them.
    scenario = param.Parameter()
    tab = param.String()
    place = param.Parameter()
    own = param.Parameter()
    own_place = param.Parameter()

    focus = param.Parameter(doc="A Focus while a lesson is open.")
    dark = param.Boolean()
    type_size = param.Number(14, doc="In pixels. It grows with the screen.")
    enlarged = param.String(doc="The name of the one plot that is on screen, if the others have made way.")
    enlarged_type = param.Number(24, doc="That plot's size of type, in pixels.")
    playing = param.String(doc="The setting that moves by itself.")
    notices = param.List(doc="About the last input, until it is dismissed or another one succeeds.")
    failures = param.Dict({}, doc="By job: why it has no result.")
    working = param.Dict({}, doc="By job: what it is doing, and the fraction done.")
    busy = param.Integer(doc="How many jobs are under way.")
    steps = param.Event(doc="The history has changed.")

    def __init__(
        self, start: Moment, *, whole_page: bool, connected: Callable[[], None], **params: Any
    ) -> None:
        super().__init__(**vars(start), **params)
        self.browser = Browser(self._on_screen, self._on_key, whole_page=whole_page)
        self.browser.status = lambda: {"busy": self.busy, "playing": self.playing}
        self.history = History()
        # By setting: text that is too long for the scenario, and the value that it was to replace.
        self.drafts: dict[str, tuple[str, str]] = {}
        self.home = Scenario() if whole_page else start.scenario  # where Reset leads
        self.connection: Connection
        self._connected: Callable[[], None] | None = connected
        self._linked_plot = ""  # until a view has said whether it has that plot

    def _on_screen(self, type_size: float, enlarged_type: float) -> None:
        self.param.update(
            type_size=min(max(round(type_size), 10), 60),
            enlarged_type=min(max(round(enlarged_type), 10), 100),
        )
        if connected := self._connected:
            self._connected, self.connection = None, Connection(self.browser)
            self.on_page(connected)

    def _on_key(self, key: str) -> None:
        if key == "escape":
            self.enlarged = ""
        else:
            self.travel(key)

    def on_page(self, callback: Callable[[], None]) -> None:
        """From any thread: run `callback` where it may change the page."""
        self.connection.run(callback)

    @property
    def moment(self) -> Moment:
        return Moment(self.scenario, self.tab, self.place, self.own, self.own_place)

    def _become(self, moment: Moment, **more: Any) -> None:
        changes = {name: value for name, value in vars(moment).items() if value != getattr(self, name)}
        if "tab" in changes:
            changes["enlarged"] = ""
        with pn.io.hold():
            self.param.update(**changes, **more, steps=True)

    def _move(self, gesture: Hashable, notices: list[str] | None, **changes: Any) -> None:
        moment, played = replace(self.moment, **changes), gesture == ("play", self.playing)
        if moment != self.moment:
            self.history.record(self.moment, gesture, held=played)
        self._become(moment, notices=notices or [], playing=self.playing if played else "")

    def update(self, **values: Any) -> bool:
        """Change the scenario, or say why not and leave it as it is."""
        with self.refusing():
            self.show(self.scenario.changed(**values), gesture=tuple(values))
            return True
        return False

    @contextmanager
    def refusing(self, label: str = "") -> Iterator[None]:
        """Turns bad input inside the block into a notice."""
        try:
            yield
        except InputError as error:
            self.refuse(f"{label}: {error}" if label else str(error))

    def refuse(self, message: str) -> None:
        self.notices = [message]

    def show(self, scenario: Scenario, notices: list[str] | None = None, *, gesture: Hashable = None) -> None:
        self._move(gesture, notices, scenario=scenario)

    def merge(self, before: Scenario, after: Scenario) -> None:
        """Apply what slow work changed in a scenario, and keep what the visitor has changed meanwhile."""
        changes = {name: value for name, value in vars(after).items() if value != getattr(before, name)}
        self.show(replace(self.scenario, **changes), self.notices)

    def move_to(
        self, place: Mapping[str, str], scenario: Scenario | None = None, *, gesture: Hashable = None
    ) -> None:
        """Change what a link holds beside the scenario, and perhaps the scenario in the same step."""
        self._move(gesture, None, place=place, scenario=scenario or self.scenario)

    def _outside_lessons(self) -> dict[str, Any]:
        """The changes that give the visitor back what a lesson's scene has replaced."""
        if self.own is None:
            return {"place": self.place}
        return {"scenario": self.own, "place": self.own_place, "own": None, "own_place": {}}

    def open_lesson(self, lesson: str | int) -> None:
        """By its name or its number. One step for undo, which the Learn tab completes with `set_scene`."""
        self.enlarged = ""
        changes = self._outside_lessons()
        changes["place"] = {**changes["place"], "lesson": str(lesson)}
        self._move(None, None, tab="learn", **changes)

    def set_scene(self, scenario: Scenario, place: Mapping[str, str]) -> None:
        """Complete the step into a lesson. What the visitor had comes back when they leave it."""
        scenario = replace(scenario, uploads=self.scenario.uploads)
        self._become(Moment(scenario, self.tab, place, self.scenario, self.place))

    def go(self, tab: str) -> None:
        if tab == self.tab:
            self.enlarged = ""
        if tab == "learn":
            self._move(None, None, tab=tab)
        elif self.own is not None:
            self._move(None, None, tab=tab, **self._outside_lessons())
        else:
            self._become(replace(self.moment, tab=tab), playing="")

    def travel(self, way: str) -> None:
        """ "undo" or "redo"."""
        self._become(self.history.travel(way, self.moment), notices=[], playing="")

    def enlarge_from_link(self, name: str) -> None:
        self._linked_plot = name
        self.enlarged = name

    def check_enlarged(self, plots: Collection[str]) -> None:
        """Go back to all `plots` if the enlarged one is not among them, and say so if a link named it."""
        linked, self._linked_plot = self._linked_plot, ""
        if not self.enlarged or self.enlarged in plots:
            return
        if linked == self.enlarged:
            others = f" Its plots are: {', '.join(plots)}." if plots else ""
            self.notices = [*self.notices, f"This screen has no plot {quoted(linked)} to enlarge.{others}"]
        self.enlarged = ""

    @property
    def shown_tab(self) -> str:
        """The tab whose view is on screen, which may be a lesson's."""
        return self.focus.tab if self.focus and self.tab == "learn" else self.tab

    def shows(self, part: str) -> bool:
        return self.focus is None or part in self.focus.parts

    def follow(self, callback: Callable[[], None], *names: str) -> None:
        """Call now, and whenever one of the named parameters changes."""
        self.param.watch(lambda *events: callback(), list(names))
        callback()

    def record(self, name: str, job: object, value: Any) -> None:
        """Set, or with None remove, a job's entry in `failures` or `working`."""
        entries = getattr(self, name)
        if entries.get(job) != value:
            setattr(self, name, {k: v for k, v in (entries | {job: value}).items() if v is not None})
