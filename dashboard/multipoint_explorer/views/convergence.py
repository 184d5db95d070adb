"""The view Convergence: multipoint theory as interpolation, and where each series converges."""

from collections.abc import Iterator
from functools import partial
from typing import Any

from mpcore import InputError
from mpcore.progress import Progress
from multipoint_explorer.compute import admission, convergence, line, problem
from multipoint_explorer.compute.convergence import AxisRanges
from multipoint_explorer.live import html
from multipoint_explorer.live.jobs import QUICK, Job, Step
from multipoint_explorer.live.state import State
from multipoint_explorer.live.widgets import Text, box
from multipoint_explorer.resources import asset
from multipoint_explorer.scenario.kinds import Real, Track
from multipoint_explorer.scenario.settings import Scenario
from multipoint_explorer.views import controls
from multipoint_explorer.views import convergence_words as words
from multipoint_explorer.views.card import Board, Card
from multipoint_explorer.views.convergence_pins import PinnedCard, Pins
from multipoint_explorer.views.view import View

ABOVE = ("preset", "# The problem to predict")
BELOW = (*controls.REFERENCES, "# The approximation", "order", "extent")
MORE = ("problem", *controls.SOLVING, *controls.own_settings("more"), "kappa")
TARGET, TARGET_TRACK = "Target t", Track(-0.5, 1.5)


class Convergence(View):
    def __init__(self, state: State) -> None:
        self._state = state
        self._controls = controls.Controls(state, ABOVE, ()), controls.Controls(state, BELOW, MORE)
        self._slider = Text(on_input=lambda name, value: self._move("target", value))
        self.side = box("stack", self._controls[0].side, self._slider, self._controls[1].side)

        style = [asset("convergence.css")]
        self._verdict = Text(role="status", css_classes=["verdict"], stylesheets=style)
        self._notes = Text(self._put_on_the_line, css_classes=["notes"], stylesheets=style)
        intro = Text(html=f"<p>{words.INTRO}</p>", css_classes=["intro"])
        self._pins = Pins(self._move), Pins(self._move)
        self._cards = [
            PinnedCard(state, "levels", "crossing", self._pins[0]),
            Card(state, "observable", about="observable"),
            PinnedCard(state, "plane", "regions", self._pins[1]),
            Card(state, "errors", about="predicted"),
        ]
        self._board = Board(state, "convergence", self._verdict, intro, *self._cards, self._notes)
        self.panel = self._board.panel
        self.panel.stylesheets = [*self.panel.stylesheets, *style]

        self._job = Job(
            state, "Searching the complex plane", partial(self._say, "Solving…", "stale"), self._fail
        )
        # The ranges of z on screen. A drag holds them, or the axis would move under the hand.
        self._ranges: AxisRanges | None = None
        self._dragging = False

    def hide(self) -> None:
        self._dragging = False
        self._job.cancel()

    def refresh(self) -> None:
        scenario = self._state.scenario
        t = line.fraction(scenario)
        for group in self._controls:
            group.refresh()
        slider = html.slider("place", TARGET, round(t, 4), TARGET_TRACK, extra='<span class="plain"></span>')
        self._slider.html = f'<div class="controls">{slider}</div>'
        for pins in self._pins:
            pins.param.update(target=t, spacing=scenario.spacing)
        parts = tuple(card.name for card in self._cards if self._state.shows(card.name))
        held = self._ranges if self._dragging else None
        where = scenario.key("spacing", "alpha", "eta", "order", "extent")
        wanted = problem.solved_key(scenario), where, parts, held
        self._job.want(wanted, partial(self._work, scenario, parts, held), QUICK)

    def _work(
        self,
        scenario: Scenario,
        parts: tuple[str, ...],
        held: AxisRanges | None,
        progress: Progress,
    ) -> Iterator[Step]:
        admission.admit(scenario, admission.point)
        found = convergence.forecast(scenario, progress)
        ranges = held or convergence.axis_ranges(scenario, found.geometry)
        plots = convergence.pictures(scenario, found, ranges, parts, progress)
        measured = line.errors_by_order(scenario, progress) if "errors" in parts else {}
        verdict = words.verdict(scenario, found, with_regions="plane" in parts)
        notes = words.notes(scenario, found, measured)

        def show() -> None:
            self._ranges = ranges
            self._verdict.html = verdict
            self._notes.param.update(html=notes, styles={"visibility": "inherit"})
            self._board.draw([card for card in self._cards if card.name in plots], plots.values())

        yield show

    def _move(self, name: str, value: Any, held: bool = False) -> None:
        state, self._dragging = self._state, held
        if name == "spacing":
            state.update(spacing=value)
        elif name == "target":
            try:
                state.show(line.at_fraction(state.scenario, Real(-1000, 1000).check(value)), gesture=name)
            except InputError as error:
                state.refuse(f"{TARGET}: {error}")
        elif state.tab in ("convergence", "learn"):  # a drag has ended, so the axes may follow
            self.refresh()

    def _put_on_the_line(self, action: str) -> None:
        self._move("target", line.fraction(self._state.scenario))

    def _say(self, sentence: str, mark: str) -> None:
        self._verdict.html = f'<div class="verdict muted"><h1>{sentence}</h1></div>'
        self._notes.styles = {"visibility": "hidden"}  # they keep their room, so that the plots stay still
        self._board.mark(self._cards, mark)

    def _fail(self, error: Exception) -> None:
        self._state.playing = ""
        self._say("There is no answer here.", "veiled")
