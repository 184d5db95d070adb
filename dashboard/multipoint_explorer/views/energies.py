"""The tab Energies: a level along a parameter, with Taylor's series and the two-point one."""

from collections.abc import Mapping
from functools import partial
from html import escape
from typing import Any

from mpcore import InputError
from mpcore.progress import Progress
from multipoint_explorer.compute import admission, energies, path, problem, terms
from multipoint_explorer.compute import energy_pictures as pictures
from multipoint_explorer.compute.convergence import AxisRanges
from multipoint_explorer.compute.energies_script import energies_script
from multipoint_explorer.compute.quantity import Quantity
from multipoint_explorer.live import html
from multipoint_explorer.live.jobs import QUICK, Steps
from multipoint_explorer.live.state import State
from multipoint_explorer.live.widgets import box
from multipoint_explorer.scenario.problems import PROBLEMS
from multipoint_explorer.scenario.settings import KINDS, LABELS, SETTINGS, Scenario
from multipoint_explorer.views import controls
from multipoint_explorer.views import energies_words as words
from multipoint_explorer.views.card import Card
from multipoint_explorer.views.controls import PLACES, Controls
from multipoint_explorer.views.overlays import PinnedCard
from multipoint_explorer.views.share import Share
from multipoint_explorer.views.view import BoardView

MAIN = (
    *("problem", *controls.own_settings("references"), "parameters", "level"),
    *("# The series", "order", *PLACES),
)
MORE = ("group", "solver", *controls.own_settings("more"))
PARTS = ("verdict", "levels", "plane", "errors", "wave", "terms", "notes")
# By the setting `beside`, what stands beside the levels.
BESIDE = {"plane": ("plane", "errors"), "wave": ("wave", "errors"), "terms": ("terms",)}
SHOWN = ("level", "group", "order", *PLACES, "quantity", "partner", "observable", "against", "beside")
PARTNERS = 6  # offered on each side of the level


def _switch(name: str, value: str, without: str = "") -> str:
    options: Mapping[str, str] = SETTINGS[name].kind.options  # type: ignore[attr-defined]
    buttons = (
        html.button(label, f"{name}:{key}", pressed=key == value)
        for key, label in options.items()
        if key != without
    )
    return f'<div class="segments" role="group" aria-label="{LABELS[name]}">{"".join(buttons)}</div>'


def _choice(scenario: Scenario) -> str:
    """The menu that the quantity needs, if any."""
    H, levels = path.hamiltonian(scenario), scenario.levels
    try:
        quantity = Quantity.of(scenario)
    except InputError:  # the outcome says why
        return ""
    if quantity.observable:
        return html.select(
            "observable", LABELS["observable"], quantity.observable, {n: n for n in H.observables}
        )
    if quantity.partner is None:
        return ""
    near = range(max(levels.start - PARTNERS, 0), min(levels.stop + PARTNERS, H.H0.shape[0]))
    offered = {
        level: f"to level {level}" for level in sorted({*near, quantity.partner}) if level not in levels
    }
    return html.select("partner", LABELS["partner"], quantity.partner, offered)


def _tools(scenario: Scenario, choice: str, beside: str, has_wave: bool) -> str:
    against = "" if beside == "terms" else _switch("against", scenario.against)
    return (
        f'<div class="toolbar"><div class="buttons">{_switch("quantity", scenario.quantity)}{choice}</div>'
        f'<div class="buttons">{against}{_switch("beside", beside, "" if has_wave else "wave")}</div></div>'
    )


def _problems(scenario: Scenario) -> str:
    buttons = "".join(
        html.button(record.label, f"problem:{name}", pressed=name == scenario.problem)
        for name, record in PROBLEMS.items()
        if record.is_textbook and not scenario.model
    )
    formula = escape(scenario.record.equation)
    return (
        f'<div class="toolbar"><div class="buttons" role="group" aria-label="Textbook problems">'
        f'{buttons}</div><span class="formula">{formula}</span></div>'
    )


