"""Any range of levels of a sparse operator, by spectrum slicing.

Inertia counts cut the spectrum into intervals, and shift-invert Lanczos finds eigenpairs. An interval is
resolved once it holds as many pairs as the counts at its ends differ by, so no copy of a repeated level is
missed. An unresolved interval is bisected until few of its levels are missing, and its middle is the next
shift. See Grimes, Lewis and Simon, SIAM J. Matrix Anal. Appl. 15 (1994).

All limits and margins here are heuristics. They steer the search; the counts alone prove its result.
"""

from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from mpcore.errors import ConvergenceError
from mpcore.solvers.levels import MAX_LEVELS_BELOW, Eigenpairs, describe
from mpcore.solvers.matrices import Array
from mpcore.solvers.pencil import InertiaCount, SparsePencil

MAX_BATCH = 24  # an interval with more missing levels is bisected before Lanczos runs on it
MAX_FAILURES = 9  # Lanczos runs in a row that find nothing in the unresolved interval
MIN_WIDTH = 1e-15  # of an interval over the pencil's scale; ends the bisection at a zero eigenvalue


@dataclass(frozen=True)
class _Interval:
    """The part of the spectrum between two counts."""

    low: InertiaCount
    high: InertiaCount
    inside: Array  # the indices of the pairs found there
    wanted: range  # the levels in it that were asked for

    @property
    def size(self) -> int:
        """How many levels it holds."""
        return self.high.count - self.low.count

    @property
    def missing(self) -> int:
        return self.size - len(self.inside)

    @property
    def width(self) -> float:
        return self.high.energy - self.low.energy

    def contains(self, energies: Array | float) -> Array:
        return np.logical_and(self.low.energy < energies, energies < self.high.energy)


