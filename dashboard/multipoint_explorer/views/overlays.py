"""Cards with controls that lie over the plot. These can be dragged, and take the keyboard."""

from collections.abc import Callable, Sequence
from math import isfinite
from typing import Any, ClassVar

import holoviews as hv
import param
from bokeh.models import FixedTicker

from multipoint_explorer.live.state import State
from multipoint_explorer.live.widgets import QueuedWidget, script
from multipoint_explorer.plots.live_maps import MapLink
from multipoint_explorer.resources import asset
from multipoint_explorer.views.card import Card

# Each pin's mark in a plot: the label of a line, and the index of a point on it.
MARKS = {
    "target": ("target", 0),
    "spacing": ("solved", 1),
    "lambda_target": ("target", 0),
    "lambda1": ("solved", 0),
    "lambda2": ("solved", 1),
}


class Pins(QueuedWidget):
    values = param.Dict(doc="By the pins' names.")
    heights = param.Dict(doc="Where each pin points, on the y axis.")
    axis = param.Dict(doc="Along a parameter: its `symbol`, and the `low`, `high` and `step` of a move.")
    _esm = script("overlay", "pins")
    _stylesheets: ClassVar = [asset("style.css"), asset("pins.css")]


class PinnedCard(Card):
    """A plot along a line, with the pins `names` of MARKS.

    `on_move(name, value, held)` gets a pin's name and value: t for "target", ε for "spacing", and else the
    place on the axis. A drag is `held`, and ends with the name "release".
    """

    def __init__(
        self,
        state: State,
        name: str,
        about: str,
        on_move: Callable[..., None],
        names: Sequence[str] = ("target", "spacing"),
    ) -> None:
        super().__init__(state, name, about=about)
        self.pins = Pins(
            lambda data: on_move(str(data.get("name")), data.get("value"), bool(data.get("held"))),
            values=dict.fromkeys(names, 1.0),
            heights={},
            axis={},
            css_classes=["pins", "overlay"],
        )
        self._overlays = [self.pins]

    def draw(self, plot: hv.Overlay, figure: Any = None) -> None:
        lines = {layer.label: layer for layer in plot.data.values()}
        heights = {name: lines[MARKS[name][0]].data["y"][MARKS[name][1]] for name in self.pins.values}
        self.pins.heights = {name: float(y) for name, y in heights.items() if isfinite(y)}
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

    def _mount(self, figure: Any) -> None:
        # A handle in a corner would cover the ticks at 0 and 1.
        figure.axis.ticker = FixedTicker(ticks=[0.2, 0.4, 0.6, 0.8])
        super()._mount(figure)
