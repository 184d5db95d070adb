"""The view of a user's H(θ): its levels, the references on them, and each method's error."""

from dataclasses import replace
from functools import partial
from html import escape
from typing import Any

import holoviews as hv
import numpy as np

from mpcore.progress import Progress
from multipoint_explorer.compute import admission, model
from multipoint_explorer.compute.model import METHODS, Errors, Levels
from multipoint_explorer.live import html
from multipoint_explorer.live.jobs import Job, Steps
from multipoint_explorer.live.state import State
from multipoint_explorer.live.widgets import Text, box
from multipoint_explorer.plots import model as plots
from multipoint_explorer.plots import read, style
from multipoint_explorer.plots.live_maps import MapLink
from multipoint_explorer.scenario.settings import Scenario
from multipoint_explorer.views import model_words as words
from multipoint_explorer.views.card import Card
from multipoint_explorer.views.controls import Controls, place_track
from multipoint_explorer.views.overlays import PinnedCard
from multipoint_explorer.views.view import BoardView
from multipoint_explorer.views.work_precision import WorkPrecisionCard
from multipoint_explorer.words import levels_in_words

MAIN = (
    *("# The problem to predict", "parameters", "across", "level"),
    *("# The two solved problems", "lambda1", "lambda2", "# The approximation", "order"),
)
PINS = "lambda_target", "lambda1", "lambda2"
LONGEST_ON_A_PIN = 8  # letters
MORE = ("group", "solver", "rule")


def _rough(scenario: Scenario, picture: str, side: int) -> str:
    return f" (rough: {side} points)" if side < model.finest(scenario, picture) else ""


def _is_stale(card: Card) -> bool:
    return "stale" in card.panel.css_classes


def _names(scenario: Scenario) -> tuple[str, ...]:
    names = model.record(scenario).model.H.names
    return tuple(style.printable(names[k]) for k in model.map_axes(scenario))


def _levels_plot(scenario: Scenario, found: Levels) -> hv.Overlay:
    marked = "the mean of " * (scenario.group > 1) + levels_in_words(scenario.levels)
    title = f"Levels, with {marked} in bold" + _rough(scenario, "levels", len(found.x))
    places = scenario.key("lambda1", "lambda2", "lambda_target")
    chosen = np.isin(found.indices, scenario.levels)
    return plots.levels(title, _names(scenario)[0], found.x, found.energies, chosen, places)


def _curves_plot(scenario: Scenario, found: Errors) -> hv.Overlay:
    (x,), errors = found.axes, {method: found.of(method) for method in METHODS}
    title = "Error of the state" + _rough(scenario, "curves", len(x))
    return plots.error_curves(title, _names(scenario)[0], x, errors, scenario.order, [scenario.lambda_target])


def _map_plots(scenario: Scenario, found: Errors) -> list[hv.Overlay]:
    height = model.target(scenario)[model.map_axes(scenario)[1]]
    references = np.array([(scenario.lambda1, height), (scenario.lambda2, height)])
    remark = " (rough)" * bool(_rough(scenario, "maps", len(found.axes[0])))
    return [
        plots.error_map(
            method, scenario.order, _names(scenario), found.axes, found.of(method), references, remark
        )
        for method in METHODS
    ]


