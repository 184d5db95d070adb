"""A board that times every method on a user's H(θ), when its button is pressed."""

import re
from collections.abc import Hashable, Sequence
from functools import partial
from html import escape
from math import isqrt
from typing import Any, NamedTuple

import holoviews as hv
import numpy as np

from mpcore import Hamiltonian, work_precision
from mpcore.precision import Table
from mpcore.progress import Progress
from mpcore.solvers import Array
from multipoint_explorer.compute import admission
from multipoint_explorer.compute.memory import Footprint, Load
from multipoint_explorer.live import html
from multipoint_explorer.live.jobs import Job, Steps
from multipoint_explorer.live.state import State
from multipoint_explorer.live.widgets import Text
from multipoint_explorer.plots import precision
from multipoint_explorer.resources import asset
from multipoint_explorer.scenario.model import Model
from multipoint_explorer.scenario.settings import Scenario
from multipoint_explorer.views.card import Board, Card
from multipoint_explorer.words import state_in_words

COUNTS = {count: f"{count:,}" for count in (100, 2_500, 10_000, 90_000)}  # squares, so that they fill a grid
TOLERANCES = {10.0**-digits: f"1e−{digits}" for digits in (3, 6, 9)}
QUESTION = "Which method is the quickest for this model?"


class Task(NamedTuple):
    """What is timed. The points fill the box along the `axes`, and have the other parameters of `point`."""

    model: Model
    point: tuple[float, ...]
    axes: tuple[int, ...]
    levels: range
    size: int
    tol: float

    def points(self) -> Array:
        side = self.size if len(self.axes) == 1 else isqrt(self.size)
        lines = [np.linspace(low, high, side) for low, high in self.model.H.box[list(self.axes)]]
        grid = np.stack(np.meshgrid(*lines), axis=-1)
        if len(self.axes) == 2:  # to and fro, so that a warm start never jumps
            grid[1::2] = grid[1::2, ::-1]
        points = np.tile(np.array(self.point, float), (self.size, 1))
        points[:, self.axes] = grid.reshape(self.size, -1)
        return points


def _need(scenario: Scenario, operators: Footprint) -> Load:
    """The measurement leaves out the settings that would keep much more than this."""
    return Load(references=3, order=4, states=65)


def _where(H: Hamiltonian, axes: Sequence[int]) -> str:
    return f"{'along' if len(axes) == 1 else 'over'} {' and '.join(H.names[k] for k in axes)}"


def _minus(text: str) -> str:
    """With the page's minus sign in exponents."""
    return re.sub(r"(?<=\de)-0?", "−", text)


class WorkPrecisionCard:
    """A view puts `panel` below its own board, calls `offer` on each refresh, and passes `hide` on."""

    def __init__(self, state: State) -> None:
        self._state, sheets = state, [asset("precision.css")]
        self._choices = {"size": 2_500, "tol": 1e-6, "axes": 1}
        self._offered: tuple[Model, Sequence[float], Sequence[int], range] | None = None
        self._task: Task | None = None
        self._table: Table | None = None
        self._failure = ""
        self._heading = Text(self._act, self._choose, css_classes=["timing"], stylesheets=[*sheets])
        self._rows = Text(css_classes=["timings"], stylesheets=[*sheets])
        self._cards = [Card(state, "work"), Card(state, "payoff")]
        self.board = Board(state, "precision", self._heading, *self._cards, self._rows, sheets=sheets)
        self._job = Job(state, "Timing the methods", failed=self._fail)
        self.panel = self.board.panel

    def offer(self, model: Model, point: Sequence[float], axes: Sequence[int], levels: range) -> None:
        """The one or two `axes` are the parameters that may vary. A result for another task goes."""
        self._offered, axes = (model, point, axes, levels), tuple(axes[: int(self._choices["axes"])])
        fixed = tuple(0.0 if k in axes else value for k, value in enumerate(point))
        task = Task(model, fixed, axes, levels, int(self._choices["size"]), self._choices["tol"])
        if task != self._task:
            self._task = task
            self._forget()
        else:
            self._write()

    def hide(self) -> None:
        """Stop a measurement that is under way. A finished one stays."""
        if self._table is None:
            self._job.cancel()
            self._write()

    def _forget(self) -> None:
        self._table, self._failure = None, ""
        self.hide()

    def _choose(self, name: str, value: Any) -> None:
        options: dict[str, Any] = {"size": COUNTS, "tol": TOLERANCES, "axes": (1, 2)}
        for option in options.get(name, ()):
            if str(option) == value and self._offered:
                self._choices[name] = option
                self.offer(*self._offered)

    def _act(self, action: str) -> None:
        if action == "stop":
            self.hide()
        elif action == "measure" and self._task and not self._is_running:
            self._table, self._failure, run = None, "", object()
            self._job.want(run, partial(self._measure, run, self._state.scenario, self._task))
            self._write()

    @property
    def _is_running(self) -> bool:
        return self._job.wanted is not None and self._table is None and not self._failure

    def _measure(self, run: Hashable, scenario: Scenario, task: Task, progress: Progress) -> Steps:
        admission.admit(scenario, _need)
        H = task.model.for_timing()
        table = work_precision(H, task.points(), task.levels, task.tol, progress=progress)
        yield partial(self._show, run, table, [precision.diagram(table), precision.payoff(table)])

    def _show(self, run: Hashable, table: Table, plots: list[hv.Overlay]) -> None:
        if run is self._job.wanted:  # quick work is finished even if it is no longer wanted
            self._table = table
            self.board.draw(self._cards, plots)
            self._write()

    def _fail(self, error: Exception) -> None:
        self._state.record("failures", self._job, None)  # it is said here, beside its button
        self._failure = str(error)
        self._write()

    def _write(self) -> None:
        if self._task is None or self._offered is None:
            return
        task, table, H, axes = self._task, self._table, self._task.model.H, self._offered[2]
        what = f"{state_in_words(task.levels)} at {task.size:,} points {_where(H, task.axes)}"
        if table:
            headline, about = _minus(table.summary), f"The times are the server's, for {what}."
        else:
            headline = "Timing the methods…" if self._is_running else QUESTION
            about = f"Each is timed on {what}, with its set-up, and checked against exact solves."
        hue = table.best.method if table and table.best.method in html.METHODS else "line"
        answer = (
            f'<div class="answer" style="--hue:var(--{hue})"><h2>{escape(headline)}</h2>'
            f"<p>{escape(about)}</p></div>"
        )

        controls = [
            html.select("size", "Points", task.size, COUNTS),
            html.select("tol", "Tolerance", task.tol, TOLERANCES),
        ]
        if len(axes) == 2:
            places = {count: _where(H, axes[:count]) for count in (1, 2)}
            controls.append(html.select("axes", "Placed", len(task.axes), places))
        # Each button keeps its place, so that a double click does not stop what it has started.
        label = "Measure again" if table else "Measure"
        controls.append(html.button(label, "measure", kind="" if table or self._is_running else "main"))
        controls += [html.button("Stop timing", "stop")] * self._is_running
        failure = html.note(self._failure, fault=True) if self._failure else ""
        self._heading.html = (
            f'<div role="status">{answer}{failure}</div><div class="choices">{"".join(controls)}</div>'
        )
        self._rows.html = f'<div class="rows">{_minus(table.to_html())}</div>' if table else ""
        self.board.vary("measured" if table else "", () if table else ("work", "payoff", "timings"))
