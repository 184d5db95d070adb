"""The paper's six maps on one scale."""

from multipoint_explorer.compute import pictures
from multipoint_explorer.live.html import button
from multipoint_explorer.live.state import State
from multipoint_explorer.live.widgets import Text
from multipoint_explorer.views.card import Board
from multipoint_explorer.views.maps import WeightMaps
from multipoint_explorer.views.view import View

TITLE = '<div class="toolbar"><h1>The errors of both theories at orders 0 to 2, on one scale</h1>{}</div>'


class AllOrders(View):
    _board: Board

    def __init__(self, state: State) -> None:
        names = dict.fromkeys("abcdef", "map")
        self._maps = WeightMaps(state, names, lambda scenario: (2, False), pictures.all_orders, self._shown)
        title = Text(
            state.go, html=TITLE.format(button("Back to one order", "explore")), css_classes=["intro"]
        )
        self._tools = Text(self._maps.choose_window, css_classes=["tools"])
        self._board = Board(state, "six", title, *self._maps.cards, self._tools)
        self.panel = self._board.panel

    def refresh(self) -> None:
        self._maps.refresh()
        self._shown()

    def hide(self) -> None:
        self._maps.hide()

    def _shown(self) -> None:
        self._board.arrange()
        self._tools.html = self._maps.toolbar()
