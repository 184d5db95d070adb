"""One step: match the branches to the eigenpairs at the next point, and judge whether the match is safe.

A cluster is a run of levels that are equal to rounding. Only its span is defined, so the branches that enter
it are projected on that span and made orthonormal again (parallel transport). For a single level this makes
the overlap with the previous state real and positive.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.optimize import linear_sum_assignment

from mpcore.solvers.levels import Eigenpairs
from mpcore.solvers.matrices import Array, adjoint

MIN_COSINE = 0.95  # a step may turn a state by 18°; a heuristic, well short of the 45° at which two are tied


@dataclass(frozen=True, eq=False)
class Sample:
    """Consecutive eigenpairs at one point. Levels count as equal if their intervals of `radii` overlap."""

    theta: Array
    pairs: Eigenpairs
    duals: Array  # the columns S ψ̄, so that rows @ duals are the coordinates of rows
    radii: Array

    @cached_property
    def clusters(self) -> Array:
        """The number of each level's cluster."""
        return np.append(0, np.cumsum(np.diff(self.pairs.values) > self.radii[:-1] + self.radii[1:]))

    @cached_property
    def equal(self) -> Array:
        """Whether two levels are in one cluster."""
        return self.clusters[:, None] == self.clusters

    def extents(self, positions: Array) -> Array:
        """The first level of the cluster at each position in `pairs`, and the level after its last."""
        clusters = self.clusters[positions]
        return self.pairs.levels.start + np.searchsorted(self.clusters, [clusters, clusters + 1])


@dataclass(frozen=True, eq=False)
class Match:
    """The branches at one sample."""

    sample: Sample
    states: Array
    indices: Array
    # Branches with one label have been degenerate at every point so far, so they may still be mixed freely.
    labels: Array
    cosine: float = 1.0  # of the largest angle by which the step to here turned a state
    captured: float = 1.0  # the least weight that a previous state has in all of the sample's levels

    @property
    def positions(self) -> Array:
        return self.indices - self.sample.pairs.levels.start

    @cached_property
    def extents(self) -> Array:
        return self.sample.extents(self.positions)

    @cached_property
    def span(self) -> range:
        """The levels from the lowest to the highest that is in a cluster with a branch."""
        return range(self.extents[0].min(), self.extents[1].max())

    @property
    def energies(self) -> Array:
        return self.sample.pairs.values[self.positions]

    @property
    def multiplicities(self) -> Array:
        """How many branches share each one's label."""
        return np.bincount(self.labels)[self.labels]


def nearest_unitary(A: Array) -> tuple[Array, float]:
    """The polar factor of A, and the least singular value of A."""
    U, singular_values, Vh = np.linalg.svd(A, full_matrices=False)
    return U @ Vh, float(singular_values[-1])


def match(previous: Match, sample: Sample) -> Match:
    """The branches at `sample`: each in the cluster where most of its previous state lies."""
    overlaps, labels = previous.states @ sample.duals, previous.labels.copy()
    for label in np.flatnonzero(np.bincount(labels) > 1):
        members = np.flatnonzero(labels == label)
        # The combinations that go into one cluster each, from the lowest up.
        block = overlaps[members]
        aligned = adjoint(np.linalg.eigh((block * sample.clusters) @ adjoint(block))[1]) @ block
        targets = sample.clusters[(abs(aligned) ** 2 @ sample.equal).argmax(axis=1)]
        if np.ptp(targets):
            overlaps[members] = aligned
            labels[members] = members[(targets[:, None] == targets).argmax(axis=1)]
    weights = abs(overlaps) ** 2
    positions = linear_sum_assignment(weights @ sample.equal, maximize=True)[1]
    clusters = sample.clusters[positions]
    positions[np.argsort(clusters, kind="stable")] = np.sort(positions)  # ascending within a cluster
    # The blocks of different clusters share no row or column, so one polar factor serves them all. The tiny
    # shift gives a state that is lost altogether some partner.
    own = sample.equal[positions]
    blocks = overlaps * own
    blocks[np.arange(len(positions)), positions] += 1e-8 * (np.linalg.norm(blocks, axis=1) < 1e-4)
    coordinates, cosine = nearest_unitary(blocks)
    states, indices = (coordinates * own) @ sample.pairs.states, positions + sample.pairs.levels.start
    return Match(sample, states, indices, labels, cosine, float(weights.sum(axis=1).min()))


def find_exchange(before: Match, after: Match) -> tuple[float | None, bool]:
    """Where in the step a branch changes places with a level, as a fraction, and whether all such cross.

    Two levels with the gaps Δ and Δ′ at the ends, and the least gap g, mix by the angles g / 2Δ and −g / 2Δ′.
    The overlap s of one before with the other after is their difference, so g ≈ 2 s ΔΔ′ / (Δ + Δ′). They
    cross if that is rounding. States that turn for another reason add to s, but less as the step shrinks.
    """
    old, new = before.sample, after.sample
    weights = abs(old.pairs.states @ new.duals) ** 2
    side_before = np.sign(old.clusters - old.clusters[before.positions, None])
    side_after = np.sign(new.clusters - new.clusters[after.positions, None])
    swapped = (side_before @ weights) * side_after < -0.5  # (branch, level after the step)
    (first, stop), (new_first, new_stop) = before.extents, after.extents
    passed = np.maximum(new_first - stop, first - new_stop) + 1
    if (swapped.sum(axis=1) < passed).any():  # some level that it has passed is not among those solved
        return 0.5, False
    branch, level = np.nonzero(swapped)
    if not len(branch):
        return None, True
    source = (weights[:, level] * (side_before[branch] == -side_after[branch, level, None]).T).argmax(axis=0)
    gap_before = abs(old.pairs.values[source] - before.energies[branch])
    gap_after = abs(new.pairs.values[level] - after.energies[branch])
    fractions = gap_before / (gap_before + gap_after)
    least_gaps = 2 * abs(before.states @ new.duals)[branch, level] * fractions * gap_after
    radii = max(old.radii[before.positions].max(), new.radii[after.positions].max())
    doubtful = least_gaps > radii + new.radii[level]
    return float(fractions[doubtful.argmax()]), not doubtful.any()
