"""Refusals and cautions, above whichever view is open."""

from contextlib import suppress
from functools import partial

from mpcore import ConvergenceError, DegenerateLevelError, InputError
from mpcore.progress import Progress
from multipoint_explorer.compute import admission, problem
from multipoint_explorer.compute.problem import Caution
from multipoint_explorer.live.html import button, note
from multipoint_explorer.live.jobs import QUICK, Job, Steps
from multipoint_explorer.live.state import State
from multipoint_explorer.live.widgets import Text
from multipoint_explorer.scenario.settings import Scenario
from multipoint_explorer.tabs import TABS
from multipoint_explorer.views.controls import choose_mu


def _remedy(error: Exception) -> str:
    if not isinstance(error, DegenerateLevelError) or len(error.group) < 2:
        return ""
    first, last = error.group[0], error.group[-1]
    return button(f"Take levels {first} to {last} as a group", f"{first},{len(error.group)}", kind="main")


def _caution(caution: Caution) -> str:
    return note(caution.text, button(*caution.remedy, kind="main") if caution.remedy else "")


def _at_values(scenario: Scenario, tab: str) -> str:
    """The record's caution at the target, or else at a reference. Energies places these itself."""
    if tab == "energies":
        return ""
    caution, spacing = scenario.record.caution, scenario.spacing
    return caution(scenario.alpha[1] * spacing) or caution(spacing)


class Status:
    def __init__(self, state: State) -> None:
        self._state, self._cautions = state, list[Caution]()
        self._job = Job(state, "Solving the first reference", partial(self._show, []))
        self.panel = Text(self._act, css_classes=["pinned"])
        state.follow(self._check, "scenario", "tab", "focus")
        state.follow(self._refresh, "notices", "failures", "tab", "scenario")

    def _check(self) -> None:
        """Keeps the cautions true of the chosen problem, whichever view shows it."""
        scenario = self._state.scenario
        if TABS[self._state.shown_tab].shows_problem:
            self._job.want(problem.solved_key(scenario), partial(self._work, scenario), QUICK)
        else:
            self._job.cancel()
            self._show([])

    def _work(self, scenario: Scenario, progress: Progress) -> Steps:
        found = []
        with suppress(InputError, ConvergenceError):  # the view reports why there is no result
            admission.admit(scenario, admission.first_reference)
            found = problem.cautions(scenario, progress)
        yield partial(self._show, found)

    def _show(self, cautions: list[Caution]) -> None:
        self._cautions = cautions if TABS[self._state.shown_tab].shows_problem else []
        self._refresh()

    def _refresh(self) -> None:
        state = self._state
        on_scenario = TABS[state.shown_tab].shows_problem
        notices = " ".join(state.notices[:8])
        faults = [note(notices, button("Dismiss", "dismiss"), fault=True)] if notices else []
        for text, error in {str(error): error for error in state.failures.values()}.items():
            faults.append(note(text, _remedy(error) if on_scenario else "", fault=True))
        cautions = [
            _caution(caution)
            for caution in self._cautions
            if caution.tab in ("", state.tab) and caution.not_on != state.shown_tab
        ]
        if on_scenario and (text := _at_values(state.scenario, state.shown_tab)):
            cautions.append(note(text))
        self.panel.html = (
            f'<div role="alert">{"".join(faults)}</div><div role="status">{"".join(cautions)}</div>'
        )

    def _act(self, action: str) -> None:
        if action == "dismiss":
            self._state.notices = []
        elif action == "auto":
            choose_mu(self._state, action)
        else:
            level, _, group = action.partition(",")
            self._state.update(level=level, group=group)
