"""The Regimes tab: where multipoint wins, against the spacing and the offset."""

from functools import partial
from html import escape

import holoviews as hv

from mpcore.progress import Progress
from multipoint_explorer.compute import admission, problem, regimes, results
from multipoint_explorer.live import html
from multipoint_explorer.live.html import button, explained, term
from multipoint_explorer.live.jobs import QUICK, Job, Steps
from multipoint_explorer.live.state import State
from multipoint_explorer.plots import build, charts, markup, read
from multipoint_explorer.plots import regimes as plots
from multipoint_explorer.plots.live_maps import MapLink
from multipoint_explorer.scenario.settings import Scenario
from multipoint_explorer.views import controls
from multipoint_explorer.views import regime_words as words
from multipoint_explorer.views.card import Card
from multipoint_explorer.views.intro import subject
from multipoint_explorer.views.verdict import winner
from multipoint_explorer.views.view import BoardView
from multipoint_explorer.words import ESTIMATED

MAIN = (
    "preset",
    "# The problem to predict",
    "offset",
    "leaving",
    *controls.REFERENCES,
    "# The approximation",
    "order",
    "power",
)
MORE = ("alpha1", "alpha2", "fixed", *controls.PROBLEM)
SIZES, LARGE_SIZES = (21, 73), (4, 13)  # pixels a side, at first and in the end
ESTIMATED_SIZE = 21  # of a large problem that has a small model: the estimate, and then the true diagram
AWAY_FROM = {
    "line": "“[the line](line)” of plain blends, whose weights add up to 1",
    "plane": "“[the plane](plane)” of all their mixtures",
}


def _elsewhere(scenario: Scenario) -> list[str]:
    """The diagram varies one kind of offset, and holds the other at zero."""
    other = scenario.eta if scenario.leaving == "line" else round(sum(scenario.alpha) - 1, 14)
    if not other:
        return []
    what = "plane" if scenario.leaving == "line" else "line"
    mend = button(f"Put it back on the {what}", "back", kind="link")
    return [f'<span class="bad">Your G is also off the {what}, which this screen leaves out.</span> {mend}']


