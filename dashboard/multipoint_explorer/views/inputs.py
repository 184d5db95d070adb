"""The slider, menu or switch for a kind of value. The scenario's controls and the studies' both use it."""

from typing import Any

from multipoint_explorer.live import html
from multipoint_explorer.scenario.kinds import Kind, OneOf, Real, Track, Whole


def whole_range(kind: Real, step: float = 0.01, *, log: bool = False) -> Track:
    """A slider's track over all the values that `kind` allows."""
    return Track(kind.low, kind.high, 1 if isinstance(kind, Whole) else step, log)


def input_for(
    name: str, label: str, kind: Kind, value: Any, track: Track | None = None, extra: str = ""
) -> str:
    """The control as HTML. A number's slider covers `track`, and has the HTML `extra` beside it."""
    if isinstance(kind, Real):
        return html.slider(name, label, value, track or whole_range(kind), extra=extra)
    if isinstance(kind, OneOf):
        return html.select(name, label, value, kind.options)
    return html.switch(name, label, value)
