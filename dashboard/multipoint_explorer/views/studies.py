"""The Studies tab: any study's controls at the side, and its sheet in the main area."""

from collections.abc import Collection, Mapping
from functools import partial
from html import escape
from typing import Any

from mpcore import InputError
from mpcore.progress import Progress
from multipoint_explorer import studies
from multipoint_explorer.cache import cached
from multipoint_explorer.live import html
from multipoint_explorer.live.jobs import Job, Steps
from multipoint_explorer.live.state import State
from multipoint_explorer.live.widgets import Text, box
from multipoint_explorer.plots import markup, read
from multipoint_explorer.plots.on_demand import bokeh_figure
from multipoint_explorer.plots.sheet import Sheet
from multipoint_explorer.scenario.kinds import Real, quoted, settings_of
from multipoint_explorer.scenario.settings import Scenario
from multipoint_explorer.studies.base import Control, Study
from multipoint_explorer.views.card import Card
from multipoint_explorer.views.view import View

STUDIES = {study.key: study.for_page() for study in studies.STUDIES}
TITLES = {key: f"{k}. {study.title}" for k, (key, study) in enumerate(STUDIES.items(), start=1)}


def from_place(place: Mapping[str, str]) -> tuple[Study, dict[str, Any], list[str]]:
    """The study of a link, its values, and a sentence for each that had to be left out."""
    key = place.get("study", next(iter(STUDIES)))
    study = STUDIES.get(key) or next(iter(STUDIES.values()))
    if study.key != key:
        return study, study.defaults, [f"There is no study {quoted(key)}."]
    values, problems = study.defaults, []
    for control in study.controls:
        text = place.get(f"study.{control.key}", control.default)
        try:
            values[control.key] = control.kind.check_labelled(control.label, text)
        except InputError as error:
            problems.append(f"{error} The paper's value is used.")
    return study, values, problems


def _input(control: Control, value: Any) -> str:
    kind = control.kind
    track = kind.track(control.step, log=control.log) if isinstance(kind, Real) else None
    return html.input_for(control.key, control.label, kind, value, track)


def _by_name(sheet: Sheet) -> dict[str, Any]:
    return {f"plot-{k}": plot for k, plot in enumerate(sheet.plots, start=1)}


def unused_problem(scenario: Scenario) -> str:
    """A note for a visitor who has chosen a problem elsewhere, which no study uses."""
    names = "problem", *settings_of(scenario.record), "spacing", "level", "group"
    if scenario.key(*names) == Scenario().key(*names):
        return ""
    return (
        f"The studies do not use “{scenario.record.label}” as you set it on the other tabs. They run on the "
        "paper's periodic potentials, with their own controls."
    )


