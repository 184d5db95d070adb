"""Adaptive Chebyshev interpolation of a user's function: the grid doubles until the series has converged.

The limits and safety factors here are heuristics, so the error is an estimate and no bound.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable

import numpy as np

from mpcore.emulator.chebyshev import ChebyshevSeries, chebyshev_grid
from mpcore.emulator.greedy import scattered_points
from mpcore.emulator.singularities import describe_singularity
from mpcore.errors import InputError
from mpcore.parameters import UserFunction
from mpcore.solvers.matrices import EPS, Array, Matrix

FIRST_SIZE, MAX_SIZE = 9, 513  # points along one axis
MAX_SAMPLES = 100_000
MAX_TERMS = 256  # the most A_k: the largest dimension that the samples of a matrix function may span
# The test points are a rank-1 lattice: k (1, g, g², …) / n mod 1, with (n, g) by the number of parameters.
# They meet every ball in the unit cube of diameter 1, 8, 20 and 35 %, and every slab of 1 % across an axis.
LATTICES = {0: (1, 1), 1: (112, 1), 2: (271, 48), 3: (407, 100), 4: (529, 186)}
SAFETY = 4  # the largest error may lie between the test points
NOISE_LEVEL = 1e-4  # a singularity that leaves a smaller relative error may be noise in the function


class Sampler(ABC):
    """Calls a user's function, and represents each value by a vector of real coordinates.

    Later vectors may be longer than earlier ones, which then count as padded with zeros. `accuracy` is the
    relative error to aim at, and `on_sample` is a progress callback.
    """

    def __init__(self, function: UserFunction, accuracy: float, on_sample: Callable[[], None]) -> None:
        self.function, self.accuracy, self._on_sample = function, accuracy, on_sample
        self.epsilon = EPS  # the relative rounding error of the function
        self.variation = 0.0  # the largest change from the first value, in the norm of the coordinates
        self.rounding = 0.0  # the rounding error of a value, likewise
        self.neglected = 0.0  # the largest operator norm of what the coordinates have left out of a value
        self.resolution = 0.0  # the rounding error of θ, relative to the width of the box
        self._known: dict[bytes, Array] = {}

    @abstractmethod
    def _coordinates(self, value: Matrix) -> Array:
        """The coordinates of a value. This also updates `variation` and `rounding`."""

    @abstractmethod
    def operator_norm(self, coordinates: Array) -> float:
        """A bound on the norm of the operator with these coordinates."""

    @property
    def tolerance(self) -> float:
        """For the error of the series. It stays well above rounding, at which convergence stalls."""
        return max(max(self.accuracy, 30 * self.resolution) * self.variation, 30 * self.rounding)

    def value(self, theta: Array) -> Matrix:
        self._on_sample()
        value, epsilon = self.function.evaluate(theta)
        self.epsilon = max(self.epsilon, epsilon)
        return value

    def coordinates(self, points: Array) -> Array:
        """The coordinates at points of shape (..., p). No point is sampled twice."""
        rows = []
        for theta in points.reshape(-1, points.shape[-1]):
            if (key := theta.tobytes()) not in self._known:
                self._known[key] = self._coordinates(self.value(theta))
            rows.append(self._known[key])
        padded = np.zeros((len(rows), max(1, *map(len, self._known.values()))))
        for target, row in zip(padded, rows, strict=True):
            target[: len(row)] = row
        return padded.reshape(*points.shape[:-1], -1)


class TooManyTerms(Exception):
    """A sampler's coordinates would be longer than MAX_TERMS."""


def interpolate(sampler: Sampler, box: Array) -> ChebyshevSeries:
    """The series of the sampler's coordinates, to its tolerance. Raises InputError if there is none."""
    sizes = np.where(box[:, 0] < box[:, 1], FIRST_SIZE, 1)
    varying = box[sizes > 1]
    sampler.resolution = float((EPS * abs(varying).max(axis=1) / np.ptp(varying, axis=1)).max(initial=0))
    if len(box) > 1:  # lines show a singularity after few samples
        sizes = _sizes_along_lines(sampler, box, scattered_points(box, 1)[0], tested=False)
    return _refine(sampler, box, sizes)


def truncation_error(sampler: Sampler, series: ChebyshevSeries, terms: Array) -> float:
    """An estimate of the largest ‖H(θ) − H0 − Σ c_k(θ) A_k‖. The rows of `terms` are the A_k's coordinates.

    It is measured at the test points. The tail of the series is added, which also sees an error that is
    confined to the neighbourhood of one grid point.
    """
    points = _test_points(series.box)
    measured_error = max(map(sampler.operator_norm, _errors(sampler, points, series(points) @ terms)))
    norms = [sampler.operator_norm(term) for term in terms]
    tail_norm = sum((abs(series.tail(axis)) @ norms).max() for axis in range(len(series.box)))
    return float(SAFETY * (measured_error + sampler.neglected) + tail_norm)


