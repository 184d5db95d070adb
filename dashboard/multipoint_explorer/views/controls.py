"""The sidebar: widgets that write to the scenario and follow it."""

from dataclasses import replace
from functools import partial
from math import ceil, floor
from typing import Any

import mpcore
from mpcore.models import POTENTIALS
from multipoint_explorer.live.state import State
from multipoint_explorer.live.widgets import NumberSlider, Text, box, button
from multipoint_explorer.plots.style import symbol
from multipoint_explorer.scenario.kinds import Flag, OneOf
from multipoint_explorer.scenario.presets import PRESETS
from multipoint_explorer.scenario.settings import HIGHEST_ORDER, KINDS, LABELS, SLOTS, Scenario
from multipoint_explorer.views.inputs import Binding, labelled, select, switch
from multipoint_explorer.views.maps import weight_step

CUSTOM = "Your own settings"
SLIDERS: dict[str, dict[str, Any]] = {
    "spacing": {"low": 1e-3, "high": 10, "step": 0.02, "log": True},
    "alpha1": {},
    "alpha2": {},
    "order": {"low": 0, "high": HIGHEST_ORDER, "step": 1},
    "eta": {"low": -1, "high": 1, "step": 0.01},
    "level": {"low": 0, "high": 10, "step": 1},
    "group": {"low": 1, "high": 8, "step": 1},
    "M": {"low": 4, "high": 120, "step": 2},
    "kappa": {"low": 0, "high": 1, "step": 0.05},
    "resolution": {"low": 21, "high": 301, "step": 10},
    "decades": {"low": 2, "high": 10, "step": 1},
}
MORE = (
    *("problem", "third", "eta", "level", "group", "M", "kappa", "kinetic"),
    *("compare", "rule", "opponent", "rival", "resolution", "decades"),
)
WAVES_ONLY = (*SLOTS, "M", "kinetic")
OWN = {"formula": "Your formula", "drawn": "Your drawing", "table": "Your table"}


def _parameter_names(scenario: Scenario) -> list[str]:
    texts = (getattr(scenario, slot).partition(":") for slot in SLOTS if scenario.problem == "waves")
    names = (mpcore.parse_potential(rest).parameters for form, _, rest in texts if form == "formula")
    return list(dict.fromkeys(name for group in names for name in group))