class Studies(View):
    def __init__(self, state: State) -> None:
        self._state = state
        self._kept: dict[str, dict[str, Any]] = {}  # by study, so that a look at another loses nothing
        self._cards: list[Card] = []
        self._words, self._grid, self._tables = (
            Text(role="status", css_classes=["headline"]),
            box("sheet"),
            Text(),
        )
        self._note = Text(css_classes=["tools"])
        self._enlarged = ""
        self._drawn: dict[str, object] = {}  # by card, the key of its figure
        self.side = Text(self._reset, self._write)
        self.panel = box("stack", self._note, self._words, self._grid, self._tables)
        self._job = Job(
            state, "Computing the study", partial(self._mark, "stale"), lambda error: self._mark("veiled")
        )
        self._study, self._values, problems = from_place(state.place)
        state.notices = [*state.notices, *problems]
        state.param.watch(lambda *events: self._restyle(), ["dark", "type_size", "enlarged_type"])

    def _restyle(self) -> None:
        if self._job.wanted is not None:
            self.refresh()
            for card in self._cards:
                card.repaint()

    def plots(self) -> Collection[str] | None:
        return [card.name for card in self._cards] if self._cards and self._job.wanted else None

    def present(self, enlarged: str) -> None:
        self._enlarged = enlarged
        self._arrange()

    def _arrange(self) -> None:
        enlarged = next((card for card in self._cards if card.name == self._enlarged), None)
        for card in self._cards:
            card.show(enlarged in (None, card), card is enlarged)
        beside = ["beside"] if enlarged and enlarged.is_square else []
        self.panel.css_classes = ["presenting", *beside] if enlarged else ["stack"]
        self._grid.css_classes = ["presenting" if enlarged else "sheet"]
        self._tables.visible = not enlarged
        if (panels := [card.panel for card in self._cards if card.ready]) != self._grid.objects:
            self._grid.objects = panels

    def hide(self) -> None:
        self._job.cancel()

    def refresh(self) -> None:
        study, values, _ = from_place(self._state.place)
        is_new = study is not self._study or self._job.wanted is None
        self._study, self._values = study, values
        if is_new:
            self._cards, self._drawn = [], {}
            self._arrange()
            self._mark("")
        self._kept[study.key] = values
        unused = "" if self._state.focus else unused_problem(self._state.scenario)
        self._note.param.update(html=unused and html.note(unused), visible=bool(unused))
        inputs = "".join(_input(control, values[control.key]) for control in study.controls)
        self.side.html = (
            f'<div class="controls">{html.select("study", "Study", study.key, TITLES)}{inputs}'
            f'<div class="buttons">{html.button("Back to the paper’s values", "reset")}</div></div>'
        )
        key, dark = ("study", study.key, tuple(values.items())), self._state.dark
        enlarged, drawn = self._enlarged, dict(self._drawn)

        def work(progress: Progress) -> Steps:
            sheet = cached(key, lambda: study.compute(values, progress))
            plots = _by_name(sheet)
            shown = [enlarged] if enlarged in plots else plots
            figures = {
                name: bokeh_figure(plots[name], dark) for name in shown if drawn.get(name) != (key, dark)
            }
            yield lambda: self._show(sheet, figures, (key, dark)) if study is self._study else None

        self._job.want((key, dark, enlarged), work)

    def _go(self, study: Study, values: Mapping[str, Any], gesture: str | None = None) -> None:
        """The link names every value, as it does for the scenario."""
        others = {name: value for name, value in self._state.place.items() if not name.startswith("study")}
        texts = {f"study.{each.key}": each.kind.text(values[each.key]) for each in study.controls}
        self._state.move_to(others | {"study": study.key} | texts, gesture=gesture)

    def _write(self, name: str, value: Any) -> None:
        if name == "study" and value in STUDIES:
            self._go(STUDIES[value], self._kept.get(value, STUDIES[value].defaults))
        elif control := next((each for each in self._study.controls if each.key == name), None):
            with self._state.refusing():
                checked = control.kind.check_labelled(control.label, value)
                self._go(self._study, self._values | {name: checked}, name)

    def _reset(self, action: str) -> None:
        self._go(self._study, self._study.defaults)

    def _say(self, words: str) -> None:
        heading = f"{self._study.title} · {self._study.section} of the paper"
        self._words.html = f'<h2 class="muted">{escape(heading)}</h2>{words}'

    def _show(self, sheet: Sheet, figures: Mapping[str, Any], drawn: object) -> None:
        details = "".join(f"<p>{escape(text)}</p>" for text in (self._study.what_to_see, sheet.findings))
        folded = f'<div class="prose">{html.fold("Details", details)}</div>'
        self._say(f'<h1 class="takeaway">{escape(sheet.takeaway)}</h1>{folded}')
        plots = _by_name(sheet)
        kept = {card.name: card for card in self._cards}
        self._cards = [kept.get(name) or Card(self._state, name) for name in plots]
        self._drawn = {name: key for name, key in self._drawn.items() if name in plots}
        self._drawn |= dict.fromkeys(figures, drawn)
        for card in self._cards:
            if card.name in figures:
                card.draw(plots[card.name], figures[card.name])
            card.mark("" if self._drawn.get(card.name) == drawn else "stale")
        self._grid.styles = {"--columns": str(sheet.columns)}
        self._arrange()
        key = markup.map_key([plot for plot in sheet.plots if read.kind(plot) == "heatmap"], marker=False)
        self._tables.html = f'{key}<div class="prose">{"".join(map(markup.table, sheet.tables))}</div>'
        self._state.check_enlarged(plots)

    def _mark(self, mark: str) -> None:
        self._say(f'<p class="muted">{escape(self._study.what_to_see)}</p>')
        self._tables.html = ""
        for card in self._cards:
            card.mark(mark)
