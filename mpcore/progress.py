"""How long work reports on itself."""

from collections.abc import Callable
from typing import TypeAlias

Progress: TypeAlias = Callable[[float], None]  # takes the fraction done, and may raise to stop the work


def quiet(fraction: float) -> None:
    """For work that no one watches."""
