"""The home screen: the verdict, the states, the error curves and three maps."""

from collections.abc import Mapping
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
# The values of "plots" in a link, each with the cards that it leaves out. Only old links lead to "all".
LEFT_OUT = {"overview": ("first", "second", "difference"), "states": tuple(CURVES), "all": ()}
MAGNIFICATION = 1.15


def chosen_plots(place: Mapping[str, str]) -> str:
    return place["plots"] if place.get("plots") in LEFT_OUT else "overview"


class Explore(BoardView):
    style = "explore.css"
    plays_past_failures = True

    def __init__(self, state: State) -> None:
        super().__init__(state, "Solving at this point")
        self._intro.stylesheets = self._sheets
        self._maps = WeightMaps(state, MAPS, _map_needs, pictures.explore_maps, self._maps_shown)
        states = [Card(state, name, about=about) for name, about in STATES.items()]
        curves = [Card(state, name, about=about) for name, about in CURVES.items()]
        self._cards, self._tools = states + curves, self._text("tools", self._act)
        self._lay_out("explore", self._intro, self._verdict, *states, *curves, *self._maps.cards, self._tools)
        self._answered = Event()
        self._profile: Array | None = None
        self._answer: tuple[Scenario, Report] | None = None
        self._on_map = ""
        self._numbers: str | None = None  # None while they are folded away
        state.follow(self._say, "focus")

    def hide(self) -> None:
        self._job.cancel()
        self._maps.hide()

    def refresh(self) -> None:
        scenario, unfolded = self._state.scenario, self._numbers is not None
        self._intro.html = intro(scenario)
        plots = chosen_plots(self._state.place)
        self._board.vary(plots, LEFT_OUT[plots])
        self._magnify(1.0 if self._state.focus or plots == "all" else MAGNIFICATION)
        shown = self._shown_cards()
        with_solved = plots == "overview" and not self._state.focus
        if (wanted := (scenario.key(*POINT), unfolded, shown, with_solved)) != self._job.wanted:
            self._answered = Event()
            self._job.want(
                wanted, partial(self._work, scenario, shown, with_solved, unfolded, self._answered), QUICK
            )
        if any(map(self._state.shows, MAPS)):
            self._maps.refresh(self._answered)
        else:
            self._maps.hide()
        self._write_tools()

    def _magnify(self, factor: float) -> None:
        for card in (*self._cards, *self._maps.cards):
            if card.magnification != factor:
                card.magnification = factor
                card.repaint()

    def _work(
        self,
        scenario: Scenario,
        cards: list[Card],
        with_solved: bool,
        unfolded: bool,
        answered: Event,
        progress: Progress,
    ) -> Steps:
        if not admission.fits(scenario, admission.point):
            admission.admit(scenario, admission.maps)  # in the same words as the maps, which take more
        report = results.report(scenario, progress)
        shapes = pictures.profiles(scenario, report, self._profile)
        self._profile = shapes["exact"]
        names = {card.name for card in cards}
        states = pictures.scene(scenario, report, shapes, with_solved=with_solved, target_only=with_solved)
        plots = dict(zip(STATES if len(states) > 1 else ["target"], states, strict=False))
        if "orders" in names:
            plots["orders"] = pictures.order_curve(scenario, report)
        details = ""
        if unfolded:
            finer = results.finer_energy(scenario, progress)
            details = numbers(report, results.orders(scenario), scenario.record.exact_name, finer)

        def show(**more: hv.Overlay) -> None:
            self._answer = scenario, report
            self._numbers = None if self._numbers is None else details
            self._say()
            ready = plots | more
            # Where multipoint is undefined, a state in two dimensions has one image less.
            self._board.mark([card for card in cards if card.name not in ready], "veiled")
            drawn = [card for card in cards if card.name in ready]
            self._board.draw(drawn, [ready[card.name] for card in drawn])
            answered.set()

        if "curve" not in names:
            yield show
            return
        if problem.problem(scenario).large:
            yield partial(show, curve=charts.pending_curve())
        yield partial(show, curve=pictures.error_curve(scenario, results.curve(scenario, progress), report))

    def _without_answer(self, sentence: str, mark: str) -> None:
        self._answer, self._on_map, self._numbers = None, "", self._numbers and ""
        self._write_tools()
        self._verdict.html = self.placeholder.format(sentence)
        self._board.mark(self._shown_cards(), mark)

    def _shown_cards(self) -> list[Card]:
        return [card for card in self._cards if self._board.shows(card.name)]

    def _maps_shown(self) -> None:
        self._board.arrange()
        self._say()

    def _say(self) -> None:
        if self._answer is None:
            self._write_tools()
            return
        scenario, report = self._answer
        comparison = PointComparison(scenario, report)
        sentence, winner = comparison.verdict()
        # A lesson's verdict speaks only of what the lesson shows.
        on_map, better = "", comparison.better_method() if self._state.shows("rival") else ""
        if self._state.shows("wins") and self._maps.are_of(scenario):
            ratio = read.pixels(self._maps.cards[-1].plot)
            on_map = comparison.on_the_map(ratio, (scenario.alpha1, scenario.alpha2), scenario.line_sum)
        fails = f'<span class="bad">{term("The gap fails: beyond the theory.", "gap")}</span>'
        lines = [f"{'' if report.gap.holds else fails} {explained(better)}"]
        if scenario.order or not self._state.focus:  # the first lessons know nothing of linear solves yet
            lines.insert(0, explained(comparison.equal_cost()))
        if self._state.focus:  # which may have no tools
            lines.insert(0, explained(on_map))
        self._on_map = on_map
        self._verdict.html = html.verdict(escape(sentence), *lines, hue=winner, brief=bool(self._state.focus))
        self._write_tools()

    def _write_tools(self) -> None:
        unfolded = self._numbers is not None
        buttons = button("All orders", "orders") + button("Numbers", "numbers", pressed=unfolded)
        reading = ""
        if not self._state.focus:
            plots = chosen_plots(self._state.place)
            if plots == "all":
                buttons = button("Fewer plots", "states") + buttons
            else:
                buttons = button("All states", "states", pressed=plots == "states") + buttons
            pixels = f"The [weights α](alpha) mix the {self._state.scenario.record.mixed}."
            lead = button("See the regimes", "regimes", kind="link")
            reading = f'<p class="on-map">{explained(f"{pixels} {self._on_map}")} {lead}</p>'
        sheet = f'<div class="popover">{self._numbers}{self._maps.whole_key}</div>' * unfolded
        row = f'<div class="buttons small" data-key="views">{buttons}</div>'
        self._tools.html = self._maps.toolbar(reading, row + sheet)

    def _act(self, action: str) -> None:
        if action == "numbers":
            self._numbers = "" if self._numbers is None else None
            self.refresh()
        elif action == "states":
            place = self._state.place
            self._state.move_to(
                {**place, "plots": "states" if chosen_plots(place) == "overview" else "overview"}
            )
        elif action in ("orders", "regimes"):
            self._state.go(action)
        else:
            self._maps.choose_window(action)


def _map_needs(scenario: Scenario) -> tuple[int, bool]:
    return results.map_order(scenario), scenario.opponent == "EC"