class YourModel(BoardView):
    style = "model.css"

    def __init__(self, state: State) -> None:
        super().__init__(state, "Measuring the errors")
        self._controls, self._heading = (
            Controls(state, MAIN, MORE),
            Text(self._act, stylesheets=[*self._sheets]),
        )
        self.side = box("stack", self._heading, self._controls.side)

        self._notes, self._link = self._text("notes", role="alert"), MapLink()
        self._levels, self._curves = (
            PinnedCard(state, "levels", "", self._move, PINS),
            Card(state, "errors", about="error"),
        )
        self._maps = [Card(state, name, self._link, name) for name in style.ROLES.values()]
        self._cards = [self._curves, *self._maps]
        self._lay_out("model", self._verdict, self._notes, self._levels, *self._cards)
        self._timing = WorkPrecisionCard(state)
        self.panel = box("boards", self.panel, self._timing.panel, sheets=self._sheets)
        mark = partial(self._board.mark, [self._levels])
        self._follower = Job(
            state, "Following the levels", lambda: mark("stale"), lambda error: mark("veiled")
        )

        self._failures: dict[str, list[str]] = {}  # by picture
        self._caution = ""
        self._maps_shown: Any = None  # their key
        self._followed: tuple[Any, Levels] | None = None  # with their key
        self._is_stopped = False
        state.follow(self._write_heading, "working")

    @property
    def exported(self) -> Any:
        return self._board.panel

    def plots(self) -> list[str]:
        return [*self._board.plots(), *self._timing.board.plots()]

    def present(self, enlarged: str) -> None:
        for board in (self._board, self._timing.board):
            board.present(enlarged)
            board.panel.styles = {"display": "none" if enlarged and enlarged not in board.plots() else ""}

    def hide(self) -> None:
        self._job.cancel()
        self._follower.cancel()
        self._timing.hide()

    def refresh(self) -> None:
        scenario, self._is_stopped = self._state.scenario, False
        self._controls.refresh()
        self._write_heading()
        axes, point = model.map_axes(scenario), model.target(scenario)
        self._board.vary("with-maps" * (len(axes) == 2), [card.name for card in self._maps if len(axes) == 1])
        if len(axes) == 2:
            self._link.mark((point[axes[0]], point[axes[1]]))
        self._timing.offer(model.record(scenario).model, point, axes, scenario.levels)
        self._draw_levels()
        self._follower.want(model.levels_key(scenario), partial(self._follow, scenario))
        wanted = model.errors_key(scenario), scenario.lambda_target, axes
        self._job.want(wanted, partial(self._measure, scenario))

    def _follow(self, scenario: Scenario, progress: Progress) -> Steps:
        shown = model.shown_levels(scenario)
        # With their neighbours, the levels may be more than `changed` allows in a group.
        admission.admit(replace(scenario, level=shown.start, group=len(shown)), admission.first_reference)
        for found in model.levels(scenario, progress):
            yield partial(self._show_levels, model.levels_key(scenario), found)

    def _show_levels(self, key: Any, found: Levels) -> None:
        self._followed = key, found
        self._draw_levels()

    def _draw_levels(self) -> None:
        """A pin moves without any solve."""
        scenario = self._state.scenario
        if self._followed is None or self._followed[0] != model.levels_key(scenario):
            return
        found, track = self._followed[1], place_track(scenario)
        axis = {
            "symbol": scenario.record.parameter[:LONGEST_ON_A_PIN],
            "low": track.low,
            "high": track.high,
            "step": track.step,
        }
        self._levels.pins.param.update(values={name: getattr(scenario, name) for name in PINS}, axis=axis)
        self._caution = words.unresolved(scenario, found.unresolved)
        self._draw("levels", [self._levels], [_levels_plot(scenario, found)], found.failures)

    def _move(self, name: str, value: Any, held: bool) -> None:
        if name in PINS:
            self._state.update(**{name: value})

    def _measure(self, scenario: Scenario, progress: Progress) -> Steps:
        admission.admit(scenario, admission.point)
        here, axes = model.at_target(scenario, progress), model.map_axes(scenario)
        key = model.errors_key(scenario), axes
        for found in model.errors(scenario, axes[:1], progress):
            verdict, plot = words.verdict(scenario, here, found), _curves_plot(scenario, found)
            yield partial(self._show_curves, key, verdict, plot, here.failures + found.failures)
        if len(axes) == 2:
            for found in model.errors(scenario, axes, progress):
                is_final = not _rough(scenario, "maps", len(found.axes[0]))
                yield partial(self._show_maps, is_final and key, _map_plots(scenario, found), found.failures)

    def _show_curves(self, key: Any, verdict: str, plot: hv.Overlay, failures: list[str]) -> None:
        self._verdict.html = verdict
        if key != self._maps_shown:
            self._forget_maps()
            self._board.mark(self._maps, "stale")
        else:
            self._board.mark(self._maps, "")
        self._draw("curves", [self._curves], [plot], failures)

    def _show_maps(self, key: Any, maps: list[hv.Overlay], failures: list[str]) -> None:
        if key and key == self._maps_shown:  # only the target has moved
            return
        self._maps_shown, spec = key, read.axis_spec(maps[0])
        assert spec.x_range and spec.y_range
        self._link.look_at((*spec.x_range, *spec.y_range))
        self._draw("maps", self._maps, maps, failures)

    def _forget_maps(self) -> None:
        self._maps_shown, self._failures["maps"] = None, []

    def _draw(self, picture: str, cards: list[Card], pictures: list[hv.Overlay], failures: list[str]) -> None:
        self._failures[picture] = failures
        self._write_notes()
        self._board.draw(cards, pictures)

    def _write_notes(self) -> None:
        found = (self._failures.get(picture, []) for picture in ("curves", "levels", "maps"))
        self._notes.html = (
            words.failures([message for messages in found for message in messages]) + self._caution
        )

    def _without_answer(self, sentence: str, mark: str) -> None:
        if not self._is_stopped:  # a solve that cannot be interrupted may still be running
            super()._without_answer(sentence, mark)

    def _fail(self, error: Exception) -> None:
        self._failures["curves"] = []
        self._forget_maps()
        self._write_notes()
        super()._fail(error)

    def _write_heading(self) -> None:
        """The button has its place at all times, so that nothing moves when work starts."""
        about = f'<span class="muted">{escape(words.description(self._state.scenario))}</span>'
        if self._is_stopped:  # on the other side, or a double click on Stop would press it
            parts = html.button("Continue", "continue", kind="main") + about
        else:
            parts = about + html.button("Stop", "stop") * bool(self._state.working)
        self._heading.html = f'<div class="source">{parts}</div>'

    def _act(self, action: str) -> None:
        if action == "continue":
            self.refresh()
        elif action == "stop":
            self._is_stopped = True
            self.hide()
            self._write_heading()
            if self._curves.plot is None or _is_stale(self._curves):
                self._verdict.html = self.placeholder.format(words.STOPPED)
            self._board.mark([card for card in (self._levels, *self._cards) if _is_stale(card)], "veiled")