class Energies(BoardView):
    style = "energies.css"

    def __init__(self, state: State) -> None:
        super().__init__(state, "Summing the series")
        self._controls = Controls(state, MAIN, MORE), Controls(state, ("# Pass it on",), ())
        self.side = box(
            "stack", *(group.side for group in self._controls), Share(state, energies_script).panel
        )

        self._problems, self._tools = (
            self._text("problems", self._act),
            self._text("tools", self._act, self._write),
        )
        self._terms, self._notes = self._text("terms"), self._text("notes")
        levels = PinnedCard(state, "levels", "polynomials", self._move, list(PLACES))
        plane = PinnedCard(state, "plane", "regions", self._move, list(PLACES))
        levels.magnification, levels.keeps_tools = 1.2, True
        self._pins = levels.pins, plane.pins
        self._cards = [levels, plane, Card(state, "wave", about="state"), Card(state, "errors", about="best")]
        texts = self._terms, self._tools, self._notes
        self._lay_out("energies", self._problems, self._verdict, *self._cards, *texts)
        # The ranges of the plane. A drag holds them, or the axis would move under the hand.
        self._ranges: AxisRanges | None = None
        self._dragging = False

    def hide(self) -> None:
        self._dragging = False
        self._job.cancel()

    def refresh(self) -> None:
        state, scenario = self._state, self._state.scenario
        for group in self._controls:
            group.refresh()
        self._problems.html = _problems(scenario)
        (low, high), step = path.window(scenario), controls.place_track(scenario).step
        axis = {"symbol": scenario.record.parameter, "low": low, "high": high, "step": step}
        for pins in self._pins:
            pins.param.update(values={name: getattr(scenario, name) for name in PLACES}, axis=axis)
        held, focus = self._ranges if self._dragging else None, state.focus and state.focus.parts
        wanted = problem.key(scenario), scenario.key("solver", *SHOWN), focus, held
        self._job.want(wanted, partial(self._work, scenario, focus, held), QUICK)

    def _work(
        self, scenario: Scenario, focus: frozenset[str] | None, held: AxisRanges | None, progress: Progress
    ) -> Steps:
        admission.admit(scenario, admission.point)
        has_wave = pictures.has_wave(scenario)
        beside = "plane" if scenario.beside == "wave" and not has_wave else scenario.beside
        tools = _tools(scenario, _choice(scenario), beside, has_wave)
        left_out = {part for parts in BESIDE.values() for part in parts} - set(BESIDE[beside])
        parts = set(PARTS) - left_out if focus is None else focus

        def lay_out() -> None:
            self._tools.html = tools
            self._board.vary(f"with-{beside}", left_out)

        try:
            found = energies.outcome(scenario, progress)
        except InputError:
            yield lay_out  # the tools may be the way out
            raise
        ranges = held or pictures.axis_ranges(scenario, found)
        makers = {
            "levels": partial(pictures.levels, scenario, found, progress),
            "plane": partial(pictures.plane, scenario, found, ranges),
            "errors": partial(pictures.errors, scenario, found),
        } | ({"wave": partial(pictures.wave, scenario, found)} if has_wave else {})
        plots = {name: make() for name, make in makers.items() if name in parts}
        table = (
            words.table(scenario, found, terms.coefficients(scenario, found, progress))
            if "terms" in parts
            else ""
        )
        verdict, notes = words.verdict(scenario, found), words.notes(scenario, found)

        def show() -> None:
            self._ranges = ranges
            self._verdict.html, self._terms.html = verdict, table
            self._notes.param.update(html=notes, styles={"visibility": "inherit"})
            lay_out()
            cards = [card for card in self._cards if card.name in plots]
            self._board.draw(cards, [plots[card.name] for card in cards])

        yield show

    def _act(self, action: str) -> None:
        name, _, value = action.partition(":")
        if name == "problem":
            with self._state.refusing():
                self._state.show(self._state.scenario.on_problem(value))
        else:
            self._write(name, value)

    def _write(self, name: str, value: Any) -> None:
        if name in KINDS:
            self._state.update(**{name: value})

    def _move(self, name: str, value: Any, held: bool = False) -> None:
        self._dragging = held and name != "lambda_target"  # the target moves no axis
        if name in PLACES:
            self._state.update(**{name: value})
        elif self._state.shown_tab == "energies":  # a drag has ended, so the axes may follow
            self.refresh()

    def _without_answer(self, sentence: str, mark: str) -> None:
        super()._without_answer(sentence, mark)
        self._terms.html = ""
        self._notes.styles = {"visibility": "hidden"}  # they keep their room, so that the plots stay still
