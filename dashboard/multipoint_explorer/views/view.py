"""What the shell needs of a view."""

from typing import Any


class View:
    """It is built on its first visit, and computes nothing while it is hidden."""

    side: Any = None  # its part of the column of controls
    panel: Any = None  # its part of the main area

    def refresh(self) -> None:
        """The view is on screen, and the scenario, the place or the focus may have changed."""

    def hide(self) -> None:
        """The view is off the screen."""
