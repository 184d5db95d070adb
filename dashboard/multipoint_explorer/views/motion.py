"""The tab "In motion": wells move, and each step is predicted from the last few solved ones."""

from functools import partial

import holoviews as hv

from mpcore.progress import Progress
from multipoint_explorer.compute import motion
from multipoint_explorer.compute.motion_script import motion_script
from multipoint_explorer.live.jobs import QUICK, Steps
from multipoint_explorer.live.state import State
from multipoint_explorer.live.widgets import box
from multipoint_explorer.plots import motion as plots
from multipoint_explorer.scenario.settings import Scenario
from multipoint_explorer.views import motion_words as words
from multipoint_explorer.views.card import Card
from multipoint_explorer.views.controls import Controls
from multipoint_explorer.views.motion_formula import MotionFormula
from multipoint_explorer.views.share import Share
from multipoint_explorer.views.view import BoardView

CONTROLS = ("motion", "time", "# The prediction", "step", "kept", "order", "subscript", "# Pass it on")
# With their keys in the glossary.
CARDS = {"wells": "ghosts", "weights": "fitted", "along": "along", "steps": "slopes"}


class InMotion(BoardView):
    style, intro, no_answer = "motion.css", words.INTRO, "There is no answer at this time."

    def __init__(self, state: State) -> None:
        super().__init__(state, "Following the motion")
        self._controls, self._costs = Controls(state, CONTROLS, ()), self._text("costs")
        self._cards = [Card(state, name, about=about) for name, about in CARDS.items()]
        self._formula = MotionFormula(state, stylesheets=[*self._sheets])
        above = self._verdict, self._intro, self._formula.panel
        self._lay_out("motion", *above, *self._cards[:2], self._costs, *self._cards[2:])
        self.side = box("stack", self._controls.side, Share(state, motion_script).panel)

    def refresh(self) -> None:
        scenario, shows = self._state.scenario, self._state.shows
        brief, with_blend = not shows("rival"), shows("blend")  # a lesson may hold these back
        self._controls.refresh()
        self._formula.refresh()
        wanted = motion.instant_key(scenario), brief, with_blend
        self._job.want(wanted, partial(self._work, scenario, brief, with_blend), QUICK)

    def _work(self, scenario: Scenario, brief: bool, with_blend: bool, progress: Progress) -> Steps:
        now, whole = motion.instant(scenario), motion.overview(scenario.motion, progress)
        span, blend = (whole.lowest, whole.highest), now.blend if with_blend else None
        wells = plots.wells(motion.X, now.potentials, now.states, blend, now.energies, span)
        weights = plots.weights(now.weights)
        steps = plots.against_step(motion.STEPS, now.against_step, now.slopes, scenario.step)
        verdict, costs = words.verdict(scenario, now, whole, brief=brief), words.costs(now)

        def show(along: hv.Overlay) -> None:
            self._verdict.html, self._costs.html = verdict, costs
            self._board.draw(self._cards, [wells, weights, along, steps])

        for stride in (1,) if motion.path_is_ready(scenario) else (motion.PREVIEW, 1):
            found, times = motion.along_path(scenario, stride, progress), motion.TIMES[::stride]
            yield partial(show, plots.along_path(times, found, whole.crossings, scenario.time, now.errors))

    def _without_answer(self, sentence: str, mark: str) -> None:
        super()._without_answer(sentence, mark)
        self._costs.html = '<ul class="tiles"></ul>'
