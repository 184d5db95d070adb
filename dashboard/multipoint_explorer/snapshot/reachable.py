"""The scenes that a student can reach in one stage of an exported lesson, by its buttons and controls."""

from collections.abc import Hashable, Iterable, Iterator
from contextlib import suppress
from typing import Any

import numpy as np

from mpcore import InputError
from multipoint_explorer.lessons.stage import Scene, Stage
from multipoint_explorer.scenario.kinds import Flag, OneOf, Real
from multipoint_explorer.scenario.settings import KINDS, SETTINGS, Scenario
from multipoint_explorer.snapshot.stops import SPACINGS, round_positions
from multipoint_explorer.views.controls import PLACES, place_track

MOST_COMBINATIONS = 100  # beyond this, a stage's controls move one at a time
OFFSETS = (0.0, 1e-4, 1e-3, 0.01, 0.1)
STOPS_OF_A_TRACK = 9


def default_stops(name: str, scenario: Scenario) -> Iterable[Any]:
    """For a control whose stops the lesson does not list. There are none if it cannot be recorded."""
    kind = KINDS.get(name)
    if name in SETTINGS and SETTINGS[name].slow:
        return ()
    if name in ("spacing", "offset"):
        return SPACINGS if name == "spacing" else OFFSETS
    if name in ("alpha1", "alpha2"):
        positions = round_positions(scenario, 12)
        return positions if name == "alpha2" else [round(scenario.line_sum - t, 12) for t in positions]
    if isinstance(kind, Flag | OneOf):
        return kind.options if isinstance(kind, OneOf) else (False, True)
    if not isinstance(kind, Real):
        return ()
    track = place_track(scenario) if name in PLACES else SETTINGS[name].track or kind.track()
    if track.log:
        return [float(f"{value:.1g}") for value in np.geomspace(track.low, track.high, STOPS_OF_A_TRACK)]
    steps = np.linspace(track.low, track.high, STOPS_OF_A_TRACK) / track.step
    return (track.step * steps.round()).round(10).tolist()


def _key(scene: Scene) -> Hashable:
    return scene.scenario, frozenset(scene.place.items())


class ReachableScenes:
    """`scenes[0]` is the stage's own. `stops` has the values of each control that can be recorded."""

    def __init__(self, stage: Stage, buttons: Iterable[Scene]) -> None:
        self._starts = [stage.scene, *buttons]
        stops = {name: self._stops(name, stage) for name in stage.controls}
        self.stops = {name: values for name, values in stops.items() if len(values) > 1}
        self.scenes: list[Scene] = []
        self._numbers: dict[Hashable, int] = {}
        self._origins: list[Scene] = []  # the start from which each scene was reached
        for start in self._starts:
            self._add(start, start)
        starts = len(self.scenes)
        for k in range(starts):
            self._add_neighbours(k)
        single_moves = len(self.scenes)
        k = starts
        while k < len(self.scenes) <= max(MOST_COMBINATIONS, single_moves):  # a breadth-first search
            self._add_neighbours(k)
            k += 1
        self.one_at_a_time = k < len(self.scenes)
        if self.one_at_a_time:
            del self.scenes[single_moves:]
            self._numbers = {_key(scene): k for k, scene in enumerate(self.scenes)}

    def number(self, scene: Scene) -> int:
        return self._numbers[_key(scene)]

    def targets(self, k: int, name: str) -> list[int]:
        """For each stop of a control, the number of the scene to which it leads from scene `k`."""
        here, origin = self.scenes[k], self._origins[k]

        def target(value: Any) -> int:
            moved = (_key(scene) for start in (here, origin) for scene in _moved(start, name, [value]))
            return next((self._numbers[key] for key in moved if key in self._numbers), k)

        return [target(value) for value in self.stops[name]]

    def _stops(self, name: str, stage: Stage) -> list[Any]:
        listed = stage.stops.get(name) or default_stops(name, stage.scene.scenario)
        if not (moved := list(_moved(stage.scene, name, listed))):
            return []
        values = {scene.value(name) for scene in (*moved, *self._starts)}
        kind = KINDS.get(name)
        return sorted(values, key=list(kind.options).index if isinstance(kind, OneOf) else None)

    def _add(self, scene: Scene, origin: Scene) -> None:
        if self._numbers.setdefault(_key(scene), len(self.scenes)) == len(self.scenes):
            self.scenes.append(scene)
            self._origins.append(origin)

    def _add_neighbours(self, k: int) -> None:
        for name, values in self.stops.items():
            for scene in _moved(self.scenes[k], name, values):
                self._add(scene, self._origins[k])


def _moved(scene: Scene, name: str, values: Iterable[Any]) -> Iterator[Scene]:
    """The scene at each of these values of a setting, but for those that it refuses."""
    for value in values:
        with suppress(InputError):
            yield scene if scene.value(name) == value else scene.moved(name, value)