class Regimes(BoardView):
    placeholder = '<div class="verdict brief muted"><h1>{}</h1></div>'
    plays_past_failures = True

    def __init__(self, state: State) -> None:
        super().__init__(state, "Solving at this point", self._put_back)
        self._controls = controls.Controls(state, MAIN, MORE)
        self._link = MapLink(self._gesture, pans=False)
        self._diagram = Card(state, "diagram", self._link, "gain")
        self._cards = [Card(state, "terms", about="terms"), Card(state, "path", about="rate")]
        self._tools, self.side = self._text("tools"), self._controls.side
        self._lay_out("regimes", self._verdict, self._intro, self._diagram, self._tools, *self._cards)
        self._drawn: object = None  # the key of the diagram on screen
        self._estimated = False
        mark = self._mark_diagram
        self._all_over = Job(
            state, "Measuring the regimes", partial(mark, "stale"), lambda error: mark("veiled")
        )

    def hide(self) -> None:
        self._job.cancel()
        self._all_over.cancel()

    def refresh(self) -> None:
        scenario = self._state.scenario
        self._controls.refresh()
        self._intro.html = "<p>{}</p>".format(
            explained(
                f"We predict {subject(scenario)}. [Standard theory](standard) starts from one of them, "
                "[multipoint theory](multipoint) from all. Its [gain](gain) depends on how much they differ, "
                f"the [spacing ε](spacing), and on the [offset δ](offset) from "
                f"{AWAY_FROM[scenario.leaving]}. Drag the white marker."
            )
        )
        self._write_footnote()
        least = regimes.window(scenario)[2]
        self._link.mark((scenario.spacing, max(abs(scenario.offset), 1.5 * least)))
        where = scenario.key("spacing", "alpha", "eta", "power")
        self._job.want((regimes.diagram_key(scenario), where), partial(self._measure, scenario), QUICK)
        with_path = self._state.shows("path")  # the line means nothing without the plot along it
        wanted = regimes.diagram_key(scenario), scenario.power, with_path
        self._all_over.want(wanted, partial(self._survey, scenario, with_path))

    def _measure(self, scenario: Scenario, progress: Progress) -> Steps:
        admission.admit(scenario, admission.regimes)
        point = regimes.point(scenario, progress)
        terms = plots.left_out(point.left_out, scenario.order)
        sentence = escape(words.sentence(point, scenario.leaving))
        cost = html.explained(words.equal_cost(scenario, point)) or "&nbsp;"
        verdict = html.verdict(sentence, cost, *_elsewhere(scenario), hue=winner(point.ranking), brief=True)

        def show(along: hv.Overlay) -> None:
            self._verdict.html = verdict
            self._board.draw(self._cards, [terms, along])

        if problem.problem(scenario).large and not regimes.has_path(scenario):
            yield partial(show, charts.pending_curve())
        path = regimes.path(scenario, progress)
        yield partial(show, plots.along(path, scenario.power, results.orders(scenario)["P"], scenario.order))

    def _survey(self, scenario: Scenario, with_path: bool, progress: Progress) -> Steps:
        admission.admit(scenario, admission.regimes)
        sizes = LARGE_SIZES if problem.problem(scenario).large else SIZES
        stages = [(size, False) for size in sizes]
        if regimes.can_estimate(scenario, progress):
            stages = [(ESTIMATED_SIZE, True), (ESTIMATED_SIZE, False)]
        for size, estimated in stages[-1:] if regimes.is_ready(scenario, stages[-1][0]) else stages:
            found = regimes.diagram(scenario, size, progress, estimated=estimated)
            axes = found.spacings, found.offsets
            marks = plots.regime_marks(*axes, found.boundaries, found.laws, scenario.leaving)
            if with_path:
                path = regimes.path(scenario, progress, estimated=estimated)
                marks.append(build.guide("the path δ = εᵖ", path.spacings, path.offsets))
            masks = {"gap_fails": found.gap_fails, "greyed": found.ranking.undecided}
            plot = plots.diagram(
                *axes, found.ranking.gain, masks, marks, scenario.leaving, scenario.offset < 0, estimated
            )
            yield partial(self._show, plot, scenario, estimated)

    def _show(self, plot: hv.Overlay, scenario: Scenario, estimated: bool) -> None:
        self._link.look_at(regimes.window(scenario))
        self._board.draw([self._diagram], [plot])
        self._drawn, self._estimated = regimes.diagram_key(scenario), estimated
        self._write_footnote()

    def _write_footnote(self) -> None:
        """It speaks of the diagram at the marker, so it waits until the diagram is this scenario's."""
        scenario, plot = self._state.scenario, self._diagram.plot
        if self._drawn != regimes.diagram_key(scenario):
            return
        remark = ESTIMATED if self._estimated else words.strip(scenario, read.pixels(plot))
        self._tools.html = (
            f'<div class="toolbar">{markup.map_key([plot], greyed="lost in rounding, or both unusable")}'
            f'<span class="key">{remark} The boundaries are {term("scaled", "scaled")}.</span></div>'
        )

    def _mark_diagram(self, mark: str) -> None:
        self._drawn, self._tools.html = None, '<div class="toolbar"><span class="key">&nbsp;</span></div>'
        self._board.mark([self._diagram], mark)

    def _gesture(self, kind: str, values: list[float]) -> None:
        scenario = self._state.scenario
        spacing, offset = (float(f"{value:.2g}") for value in values)
        if offset < plots.ZERO_STRIP * regimes.window(scenario)[2]:
            offset = 0.0
        with self._state.refusing():
            moved = scenario.with_offset(-offset if scenario.offset < 0 else offset).changed(spacing=spacing)
            self._state.show(moved, gesture="marker")

    def _put_back(self, action: str) -> None:
        self._state.show(self._state.scenario.with_offset(self._state.scenario.offset))
