"""The page's few Panel components. Their browser halves are in assets/widgets.

Each component costs every visitor several milliseconds, so one `Text` holds a whole group of controls.
"""

from collections.abc import Callable, Sequence
from typing import Any, ClassVar

import panel as pn
import param
from panel.custom import JSComponent

from multipoint_explorer.live.workarounds import OwnStylesOnly
from multipoint_explorer.resources import asset


def script(*names: str) -> str:
    """The named files of assets/widgets as one module, after what they all share."""
    return "".join(asset(f"widgets/{name}.js") for name in ("common", *names))


TEXT_SCRIPT = script("text")


class LayoutBox(OwnStylesOnly, pn.Column):
    """What `box` makes."""


def box(classes: str, *children: Any, sheets: Sequence[str] = ()) -> pn.Column:
    """A container, laid out by the rules for its `classes` in layout.css and in further `sheets`."""
    options = {"sizing_mode": "stretch_width", "margin": 0, "stylesheets": [asset("layout.css"), *sheets]}
    return LayoutBox(*children, css_classes=classes.split(), **options)


class Widget(OwnStylesOnly, JSComponent):
    _stylesheets: ClassVar = [asset("style.css")]

    def __init__(self, **params: Any) -> None:
        super().__init__(**{"sizing_mode": "stretch_width", "margin": 0} | params)


class QueuedWidget(Widget):
    """Its browser half sends through `messageQueue` of common.js, and so waits for "done" each time."""

    def __init__(self, receive: Callable[[Any], None], **params: Any) -> None:
        super().__init__(**params)
        self._receive = receive

    def _handle_msg(self, data: Any) -> None:
        with pn.io.hold():
            try:
                self._receive(data)
            finally:
                self._send_msg("done")


class Text(QueuedWidget):
    """HTML, with the buttons and inputs of html.py. Whoever builds it escapes users' text.

    An input goes back to the value in `html` once `on_input(name, value)` has returned.
    """

    html = param.String()
    role = param.String()
    _esm = TEXT_SCRIPT

    def __init__(
        self,
        on_click: Callable[[str], Any] | None = None,
        on_input: Callable[[str, Any], Any] | None = None,
        **params: Any,
    ) -> None:
        def receive(data: Any) -> None:
            if "action" in data and on_click:
                on_click(str(data["action"]))
            elif "name" in data and on_input:
                on_input(str(data["name"]), data["value"])

        super().__init__(receive, **params)


class Browser(Widget):
    """The address bar, downloads, the clipboard and keys. `on_visit` gets the tab, the lesson and the
    enlarged plot that Back or Forward leads to."""

    query = param.String(doc="For the address bar.")
    whole_page = param.Boolean(doc="False in a notebook, whose address and keys are not ours.")
    presenting = param.Boolean(doc="Whether a plot is enlarged, so that keys move the sliders.")
    _esm = script("database", "address", "clipboard", "offer", "enlarge", "workarounds", "browser")

    def __init__(
        self, on_screen: Callable[[float, float], None], on_key: Callable[[str], None], **params: Any
    ) -> None:
        """`on_screen` gets the usual and the enlarged size of type: at the start, and when they change."""
        super().__init__(**params)
        self._on_screen, self._on_key = on_screen, on_key
        self.on_visit: Callable[[str, str, str], None] = lambda tab, lesson, enlarged: None
        self.status: Callable[[], dict[str, Any]] = dict  # for a script that drives the page and must wait
        self._painted: Callable[[], None] = lambda: None
        self._copied: Callable[[str, bool], None] = lambda text, succeeded: None

    def _handle_msg(self, data: Any) -> None:
        if "type" in data:
            self._on_screen(float(data["type"]), float(data.get("enlarged_type", data["type"])))
        elif "key" in data:
            self._on_key(str(data["key"]))
        elif "copied" in data:
            self._copied(str(data["text"]), bool(data["copied"]))
        elif "status" in data:
            self._send_msg({"status": self.status()})
        elif "visit" in data:
            with pn.io.hold():
                try:
                    self.on_visit(str(data["visit"]), str(data["lesson"]), str(data["enlarged"]))
                finally:
                    self._send_msg({"visited": True})
        else:
            self._painted()

    def after_paint(self, seconds: float, callback: Callable[[], None]) -> None:
        """Call back once all that was sent has been on the screen for this long."""
        self._painted = callback
        self._send_msg({"wait": 1000 * seconds})

    def download(self, name: str, data: bytes) -> None:
        self._send_msg({"name": name, "data": data})

    def copy(self, text: str | None, callback: Callable[[str, bool], None]) -> None:
        """Put `text`, or else the page's address, on the clipboard. `callback` gets it, and whether the
        browser allowed that. The button that leads here needs the attribute ``data-copies``."""
        self._copied = callback
        self._send_msg({"copy": text})
