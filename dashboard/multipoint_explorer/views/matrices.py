"""Upload H0, the references and a target."""

from collections.abc import Iterator
from functools import partial
from html import escape

from mpcore.progress import Progress
from multipoint_explorer.compute import problem
from multipoint_explorer.live.html import button
from multipoint_explorer.live.jobs import Job, Step
from multipoint_explorer.live.state import State
from multipoint_explorer.live.widgets import Text, box
from multipoint_explorer.plots.style import symbol
from multipoint_explorer.scenario.settings import MATRIX_ROLES, Scenario
from multipoint_explorer.scenario.uploads import read_upload
from multipoint_explorer.views.inputs import Binding, labelled, select
from multipoint_explorer.views.uploads import Intake

INTRODUCTION = (
    "<p>Bring Hermitian matrices: H0 and two or more references G. Matrix Market, .npy, .npz, .mat and CSV "
    "all work. At spacing ε = 1 the references are yours as they are.</p>"
    "<p>With a target G, the weights are fitted to it, and η = 1 adds what the fit leaves over.</p>"
)


class Matrices:
    def __init__(self, state: State) -> None:
        self._state = state
        self._wanted: object = None
        self._intake = intake = Intake(state, lambda scenario, new: problem.on_matrices(scenario))
        self._job = Job(state, "Reading the matrices")
        self._list = Text(self._act)
        self._axes = [
            Binding(select(label, {0: "α₁"}), partial(self._choose_axis, k))
            for k, label in enumerate(("Across the map", "Up the map"))
        ]
        pickers = (
            intake.picker("Upload H0", lambda: "H0"),
            intake.picker("Add references", lambda: "G", multiple=True),
            intake.picker("Upload a target G", lambda: "target"),
        )
        self.panel = box(
            "stack",
            Text(html=INTRODUCTION),
            box("bar start", *pickers),
            intake.question,
            self._list,
            box("grid pair", *(binding.widget for binding in self._axes)),
        )
        state.follow(self._refresh, "scenario")

    def _refresh(self) -> None:
        scenario = self._state.scenario
        options = labelled({j: f"Weight {symbol('α', j + 1)}" for j in range(scenario.references)})
        for binding, axis in zip(self._axes, scenario.map_axes, strict=True):
            binding.show(options=options, value=axis, visible=scenario.references > 2)
        if (wanted := scenario.key("uploads", "problem")) != self._wanted:
            self._wanted = wanted
            self._job.request(partial(self._describe, scenario))

    def _describe(self, scenario: Scenario, progress: Progress) -> Iterator[Step]:
        html = ""
        for role in MATRIX_ROLES:
            for j, upload in enumerate(scenario.uploaded(role), start=1):
                name = {"H0": "H0", "G": symbol("G", j), "target": "Target"}[role]
                index = next(k for k, other in enumerate(scenario.uploads) if other is upload)
                notes = escape(" ".join(read_upload(upload).notes))
                html += (
                    f'<div class="file"><p><b>{name}</b> {escape(upload.name)}<br><span class="muted">{notes}'
                    f"</span></p>{button('Remove', str(index), hint=f'Remove {name}')}</div>"
                )
        if html:
            html += f"<p>{button('Remove all', 'all')} to bring matrices of another dimension.</p>"
        if problem.has_matrices(scenario):
            fitted = problem.problem(scenario.changed(problem="matrices")).fitted
            if fitted:
                html += f"<p>The target's fitted weights: α = ({', '.join(f'{a:.6g}' for a in fitted)}).</p>"
            html += button("Go to the target" if fitted else "Go to the midpoint", "use")
        elif html:
            html += (
                '<div class="note"><span>The plots switch once H0 and two references are here.</span></div>'
            )
        yield partial(setattr, self._list, "html", html)

    def _act(self, action: str) -> None:
        if action == "use":
            self._intake.alter(problem.on_matrices)
            return
        listed = self._state.scenario.uploads
        gone = [u for k, u in enumerate(listed) if action in (str(k), "all") and u.role in MATRIX_ROLES]

        def remove(scenario: Scenario) -> Scenario:
            kept = tuple(u for u in scenario.uploads if not any(u is other for other in gone))
            scenario = scenario.changed(uploads=kept)
            return problem.on_matrices(scenario) if scenario.problem == "matrices" else scenario

        self._intake.alter(remove)

    def _choose_axis(self, k: int, axis: int) -> None:
        scenario = self._state.scenario
        axes = list(scenario.map_axes)
        if axes[1 - k] == axis:
            axes[1 - k] = axes[k]
        axes[k] = axis
        self._state.show(scenario.changed(axes=axes).at(scenario.alpha))
