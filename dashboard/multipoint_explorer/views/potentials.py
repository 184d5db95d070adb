"""Type, draw or upload the potential of one slot."""

from collections.abc import Iterator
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
from multipoint_explorer.compute import problem
from multipoint_explorer.live.html import button
from multipoint_explorer.live.jobs import QUICK, Job, Step
from multipoint_explorer.live.state import State
from multipoint_explorer.live.widgets import Text, box
from multipoint_explorer.plots.axes import label_axes, layer, new_plot
from multipoint_explorer.plots.style import HUES
from multipoint_explorer.scenario.kinds import HEIGHTS
from multipoint_explorer.scenario.settings import SLOTS, Scenario, Upload
from multipoint_explorer.scenario.uploads import read_upload
from multipoint_explorer.views.inputs import Binding, select, text_input
from multipoint_explorer.views.uploads import Intake

HANDLES = 12


class Potentials:
    def __init__(self, state: State) -> None:
        self._state, self._slot = state, "direction"
        self._wanted: object = None
        slot = Binding(select("Potential to change", SLOTS, value=self._slot), self._choose)
        hint = "Such as a*cos(2x) + exp(-x^2). Press Enter."
        self._formula = Binding(text_input("Formula in x", helper_text=hint), self._type)
        self._heights = Binding(text_input("Heights of the points"), lambda text: self._use(f"drawn:{text}"))
        self._fault, self._notes = Text(role="alert"), Text(self._choose_column)
        self._intake = Intake(state, self._adopt)
        self._job = Job(state, "Reading the potential", failed=lambda error: None)
        self.panel = box(
            "stack",
            slot.widget,
            self._formula.widget,
            self._fault,
            Text(html="<h3>Or drag the points</h3>"),
            self._editor(),
            self._heights.widget,
            Text(html="<h3>Or use a table of samples</h3>"),
            self._intake.picker("Upload a table", lambda: self._slot),
            self._intake.question,
            self._notes,
        )
        state.follow(self._refresh, "scenario", "dark")

    def _editor(self) -> pn.pane.Bokeh:
        self._plot = plot = new_plot(name="drawing", height=230, x_range=Range1d(-np.pi, np.pi))
        self._curve = layer(plot, Line(line_color=HUES["a"][1], line_width=3), "x", "y").data_source
        handles = layer(plot, Scatter(size=15, fill_color=HUES["a"][0], line_color="#fff"), "x", "y")
        self._handles, handles.nonselection_glyph = handles.data_source, None
        plot.add_tools(tool := PointDrawTool(renderers=[handles], add=False))
        plot.toolbar.active_tap = tool
        self._shown: dict[str, list[float]] = {}
        self._handles.on_change("data", lambda attr, old, new: self._dragged(new))
        return pn.pane.Bokeh(plot, margin=0)

    def _choose(self, slot: str) -> None:
        self._slot = slot
        self._refresh()

    def _use(self, text: str) -> None:
        self._state.update(problem="waves", **{self._slot: text})

    def _type(self, text: str) -> None:
        self._fault.html = ""
        if not text.strip():
            return
        try:
            # A formula that fails on the period is refused here, so the plots keep their last good state.
            formula = problem.potential(replace(self._state.scenario, base=f"formula:{text}"), "base")
            problem.sample(formula)
        except InputError as error:
            at = error.position if isinstance(error, FormulaError) else None
            place = (
                ""
                if at is None
                else f"<pre>{escape(text[max(at - 24, 0) : at + 16])}\n{' ' * min(at, 24)}^</pre>"
            )
            self._fault.html = f'<div class="note fault"><span>{escape(str(error))}{place}</span></div>'
            return
        self._use(f"formula:{text}")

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
        return scenario.changed(problem="waves", **{new[0].role: "table"})

    def _choose_column(self, action: str) -> None:
        upload = self._state.scenario.uploaded(self._slot)[0]
        self._intake.take([replace(upload, choice=read_upload(upload).columns[int(action)])])

    def _refresh(self) -> None:
        scenario, slot = self._state.scenario, self._slot
        if (wanted := (slot, scenario.key(slot, "parameters", "uploads"), self._state.dark)) == self._wanted:
            return
        self._wanted, self._fault.html = wanted, ""
        form, _, rest = getattr(scenario, slot).partition(":")
        self._formula.show(value=rest if form == "formula" else "")

        def work(progress: Progress) -> Iterator[Step]:
            V = problem.potential(scenario, slot)
            heights = np.array(HEIGHTS.check(rest)) if form == "drawn" else V(knots(HANDLES)).round(3) + 0.0
            notes = _describe(scenario.uploaded(slot)[0]) if form == "table" else ""
            yield partial(self._show, problem.sample(V), heights, notes)

        self._job.request(work, QUICK)

    def _show(self, curve: Array, heights: Array, notes: str) -> None:
        self._curve.data = {"x": problem.X, "y": curve}
        self._shown = {"x": knots(len(heights)).tolist(), "y": heights.tolist()}
        self._handles.data = {key: list(values) for key, values in self._shown.items()}
        room = max(0.35 * float(np.ptp(curve)), 1.5)
        self._plot.y_range.update(start=float(curve.min()) - room, end=float(curve.max()) + room)
        label_axes(self._plot, "position x", "potential V", self._state.dark)
        self._heights.show(value=", ".join(f"{y:.10g}" for y in heights))
        self._notes.html = notes


def _describe(upload: Upload) -> str:
    table = read_upload(upload)
    html = "".join(f"<p>{escape(note)}</p>" for note in table.notes)
    html += "".join(f'<div class="note"><span>{escape(text)}</span></div>' for text in table.warnings)
    if len(table.columns) > 1:
        columns = (button(name, str(k), pressed=name == table.column) for k, name in enumerate(table.columns))
        html += f'<div class="buttons small"><span class="muted">Column</span>{"".join(columns)}</div>'
    return html
