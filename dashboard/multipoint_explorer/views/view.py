"""What the shell needs of a view, and what the views with a verdict share."""

from collections.abc import Callable, Collection
from functools import partial
from typing import Any

from multipoint_explorer.live.jobs import Job
from multipoint_explorer.live.state import State
from multipoint_explorer.live.widgets import Text
from multipoint_explorer.resources import asset
from multipoint_explorer.views.card import Board, Card


class View:
    """It is built on its first visit, and computes nothing while it is hidden."""

    side: Any = None  # its part of the column of controls
    panel: Any = None  # its part of the main area
    _board: Board | None = None

    @property
    def exported(self) -> Any:
        """What a file with no server can show of `panel`."""
        return self.panel

    def plots(self) -> Collection[str] | None:
        """The names of those that can be enlarged, or None while they are not known."""
        return self._board.plots() if self._board else ()

    def present(self, enlarged: str) -> None:
        """Show only the headline and this plot; or, with no name, everything. `refresh` follows."""
        if self._board:
            self._board.present(enlarged)

    def refresh(self) -> None:
        """The view is on screen, and the scenario, the place or the focus may have changed."""

    def hide(self) -> None:
        """The view is off the screen."""


class BoardView(View):
    """A verdict, an introduction and `_cards`, which `_job` fills. While it has no result, they say so."""

    style = ""  # its own style sheet in assets/
    intro = ""  # HTML, if it never changes
    placeholder = '<div class="verdict muted"><h1>{}</h1></div>'  # for a sentence in place of the verdict
    no_answer = "There is no answer here."
    plays_past_failures = False
    _cards: list[Card]
    _board: Board

    def __init__(self, state: State, label: str, on_click: Callable[[str], None] | None = None) -> None:
        """`label` names the job's work, and `on_click` answers the verdict's buttons."""
        self._state, self._sheets = state, [asset(self.style)] if self.style else []
        self._verdict = self._text("verdict", on_click, role="status")
        self._intro = Text(html=self.intro and f"<p>{self.intro}</p>", css_classes=["intro"])
        self._job = Job(state, label, partial(self._without_answer, "Solving…", "stale"), self._fail)

    def _text(self, part: str, *handlers: Any, **params: Any) -> Text:
        return Text(*handlers, css_classes=[part], stylesheets=[*self._sheets], **params)

    def _lay_out(self, name: str, *parts: Card | Text) -> None:
        self._board = Board(self._state, name, *parts, sheets=self._sheets)
        self.panel = self._board.panel

    def hide(self) -> None:
        self._job.cancel()

    def _without_answer(self, sentence: str, mark: str) -> None:
        self._verdict.html = self.placeholder.format(sentence)
        self._board.mark(self._cards, mark)

    def _fail(self, error: Exception) -> None:
        if not self.plays_past_failures:
            self._state.playing = ""
        self._without_answer(self.no_answer, "veiled")