def _test_points(box: Array) -> Array:
    varying = box[:, 0] < box[:, 1]
    count, generator = LATTICES[int(varying.sum())]
    fractions = np.zeros((count, len(box)))
    lattice = np.outer(np.arange(count), generator ** np.arange(varying.sum())) % count
    fractions[:, varying] = (lattice + np.sqrt(2) - 1) / count  # the shift keeps them off every grid
    return box[:, 0] + fractions * np.ptp(box, axis=1)


def _errors(sampler: Sampler, points: Array, approximations: Array) -> Array:
    errors = sampler.coordinates(points)
    errors[:, : approximations.shape[-1]] -= approximations
    return errors


def _sizes_along_lines(sampler: Sampler, box: Array, point: Array, *, tested: bool) -> Array:
    """The grid size that resolves the function on the line through `point` along each axis."""
    sizes, lines = np.ones(len(box), int), []
    for axis in np.flatnonzero(box[:, 0] < box[:, 1]):
        line = np.column_stack([point, point])
        line[axis] = box[axis]
        initial_sizes = np.where(np.arange(len(box)) == axis, 5, 1)
        # The tolerance is relative to the variation along all axes, so sample each before refining any.
        sampler.coordinates(chebyshev_grid(line, tuple(initial_sizes)))
        lines.append((axis, line, initial_sizes))
    for axis, line, initial_sizes in lines:
        sizes[axis] = _refine(sampler, line, initial_sizes, tested=tested).coefficients.shape[axis]
    return sizes


def _refine(sampler: Sampler, box: Array, sizes: Array, *, tested: bool = True) -> ChebyshevSeries:
    series, missed, points = None, None, _test_points(box)
    try:
        while sizes.max() <= MAX_SIZE and sizes.prod() <= MAX_SAMPLES:
            series = ChebyshevSeries.through(box, sampler.coordinates(chebyshev_grid(box, tuple(sizes))))
            unresolved = _tail_norms(series).reshape(len(box), -1).max(axis=1) > sampler.tolerance
            if unresolved.any():
                sizes, missed = np.where(unresolved, 2 * sizes - 1, sizes), None
                continue
            errors = np.linalg.norm(_errors(sampler, points, series(points)), axis=1) if tested else [0]
            # Off the grid, the error may be a few times the tail. Ten times is a feature that it has missed.
            if max(errors) <= 10 * sampler.tolerance:
                return series
            missed, needed = points[np.argmax(errors)], sizes
            if (sizes > 1).sum() > 1:
                needed = np.maximum(sizes, _sizes_along_lines(sampler, box, missed, tested=True))
            sizes = needed if (needed > sizes).any() else 2 * sizes - 1
        requirement = f"more than {MAX_SIZE} points a parameter or {MAX_SAMPLES:,} in all"
    except TooManyTerms:
        requirement = f"more than {MAX_TERMS} terms"
    raise _failure(sampler, series, missed, requirement)


def _tail_norms(series: ChebyshevSeries) -> Array:
    """The norm of the tail along each axis, at each grid point."""
    return np.array([np.linalg.norm(series.tail(axis), axis=-1) for axis in range(len(series.box))])


def _failure(
    sampler: Sampler, series: ChebyshevSeries | None, missed: Array | None, requirement: str
) -> InputError:
    """The error for a series that has not converged. It names the test point `missed`, or the tail's peak."""
    function = sampler.function
    limit_text = (
        f"Expanding {function.name} to accuracy={sampler.accuracy:g} needs {requirement}. Train on a smaller "
        "box, or raise accuracy"
    )
    if missed is not None:
        return InputError(f"{limit_text}: it has a narrow feature near {function.place(missed)}.")
    if series is None:
        return InputError(f"{limit_text}.")
    tails = _tail_norms(series)
    axis, *index = np.unravel_index(tails.argmax(), tails.shape)
    grid = chebyshev_grid(series.box, tails.shape[1:])
    segment_ends = np.array([index, index])
    # Search three grid points to either side of the peak.
    segment_ends[:, axis] = np.clip(segment_ends[:, axis] + [3, -3], 0, grid.shape[axis] - 1)
    relative_error = tails.max() / sampler.variation
    if cause := describe_singularity(sampler.value, function.parameters.names, *grid[tuple(segment_ends.T)]):
        advice = "Train on boxes that stop short of that point."
        if relative_error < NOISE_LEVEL:
            advice += (
                f" Or raise accuracy above {relative_error:.1g}, the relative error that is left: it may be "
                "noise."
            )
        return InputError(f"{function.name} {cause}, but it must be smooth in the box. {advice}")
    location = function.place(grid[tuple(index)])
    return InputError(f"{limit_text}: the relative error is still {relative_error:.1g} near {location}.")
