"""The Studies tab: any study's controls in the sidebar, and its sheet in the main area."""

from collections.abc import Iterator
from html import escape
from typing import Any

from mpcore import InputError
from mpcore.progress import Progress
from multipoint_explorer import studies
from multipoint_explorer.cache import cached
from multipoint_explorer.live.jobs import Job, Step
from multipoint_explorer.live.state import State
from multipoint_explorer.live.widgets import NumberSlider, Text, box, button
from multipoint_explorer.plots import markup, read
from multipoint_explorer.plots.on_demand import bokeh_figure
from multipoint_explorer.plots.sheet import Sheet
from multipoint_explorer.scenario.kinds import Real, Whole
from multipoint_explorer.studies.base import Choice, Control, Number
from multipoint_explorer.views.gallery import Gallery
from multipoint_explorer.views.inputs import Binding, select, switch

STUDIES = [study.for_page() for study in studies.STUDIES]


class Studies:
    def __init__(self, state: State) -> None:
        self._state, self._study = state, STUDIES[0]
        self._values = {study.key: study.defaults for study in STUDIES}
        self._gallery = Gallery(state, "grid sheet", shape="tall")
        self._heading, self._findings, self._tables, self._controls = (
            Text(),
            Text(role="status"),
            Text(),
            box("controls"),
        )
        self._job = Job(state, "Computing the study", self._fade, self._fail)
        self._wanted: object = None
        titles = {study.key: f"{k}. {study.title}" for k, study in enumerate(STUDIES, start=1)}
        chooser = Binding(select("Study", titles), self._open)
        reset = Text(self._reset, html=button("Back to the paper's values", "reset"))
        self.sidebar = box("controls", chooser.widget, self._controls, reset, margin=(8, 14, 14, 14))
        self.panel = box("stack room", self._heading, self._findings, self._gallery.panel, self._tables)
        state.param.watch(lambda event: self._wanted and self.refresh(), "dark")
        self._open(self._study.key)

    def _open(self, key: str) -> None:
        self._study = study = next(study for study in STUDIES if study.key == key)
        self._controls.objects = [self._widget(control) for control in study.controls]
        self._heading.html = (
            f'<div class="prose"><h2>{escape(study.title)} '
            f'<span class="muted">· {escape(study.section)}</span></h2>'
            f"<p>{escape(study.what_to_see)}</p></div>"
        )
        self._findings.html = self._tables.html = ""
        self._gallery.draw([])
        self._wanted = None
        self.refresh()

    def _widget(self, control: Control) -> Any:
        value = self._values[self._study.key][control.key]
        if isinstance(control, Number):
            limits = {name: getattr(control, name) for name in ("low", "high", "step", "log")}
            widget = NumberSlider(label=control.label, value=value, **limits)
        elif isinstance(control, Choice):
            widget = select(control.label, control.options, value=value)
        else:
            widget = switch(control.label, value=value)
        binding: Binding = Binding(widget, lambda new: self._write(control, binding, new))
        return widget

    def _write(self, control: Control, binding: Binding, value: Any) -> None:
        values = self._values[self._study.key]
        if isinstance(control, Number):
            try:
                kind = Whole if float(control.step).is_integer() and not control.log else Real
                value = kind(control.low, control.high).check(value)
            except InputError as error:
                self._state.notices = [f"{control.label}: {error}"]
                self._state.on_page(lambda: binding.show(value=values[control.key]))
                return
        values[control.key], self._state.notices = value, []
        self.refresh()

    def _reset(self, action: str) -> None:
        self._values[self._study.key] = self._study.defaults
        self._open(self._study.key)

    def hide(self) -> None:
        if self._wanted is not None:
            self._wanted = None
            self._job.cancel()

    def refresh(self) -> None:
        study, values = self._study, dict(self._values[self._study.key])
        key, dark = ("study", study.key, tuple(values.items())), self._state.dark
        if (key, dark) == self._wanted:
            return
        self._wanted = key, dark

        def work(progress: Progress) -> Iterator[Step]:
            sheet = cached(key, lambda: study.compute(values, progress))
            figures = [bokeh_figure(plot, dark) for plot in sheet.plots]
            yield lambda: self._show(sheet, figures) if study is self._study else None

        self._job.request(work)

    def _show(self, sheet: Sheet, figures: list[Any]) -> None:
        self._findings.html = f'<div class="prose"><p class="goal">{escape(sheet.findings)}</p></div>'
        self._gallery.panel.styles = {"--columns": str(sheet.columns)}
        self._gallery.draw(sheet.plots, figures)
        has_maps = any(read.kind(plot) == "heatmap" for plot in sheet.plots)
        self._tables.html = has_maps * markup.map_key(marker=False) + "".join(map(markup.table, sheet.tables))

    def _fade(self) -> None:
        self._findings.html = '<div class="prose"><p class="goal muted">Computing…</p></div>'
        self._tables.html = ""
        self._gallery.fade()

    def _fail(self, error: Exception) -> None:
        self._findings.html = self._tables.html = ""
        self._gallery.veil()
