"""Controls that write to the scenario and follow it."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from html import escape
from math import ceil, floor, log10
from typing import Any

from mpcore import DegenerateLevelError
from mpcore.models import POTENTIALS
from multipoint_explorer.compute import admission, problem
from multipoint_explorer.live import html
from multipoint_explorer.live.jobs import Job
from multipoint_explorer.live.player import Player
from multipoint_explorer.live.state import State
from multipoint_explorer.live.widgets import Text
from multipoint_explorer.plots.style import symbol
from multipoint_explorer.scenario.kinds import ENERGY, Lines, Real, Track, settings_of
from multipoint_explorer.scenario.motions import MOTIONS
from multipoint_explorer.scenario.presets import PRESETS
from multipoint_explorer.scenario.problems import PROBLEMS
from multipoint_explorer.scenario.settings import KINDS, LABELS, SETTINGS, ProblemSettings, Scenario
from multipoint_explorer.scenario.uploads import SLOTS
from multipoint_explorer.views import model_controls
from multipoint_explorer.views.playing import PLAYS
from multipoint_explorer.views.view import View

CUSTOM = "Your own settings"
NOT_IF_GIVEN = ("preset", "problem", "solver")
UNITS = {
    "default": "Default, for energies near 1",
    "auto": "Auto: the problem's own scale",
    "number": "A number",
}
OTHER_LABELS = {"offset": "Offset δ", "near": "Or the level nearest to an energy"}
OWN = {"formula": "Your formula", "drawn": "Your drawing", "table": "Your table"}
DECLARED = settings_of(ProblemSettings)
PLACES = {"lambda_target": "Target {}", "lambda1": "Reference {}₁", "lambda2": "Reference {}₂"}


def own_settings(section: str) -> list[str]:
    """Of all problems. Only the chosen one's are shown."""
    return [name for name, each in DECLARED.items() if each.section == section]


# An entry is a setting, a key of SPECIAL, or "# a heading".
REFERENCES = ("# The two solved problems", "spacing", *own_settings("references"), "parameters")
OFF_PLANE = own_settings("off_plane")
MAIN = (
    "preset",
    "# The problem to predict",
    "alpha1",
    "alpha2",
    "fixed",
    "axes",
    "on_line",
    *REFERENCES,
    "# The approximation",
    "order",
    "subscript",
)
SOLVING = ("level", "near", "group", "mu", "solver")
PROBLEM = ("problem", *OFF_PLANE, *SOLVING, *own_settings("more"), "kappa", "compare", "rule")
MORE = ("curve", "eta", *PROBLEM, "opponent", "rival", "resolution", "decades")


def weight_step(low: float, high: float) -> float:
    """A round step, about a hundredth of the range."""
    return 10.0 ** floor(log10((high - low) / 35))


def place_track(scenario: Scenario) -> Track:
    """For the target and the references along the problem's parameter, in round steps."""
    low, high = scenario.record.parameter_range
    step = 10.0 ** floor(log10((high - low) / 150))
    low, high = (float(f"{step * end:.12g}") for end in (ceil(low / step - 1e-6), floor(high / step + 1e-6)))
    return Track(low, high, step)


def _applies(name: str, scenario: Scenario) -> bool:
    if name in ("eta", "leaving"):
        return scenario.record.has_off_plane
    if scenario.model and name in ("preset", "problem", "lambda_target"):  # its parameter has a slider
        return False
    if (given := scenario.given) and (name in NOT_IF_GIVEN or (name == "kappa" and given.refs.is_sparse)):
        return False
    return name not in DECLARED or name in settings_of(scenario.record)


def adjust(state: State, label: str, change: Callable[[Scenario], Scenario]) -> None:
    """Make a change to the scenario that takes a solve."""
    before, state.notices = state.scenario, []
    Job(state, label).once(partial(change, before), partial(state.merge, before))


def choose_mu(state: State, value: str | float) -> None:
    """A key of UNITS, or a number."""

    def change(scenario: Scenario) -> Scenario:
        admission.admit(scenario, admission.first_reference)
        mu = problem.origin(scenario).metric.mu if value == "number" else value
        changed = problem.with_mu(scenario, mu)
        with suppress(DegenerateLevelError):
            problem.origin(changed)  # refuses a μ that leaves H0 + μ negative
        return changed

    adjust(state, "Changing the energy unit", change)


def _near_energy(scenario: Scenario, energy: float) -> Scenario:
    admission.admit_search(scenario)
    return problem.near_energy(scenario, energy)


