"""Cards with controls that lie over the plot. These can be dragged, and take the keyboard."""

from collections.abc import Callable
from typing import Any, ClassVar

import holoviews as hv
import param
from bokeh.models import FixedTicker

from multipoint_explorer.live.state import State
from multipoint_explorer.live.widgets import QueuedWidget, script
from multipoint_explorer.plots.live_maps import MapLink
from multipoint_explorer.resources import asset
from multipoint_explorer.views.card import Card


class Pins(QueuedWidget):
    target = param.Number(0.5)
    spacing = param.Number(1.0)
    heights = param.List([0.0, 0.0], doc="Where the target's and the reference's pin point, on the y axis.")
    _esm = script("overlay", "pins")
    _stylesheets: ClassVar = [asset("style.css"), asset("convergence.css")]


class PinnedCard(Card):
    """A plot along z, with pins that point at its lines "target" and "solved".

    `on_move(name, value, held)` gets "target" with its t, or "spacing" with its ε. A drag is `held`.
    """

    def __init__(self, state: State, name: str, about: str, on_move: Callable[..., None]) -> None:
        super().__init__(state, name, about=about)
        self.pins = Pins(
            lambda data: on_move(str(data.get("name")), data.get("value"), bool(data.get("held"))),
            css_classes=["pins", "overlay"],
        )
        self._overlays = [self.pins]

    def draw(self, plot: hv.Overlay, figure: Any = None) -> None:
        places = {layer.label: layer for layer in plot.data.values()}
        self.pins.heights = [float(places[label].data["y"][-1]) for label in ("target", "solved")]
        super().draw(plot, figure)


class Handles(QueuedWidget):
    nodes = param.List()
    following = param.List(doc="Where the greedy choice would put the next one, if that is known.")
    _esm = script("overlay", "handles")
    _stylesheets: ClassVar = [asset("style.css"), asset("many.css")]

    def focus(self, index: int) -> None:
        self._send_msg({"focus": index})


class MapCard(Card):
    """A map of the unit square, with a handle on each reference.

    `on_edit(index, point)` moves a reference. With no index it adds one, and with no point removes it.
    """

    def __init__(self, state: State, name: str, on_edit: Callable[[int | None, Any], None]) -> None:
        link = MapLink()
        link.look_at((0, 1, 0, 1))
        super().__init__(state, name, link, "nodes")
        self.handles = Handles(
            lambda data: on_edit(data.get("index"), data.get("point")), css_classes=["handles", "overlay"]
        )
        self._overlays = [self.handles]
        self.panel.stylesheets = [*self.panel.stylesheets, asset("many.css")]

    def draw(self, plot: hv.Overlay, figure: Any = None) -> None:
        is_first = self.plot is None
        super().draw(plot, figure)
        if is_first:  # a handle in a corner would cover the ticks at 0 and 1
            self.panel[-1].object.axis.ticker = FixedTicker(ticks=[0.2, 0.4, 0.6, 0.8])
