"""Where things are drawn: the limits of an axis, the edges of pixels, and the shapes of a mask."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from contourpy import contour_generator

from mpcore.solvers import Array

MOST_POINTS = 2000


def limits(
    arrays: Sequence[Array], log: bool, *, rounded: bool, margin: float = 0.025
) -> tuple[float, float]:
    """Limits that fit the data. Rounded ones seldom change, so the axes do not jitter."""
    values = np.concatenate([np.zeros(0), *arrays])
    values = values[np.isfinite(values)]
    if log:
        values = np.log10(values[values > 0])
    low, high = (values.min(), values.max()) if values.size else (0.0, 1.0)
    span = high - low or abs(high) or 1.0
    if rounded:
        step = 1.0 if log else 10 ** np.floor(np.log10(span)) / 2
        low, high = np.floor(low / step - 0.05) * step, np.ceil(high / step + 0.05) * step
        if log and high - low < 3:  # on a shorter stretch Bokeh spaces its ticks linearly
            low = high - 3
    else:
        room = span * (margin if low < high else 0.5)
        low, high = low - room, high + room
    return (float(10**low), float(10**high)) if log else (float(low), float(high))


def thinned(x: Array, y: Array) -> tuple[Array, Array]:
    """The lowest and the highest value of each stretch, which looks the same as all of them."""
    if len(y) <= MOST_POINTS:
        return x, y
    starts = np.linspace(0, len(y), MOST_POINTS // 2, endpoint=False).astype(int)
    extremes = np.minimum.reduceat(y, starts), np.maximum.reduceat(y, starts)
    return np.repeat(x[starts], 2), np.column_stack(extremes).ravel()


def is_even(centres: Array) -> bool:
    """Whether they rise in equal steps, to a hundredth of a step."""
    steps = np.diff(centres)
    return bool(steps.size and steps.min() > 0 and np.ptp(steps) < 0.01 * steps.min())


def edges(centres: Array, log: bool) -> Array:
    """The n + 1 edges of the pixels around n centres."""
    places = np.log(centres) if log else np.asarray(centres, float)
    first, last = (places[1] - places[0], places[-1] - places[-2]) if len(places) > 1 else (1.0, 1.0)
    padded = np.concatenate([[places[0] - first], places, [places[-1] + last]])
    between = (padded[:-1] + padded[1:]) / 2
    return np.exp(between) if log else between


def boxes(mask: Array, across: Array, up: Array) -> tuple[Array, Array, Array, Array]:
    """Left, bottom, right and top of rectangles that cover the masked pixels, given the pixels' edges."""
    steps = np.diff(np.pad(mask.astype(np.int8), ((0, 0), (1, 1))), axis=1)
    (columns, starts), (_, ends) = np.nonzero(steps == 1), np.nonzero(steps == -1)
    return across[columns], up[starts], across[columns + 1], up[ends]


def outline(mask: Array, across: Array, up: Array) -> list[list[Array]]:
    """Polygons around the masked pixels. Each is its outer ring and then its holes, as rows of (x, y)."""
    # A rim of unmasked points on the frame itself would cut the last half pixel, so both lie on the frame.
    padded = np.pad(np.pad(mask.T, 1, mode="edge"), 1)
    x, y = (np.r_[e[0], e[0], (e[:-1] + e[1:]) / 2, e[-1], e[-1]] for e in (across, up))
    filled: Any = contour_generator(x, y, padded, fill_type="OuterOffset").filled(0.5, 2)
    return [np.split(rings, offsets[1:-1]) for rings, offsets in zip(*filled, strict=True)]
