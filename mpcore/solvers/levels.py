"""The selected levels, and how well they are separated from the rest of the spectrum.

A spectrum is summed up by its four *edges*: the eigenvalue below the selection, the first and the last
selected one, and the one above. A missing neighbour is infinite.
"""

from dataclasses import dataclass
from numbers import Integral
from typing import Any

import numpy as np

from mpcore.errors import DegenerateLevelError, InputError
from mpcore.solvers.matrices import Array

# Eigenvalues closer than this, relative to the operator's norm, cannot be told apart.
DEGENERACY = 1e-12


def whole_number(value: Any, name: str, below: int) -> int:
    if isinstance(value, bool) or not isinstance(value, Integral) or not 0 <= int(value) < below:
        raise InputError(f"{name} must be a whole number from 0 to {below - 1}, not {value!r}.")
    return int(value)


def as_levels(level: Any, dimension: int) -> range:
    if not isinstance(level, range):
        first = whole_number(level, "level", dimension)
        return range(first, first + 1)
    if level.step != 1 or not len(level):
        raise InputError(f"A group must hold one or more consecutive levels, not {level}.")
    if level.start < 0 or level.stop > dimension:
        raise InputError(f"This problem has the levels 0 to {dimension - 1}, not {describe(level)}.")
    return level


def describe(levels: range) -> str:
    return f"level {levels.start}" if len(levels) == 1 else f"levels {levels.start} to {levels[-1]}"


def edges_of(values: Array, levels: range) -> Array:
    """The edges, from ascending eigenvalues that start at level 0."""
    ends = np.full((*values.shape[:-1], 1), np.inf)
    padded = np.concatenate([-ends, values, ends], axis=-1)
    return padded[..., [levels.start, levels.start + 1, levels.stop, levels.stop + 1]]


def separation(edges: Array) -> Array:
    """The distance from the selection to its nearest neighbour."""
    return np.minimum(edges[..., 1] - edges[..., 0], edges[..., 3] - edges[..., 2])


def merge(a: Array, b: Array) -> Array:
    """The edges that two operators have in common."""
    return np.where([True, False, True, False], np.maximum(a, b), np.minimum(a, b))


def degenerate(name: str, levels: range, group: range, edges: Array) -> DegenerateLevelError:
    value = edges[1] if edges[1] - edges[0] < edges[3] - edges[2] else edges[2]
    what = f"is {len(group)}-fold degenerate" if len(levels) == 1 else "end inside a degenerate level"
    return DegenerateLevelError(
        f"{describe(levels).capitalize()} of {name} {what} (eigenvalue {value:.6g}), so the projector is "
        f"not defined. Choose another level, or take {describe(group)} as a group.",
        group,
    )


@dataclass(frozen=True)
class Gap:
    """Assumption 2.1: one interval holds the selected levels of several operators, and no other level."""

    below: float
    lowest: float
    highest: float
    above: float

    @property
    def margin(self) -> float:
        """The room left around the interval; negative where the assumption fails."""
        return min(self.lowest - self.below, self.above - self.highest)

    @property
    def holds(self) -> bool:
        return self.margin > 0
