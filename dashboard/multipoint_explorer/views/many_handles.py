"""The references on the map, as buttons that lie over the plot: they drag, and take the keyboard."""

from collections.abc import Callable
from typing import Any, ClassVar

import holoviews as hv
import panel as pn
import param
from bokeh.models import FixedTicker

from multipoint_explorer.live.state import State
from multipoint_explorer.live.widgets import Widget
from multipoint_explorer.plots.live_maps import MapLink
from multipoint_explorer.resources import asset
from multipoint_explorer.views.card import Card

Edit = Callable[[int | None, Any], None]


class Handles(Widget):
    """`on_edit(index, point)` moves a reference. With no index it adds one, and with no point removes it."""

    nodes = param.List()
    following = param.List(doc="Where the greedy choice would put the next one, if that is known.")
    _esm = asset("widgets/handles.js")
    _stylesheets: ClassVar = [asset("style.css"), asset("many.css")]

    def __init__(self, on_edit: Edit) -> None:
        super().__init__(css_classes=["handles"])
        self._on_edit = on_edit

    def _handle_msg(self, data: Any) -> None:
        with pn.io.hold():
            try:
                self._on_edit(data.get("index"), data.get("point"))
            finally:
                self._send_msg("done")

    def focus(self, index: int) -> None:
        self._send_msg({"focus": index})


class MapCard(Card):
    """A map of the unit square, under the handles."""

    def __init__(self, state: State, name: str, handles: Handles) -> None:
        link = MapLink()
        link.look_at((0, 1, 0, 1))
        super().__init__(state, name, link, "nodes")
        self._handles = handles
        self.panel.stylesheets = [*self.panel.stylesheets, asset("many.css")]

    def draw(self, plot: hv.Overlay, figure: Any = None) -> None:
        super().draw(plot, figure)
        if self._handles not in self.panel.objects:
            # A handle in a corner would cover the ticks at 0 and 1.
            self.panel[-1].object.axis.ticker = FixedTicker(ticks=[0.2, 0.4, 0.6, 0.8])
            self.panel.insert(1, self._handles)