class Controls(View):
    """The controls named in `main`; and those in `more` behind a button, with Reset beside it."""

    def __init__(self, state: State, main: Sequence[str] = MAIN, more: Sequence[str] = MORE) -> None:
        self._state, self.main, self._more = state, main, more
        self._open, self._player = False, Player(state)
        # The visitor's own potentials, so that a look at a built-in one loses nothing.
        self._own: dict[str, dict[str, str]] = {slot: {} for slot in (*SLOTS, "motion")}
        self.side = Text(self._act, self._write)
        state.param.watch(lambda event: self.refresh(), "playing")

    def refresh(self) -> None:
        scenario = self._state.scenario
        parts = [self._control(name, scenario) for name in self.main]
        if self._more:
            more = html.button("▾ More" if self._open else "▸ More", "more")
            more = more.replace("<button", f'<button aria-expanded="{str(self._open).lower()}"')
            parts.append(f'<div class="buttons">{more}{html.button("Reset", "reset")}</div>')
        parts += [self._control(name, scenario) for name in self._more if self._open]
        self.side.html = f'<div class="controls">{"".join(parts)}</div>'

    def _control(self, name: str, scenario: Scenario) -> str:
        if name.startswith("# "):
            heading = name[2:] if scenario.references == 2 else name[2:].replace("two ", "")
            return f"<h3>{escape(heading)}</h3>"
        if not _applies(name, scenario):
            return ""
        if name in SLOTS:
            return self._slot(name, scenario)
        if name == "problem":
            return _problem(scenario, self._state.shown_tab)
        if name == "motion":
            return self._motion(scenario.motion)
        if name in ("alpha1", "alpha2"):
            return self._weight(name, scenario)
        if name in PLACES:
            label, plain = PLACES[name].format(scenario.record.parameter), self._play_button(name)
            return html.slider(name, label, getattr(scenario, name), place_track(scenario), extra=plain)
        if name in SPECIAL:
            return SPECIAL[name](scenario)
        one, value = SETTINGS[name], getattr(scenario, name)
        if isinstance(one.kind, Lines):
            return self._lines(name, value, one.kind)
        return html.input_for(name, one.label, one.kind, value, one.track, self._play_button(name))

    def _lines(self, name: str, value: str, kind: Lines) -> str:
        draft, replaced = self._state.drafts.get(name, ("", None))
        if replaced != value:
            return html.text_area(name, LABELS[name], value)
        fault = f"Not applied: this has {len(draft):,} characters, and the limit is {kind.longest:,}."
        return html.text_area(name, LABELS[name], draft, fault)

    def _write_lines(self, name: str, text: str, kind: Lines) -> None:
        if len(text) > kind.longest:
            self._state.drafts[name] = text, getattr(self._state.scenario, name)
        else:
            self._state.drafts.pop(name, None)
            self._state.update(**{name: text})
        self.refresh()

    def _play_button(self, name: str) -> str:
        if name not in PLAYS:
            return '<span class="plain"></span>'
        if self._state.playing == name:
            return html.icon_button("pause", name, "Pause")
        return html.icon_button("play", name, f"Play: {PLAYS[name][0]}")

    def _weight(self, name: str, scenario: Scenario) -> str:
        """A weight's slider spans the window, so it is as fine as the zoom."""
        k = int(name[-1]) - 1
        low, high = scenario.window[2 * k : 2 * k + 2]
        step = weight_step(low, high)
        low, high = floor(round(low / step, 6)) * step, ceil(round(high / step, 6)) * step
        track = Track(round(low, 12), round(high, 12), step)
        label = f"Weight {symbol('α', scenario.map_axes[k] + 1)}"
        return html.slider(name, label, getattr(scenario, name), track, extra=self._play_button(name))

    def _slot(self, slot: str, scenario: Scenario) -> str:
        text, own = getattr(scenario, slot), self._own[slot]
        form, _, rest = text.partition(":")
        options = {key: entry.title for key, entry in POTENTIALS.items()}
        if rest and any(text == getattr(preset, slot) for preset in PRESETS.values()):
            form, options[text] = text, rest  # a preset's formula must not displace the user's
        elif form in OWN:
            own[form] = text
        if not scenario.uploaded(slot) and form != "table":
            own.pop("table", None)
        return html.select(slot, LABELS[slot], form, options | {key: OWN[key] for key in own})

    def _motion(self, text: str) -> str:
        own, form = self._own["motion"], text.partition(":")[0]
        if form in OWN:
            own[form] = text
        options = {key: preset.title for key, preset in MOTIONS.items()} | {key: OWN[key] for key in own}
        return html.select("motion", LABELS["motion"], form, options)

    def _act(self, action: str) -> None:
        if action in PLAYS:
            self._player.toggle(action, *PLAYS[action][1:])
        elif action == "reset":
            self._load(self._state.home)
        else:
            self._open = not self._open
            self.refresh()

    def _load(self, scenario: Scenario) -> None:
        self._state.drafts.clear()
        self._state.show(replace(scenario, uploads=self._state.scenario.uploads))

    def _write(self, name: str, value: Any) -> None:
        state, scenario = self._state, self._state.scenario
        name, _, which = name.partition(".")
        if name == "preset":
            self._load(PRESETS.get(value, scenario))
        elif name in ("offset", "problem", "axes", "near"):
            with state.refusing((LABELS | OTHER_LABELS)[name]):
                self._move(name, which, value)
        elif name in ("theta", "along") and scenario.model:
            model_controls.write(state, name, which, value)
        elif name == "mu":
            choose_mu(state, value)
        elif name == "fixed":
            state.update(fixed=[value if str(j) == which else a for j, a in enumerate(scenario.alpha)])
        elif name == "parameters":
            kept = [pair for pair in scenario.parameters if pair[0] in scenario.record.sliders]
            state.update(parameters=[*kept, (which, value)])
        elif name in self._own:
            state.update(**{name: self._own[name].get(value, value)})
        elif isinstance(kind := KINDS.get(name), Lines):
            self._write_lines(name, str(value), kind)
        elif name in KINDS:
            state.update(**{name: value})

    def _move(self, name: str, which: str, value: Any) -> None:
        """The controls that change more than a setting of their own."""
        state, scenario = self._state, self._state.scenario
        if name == "offset":
            state.show(scenario.with_offset(Real(-100, 100).check(value)), gesture=name)
        elif name == "problem":
            state.show(scenario.on_problem(value))
        elif name == "axes":
            k, axis, axes = int(which), int(value), list(scenario.map_axes)
            if axes[1 - k] == axis:
                axes[1 - k] = axes[k]
            axes[k] = axis
            state.show(scenario.changed(axes=axes).at(scenario.alpha))
        elif str(value).strip():
            adjust(state, "Finding the level", partial(_near_energy, energy=ENERGY.check(value)))


