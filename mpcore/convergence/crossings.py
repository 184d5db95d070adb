"""True crossings on the real axis: where the gap below or above the selected levels closes.

The gap and its slope (by Hellmann and Feynman) are sampled, and Newton's method follows every tangent that
reaches zero before the next sample. At an avoided crossing the tangents flatten, and the iteration ends.
"""

from dataclasses import dataclass
from itertools import groupby, pairwise

import numpy as np

from mpcore.solvers.family import AffineFamily
from mpcore.solvers.levels import gap_endpoints
from mpcore.solvers.matrices import Array, apply
from mpcore.solvers.reporting import tick

MOST_ROUNDS = 60


@dataclass(frozen=True, eq=False)
class GapSample:
    z: float
    gaps: Array  # below and above the selection; infinite where there is no level
    slopes: Array
    isolated: bool
    energies: Array  # of the first and the last selected level

    def zero_towards(self, other: "GapSample") -> float | None:
        """The first zero of a tangent that lies strictly between the two samples."""
        with np.errstate(divide="ignore", invalid="ignore"):
            zeros = self.z - self.gaps / self.slopes
        low, high = sorted((self.z, other.z))
        between = zeros[(low < zeros) & (zeros < high)].tolist() if self.isolated else []
        return min(between, key=lambda z: abs(z - self.z), default=None)


def _sample(family: AffineFamily, places: list[float]) -> list[GapSample]:
    samples = []
    for z in places:  # one at a time, so that a large problem holds one set of states
        tick()
        point = np.array([[z]])
        values, states = family.eigenpairs(point)
        solved = family.select(point, values, states)
        slopes = (states[0].conj() * apply(family.operators[1], states[0])).sum(axis=1).real
        end_slopes = gap_endpoints(slopes, family.levels, family.solved_levels.start)
        gaps, rates = np.diff(solved.endpoints[0])[::2], np.diff(end_slopes)[::2]
        samples.append(GapSample(z, gaps, rates, bool(solved.isolated[0]), solved.endpoints[0, 1:3]))
    return samples


def scan_gap(family: AffineFamily, start: float, stop: float, count: int) -> list[GapSample]:
    """`count` even samples from start to stop, and more wherever a gap is about to close. They ascend."""
    samples = _sample(family, np.unique(np.linspace(start, stop, count)).tolist())
    for _ in range(MOST_ROUNDS):
        zeros = [(left.zero_towards(right), right.zero_towards(left)) for left, right in pairwise(samples)]
        places = [a if a is not None else b for a, b in zeros]
        if not (more := _sample(family, [z for z in places if z is not None])):
            break
        samples = sorted([*samples, *more], key=lambda sample: sample.z)
    return samples


def split_at_crossings(samples: list[GapSample]) -> tuple[list[float], list[tuple[float, float]]]:
    """The crossings, and the intervals between them on which the levels are isolated."""
    runs = [list(run) for _, run in groupby(samples, key=lambda sample: sample.isolated)]
    crossings, intervals = [], []
    for k, run in enumerate(runs):
        if run[0].isolated:
            start = runs[k - 1][-1] if k else run[0]
            stop = runs[k + 1][0] if k + 1 < len(runs) else run[-1]
            intervals.append((start.z, stop.z))
        elif run[-1].z - run[0].z <= 1e-5 * (samples[-1].z - samples[0].z):
            crossings.append(min(run, key=lambda sample: sample.gaps.min()).z)
        else:  # the level stays degenerate for a while, and crosses where that begins and ends
            crossings += [end.z for end in (run[0], run[-1]) if end not in (samples[0], samples[-1])]
    return crossings, intervals


def narrowest(samples: list[GapSample]) -> list[float]:
    """Where the gap has a local minimum, to the nearest sample."""
    triples = zip(samples, samples[1:], samples[2:], strict=False)
    return [
        middle.z
        for left, middle, right in triples
        if left.isolated and middle.isolated and right.isolated
        if (middle.gaps < np.minimum(left.gaps, right.gaps) * (1 - 1e-6)).any()
    ]
