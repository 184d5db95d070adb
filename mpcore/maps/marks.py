"""Where on a map the theory does not apply."""

from collections.abc import Callable

import numpy as np

from mpcore.solvers.levels import merge, separation
from mpcore.solvers.matrices import Array


def _beside_other(mask: Array) -> Array:
    """The pixels with a neighbour on the other side of the mask's boundary."""
    padded = np.pad(mask, 1, mode="edge")
    neighbours = padded[:-2, 1:-1], padded[2:, 1:-1], padded[1:-1, :-2], padded[1:-1, 2:]
    return np.any([neighbour != mask for neighbour in neighbours], axis=0)


def gap_fails(common: Array, edges: Array, error: Array, solve: Callable[[Array], Array]) -> Array:
    """Where Assumption 2.1 fails. Interpolated edges that leave its boundary in doubt are solved for."""
    edges, error = edges.copy(), error.copy()
    while True:
        fails = separation(merge(common, edges)) <= 0
        wider = error * [1, -1, 1, -1]
        doubt = (separation(merge(common, edges + wider)) <= 0) != (
            separation(merge(common, edges - wider)) <= 0
        )
        if not (todo := doubt & _beside_other(fails)).any():
            return fails
        edges[todo], error[todo] = solve(todo), 0


def crossings(edges: Array, isolated: Array) -> Array:
    """Where the level meets another, or comes closer than the pixels resolve: a V whose tip reaches zero."""
    gap = np.minimum(separation(edges), 1e300)
    result = ~isolated
    for values, marks in ((gap, result), (gap.T, result.T)):
        before, here, after = values[:-2], values[1:-1], values[2:]
        marks[1:-1] |= (here <= np.minimum(before, after)) & (
            here < 0.55 * (np.maximum(before, after) - here)
        )
    return result
