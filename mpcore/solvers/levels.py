"""The selected levels, and how well they are separated from the rest of the spectrum."""

from dataclasses import dataclass
from numbers import Integral
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from mpcore.errors import DegenerateLevelError, InputError
from mpcore.solvers.matrices import Array

# Eigenvalues count as equal if, beyond their errors, they differ by less than this times ‖ |H| |x| ‖₂.
# That is the componentwise scale of a unit eigenvector x, with |·| taken entry by entry: the rounding error
# of Hx is about the machine epsilon ε times it. The factor is a convention, a few thousand ε.
DEGENERACY = 1e-12
MAX_LEVELS_BELOW = 16  # a selection that starts higher is interior: a sparse solve skips the levels below


def whole_number(value: Any, name: str, below: int, *, least: int = 0) -> int:
    if isinstance(value, bool) or not isinstance(value, Integral) or not least <= int(value) < below:
        raise InputError(f"{name} must be a whole number from {least} to {below - 1}, not {value!r}.")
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


def first_level(spectrum: Array, values: Array, tolerance: float) -> int:
    """The index in `spectrum` at which the ascending `values` start.

    Of eigenvalues that equal the first value within `tolerance`, the following values decide.

    Examples
    --------
    >>> first_level(np.array([0, 1 - 1e-15, 1, 2]), np.array([1.0, 1.0]), 1e-12)
    1
    """
    distances = abs(sliding_window_view(spectrum, len(values)) - values)
    is_candidate = distances[:, 0] <= distances[:, 0].min() + tolerance
    return int(np.where(is_candidate, distances.max(axis=1), np.inf).argmin())


def gap_endpoints(values: Array, levels: range, first: int = 0) -> Array:
    """The eigenvalue below the `levels`, their first and last, and the one above; infinite if there is none.

    The `values` ascend, and start at level `first`.
    """
    infinity = np.full((*values.shape[:-1], 1), np.inf)
    padded = np.concatenate([-infinity, values, infinity], axis=-1)
    start, stop = levels.start - first, levels.stop - first
    return padded[..., [start, start + 1, stop, stop + 1]]


def separation(endpoints: Array) -> Array:
    """The distance from the selection to its nearest neighbour."""
    return np.minimum(endpoints[..., 1] - endpoints[..., 0], endpoints[..., 3] - endpoints[..., 2])


def merge(a: Array, b: Array) -> Array:
    """The endpoints of the intersection of two operators' gaps."""
    return np.where([True, False, True, False], np.maximum(a, b), np.minimum(a, b))


def degenerate(
    name: str, levels: range, group: range, value: float, error: float = 0.0
) -> DegenerateLevelError:
    """The error for `levels` that are only part of a degenerate `group` at the eigenvalue `value`."""
    value = value if abs(value) > error else 0
    what = f"is {len(group)}-fold degenerate" if len(levels) == 1 else "end inside a degenerate level"
    return DegenerateLevelError(
        f"{describe(levels).capitalize()} of {name} {what} (eigenvalue {value:.6g}), so the projector is "
        f"not defined. Choose another level, or take {describe(group)} as a group.",
        group,
    )


@dataclass(frozen=True)
class Eigenpairs:
    """Consecutive levels of one operator.

    `errors` say how far each value may be from an eigenvalue: the residual ‖Hx − λSx‖ in the norm of S⁻¹
    (Krylov–Weinstein), plus rounding. `scales` are ‖ |H| |x| ‖₂. With an overlap they are taken in the basis
    for which S has a unit diagonal, and |λ| ‖ |S| |x| ‖₂ is added.
    """

    levels: range
    values: Array
    states: Array  # orthonormal in the overlap
    errors: Array
    scales: Array
    proved: bool  # whether `levels` is: the iterative solver cannot rule out that it missed one

    @property
    def radii(self) -> Array:
        """Two eigenvalues count as equal if the intervals of these radii around them overlap."""
        return self.errors + DEGENERACY / 2 * self.scales

    def take(self, index: Any, first: int = 0) -> "Eigenpairs":
        """The pairs at `index`, numbered from `first`."""
        values = self.values[index]
        levels = range(first, first + len(values))
        return Eigenpairs(
            levels, values, self.states[index], self.errors[index], self.scales[index], self.proved
        )

    def joined(self, other: "Eigenpairs") -> "Eigenpairs":
        """These pairs and `other` ones from the same solver, in order and numbered from 0."""
        values, states = np.append(self.values, other.values), np.concatenate([self.states, other.states])
        errors, scales = np.append(self.errors, other.errors), np.append(self.scales, other.scales)
        both = Eigenpairs(range(len(values)), values, states, errors, scales, self.proved)
        return both.take(values.argsort())

    def only(self, levels: range) -> "Eigenpairs":
        """Those of the given levels."""
        first = self.levels.start
        return self.take(slice(levels.start - first, levels.stop - first), levels.start)

    def endpoints(self, levels: range) -> Array:
        return gap_endpoints(self.values, levels, self.levels.start)

    def group(self, levels: range, margin: float = 0.0) -> range:
        """`levels`, with the neighbours that count as equal to them, or lie within `margin` of that."""
        equal = np.diff(self.values) <= self.radii[:-1] + self.radii[1:] + margin
        first, start, stop = self.levels.start, levels.start, levels.stop
        while start > first and equal[start - first - 1]:
            start -= 1
        while stop < self.levels.stop and equal[stop - first - 1]:
            stop += 1
        return range(start, stop)


@dataclass(frozen=True)
class Gap:
    """Whether one interval holds the selected levels of several operators, and no other level.

    This is Assumption 2.1 of Dusson, Garrigue and Stamm (arXiv:2305.08151).

    Attributes
    ----------
    below, above : float
        The greatest eigenvalue below the selected levels and the least one above them, over all the
        operators. They are −∞ and +∞ where there is none.
    lowest, highest : float
        The least and the greatest selected eigenvalue, over all the operators.

    Examples
    --------
    >>> import mpcore
    >>> gap = mpcore.References(np.diag([0.0, 3.0]), [np.zeros((2, 2)), np.eye(2)]).gap()
    >>> gap.holds, gap.margin
    (True, 2.0)
    """

    below: float
    lowest: float
    highest: float
    above: float

    @property
    def margin(self) -> float:
        """The least distance from the selected levels to the others; negative where the assumption fails."""
        return min(self.lowest - self.below, self.above - self.highest)

    @property
    def holds(self) -> bool:
        """Whether there is such an interval."""
        return self.margin > 0
