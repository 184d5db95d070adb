"""The home screen: the verdict, three maps, the error curves and the states."""

from collections.abc import Iterator
from functools import partial
from html import escape
from threading import Event

import holoviews as hv

from mpcore.comparison import Report
from mpcore.progress import Progress
from mpcore.solvers import Array
from multipoint_explorer.compute import pictures, problem, results
from multipoint_explorer.live.jobs import QUICK, Job, Step
from multipoint_explorer.live.state import State
from multipoint_explorer.live.widgets import Text, box
from multipoint_explorer.plots import charts, style
from multipoint_explorer.scenario.settings import KINDS, Scenario
from multipoint_explorer.views.gallery import Gallery
from multipoint_explorer.views.maps import MapsView
from multipoint_explorer.views.verdict import verdict
from multipoint_explorer.words import figure

POINT = (*(name for name in KINDS if name not in ("window", "resolution", "decades", "on_line")), "uploads")


def _facts(report: Report, errors: str) -> str:
    small, gap = report.smallness, report.gap
    facts = [
        ("The relative errors in the energy norm", f"errors {escape(errors)}"),
        ("How far apart the references are", f"spread δ<sub>G</sub> {figure(small.delta_G)}"),
        ("How far Σα is from 1", f"off line δ<sub>α</sub> {figure(round(small.delta_alpha, 14))}"),
        ("How far G is from the references' plane", f"off plane δ<sub>W</sub> {figure(small.delta_W)}"),
    ]
    chips = "".join(f'<span title="{hint}">{text}</span>' for hint, text in facts)
    hint = "The theory needs one interval that isolates the level for all references and for G"
    state = '">gap holds' if gap.holds else '" class="bad">gap fails: beyond the theory'
    return f'<div class="facts">{chips}<span title="{hint}{state}</span></div>'


class Explore:
    def __init__(self, state: State) -> None:
        self._state = state
        self._maps = MapsView(state, "grid maps", self._map_needs, pictures.explore_maps)
        self._verdict = Text(role="status", html='<div class="verdict"></div>')
        self._facts = Text(css_classes=["spread"])
        self._plots = Gallery(state, "grid curves")
        self._job = Job(state, "Solving at this point", self._fade, self._fail)
        self._wanted: object = None
        self._answered = Event()
        self._profile: Array | None = None
        self.panel = box(
            "stack room",
            self._verdict,
            box("bar", self._facts, self._maps.windows),
            self._maps.panel,
            self._maps.key,
            self._plots.panel,
        )
        state.param.watch(lambda event: self._forget(), "dark")

    @staticmethod
    def _map_needs(scenario: Scenario) -> tuple[int, bool]:
        return results.map_order(scenario), scenario.opponent == "EC"

    def hide(self) -> None:
        if self._wanted is not None:
            self._wanted = None
            self._job.cancel()
        self._maps.hide()

    def refresh(self) -> None:
        scenario = self._state.scenario
        if (wanted := scenario.key(*POINT)) != self._wanted:
            self._wanted = wanted
            self._answered = Event()
            self._job.request(partial(self._work, scenario, self._answered), QUICK)
        self._maps.refresh(self._answered)

    def _forget(self) -> None:
        if self._wanted is not None:
            self._wanted = None
            self.refresh()

    def _work(self, scenario: Scenario, answered: Event, progress: Progress) -> Iterator[Step]:
        report, one = results.report(scenario, progress), problem.problem(scenario)
        shapes = pictures.profiles(scenario, report, self._profile)
        self._profile = shapes["exact"]
        against_order = pictures.order_curve(scenario, report)
        states = pictures.state_plots(scenario, report, shapes)

        def show(curve: hv.Overlay) -> None:
            self._say(scenario, report)
            self._plots.panel.css_classes = ["grid", "images" if scenario.problem == "grid" else "curves"]
            self._plots.draw([curve, against_order, *states])
            answered.set()

        if one.large:
            yield partial(show, charts.pending_curve())
        yield partial(show, pictures.error_curve(scenario, results.curve(scenario, progress), report))

    def _say(self, scenario: Scenario, report: Report) -> None:
        found = verdict(scenario, report)
        hue = f' style="--hue:{style.HUES[found.winner][self._state.dark]}"' if found.winner else ""
        self._verdict.html = f'<div class="verdict"><h1{hue}>{escape(found.sentence)}</h1></div>'
        self._facts.html = _facts(report, found.errors)

    def _without_answer(self, sentence: str) -> None:
        self._verdict.html = f'<div class="verdict muted"><h1>{sentence}</h1></div>'
        self._facts.html = '<div class="facts"></div>'

    def _fade(self) -> None:
        self._without_answer("Solving…")
        self._plots.fade()

    def _fail(self, error: Exception) -> None:
        self._without_answer("There is no answer here.")
        self._plots.veil()