def _preset(scenario: Scenario) -> str:
    plain = replace(scenario, uploads=())
    name = next((name for name, known in PRESETS.items() if known == plain), CUSTOM)
    return html.select("preset", "Preset", name, {each: each for each in (*PRESETS, name)})


def _parameters(scenario: Scenario) -> str:
    if scenario.model:
        return model_controls.sliders(scenario) + model_controls.axis(scenario)
    values = dict(scenario.parameters)
    return "".join(
        html.input_for(f"parameters.{name}", one.label, one.kind, values.get(name, one.default), one.track)
        for name, one in scenario.record.sliders.items()
    )


def _problem(scenario: Scenario, tab: str) -> str:
    labels = {name: each.label for name, each in PROBLEMS.items() if each.serves(tab)}
    labels[scenario.problem] = scenario.record.label
    headings = {name: PROBLEMS[name].heading for name in labels}
    return html.select("problem", LABELS["problem"], scenario.problem, labels, headings)


def _further_weights(scenario: Scenario) -> str:
    return "".join(
        html.slider(f"fixed.{j}", f"Weight {symbol('α', j + 1)}", weight, Track(-2, 2))
        for j, weight in enumerate(scenario.alpha)
        if j not in scenario.map_axes
    )


def _offset(scenario: Scenario) -> str:
    return html.slider("offset", OTHER_LABELS["offset"], scenario.offset, Track(1e-7, 1, 0.05, log=True))


def _axes(scenario: Scenario) -> str:
    if scenario.references == 2:
        return ""
    weights = {j: f"Weight {symbol('α', j + 1)}" for j in range(scenario.references)}
    return "".join(
        html.select(f"axes.{k}", label, scenario.map_axes[k], weights)
        for k, label in enumerate(("Across the map", "Up the map"))
    )


def _near(scenario: Scenario) -> str:
    return html.text_input("near", OTHER_LABELS["near"], "", "Of G₁. Press Enter")


def _mu(scenario: Scenario) -> str:
    units = UNITS | {"default": "As in the references"} if scenario.given else UNITS
    if isinstance(scenario.mu, str):
        return html.select("mu", LABELS["mu"], scenario.mu, units)
    number = html.text_input("mu.number", "μ, as a number", repr(scenario.mu))
    return html.select("mu", LABELS["mu"], "number", units) + number


def _subscript(scenario: Scenario) -> str:
    standard, multipoint = symbol("P", scenario.order), symbol("D", scenario.order)
    return f'<span class="muted">The number of corrections: the index of {standard} and {multipoint}.</span>'


SPECIAL = {
    "subscript": _subscript,
    "preset": _preset,
    "parameters": _parameters,
    "across": model_controls.second_axis,
    "fixed": _further_weights,
    "axes": _axes,
    "offset": _offset,
    "near": _near,
    "mu": _mu,
}
