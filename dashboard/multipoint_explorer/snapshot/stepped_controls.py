"""The HTML of an exported lesson's controls. Each reports the position of the stop that was chosen."""

from html import escape
from typing import Any

from multipoint_explorer.lessons.stage import Scene, Stage
from multipoint_explorer.live import html
from multipoint_explorer.scenario.kinds import Flag, OneOf, Real
from multipoint_explorer.scenario.settings import KINDS, LABELS
from multipoint_explorer.snapshot.reachable import ReachableScenes
from multipoint_explorer.views.controls import OTHER_LABELS

NAMES = LABELS | OTHER_LABELS


def stepped_controls(reachable: ReachableScenes, scene: Scene) -> str:
    controls = (_control(name, stops, scene) for name, stops in reachable.stops.items())
    return f'<div class="controls">{"".join(controls)}</div>'


def what_is_left_out(stage: Stage, reachable: ReachableScenes, *, has_more: bool) -> str:
    """Says which controls the file lacks. A lesson `has_more` if the live page offers it all the others."""
    missing = [_label(name, stage.scene) for name in stage.controls if name not in reachable.stops]
    if has_more:
        missing.append("the controls under “More”")
    elif not stage.controls:
        return ""
    sentences = [
        "This file holds recorded values, so the controls move in steps"
        + (", and one at a time." if reachable.one_at_a_time else "."),
        "To drag, zoom or download a plot, run Multipoint Explorer itself.",
        f"Also not recorded: {', '.join(missing)}." if missing else "",
    ]
    return f'<p class="recorded">{escape(" ".join(sentences))}</p>'


def _label(name: str, scene: Scene) -> str:
    if (model := scene.scenario.model) and name.startswith("theta."):
        return model.H.names[int(name.removeprefix("theta."))]
    return NAMES[name]


def _control(name: str, stops: list[Any], scene: Scene) -> str:
    kind, value = KINDS.get(name, Real(-100, 100)), scene.value(name)
    if isinstance(kind, Flag):
        return html.switch(name, NAMES[name], value)
    if isinstance(kind, Real):
        return _slider(name, _label(name, scene), stops, value)
    titles = kind.options if isinstance(kind, OneOf) else {}
    options = {k: titles.get(stop) or kind.text(stop) for k, stop in enumerate(stops)}
    return html.select(name, NAMES[name], stops.index(value), options)


def _slider(name: str, label: str, stops: list[float], value: float) -> str:
    """Another control may have moved the value to between the stops."""
    position, last = min(range(len(stops)), key=lambda k: abs(stops[k] - value)), len(stops) - 1
    shown = f"{value:.8g}".replace("-", "−")
    return (
        f'<div class="slider" data-key="{name}"><span>{html.term(label, name)}</span>'
        f'<b aria-hidden="true">{shown}</b><div class="track">'
        f'<input type="range" name="{name}" min="0" max="{last}" value="{position}" '
        f'aria-label="{escape(label)}" aria-valuetext="{shown}" style="--filled:{position / last:.1%}">'
        "</div></div>"
    )
