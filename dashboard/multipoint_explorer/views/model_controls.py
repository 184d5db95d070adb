"""The controls of a user's model: a slider for each parameter, and the choice of the axes."""

from html import escape
from typing import Any

from multipoint_explorer.compute import model
from multipoint_explorer.live import html
from multipoint_explorer.live.state import State
from multipoint_explorer.scenario.kinds import ENERGY, Whole
from multipoint_explorer.scenario.settings import LABELS, Scenario

SPACER = '<span class="plain"></span>'  # in the place of a play button


def sliders(scenario: Scenario) -> str:
    """Named "theta.0" and so on. The parameter along the axis has the target's value."""
    own = model.record(scenario)
    parts = []
    for k, value in enumerate(model.target(scenario)):
        name = own.model.H.names[k]
        if k in own.model.varying:
            parts.append(html.slider(f"theta.{k}", name, value, own.track(k), extra=SPACER))
        else:
            parts.append(f'<span class="muted">{escape(name)} = {value:.8g}</span>')
    return "".join(parts)


def axis(scenario: Scenario) -> str:
    own = model.record(scenario)
    names = {k: own.model.H.names[k] for k in own.model.varying}
    return html.select("along", LABELS["along"], own.axis, names) if len(names) > 1 else ""


def second_axis(scenario: Scenario) -> str:
    own = model.record(scenario)
    names = {k: own.model.H.names[k] for k in own.model.varying if k != own.axis}
    chosen = own.second_axis(scenario.across)
    options = names | {-1: "No maps"}
    return html.select("across", LABELS["across"], -1 if chosen is None else chosen, options) if names else ""


def write(state: State, name: str, which: str, value: Any) -> None:
    """For "theta" and "along", which change more than a setting of their own."""
    scenario = state.scenario
    if name == "along":
        with state.refusing():
            state.show(model.along(scenario, value))
        return
    names = model.record(scenario).model.H.names
    with state.refusing():
        k = int(Whole(0, len(names) - 1).check(which))
        moved = model.with_parameter(scenario, k, ENERGY.check_labelled(names[k], value))
        state.show(moved, gesture=(name, k))
