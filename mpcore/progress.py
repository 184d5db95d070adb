"""How a long computation reports its progress."""

import sys
import time
from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from mpcore.errors import InputError

Progress: TypeAlias = Callable[[float], None]  # takes the fraction done, and may raise to stop the work
ProgressOption: TypeAlias = Progress | bool | None  # what a public function takes; see `as_callback`

QUIET_SECONDS = 2.0  # before the first printed line, and between two


def quiet(fraction: float) -> None:
    """Reports nothing."""


class Printer:
    """Prints the fraction done on stderr, or the `status` if the work has set one."""

    def __init__(self) -> None:
        self.status, self._last = "", time.monotonic()

    def __call__(self, fraction: float) -> None:
        if (now := time.monotonic()) - self._last >= QUIET_SECONDS:
            print(self.status or f"{fraction:.0%} done", file=sys.stderr, flush=True)
            self._last = now


def as_callback(progress: ProgressOption) -> Progress:
    """None and False report nothing, True prints, and a callback stays as it is."""
    if callable(progress):
        return progress
    if progress is not None and not isinstance(progress, int | np.bool_):
        raise InputError(
            f"progress must be None, True, False or a function of the fraction done: {progress!r}."
        )
    return Printer() if progress else quiet
