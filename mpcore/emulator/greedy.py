"""Where the bound is checked, and where to solve next."""

from itertools import product
from typing import Any

import numpy as np

from mpcore.emulator.problem import real_array
from mpcore.emulator.reduced import Answers, Verdict
from mpcore.errors import InputError
from mpcore.solvers.matrices import Array

GRID_SIDES = {1: 513, 2: 33, 3: 9, 4: 5}
SCATTERED = 1000
TIE = 1e-4  # scores this close count as equal, so that rounding does not choose between symmetric points


def as_box(box: Any, parameters: int) -> Array:
    ends = real_array(box, "box")
    ends = ends[None] if ends.shape == (2,) else ends
    if ends.shape != (parameters, 2):
        raise InputError(f"The box needs one pair (low, high) for each of the {parameters} operator(s) A_k.")
    for k, (low, high) in enumerate(ends, start=1):
        if low > high:
            raise InputError(f"The range of θ{k} must go from low to high, not from {low:g} to {high:g}.")
    return ends


def corners(box: Array) -> Array:
    return np.unique(list(product(*box)), axis=0)


def check_points(box: Array) -> Array:
    """An even grid, faces included, and a Kronecker sequence that fills the room between its lines."""
    grid = list(product(*(np.linspace(low, high, GRID_SIDES[len(box)]) for low, high in box)))
    fractions = np.arange(1, SCATTERED + 1)[:, None] * np.sqrt([2, 3, 5, 7][: len(box)]) % 1
    return np.unique([*grid, *(box[:, 0] + fractions * np.ptp(box, axis=1))], axis=0)


def choose(points: Array, answers: Answers, nodes: Array, count: int, *, by_residual: bool = False) -> Array:
    """Up to `count` of the `points`, well apart, at which the bound is largest and a solve can lower it."""
    if not len(points):
        return points
    trusted = answers.verdict == Verdict.PROVED
    if by_residual:
        score = answers.residual.copy()
    else:
        # An untrusted point has the bound 1. Among those, take the one that is furthest from a proof.
        lack = np.where(trusted, 0, 2 * answers.residual - answers.gap)
        score = answers.angle + lack / (lack.max() or 1)
        score[abs(answers.gap) < 100 * answers.rounding] = 1e-300  # on a crossing, in all likelihood

    unit = np.ptp(np.concatenate([points, nodes]), axis=0)
    unit[unit == 0] = 1
    room = np.min([np.linalg.norm((points - node) / unit, axis=1) for node in nodes], axis=0)
    useful = (room > 1e-9) & ~(trusted & (answers.residual < 2 * answers.rounding))
    chosen: list[int] = []
    while len(chosen) < count and useful.any():
        best = int(np.argmax(useful & (score >= (1 - TIE) * score[useful].max())))
        chosen.append(best)
        # What lies nearer to this point than to any node is left to its solve.
        useful &= np.linalg.norm((points - points[best]) / unit, axis=1) > np.maximum(room, room[best])
    return points[chosen]
