"""Who wins where. The map "Which wins", the sentence on it and the studies' shares all count this way."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from mpcore.maps import ABSOLUTE
from mpcore.solvers import Array
from multipoint_explorer.words import beats


def lost_pixels(maps: Mapping[str, Array], key: str) -> Array:
    """Where rounding dominates the errors with this key, in the result of `mpcore.error_maps`."""
    return maps.get(f"rounding/{key}", np.zeros(maps[key].shape, bool))


def gain(maps: Mapping[str, Array], theirs: str, ours: str) -> tuple[Array, Array]:
    """The ratio of two of the maps, and where it names no winner.

    That is where both errors are under the accuracy of the maps, or where rounding dominates either.
    """
    ratio = np.maximum(maps[theirs], ABSOLUTE) / np.maximum(maps[ours], ABSOLUTE)
    too_small = np.maximum(maps[theirs], maps[ours]) < ABSOLUTE
    return ratio, too_small | lost_pixels(maps, theirs) | lost_pixels(maps, ours)


class Outcomes(NamedTuple):
    """Masks of multipoint's pixels. One where a method is undefined is in none of them."""

    wins: Array
    ties: Array
    losses: Array
    undecided: Array

    @classmethod
    def of(cls, ratio: Array, undecided: Array | None = None) -> "Outcomes":
        undecided = np.zeros(ratio.shape, bool) if undecided is None else undecided
        decided = ~undecided & ~np.isnan(ratio)
        wins, losses = decided & beats(1, ratio), decided & beats(ratio, 1)
        return cls(wins, decided & ~wins & ~losses, losses, undecided)
