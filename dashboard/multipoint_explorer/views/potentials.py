"""Type, draw or upload the potential of one slot."""

from dataclasses import replace
from functools import partial
from html import escape

import numpy as np
import panel as pn
from bokeh.models import Line, PointDrawTool, Range1d, Scatter

from mpcore import InputError
from mpcore.formula import FormulaError
from mpcore.models import knots
from mpcore.progress import Progress
from mpcore.solvers import Array
from multipoint_explorer.live import html
from multipoint_explorer.live.jobs import QUICK, Job, Steps
from multipoint_explorer.live.state import State
from multipoint_explorer.live.widgets import box
from multipoint_explorer.plots.axes import label_axes, layer, new_plot
from multipoint_explorer.plots.style import HUES
from multipoint_explorer.scenario.kinds import HEIGHTS
from multipoint_explorer.scenario.problems.waves import Waves, X, sample
from multipoint_explorer.scenario.settings import Scenario
from multipoint_explorer.scenario.uploads import SLOTS, Upload, read_upload
from multipoint_explorer.views.uploads import UploadQueue, text

HANDLES = 12


class Potentials:
    def __init__(self, state: State) -> None:
        self._state, self._slot = state, "direction"
        self._wanted: object = None
        self._typed = self._heights = self._fault = ""
        self._above, self._below = text(None, self._write), text(None, self._write)
        self._notes = text(self._act)
        self._upload_queue = UploadQueue(state, self._adopt)
        self._job = Job(
            state, "Reading the potential", failed=lambda error: self._notes.param.update(html="")
        )
        table = self._upload_queue.picker(
            "Upload a table", "Or samples of V(x), as text, Excel or NumPy", lambda: self._slot
        )
        self.panel = box(
            "stack", self._above, self._editor(), self._below, table, self._upload_queue.question, self._notes
        )
        state.follow(self._refresh, "scenario", "dark")

    def _editor(self) -> pn.pane.Bokeh:
        self._plot = plot = new_plot(name="drawing", height=200, x_range=Range1d(-np.pi, np.pi))
        self._curve = layer(plot, Line(line_color=HUES["a"][1], line_width=3), "x", "y").data_source
        handles = layer(plot, Scatter(size=15, fill_color=HUES["a"][0], line_color="#fff"), "x", "y")
        self._handles, handles.nonselection_glyph = handles.data_source, None
        plot.add_tools(tool := PointDrawTool(renderers=[handles], add=False))
        plot.toolbar.active_tap = tool
        self._shown: dict[str, list[float]] = {}
        self._handles.on_change("data", lambda attr, old, new: self._dragged(new))
        return pn.pane.Bokeh(plot, margin=0)

    def _show_fields(self) -> None:
        slot = html.select("slot", "Potential to change", self._slot, SLOTS)
        formula = html.text_input("formula", "Formula in x", self._typed, "a*cos(2x) + exp(-x^2), then Enter")
        self._above.html = (
            f'<div class="controls">{slot}{formula}<div role="alert">{self._fault}</div>'
            "<span>Or drag the points</span></div>"
        )
        self._below.html = html.text_input("heights", "Heights of the points", self._heights)

    def _write(self, name: str, value: str) -> None:
        if name == "formula":
            self._type(value)
        elif name == "heights":
            self._use(f"drawn:{value}")
        elif value in SLOTS:
            self._slot = value
            self._refresh()
        self._show_fields()

    def _use(self, potential: str) -> None:
        with self._state.refusing():
            changed = self._state.scenario.on_problem("waves").changed(**{self._slot: potential})
            self._state.show(changed, gesture=self._slot)

    def _type(self, typed: str) -> None:
        self._typed, self._fault = typed, ""
        if not typed.strip():
            return
        try:
            # A formula that fails on the period is refused here, so the plots keep their last good state.
            sample(
                Waves(f"formula:{typed}", parameters=self._state.scenario.parameters).slot_potential("base")
            )
        except InputError as error:
            self._fault = _pointed_out(error, typed)
        else:
            self._use(f"formula:{typed}")

    def _dragged(self, data: dict[str, list[float]]) -> None:
        heights = [float(y) for y in data["y"]]
        if {key: list(values) for key, values in data.items()} == self._shown:
            return
        if len(heights) == len(self._shown["y"]):  # not after a point was deleted
            self._use("drawn:" + ",".join(f"{y:.4g}" for y in heights))
        self._wanted = None
        self._refresh()

    @staticmethod
    def _adopt(scenario: Scenario, new: list[Upload]) -> Scenario:
        return scenario.on_problem("waves").changed(**{new[0].role: "table"})

    def _act(self, action: str) -> None:
        scenario, slot = self._state.scenario, self._slot
        if not (uploads := scenario.uploaded(slot)):
            return
        if action != "remove":
            self._upload_queue.take(
                [replace(uploads[0], choice=read_upload(uploads[0]).columns[int(action)])]
            )
            return
        kept = tuple(upload for upload in scenario.uploads if upload.role != slot)
        potential = getattr(Waves if getattr(scenario, slot) == "table" else scenario, slot)
        self._state.update(uploads=kept, **{slot: potential})

    def _refresh(self) -> None:
        scenario, slot = self._state.scenario, self._slot
        if (wanted := (slot, scenario.key(slot, "parameters", "uploads"), self._state.dark)) == self._wanted:
            return
        self._wanted, self._fault = wanted, ""
        form, _, rest = getattr(scenario, slot).partition(":")
        self._typed = rest if form == "formula" else ""
        self._show_fields()

        def work(progress: Progress) -> Steps:
            V = Waves.of(scenario).slot_potential(slot)
            heights = np.array(HEIGHTS.check(rest)) if form == "drawn" else V(knots(HANDLES)).round(3) + 0.0
            notes = "".join(map(_describe, scenario.uploaded(slot)))
            yield partial(self._show, sample(V), heights, notes)

        self._job.request(work, QUICK)

    def _show(self, curve: Array, heights: Array, notes: str) -> None:
        self._curve.data = {"x": X, "y": curve}
        self._shown = {"x": knots(len(heights)).tolist(), "y": heights.tolist()}
        self._handles.data = {key: list(values) for key, values in self._shown.items()}
        room = max(0.35 * float(np.ptp(curve)), 1.5)
        self._plot.y_range.update(start=float(curve.min()) - room, end=float(curve.max()) + room)
        label_axes(self._plot, "position x", "potential V", self._state.dark)
        self._heights, self._notes.html = ", ".join(f"{y:.10g}" for y in heights), notes
        self._show_fields()


def _pointed_out(error: InputError, typed: str) -> str:
    place = ""
    if isinstance(error, FormulaError) and (at := error.position) is not None:
        place = f"<pre>{escape(typed[max(at - 24, 0) : at + 16])}\n{' ' * min(at, 24)}^</pre>"
    return f'<div class="note fault"><span>{escape(str(error))}{place}</span></div>'


def _describe(upload: Upload) -> str:
    table = read_upload(upload)
    remove = html.button("Remove", "remove", kind="link", hint="Remove the table")
    parts = [
        f'<div class="file"><details open><summary>{escape(upload.name)}</summary>'
        f"<p>{escape(' '.join(table.notes))}</p></details>{remove}</div>",
        *map(html.note, table.warnings),
    ]
    if len(table.columns) > 1:
        columns = "".join(
            html.button(name, str(k), pressed=name == table.column) for k, name in enumerate(table.columns)
        )
        parts.append(f'<div class="buttons small"><span class="muted">Column</span>{columns}</div>')
    return "".join(parts)
