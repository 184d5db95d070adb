"""The training set on which the bound is checked, and the greedy choice of the next points to solve.

The sizes and thresholds here are heuristics: they pick points, and change no bound.
"""

from itertools import product

import numpy as np

from mpcore.emulator.bounds import Evaluation
from mpcore.solvers.matrices import Array

GRID_SIDES = {1: 513, 2: 33, 3: 9, 4: 5}  # points per axis, by the number of parameters
SCATTERED = 1000  # further points off the grid
TIE = 1e-4  # scores this close count as equal, so that rounding does not choose between symmetric points


def corners(box: Array) -> Array:
    return np.unique(list(product(*box)), axis=0)


def scattered_points(box: Array, count: int) -> Array:
    """The first points of a Kronecker sequence, which fills the box evenly and lies on no grid."""
    fractions = np.arange(1, count + 1)[:, None] * np.sqrt([2, 3, 5, 7][: len(box)]) % 1
    return box[:, 0] + fractions * np.ptp(box, axis=1)


def check_points(box: Array) -> Array:
    """An even grid, faces included, and scattered points between its lines."""
    grid = list(product(*(np.linspace(low, high, GRID_SIDES[len(box)]) for low, high in box)))
    return np.unique([*grid, *scattered_points(box, SCATTERED)], axis=0)


def choose(result: Evaluation, nodes: Array, count: int, *, by_residual: bool = False) -> Array:
    """Up to `count` of the result's points, well apart, where the bound is largest and a solve can help."""
    points = result.theta
    if not len(points):
        return points
    # `residual` is the root of the summed squares over m states, so the allowance enters it √m times.
    block_allowance = result.allowance * np.sqrt(result.energies.shape[-1])
    if by_residual:
        score = result.residual
    else:
        # An untrusted point has the bound 1. Among those, prefer the one that is furthest from being trusted.
        gap_deficit = np.where(result.trusted, 0, 2 * result.residual - result.gap)
        score = result.angle + gap_deficit / (gap_deficit.max() or 1)
        score[abs(result.gap) < 100 * block_allowance] = 1e-300  # probably on a crossing, so last of all

    axis_scales = np.ptp(np.concatenate([points, nodes]), axis=0)
    axis_scales[axis_scales == 0] = 1
    node_distance = np.min([np.linalg.norm((points - node) / axis_scales, axis=1) for node in nodes], axis=0)
    # A solve cannot help at a node, nor where the allowance is half the residual or more.
    eligible = (node_distance > 1e-9) & ~(result.trusted & (result.residual < 2 * block_allowance))
    chosen: list[int] = []
    while len(chosen) < count and eligible.any():
        best = int(np.argmax(eligible & (score >= (1 - TIE) * score[eligible].max())))
        chosen.append(best)
        # Leave to a later round the points that are nearer to this one than to any node, and those within
        # this one's own distance from the nodes.
        exclusion_radius = np.maximum(node_distance, node_distance[best])
        eligible &= np.linalg.norm((points - points[best]) / axis_scales, axis=1) > exclusion_radius
    return points[chosen]
