"""Upload H0, the references, a target and an overlap."""

from functools import partial
from html import escape

from mpcore.progress import Progress
from multipoint_explorer.compute import problem
from multipoint_explorer.live.html import button, note
from multipoint_explorer.live.jobs import Job, Steps
from multipoint_explorer.live.state import State
from multipoint_explorer.live.widgets import box
from multipoint_explorer.plots.style import symbol
from multipoint_explorer.scenario.settings import Scenario
from multipoint_explorer.scenario.uploads import MATRIX_ROLES, read_upload
from multipoint_explorer.views.controls import SOLVING, Controls
from multipoint_explorer.views.uploads import UploadQueue, text

INTRODUCTION = (
    '<p class="lead">Bring Hermitian matrices, dense or sparse: Matrix Market, NumPy, MATLAB, HDF5, Excel, '
    "text or triplets, also inside an archive.</p>"
)
PICKERS = {
    "H0": ("Upload H0", "The part that all your problems share"),
    "G": ("Add references", "Two or more G. At spacing ε = 1 they are as you gave them"),
    "target": ("Upload a target G", "Optional. The weights are fitted to it"),
    "overlap": ("Upload an overlap S", "Optional. The mass matrix of Hψ = E Sψ"),
}
NAMES = {"H0": "H0", "target": "Target", "overlap": "Overlap"}


class Matrices:
    def __init__(self, state: State) -> None:
        self._state = state
        self._upload_queue = UploadQueue(state, lambda scenario, new: problem.on_matrices(scenario))
        self._job = Job(state, "Reading the matrices")
        self._files = {role: text(self._act, visible=False) for role in PICKERS}
        self._summary = text(self._act)
        self._solving = Controls(state, ("# Which level, and how", *SOLVING), ())
        self.panel = box("stack", text(html=INTRODUCTION), self._upload_queue.question)
        for role, (label, hint) in PICKERS.items():
            picker = self._upload_queue.picker(label, hint, partial(str, role), multiple=role == "G")
            self.panel.extend([picker, self._files[role]])
        self.panel.extend([self._summary, self._solving.side])
        state.follow(self._refresh, "scenario")

    def _refresh(self) -> None:
        scenario = self._state.scenario
        self._solving.side.visible = scenario.problem == "matrices"
        self._solving.refresh()
        self._job.want(scenario.key("uploads", "problem", "mu"), partial(self._describe, scenario))

    def _describe(self, scenario: Scenario, progress: Progress) -> Steps:
        lists = {role: _listed(scenario, role) for role in PICKERS}

        def show() -> None:
            for role, html in lists.items():
                self._files[role].param.update(html=html, visible=bool(html))

        yield show
        yield partial(setattr, self._summary, "html", _summary(scenario) if any(lists.values()) else "")

    def _act(self, action: str) -> None:
        if action == "use":
            self._upload_queue.alter(problem.on_matrices)
            return
        listed = self._state.scenario.uploads
        gone = [u for k, u in enumerate(listed) if action in (str(k), "all") and u.role in MATRIX_ROLES]

        def remove(scenario: Scenario) -> Scenario:
            kept = tuple(u for u in scenario.uploads if not any(u is other for other in gone))
            scenario = scenario.changed(uploads=kept)
            return problem.on_matrices(scenario) if scenario.problem == "matrices" else scenario

        self._upload_queue.alter(remove)


def _listed(scenario: Scenario, role: str) -> str:
    """The files of one role. A fold says how each was read, and is open if that is more than its size."""
    rows = []
    places = [k for k, upload in enumerate(scenario.uploads) if upload.role == role]
    for j, place in enumerate(places, start=1):
        upload, name = scenario.uploads[place], NAMES.get(role) or symbol("G", j)
        loaded = read_upload(upload)
        file = upload.name_among(scenario.uploads) + ("" if upload.choice is None else f": {upload.choice}")
        how = f"<p>{escape(' '.join(loaded.notes))}</p>"
        rows.append(
            f'<div class="file" data-key="{name} {escape(file)}"><details{" open" * (len(loaded.notes) > 1)}>'
            f"<summary><b>{name}</b> {escape(file)}</summary>{how}</details>"
            f"{button('Remove', str(place), kind='link', hint=f'Remove {name}')}</div>"
        )
    return "".join(rows)


def _summary(scenario: Scenario) -> str:
    remove = button("Remove all", "all")
    if not problem.has_matrices(scenario):
        return note("The plots switch once H0 and two references are here.") + remove
    one = problem.problem(scenario.on_problem("matrices"))
    html = ""
    if one.fitted:
        weights = ", ".join(f"{a:.6g}" for a in one.fitted)
        rest = "" if one.offset is None else " η = 1 adds what the fit leaves over."
        html = f"<p>The target's fitted weights are α = ({weights}).{rest}</p>"
    go = button("Go to the target" if one.fitted else "Go to the midpoint", "use")
    return f'{html}<div class="buttons">{go}{remove}</div>'
