"""The view Convergence: multipoint theory as interpolation, and where each series converges."""

from functools import partial
from typing import Any

from mpcore.progress import Progress
from multipoint_explorer.compute import admission, convergence, line, problem
from multipoint_explorer.compute.convergence import AxisRanges
from multipoint_explorer.live import html
from multipoint_explorer.live.jobs import QUICK, Steps
from multipoint_explorer.live.state import State
from multipoint_explorer.live.widgets import Text, box
from multipoint_explorer.scenario.kinds import Real, Track
from multipoint_explorer.scenario.settings import Scenario
from multipoint_explorer.views import controls
from multipoint_explorer.views import convergence_words as words
from multipoint_explorer.views.card import Card
from multipoint_explorer.views.overlays import PinnedCard
from multipoint_explorer.views.view import BoardView

ABOVE = ("preset", "# The problem to predict")
BELOW = (*controls.REFERENCES, "# The approximation", "order", "extent")
MORE = ("problem", *controls.SOLVING, *controls.own_settings("more"), "kappa")
TARGET, TARGET_TRACK = "Target t", Track(-0.5, 1.5)


class Convergence(BoardView):
    style, intro = "convergence.css", words.INTRO

    def __init__(self, state: State) -> None:
        super().__init__(state, "Searching the complex plane")
        self._controls = controls.Controls(state, ABOVE, ()), controls.Controls(state, BELOW, MORE)
        self._slider = Text(on_input=lambda name, value: self._move("target", value))
        self.side = box("stack", self._controls[0].side, self._slider, self._controls[1].side)

        self._notes = self._text("notes", lambda action: self._move("target", line.fraction(state.scenario)))
        levels = PinnedCard(state, "levels", "crossing", self._move)
        plane = PinnedCard(state, "plane", "regions", self._move)
        observable = Card(state, "observable", about="observable")
        self._pins = levels.pins, plane.pins
        self._cards = [levels, observable, plane, Card(state, "errors", about="predicted")]
        self._lay_out("convergence", self._verdict, self._intro, *self._cards, self._notes)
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
            pins.values = {"target": t, "spacing": scenario.spacing}
        parts = tuple(card.name for card in self._cards if self._state.shows(card.name))
        held = self._ranges if self._dragging else None
        where = scenario.key("spacing", "alpha", "eta", "order", "extent")
        wanted = problem.solved_key(scenario), where, parts, held
        self._job.want(wanted, partial(self._work, scenario, parts, held), QUICK)

    def _work(
        self, scenario: Scenario, parts: tuple[str, ...], held: AxisRanges | None, progress: Progress
    ) -> Steps:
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
            with state.refusing(TARGET):
                state.show(line.at_fraction(state.scenario, Real(-1000, 1000).check(value)), gesture=name)
        elif state.tab in ("convergence", "learn"):  # a drag has ended, so the axes may follow
            self.refresh()

    def _without_answer(self, sentence: str, mark: str) -> None:
        super()._without_answer(sentence, mark)
        self._notes.styles = {"visibility": "hidden"}  # they keep their room, so that the plots stay still
