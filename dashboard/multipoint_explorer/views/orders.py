"""The paper's six maps on one scale."""

from multipoint_explorer.compute import pictures
from multipoint_explorer.live.state import State
from multipoint_explorer.live.widgets import Text, box
from multipoint_explorer.views.maps import MapsView


class AllOrders:
    def __init__(self, state: State) -> None:
        maps = MapsView(state, "grid maps six", lambda scenario: (2, False), pictures.all_orders)
        title = Text(html='<div class="verdict"><h1>Orders 0 to 2 of both theories, on one scale</h1></div>')
        self.panel = box("stack room", box("bar", title, maps.windows), maps.panel, maps.key)
        self.refresh, self.hide = maps.refresh, maps.hide
