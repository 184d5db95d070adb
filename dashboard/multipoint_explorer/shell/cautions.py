"""Keeps `state.cautions` true of the chosen problem, whichever view shows it."""

from collections.abc import Iterator
from contextlib import suppress
from functools import partial

from mpcore import ConvergenceError, InputError
from mpcore.progress import Progress
from multipoint_explorer.compute import admission, problem
from multipoint_explorer.live.jobs import QUICK, Job, Step
from multipoint_explorer.live.state import State
from multipoint_explorer.scenario.settings import Scenario
from multipoint_explorer.tabs import TABS


class CautionWatcher:
    def __init__(self, state: State) -> None:
        self._state = state
        self._job = Job(state, "Solving the first reference", partial(self._show, []))
        state.follow(self._refresh, "scenario", "tab", "focus")

    def _refresh(self) -> None:
        scenario = self._state.scenario
        if TABS[self._state.shown_tab].shows_problem:
            self._job.want(problem.solved_key(scenario), partial(self._work, scenario), QUICK)
        else:
            self._job.cancel()
            self._show([])

    def _work(self, scenario: Scenario, progress: Progress) -> Iterator[Step]:
        found = []
        with suppress(InputError, ConvergenceError):  # the view reports why there is no result
            admission.admit(scenario, admission.first_reference)
            found = problem.cautions(scenario, progress)
        yield partial(self._show, found)

    def _show(self, cautions: list[problem.Caution]) -> None:
        self._state.cautions = cautions if TABS[self._state.shown_tab].shows_problem else []