class SpectrumSlicing:
    """The search for the `levels` of one pencil."""

    def __init__(self, pencil: SparsePencil, levels: range) -> None:
        self._pencil, self._levels = pencil, levels
        self._ends = pencil.ends()
        self._counts: list[InertiaCount] = []
        self._found = pencil.solver.residual_bounds(
            pencil.H, np.empty(0), np.empty((0, pencil.H.shape[0]), pencil.dtype)
        )
        # Intervals with many levels, which are too close for any count to separate.
        self._clusters: set[tuple[InertiaCount, InertiaCount]] = set()
        self._random = np.random.default_rng(0)

    def run(self, guess: float | None) -> Eigenpairs:
        """A `guess` of the levels' energy is the first shift, if over MAX_LEVELS_BELOW lie below them."""
        levels, failures = self._levels, 0
        if levels.start <= MAX_LEVELS_BELOW:
            if lowest := self._pencil.lowest_without_factorizing(levels.stop):
                self._add(lowest)
                if self._unresolved() is None:
                    return self._result()
            shift, count = self._ends[0].energy, levels.stop
        elif guess is not None:
            shift, count = guess + 1e-9 * self._pencil.scale, len(levels)
        else:
            shift, count = self._bisect(0)
        for attempt in range(levels.stop - levels.start + 20 * MAX_BATCH):
            # Each failure triples the residual that is accepted, and adds four bisections below.
            new_pairs = self._pencil.near(
                shift, count, self._found.states, attempt, tolerance_factor=3.0**failures
            )
            self._add(new_pairs)
            if (interval := self._unresolved()) is None:
                return self._result()
            failures = 0 if interval.contains(new_pairs.values).any() else failures + 1
            if failures > MAX_FAILURES:
                break
            around_shift = interval.low.energy <= shift <= interval.high.energy
            if not failures and 0 < interval.missing <= 4 and around_shift:
                count = interval.missing  # copies of what was just found, most likely
            else:
                shift, count = self._bisect(4 * failures)
                if self._unresolved() is None:
                    return self._result()
        interval = self._unresolved()
        assert interval is not None
        raise ConvergenceError(
            f"The sparse eigensolver did not converge on {describe(levels)}. It counts {interval.size} "
            f"level(s) within {interval.width:.2g} of {interval.low.energy:.8g}, and found "
            f'{len(interval.inside)}. Try solver="dense", or pass eigenpairs.'
        )

    def _add(self, new_pairs: Eigenpairs) -> None:
        """Keep these pairs, and count just above and below them as long as levels are unresolved."""
        if not len(new_pairs.values):
            return
        self._found = self._found.joined(new_pairs)
        for k, side in ((-1, 1), (0, -1)):
            if self._unresolved() is not None:
                # Clear of the eigenvalue's error and of rounding, yet unlikely to pass the next level.
                margin = 4 * new_pairs.radii[k] + 1e-9 * (new_pairs.scales[k] + np.ptp(new_pairs.values))
                margin += 1e-13 * self._pencil.scale
                self._counts.append(self._pencil.count_beyond(new_pairs.values[k], side * margin))

    def _is_reliable(self, inertia: InertiaCount) -> bool:
        """Whether each pair found is clearly on one side of the count."""
        return bool((abs(self._found.values - inertia.energy) > self._found.radii + inertia.error).all())

    def _intervals(self) -> list[_Interval]:
        """The intervals that hold wanted levels."""
        counts = [self._ends[0]]
        for inertia in sorted(filter(self._is_reliable, self._counts)):
            if inertia.energy > counts[-1].energy and inertia.count >= counts[-1].count:
                counts.append(inertia)
        intervals = []
        for low, high in pairwise([*counts, self._ends[1]]):
            if wanted := range(max(low.count, self._levels.start), min(high.count, self._levels.stop)):
                inside = np.arange(*np.searchsorted(self._found.values, [low.energy, high.energy]))
                intervals.append(_Interval(low, high, inside, wanted))
        return intervals

    def _unresolved(self) -> _Interval | None:
        """The first interval whose wanted levels are not known yet."""
        for interval in self._intervals():
            is_cluster = (interval.low, interval.high) in self._clusters
            if interval.missing and not (is_cluster and len(interval.inside) >= len(interval.wanted)):
                return interval
        return None

    def _bisect(self, min_steps: int) -> tuple[float, int]:
        """Bisect the unresolved interval at least `min_steps` times, and until few levels are missing.

        Gives the next shift, which is near its middle, and how many pairs to look for.
        """
        failed_counts = 0
        # The limit only guards against an endless loop.
        for step in range(400):
            if (interval := self._unresolved()) is None:
                return 0.0, 0
            extra_levels = MAX_BATCH if len(interval.inside) else 4
            if step >= min_steps and interval.missing <= len(interval.wanted) + extra_levels:
                break
            inertia = None
            if interval.width > MIN_WIDTH * self._pencil.scale:
                position = self._cut_position(interval, step)
                inertia = self._pencil.count(interval.low.energy + interval.width * position)
            narrows = inertia and interval.contains(inertia.energy) and inertia.error < interval.width / 8
            if inertia and narrows and self._is_reliable(inertia):
                self._counts.append(inertia)
                failed_counts = 0
            elif (failed_counts := failed_counts + 1) > 5:
                if interval.missing > MAX_BATCH:
                    self._clusters.add((interval.low, interval.high))
                break
        assert interval is not None
        extra_levels = MAX_BATCH if interval.missing <= 2 * MAX_BATCH else 0
        count = min(max(interval.missing, 1), len(interval.wanted) + extra_levels)
        # Just off the middle, where a symmetric spectrum often has an eigenvalue.
        return interval.low.energy + 0.4987 * interval.width, count

    def _cut_position(self, interval: _Interval, step: int) -> float:
        """Where to cut, as a fraction of the width. It is slightly random, so as not to hit an eigenvalue.

        Steps alternate between the middle and the linear interpolation of an end of the wanted levels.
        """
        unwanted_below = interval.wanted.start - interval.low.count
        unwanted_above = interval.high.count - interval.wanted.stop
        if step % 2 or max(unwanted_below, unwanted_above) < 2:
            return self._random.uniform(0.4, 0.6)
        past_wanted = unwanted_below + len(interval.wanted) + 0.5
        target_count = unwanted_below - 0.5 if unwanted_below > unwanted_above else past_wanted
        return (target_count + self._random.uniform(-0.2, 0.2)) / interval.size

    def _result(self) -> Eigenpairs:
        """The wanted pairs. In a cluster any pairs stand for them, with its width added to their errors."""
        index, widths = [], []
        for interval in self._intervals():
            skipped = 0 if interval.missing else interval.wanted.start - interval.low.count
            index += list(interval.inside[skipped : skipped + len(interval.wanted)])
            widths += [interval.width if interval.missing else 0.0] * len(interval.wanted)
        pairs = self._found.take(index, self._levels.start)
        return replace(pairs, errors=pairs.errors + widths)
