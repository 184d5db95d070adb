"""Avoided crossings along a path: a minimum of the gap, across which two levels exchange their states."""

from typing import Any, NamedTuple

import numpy as np

from mpcore.errors import DegenerateLevelError, InputError
from mpcore.motion.trajectory import Trajectory
from mpcore.progress import ProgressOption, as_callback
from mpcore.solvers.matrices import adjoint, real_vector

# Two levels alone exchange 3/4 of their states between the two times at which the gap is twice its least.
WIDENING, EXCHANGED = 2, 0.5


class AvoidedCrossing(NamedTuple):
    """Where the selected level comes close to a neighbour and takes over its state.

    Attributes
    ----------
    time, gap : float
        The least gap among the sampled times, and its time. The true minimum may be smaller.
    start, end : float
        The nearest sampled times at which the gap is more than twice as wide.
    """

    time: float
    gap: float
    start: float
    end: float


def avoided_crossings(path: Trajectory, times: Any, progress: ProgressOption = None) -> list[AvoidedCrossing]:
    """The avoided crossings that these times resolve.

    A narrow gap alone is none: a symmetric double well has one, and its state is easy to predict.

    Examples
    --------
    >>> from mpcore import References
    >>> def G(t):
    ...     return np.array([[t - 1, 0.1], [0.1, 1 - t]])
    >>> path = Trajectory(References(np.zeros((2, 2)), [G(0)]), G)
    >>> np.round(avoided_crossings(path, np.linspace(0, 2, 21)), 9)
    array([[1. , 0.2, 0.8, 1.2]])
    """
    times = np.sort(real_vector(times, "times"))
    gaps, progress = np.full(len(times), np.nan), as_callback(progress)
    for k, time in enumerate(times):
        progress(k / len(times))
        try:
            gaps[k] = path.solved(time).gap
        except DegenerateLevelError:
            gaps[k] = 0
        except InputError:
            continue
    found = []
    for k in np.flatnonzero(np.isfinite(gaps)).tolist():
        wide = np.flatnonzero(gaps > WIDENING * gaps[k])
        if not len(wide) or not wide[0] < k < wide[-1]:
            continue
        before, after = wide[wide < k][-1], wide[wide > k][0]
        is_minimum = before + np.argmin(gaps[before:after]) == k
        if is_minimum and _exchanged(path, times[before], times[after]) > EXCHANGED:
            found.append(AvoidedCrossing(*map(float, (times[k], gaps[k], times[before], times[after]))))
    return found


def _exchanged(path: Trajectory, earlier: float, later: float) -> float:
    """The weight of the later states in the earlier neighbours, the levels just below and just above."""
    start = path.origin.levels.start
    neighbours = path.solved(earlier).solution.basis[max(start - 1, 0) : start + 1]
    states = path.origin.solver.apply_overlap(path.solved(later).solution.states)
    return float(np.linalg.norm(states @ adjoint(neighbours)) ** 2)