class Controls:
    def __init__(self, state: State) -> None:
        self._state = state
        self._bound: dict[str, Binding] = {}
        self._extra: dict[tuple[str, Any], Binding] = {}
        self._own: dict[str, dict[str, str]] = {
            slot: {} for slot in SLOTS
        }  # so that a look at V1 loses nothing
        self._preset = Binding(select("Preset", {name: name for name in PRESETS}), self._load)
        self._parameters, self._weights = box("controls"), box("controls")
        self._more, self._buttons = box("controls", visible=False), Text(self._act)
        main = [self._widget(name) for name in ("spacing", "alpha1", "alpha2", "on_line")]
        self.panel = box(
            "controls",
            self._preset.widget,
            self._widget("base"),
            self._widget("direction"),
            self._parameters,
            *main,
            self._weights,
            self._widget("order"),
            self._widget("curve"),
            self._buttons,
            self._more,
            margin=(8, 14, 14, 14),
        )
        state.follow(self._refresh, "scenario")

    def _widget(self, name: str) -> Any:
        kind, label = KINDS[name], LABELS[name]
        if name in SLIDERS:
            widget = NumberSlider(label=label, **SLIDERS[name])
        elif isinstance(kind, Flag):
            widget = switch(label)
        else:
            widget = select(label, kind.options if isinstance(kind, OneOf) else {"": ""})
        self._bound[name] = Binding(widget, partial(self._write, name))
        return widget

    def _write(self, name: str, value: Any) -> None:
        if name in SLOTS:
            value = self._own[name].get(value, value)
        if not self._state.update(**{name: value}):
            self._state.on_page(self._refresh)

    def _load(self, name: str) -> None:
        if name in PRESETS:
            self._state.show(replace(PRESETS[name], uploads=self._state.scenario.uploads))

    def _act(self, action: str) -> None:
        if action == "reset":
            self._load(next(iter(PRESETS)))
            return
        if not self._more.objects:  # built on demand, as most visitors never open it
            self._more.objects = [self._widget(name) for name in MORE]
        self._more.visible = not self._more.visible
        self._refresh()

    def _refresh(self) -> None:
        scenario = self._state.scenario
        plain = replace(scenario, uploads=())
        preset = next((name for name, known in PRESETS.items() if known == plain), CUSTOM)
        self._preset.show(options=[*PRESETS, *[CUSTOM][: preset == CUSTOM]], value=preset)
        for name, binding in self._bound.items():
            params = {"value": getattr(scenario, name)}
            params |= self._slot(name, scenario) if name in SLOTS else {}
            params |= self._axis(int(name[-1]) - 1, scenario) if name.startswith("alpha") else {}
            binding.show(**params, visible=scenario.problem == "waves" or name not in WAVES_ONLY)
        more = button("▾ More" if self._more.visible else "▸ More", "more")
        more = more.replace("<button", f'<button aria-expanded="{str(self._more.visible).lower()}"')
        self._buttons.html = f'<div class="buttons">{more}{button("Reset", "reset")}</div>'

        values = dict(scenario.parameters)
        self._fill(
            self._parameters, {("parameter", n): values.get(n, 1.0) for n in _parameter_names(scenario)}
        )
        others = {("weight", j): a for j, a in enumerate(scenario.alpha) if j not in scenario.map_axes}
        self._fill(self._weights, others)

    def _slot(self, slot: str, scenario: Scenario) -> dict[str, Any]:
        text, own = getattr(scenario, slot), self._own[slot]
        form, _, rest = text.partition(":")
        options = {key: entry.title for key, entry in POTENTIALS.items()}
        if rest and any(text == getattr(preset, slot) for preset in PRESETS.values()):
            form, options[text] = text, rest  # a preset's formula must not displace the user's
        elif form in OWN:
            own[form] = text
        if not scenario.uploaded(slot) and form != "table":
            own.pop("table", None)
        return {"options": labelled(options | {key: OWN[key] for key in own}), "value": form}

    @staticmethod
    def _axis(k: int, scenario: Scenario) -> dict[str, Any]:
        """A weight's slider spans the window, so it is as fine as the zoom."""
        low, high = scenario.window[2 * k : 2 * k + 2]
        step = weight_step(low, high)
        low, high = floor(round(low / step, 6)) * step, ceil(round(high / step, 6)) * step
        label = f"Weight {symbol('α', scenario.map_axes[k] + 1)}"
        return {"label": label, "low": round(low, 12), "high": round(high, 12), "step": step}

    def _fill(self, container: Any, values: dict[tuple[str, Any], float]) -> None:
        """Sliders that come and go: a formula's parameters, and the weights beyond the map's two."""
        for (kind, name), value in values.items():
            if (kind, name) not in self._extra:
                label = f"Weight {symbol('α', name + 1)}" if kind == "weight" else f"Parameter {name}"
                reach = 2 if kind == "weight" else 5
                slider = NumberSlider(label=label, low=-reach, high=reach, step=0.01)
                self._extra[kind, name] = Binding(slider, partial(self._write_extra, kind, name))
            self._extra[kind, name].show(value=value)
        if (widgets := [self._extra[key].widget for key in values]) != container.objects:
            container.objects = widgets
        container.visible = bool(widgets)

    def _write_extra(self, kind: str, name: Any, value: float) -> None:
        scenario = self._state.scenario
        if kind == "weight":
            self._write("fixed", [value if j == name else a for j, a in enumerate(scenario.alpha)])
        else:
            kept = [(n, v) for n, v in scenario.parameters if n in _parameter_names(scenario)]
            self._write("parameters", [*kept, (name, value)])
