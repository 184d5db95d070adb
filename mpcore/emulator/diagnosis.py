"""Why a result is untrusted, or why training missed its tolerance. A cause is named only with evidence.

The thresholds here are heuristics: they choose a message, and change no bound.
"""

from enum import Enum

import numpy as np

from mpcore.emulator.bounds import Evaluation, evaluate
from mpcore.emulator.reduced import ReducedProblem
from mpcore.parameters import point_text
from mpcore.solvers.matrices import Array

NEGLIGIBLE = 0.01  # of the largest gap at the nodes
ILL_CONDITIONED = 1e4  # a condition number of S beyond this magnifies rounding errors at least a hundredfold

PROVED = "The solved points prove a gap at θ, so this is an upper bound."
UNCOUNTED = " It assumes that the iterative solver missed no level at those points."
TRUNCATED = (
    " It includes the error of expanding H(θ), {:.1g}, which is measured at test points and not proved."
)


class Untrusted(Enum):
    """The reasons, from the most to the least specific."""

    OUTSIDE_BOX = (
        "θ lies outside the box in which H was expanded, so this is the result of another θ, on its edge."
    )
    ALLOWANCE = (
        "The allowance for rounding and truncation is too large to prove a gap at θ, so the state may belong "
        "to another level."
    )
    CROSSING = (
        "The gap at θ is zero to within rounding. Levels cross or are repeated here, so the state may belong "
        "to another."
    )
    LARGE_RESIDUAL = (
        "The residual is not small against the proved gap, so the state may belong to another level."
    )
    OUTSIDE_HULL = (
        "θ lies outside the solved points, too far to prove a gap: the state may belong to another level."
    )
    NO_GAP = "The solved points prove no gap at θ, so the state may belong to another level."


def proof_text(reduced: ReducedProblem) -> str:
    """The reason that comes with a trusted result."""
    text = PROVED if reduced.counted else PROVED + UNCOUNTED
    return text if reduced.series is None else text + TRUNCATED.format(reduced.truncation)


def reasons(reduced: ReducedProblem, result: Evaluation) -> Array:
    """For each point, a sentence that says why it is trusted or not."""
    texts = np.full(result.gap.shape, proof_text(reduced), object)
    if not result.trusted.all():
        for reason, applies in reversed(_evidence(reduced, result).items()):
            texts[applies & ~result.trusted] = reason.value
    return texts


def _evidence(reduced: ReducedProblem, result: Evaluation) -> dict[Untrusted, Array]:
    """The points at which each reason applies."""
    everywhere = np.ones(result.gap.shape, bool)
    # The bound on the level above adds up the errors of all lower levels. The 8 is a margin.
    gap_uncertainty = 8 * (reduced.levels.stop + 1 if reduced.indexed else 1) * result.allowance
    unresolved, largest_gap = abs(result.gap) < gap_uncertainty, reduced.node_gaps.max()
    in_box = everywhere if reduced.series is None else reduced.series.contains(result.theta)
    return {
        Untrusted.OUTSIDE_BOX: ~in_box,
        Untrusted.ALLOWANCE: unresolved & (gap_uncertainty > NEGLIGIBLE * largest_gap) & (largest_gap > 0),
        Untrusted.CROSSING: _is_degenerate(reduced, result, gap_uncertainty, among=unresolved & in_box),
        Untrusted.LARGE_RESIDUAL: result.gap > 0,
        Untrusted.OUTSIDE_HULL: reduced.outside_hull(result.theta) & (not reduced.complete),
        Untrusted.NO_GAP: everywhere,
    }


def _is_degenerate(reduced: ReducedProblem, result: Evaluation, distance: Array, *, among: Array) -> Array:
    """Whether a level that is not selected provably lies within `distance` of the first or last selected one.

    H has at least as many eigenvalues within d of ρ as (H − ρS) V has singular values below d.
    """
    degenerate = np.zeros(among.shape, bool)
    for index in map(tuple, np.argwhere(among)):
        energies, images = result.energies[index], np.tensordot(result.weights[index], reduced.images[1:], 1)
        for energy in energies[[0, -1]]:
            near = np.linalg.svdvals(images - energy * reduced.images[0]) < distance[index]
            degenerate[index] |= near.sum() > (abs(energies - energy) < 2 * distance[index]).sum()
    return degenerate


def summarise(reduced: ReducedProblem, checked: Array, bounds: Array, tol: float) -> str:
    """What training reached at the `checked` points, whose bounds on the angle are `bounds`."""
    opening, point_count, failing = f"After {len(reduced.nodes)} solves", len(bounds), bounds > tol
    if not point_count:
        return f"{opening}, with no point checked."
    if not failing.any():
        return f"{opening}, the angle is at most {bounds.max():.2g} at all {point_count} checked points."
    sentences = [
        f"{opening}, tol = {tol:g} is met at {point_count - failing.sum()} of {point_count} checked points."
    ]
    untrusted = bounds >= 1
    if not untrusted.all():
        sentences.append(f"The largest trusted bound is {bounds[~untrusted].max():.2g}.")
    if untrusted.any():
        sentences.append(
            f"No bound is proved at {untrusted.sum()}, such as {point_text(checked[untrusted][0])}."
        )
    result = evaluate(reduced, checked[failing])
    sentences.append(_allowance_text(reduced, result, tol) or _gap_text(reduced, result))
    return " ".join(sentences).rstrip()


def _allowance_text(reduced: ReducedProblem, result: Evaluation, tol: float) -> str:
    """If the allowance would miss `tol` even with the largest gap of the nodes, what causes it."""
    allowance, largest_gap = float(np.median(result.allowance)), reduced.node_gaps.max()
    # The allowance alone adds √m · allowance / gap to the angle of m levels. The 4 is a margin.
    if not 4 * allowance * np.sqrt(len(reduced.levels)) > tol * largest_gap > 0:
        return ""
    if reduced.truncation > allowance / 2 and reduced.condition > ILL_CONDITIONED:
        cause = (
            f"The overlap, whose condition number is about {reduced.condition:.0e}, can magnify the error of "
            "expanding H(θ). Pass the terms to `train` with `coefficients`, or lower `accuracy`. The "
            "expansion adds"
        )
    elif reduced.truncation > allowance / 2:
        cause = "The expansion of H(θ) sets the limit; a smaller `accuracy` may lower it. It adds"
    elif reduced.condition > ILL_CONDITIONED:
        cause = (
            f"The overlap sets the limit: its condition number is about {reduced.condition:.0e}, so remove "
            "basis functions that nearly depend on the others. Rounding adds"
        )
    else:
        cause = "Rounding sets the limit. It adds"
    return (
        f"{cause} {allowance:.1g} to the residual, against a gap of at most {largest_gap:.2g} at the nodes."
    )


def _gap_text(reduced: ReducedProblem, result: Evaluation) -> str:
    """Evidence of a crossing, or else of nodes that are too far apart to prove an interior level's gap."""
    if result.trusted.all():
        return ""
    gaps, advice = reduced.node_gaps, "levels may cross there. A group that holds both avoids that."
    if gaps.min() <= NEGLIGIBLE * gaps.max() < np.inf:
        location = point_text(reduced.nodes[gaps.argmin()])
        return f"The gap falls from {gaps.max():.2g} to {gaps.min():.2g} at {location}: {advice}"
    if (crossing := reasons(reduced, result) == Untrusted.CROSSING.value).any():
        return f"The gap is zero to within rounding at {point_text(result.theta[crossing][0])}: {advice}"
    if not reduced.indexed and (result.gap <= 0).any():
        return "Inside a spectrum, the proof needs nodes between which H changes by less than the gap."
    return ""
