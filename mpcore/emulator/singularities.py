"""Locate a jump, a kink or a pole of a function on a line segment, from its second differences."""

from collections.abc import Callable

import numpy as np

from mpcore.parameters import point_text
from mpcore.solvers.matrices import Array, Matrix

POINTS = 17  # on the segment, in each round
ROUNDS = 8  # each shrinks the segment at least fourfold


def describe_singularity(
    function: Callable[[Array], Matrix], names: tuple[str, ...], start: Array, end: Array
) -> str:
    """Words such as "has a kink at θ = (0.3)"; empty if the segment shows no isolated singularity.

    With the step h, the largest second difference scales like h² for a smooth function, like h at a kink and
    like 1 at a jump, and it grows at a pole. Noise also scales like 1, but it is not confined to one place.
    """
    segment_length, steps, peaks = float(abs(end - start).max()), [], []
    for _ in range(ROUNDS):
        points = np.linspace(start, end, POINTS)
        differences = _second_differences(function, points)
        k = int(differences.argmax()) + 1
        steps.append(abs(points[1] - points[0]).max())
        peaks.append(differences.max())
        start, end = points[max(k - 2, 0)], points[min(k + 2, POINTS - 1)]
    # Isolated means, as a heuristic, a peak of over ten times the median.
    if not (np.median(differences) < 0.1 * peaks[-1] and peaks[0] > 0 and steps[-1] > 0):
        return ""
    exponent = np.log(peaks[-1] / peaks[0]) / np.log(steps[-1] / steps[0])
    # The exponent of h is 2 if smooth, 1 at a kink and 0 at a jump. The limits between them are heuristics.
    if exponent > 1.5:
        return ""
    kind = "has a kink" if exponent > 0.2 else "jumps" if exponent > -0.2 else "diverges"
    digits = 4 - int(np.floor(np.log10(segment_length)))  # those that the search has resolved
    location = np.where(start == end, start, points[k].round(digits)) + 0.0
    # Far from the origin, more digits are needed to tell the points of the segment apart.
    leading_digits = int(np.log10(max(abs(location[start != end]).max() / segment_length, 1)))
    return f"{kind} at {point_text(location, names, max(6, leading_digits + 3))}"


def _second_differences(function: Callable[[Array], Matrix], points: Array) -> Array:
    """The largest entry of f(x − h) − 2 f(x) + f(x + h), at each inner point."""
    previous, current, largest_entries = function(points[0]), function(points[1]), []
    for theta in points[2:]:
        following = function(theta)
        largest_entries.append(abs(previous - 2 * current + following).max())
        previous, current = current, following
    return np.array(largest_entries)
