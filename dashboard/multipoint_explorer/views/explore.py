"""The home screen: the problem and its states, the verdict, three maps and the error curves."""

from functools import partial
from html import escape
from threading import Event

import holoviews as hv

from mpcore.comparison import Report
from mpcore.progress import Progress
from mpcore.solvers import Array
from multipoint_explorer.compute import admission, pictures, problem, results
from multipoint_explorer.live import html
from multipoint_explorer.live.html import button, explained, term
from multipoint_explorer.live.jobs import QUICK, Steps
from multipoint_explorer.live.state import State
from multipoint_explorer.plots import charts, read
from multipoint_explorer.scenario.settings import KINDS, Scenario
from multipoint_explorer.views.card import Card
from multipoint_explorer.views.intro import intro
from multipoint_explorer.views.maps import WeightMaps
from multipoint_explorer.views.numbers import numbers
from multipoint_explorer.views.verdict import PointComparison
from multipoint_explorer.views.view import BoardView

# The settings that only the maps and other tabs depend on.
ELSEWHERE = (
    *("window", "resolution", "decades", "on_line"),
    *("leaving", "power", "extent"),
    *("nodes", "method", "degree", "measure"),
    *("motion", "time", "step", "kept"),
)
POINT = (*(name for name in KINDS if name not in ELSEWHERE), "uploads")
STATES = {"first": "reference", "target": "target", "second": "reference", "difference": "difference"}
CURVES = {"curve": "curves", "orders": "order"}
MAPS = {"theirs": "map", "ours": "map", "wins": "ratio"}


class Explore(BoardView):
    plays_past_failures = True

    def __init__(self, state: State) -> None:
        super().__init__(state, "Solving at this point", state.go)
        self._maps = WeightMaps(state, MAPS, _map_needs, pictures.explore_maps, self._maps_shown)
        states = [Card(state, name, about=about) for name, about in STATES.items()]
        curves = [Card(state, name, about=about) for name, about in CURVES.items()]
        self._cards, self._tools = states + curves, self._text("tools", self._act)
        self._lay_out("explore", self._intro, *states, self._verdict, *self._maps.cards, self._tools, *curves)
        self._answered = Event()
        self._profile: Array | None = None
        self._answer: tuple[Scenario, Report] | None = None
        self._numbers: str | None = None  # None while they are folded away
        state.follow(self._say, "focus")

    def hide(self) -> None:
        self._job.cancel()
        self._maps.hide()

    def refresh(self) -> None:
        scenario, unfolded = self._state.scenario, self._numbers is not None
        self._intro.html = intro(scenario)
        if (wanted := (scenario.key(*POINT), unfolded)) != self._job.wanted:
            self._answered = Event()
            self._job.want(wanted, partial(self._work, scenario, unfolded, self._answered), QUICK)
        if any(map(self._state.shows, MAPS)):
            self._maps.refresh(self._answered)
        else:
            self._maps.hide()
        self._write_tools()

    def _work(self, scenario: Scenario, unfolded: bool, answered: Event, progress: Progress) -> Steps:
        if not admission.fits(scenario, admission.point):
            admission.admit(scenario, admission.maps)  # in the same words as the maps, which take more
        report = results.report(scenario, progress)
        shapes = pictures.profiles(scenario, report, self._profile)
        self._profile = shapes["exact"]
        states = pictures.scene(scenario, report, shapes)
        against_order = pictures.order_curve(scenario, report)
        details = ""
        if unfolded:
            finer = results.finer_energy(scenario, progress)
            details = numbers(report, results.orders(scenario), scenario.record.exact_name, finer)

        def show(curve: hv.Overlay) -> None:
            self._answer = scenario, report
            self._numbers = None if self._numbers is None else details
            self._say()
            self._write_tools()
            self._board.draw(self._cards, [*states, curve, against_order])
            answered.set()

        if problem.problem(scenario).large:
            yield partial(show, charts.pending_curve())
        yield partial(show, pictures.error_curve(scenario, results.curve(scenario, progress), report))

    def _maps_shown(self) -> None:
        self._board.arrange()
        self._say()
        self._write_tools()

    def _say(self) -> None:
        if self._answer is None:
            return
        scenario, report = self._answer
        comparison = PointComparison(scenario, report)
        sentence, winner = comparison.verdict()
        # A lesson's verdict speaks only of what the lesson shows.
        on_map, better = "", comparison.better_method() if self._state.shows("rival") else ""
        if self._state.shows("wins") and self._maps.are_of(scenario):
            ratio = read.pixels(self._maps.cards[-1].plot)
            on_map = comparison.on_the_map(ratio, (scenario.alpha1, scenario.alpha2), scenario.line_sum)
        lead = "" if self._state.focus else button("See the regimes", "regimes", kind="link")
        fails = f'<span class="bad">{term("The gap fails: beyond the theory.", "gap")}</span>'
        lines = f"{explained(on_map)} {lead}", f"{'' if report.gap.holds else fails} {explained(better)}"
        self._verdict.html = html.verdict(escape(sentence), *lines, hue=winner, brief=bool(self._state.focus))

    def _write_tools(self) -> None:
        unfolded = self._numbers is not None
        toggle = button("Numbers", "numbers", pressed=unfolded)
        sheet = f'<div class="popover">{self._numbers}{self._maps.whole_key}</div>' * unfolded
        self._tools.html = self._maps.toolbar(button("All orders", "orders") + toggle, sheet)

    def _act(self, action: str) -> None:
        if action == "numbers":
            self._numbers = "" if self._numbers is None else None
            self.refresh()
        elif action == "orders":
            self._state.go(action)
        else:
            self._maps.choose_window(action)

    def _without_answer(self, sentence: str, mark: str) -> None:
        self._answer, self._numbers = None, self._numbers and ""
        self._write_tools()
        super()._without_answer(sentence, mark)


def _map_needs(scenario: Scenario) -> tuple[int, bool]:
    return results.map_order(scenario), scenario.opponent == "EC"
