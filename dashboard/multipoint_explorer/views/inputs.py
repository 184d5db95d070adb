"""Standard inputs, with the page's look."""

from collections.abc import Callable, Mapping
from typing import Any

import panel as pn
import panel_material_ui as pmui

from multipoint_explorer.resources import asset

FULL = {"sizing_mode": "stretch_width", "size": "small"}


def select(label: str, options: Mapping[Any, str], **params: Any) -> Any:
    """The browser's own menu: screen readers cannot reach Material's inside a shadow root."""
    look = {"sizing_mode": "stretch_width", "margin": 0, "stylesheets": [asset("style.css")]}
    return pn.widgets.Select(label=label, options=labelled(options), **look, **params)


def labelled(options: Mapping[Any, str]) -> dict[str, Any]:
    return {label: value for value, label in options.items()}


def switch(label: str, **params: Any) -> Any:
    return pmui.Switch(label=label, margin=(0, 0, 0, 4), **FULL, **params)


def text_input(label: str, **params: Any) -> Any:
    return pmui.TextInput(label=label, margin=(5, 0, 0, 0), **FULL, **params)


class Binding:
    """Ties a widget to a value. What the program writes to the widget is not taken for the user's input."""

    def __init__(self, widget: Any, write: Callable[[Any], Any]) -> None:
        self.widget, self._quiet = widget, False
        widget.param.watch(lambda event: self._quiet or write(event.new), "value")

    def show(self, **params: Any) -> None:
        if changed := {name: value for name, value in params.items() if getattr(self.widget, name) != value}:
            self._quiet = True
            try:
                self.widget.param.update(**changed)
            finally:
                self._quiet = False
