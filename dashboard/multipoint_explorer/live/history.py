"""Undo and redo."""

import time
from collections.abc import Hashable, Mapping
from dataclasses import dataclass, field

from multipoint_explorer.scenario.settings import Scenario

DEPTH = 100
UPLOAD_SETS = 3  # older uploads are let go, as each set may take hundreds of megabytes
ONE_GESTURE = 0.8  # seconds between changes of one control that are undone together


@dataclass(frozen=True)
class Moment:
    """All that undo brings back."""

    scenario: Scenario = field(default_factory=Scenario)
    tab: str = "explore"
    place: Mapping[str, str] = field(default_factory=dict)  # the lesson, the study and its controls
    own: Scenario | None = None  # the visitor's scenario, while a lesson shows its scene
    own_place: Mapping[str, str] = field(default_factory=dict)


class History:
    def __init__(self) -> None:
        self.past: list[Moment] = []
        self.future: list[Moment] = []
        self._gesture: Hashable = None
        self._when = 0.0

    def record(self, before: Moment, gesture: Hashable = None, *, held: bool = False) -> None:
        """A run of changes with one `gesture` is one step, if they come quickly or the gesture is `held`."""
        now = time.monotonic()
        goes_on = (
            gesture is not None and gesture == self._gesture and (held or now - self._when < ONE_GESTURE)
        )
        self._gesture, self._when = gesture, now
        self.future.clear()
        if not goes_on:
            self.past = [*self.past[1 - DEPTH :], before]
        while len({moment.scenario.key("uploads") for moment in self.past}) > UPLOAD_SETS:
            del self.past[0]

    def travel(self, way: str, now: Moment) -> Moment:
        """Where "undo" or "redo" leads from `now`."""
        source, sink = (self.past, self.future) if way == "undo" else (self.future, self.past)
        self._gesture = None
        if not source:
            return now
        sink.append(now)
        return source.pop()
