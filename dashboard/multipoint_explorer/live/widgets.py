"""The few widgets that Panel does not have. Their browser halves are in assets/widgets."""

from collections.abc import Callable
from html import escape
from typing import Any, ClassVar

import panel as pn
import param
from panel.custom import JSComponent

from mpcore.readers.limits import MAX_REFERENCES, MIB
from multipoint_explorer.resources import asset


def box(classes: str, *children: Any, **options: Any) -> pn.Column:
    """A container, laid out by the rules for its `classes` in layout.css."""
    options = {"sizing_mode": "stretch_width", "margin": 0} | options
    return pn.Column(*children, css_classes=classes.split(), stylesheets=[asset("layout.css")], **options)


def button(
    label: str, action: str, *, pressed: bool | None = None, main: bool = False, hint: str = ""
) -> str:
    """HTML for a button inside a Text."""
    state = "" if pressed is None else f' aria-pressed="{str(pressed).lower()}"'
    title = f' title="{escape(hint)}" aria-label="{escape(hint)}"' if hint else ""
    kind = "button main" if main else "button"
    return f'<button class="{kind}" data-action="{escape(action)}"{state}{title}>{escape(label)}</button>'


class _Widget(JSComponent):
    _stylesheets: ClassVar = [asset("style.css")]

    def __init__(self, on_message: Callable[[Any], None] | None = None, **params: Any) -> None:
        super().__init__(**{"sizing_mode": "stretch_width", "margin": 0} | params)
        self._on_message = on_message

    def _handle_msg(self, data: Any) -> None:
        if self._on_message:
            self._on_message(data)


class NumberSlider(_Widget):
    label = param.String()
    value = param.Number()
    low = param.Number()
    high = param.Number()
    step = param.Number(doc="In decades, if the slider is logarithmic.")
    log = param.Boolean()
    _esm = asset("widgets/slider.js")


class Text(_Widget):
    """`html` is trusted: whoever builds it escapes users' text."""

    html = param.String()
    role = param.String()
    _esm = asset("widgets/text.js")


class Caption(_Widget):
    text = param.Dict({}, doc="The title and the description as text, and the legend as HTML.")
    _esm = asset("widgets/caption.js")


class Browser(_Widget):
    query = param.String()
    _esm = asset("widgets/browser.js") + asset("widgets/shortcuts.js")

    def download(self, name: str, data: bytes) -> None:
        self._send_msg({"name": name, "data": data})

    def copy(self, text: str | None = None) -> None:
        """Put `text`, or else the page's address, on the clipboard."""
        self._send_msg({"copy": text})


class FilePicker(_Widget):
    label = param.String()
    multiple = param.Boolean()
    limit = param.Integer(doc="In bytes, for each file.")
    _esm = asset("widgets/picker.js")

    def __init__(
        self, receive: Callable[[list[tuple[str, bytes]]], None], refuse: Callable[[str], None], **params: Any
    ) -> None:
        super().__init__(sizing_mode=None, **params)
        self._receive, self._refuse = receive, refuse
        self._files: list[tuple[str, bytearray]] = []
        self._fault = ""

    def _too_large(self, name: str) -> str:
        return f"{name} is larger than the limit of {self.limit // MIB} MiB for a file."

    def _handle_msg(self, data: Any) -> None:
        if "data" in data:
            self._add(str(data["name"])[:255], data["index"], data["start"], bytes(data["data"]))
            self._send_msg("next")
            return
        files, fault, self._files, self._fault = self._files, self._fault, [], ""
        if name := data.get("refused"):
            fault = self._too_large(name) if data["why"] == "size" else f"The browser could not read {name}."
        if fault:
            self._refuse(fault)
        else:
            self._receive([(name, bytes(content)) for name, content in files])

    def _add(self, name: str, index: int, start: int, piece: bytes) -> None:
        if index >= (MAX_REFERENCES if self.multiple else 1):
            self._fault = f"There can be at most {MAX_REFERENCES} files."
        if self._fault:
            return
        if start == 0:
            self._files[index:] = [(name, bytearray())]
        self._files[-1][1].extend(piece)
        if len(self._files[-1][1]) > self.limit:
            self._fault = self._too_large(name)
