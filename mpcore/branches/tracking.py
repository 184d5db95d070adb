"""Follow branches from point to point, with further solves on the segment between where a match is unsafe."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from mpcore.branches.matching import MIN_COSINE, Match, Sample, find_exchange, match, nearest_unitary
from mpcore.progress import Progress
from mpcore.solvers import Solver
from mpcore.solvers.levels import DEGENERACY
from mpcore.solvers.matrices import EPS, Array, Matrix, adjoint
from mpcore.solvers.reporting import reporting_to, tick

# States at a degeneracy are extrapolated from this fraction of the step away, and twice that. It balances the
# error of extrapolation against rounding over a small gap.
OFFSET = 1e-3
SOLVES_PER_BRANCH = 200  # in one step; the narrowest avoided crossing takes about 80
LOOK_AHEAD = 4  # further levels to solve for when a branch has left those solved


class Tracker:
    """`evaluate` gives the operator at a point, and its relative rounding error."""

    def __init__(self, evaluate: Callable[[Array], tuple[Matrix, float]], solver: Solver) -> None:
        self._evaluate, self._solver = evaluate, solver
        self.solves = 0
        self._limit, self._resolved = 0, True  # of the current step
        # H may cancel at a crossing, and its rounding error is then that of H at a point nearby.
        self._scale = 0.0

    def run(self, points: Array, levels: range, progress: Progress) -> tuple[Array, Array, Array, Array]:
        """The energies, the states as rows, the indices, and whether each step was resolved."""
        with reporting_to(progress, 0, 1 / len(points)):
            current = self._start(points, levels)
        # All of a cluster is followed, since only its splitting tells which of its states were asked for.
        asked = slice(levels.start - current.span.start, levels.stop - current.span.start)
        energies, states, indices, resolved = [current.energies], [current.states], [current.indices], [True]
        for k, theta in enumerate(points[1:], 1):
            with reporting_to(progress, k / len(points), (k + 1) / len(points)):
                current = self._step(current, theta, states)
            energies.append(current.energies)
            states.append(current.states)
            indices.append(current.indices)
            resolved.append(self._resolved)
        rows = np.array([all_rows[asked] for all_rows in states])
        rows *= _phases(rows[0]).conj()[:, None]
        return np.array(energies)[:, asked], rows, np.array(indices)[:, asked], np.array(resolved)

    def _start(self, points: Array, levels: range) -> Match:
        if len(points) > 1:
            self._scale = self._solve(points[1], levels).pairs.scales.max()
        sample, span = None, levels
        while sample is None or not _covers(sample, self._padded(span)):
            sample = self._solve(points[0], self._padded(span, 1 + len(span) - len(levels)), sample)
            first, stop = sample.extents(np.array(levels) - sample.pairs.levels.start)
            span = range(first.min(), stop.max())
        labels = sample.extents(np.array(span) - sample.pairs.levels.start)[0] - span.start
        return Match(sample, sample.pairs.only(span).states, np.array(span), labels)

    def _step(self, before: Match, theta: Array, history: list[Array]) -> Match:
        """The branches at `theta`. If a degeneracy lifts, the `history` of states is turned to suit."""
        self._scale = before.sample.pairs.scales[before.positions].max()
        self._limit, self._resolved = self.solves + SOLVES_PER_BRANCH * (len(before.indices) + 1), True
        after = self._advance(before, self._solve(theta, self._padded(before.span), before.sample))
        if (after.labels != before.labels).any():
            # The branches are numbered as they first split, and may cross again within the step.
            after = self._advance(self._advance(before, self._between(before, theta, OFFSET)), after.sample)
            limits = self._approach(after, before.sample).states
            for label in np.unique(before.labels[after.labels != before.labels]):
                members = before.labels == label
                overlaps = self._solver.apply_overlap(limits[members]) @ adjoint(before.states[members])
                rotation = np.eye(len(members), dtype=overlaps.dtype)
                rotation[np.ix_(members, members)] = nearest_unitary(overlaps)[0]
                history[:] = [rotation @ states for states in history]
            before = replace(before, states=history[-1], labels=after.labels)
        on_crossing = np.diff(after.extents, axis=0)[0] > after.multiplicities
        if (on_crossing & (after.extents != before.extents).any(axis=0)).any():
            after = self._approach(before, after.sample)
        return after

    def _approach(self, start: Match, end: Sample) -> Match:
        """The limits of the branches at a degeneracy. A projection would be right only to first order."""
        far = self._advance(start, self._between(start, end.theta, 1 - 2 * OFFSET))
        near = self._advance(far, self._between(far, end.theta, 0.5))
        return self._advance(replace(near, states=2 * near.states - far.states), end)

    def _advance(self, current: Match, end: Sample) -> Match:
        """Cut the segment until every piece has a safe match."""
        pending, least_width = [(end, 0)], 4 * EPS * abs(np.array([current.sample.theta, end.theta])).max(0)
        while pending:
            sample, depth = pending.pop()
            candidate = self._match(current, sample)
            fraction = self._cut(current, candidate, depth) if self._resolved else None
            if fraction is not None:
                too_short = (abs(sample.theta - current.sample.theta) <= least_width).all()
                self._resolved = not too_short and self.solves < self._limit
            if fraction is None or not self._resolved:
                current = candidate
            else:
                middle = self._between(current, sample.theta, fraction)
                pending += [(candidate.sample, depth + 1), (middle, depth + 1)]
        return current

    def _match(self, previous: Match, sample: Sample) -> Match:
        """With enough levels solved to hold each branch's whole cluster, and a neighbour on either side."""
        sample = self._covering(sample, self._padded(previous.span))
        candidate = match(previous, sample)
        if candidate.captured < 0.5:
            wider = self._padded(previous.span, LOOK_AHEAD * previous.multiplicities.max())
            candidate = match(previous, self._covering(sample, wider))
        padding = 1
        while not _covers(candidate.sample, self._padded(candidate.span)):
            candidate = match(
                previous, self._covering(candidate.sample, self._padded(candidate.span, padding))
            )
            padding *= 2
        return candidate

    def _cut(self, before: Match, after: Match, depth: int) -> float | None:
        """The fraction of the step at which to solve next; None if the match is safe."""
        if after.cosine < MIN_COSINE:
            return 0.5
        if not _covers(before.sample, after.span):  # the levels that a branch has passed
            wider = self._covering(before.sample, after.span)
            before = replace(before, sample=wider)
        fraction, all_cross = find_exchange(before, after)
        # A coupling may happen to vanish at both ends, so each exchange gets at least one solve of its own.
        if fraction is None or (all_cross and depth):
            return None
        # Regula falsi. Every other cut overshoots, so that both ends close in, and some bisect to be safe.
        if depth % 4 == 3:
            return 0.5
        return float(np.clip(0.5, 2 * fraction - 1, 2 * fraction)) if depth % 2 else fraction

    def _between(self, start: Match, theta: Array, fraction: float) -> Sample:
        point = start.sample.theta + fraction * (theta - start.sample.theta)
        return self._solve(point, self._padded(start.span), start.sample)

    def _covering(self, sample: Sample, levels: range) -> Sample:
        if _covers(sample, levels):
            return sample
        solved = sample.pairs.levels
        both = range(min(solved.start, levels.start), max(solved.stop, levels.stop))
        return self._solve(sample.theta, both, sample)

    def _padded(self, levels: range, count: int = 1) -> range:
        return range(max(levels.start - count, 0), min(levels.stop + count, self._solver.dimension))

    def _solve(self, theta: Array, levels: range, nearby: Sample | None = None) -> Sample:
        tick()
        self.solves += 1
        solver, (H, epsilon) = self._solver, self._evaluate(theta)
        H = solver.stored(H)
        pairs = solver.eigenpairs_from(H, levels, nearby.pairs) if nearby else solver.eigenpairs(H, levels)
        # 16 is a margin on the rounding of the input, which counts if that is in single precision.
        radii = pairs.errors + (DEGENERACY / 2 + 16 * epsilon) * np.maximum(pairs.scales, self._scale)
        return Sample(theta, pairs, adjoint(solver.apply_overlap(pairs.states)), radii)


def _covers(sample: Sample, levels: range) -> bool:
    return sample.pairs.levels.start <= levels.start and levels.stop <= sample.pairs.levels.stop


def _phases(rows: Array) -> Array:
    """The phase of each row's largest entry. Of entries that are about as large, the first counts."""
    sizes = abs(rows)
    return np.sign(rows[np.arange(len(rows)), (sizes >= 0.999 * sizes.max(axis=1)[:, None]).argmax(axis=1)])
