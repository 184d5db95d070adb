"""Both errors at a table of points, and how far rounding lets them be trusted."""

from dataclasses import dataclass
from functools import reduce

import numpy as np

from mpcore.comparison.family import Family
from mpcore.progress import Progress
from mpcore.regimes.exact import solve
from mpcore.regimes.problem import RegimeProblem
from mpcore.regimes.rows import Rows, stackable
from mpcore.solvers import Solutions, reporting_to
from mpcore.solvers.levels import merge, separation
from mpcore.solvers.matrices import EPS, Array, adjoint, apply
from mpcore.theory.distances import frobenius

RELATIVE, ABSOLUTE = 1e-3, 1e-12  # the tolerance of every pixel that is not marked
CLEAR = 10  # times the noise floor: a smaller error is marked, even if it is within the tolerance
SAFETY = 4  # the noise floor over the measured noise, which is one draw of a random number
PIXELS, ENTRIES = 700, 4_000_000  # in a batch: of a small problem, and of all its states


@dataclass(frozen=True, eq=False)
class PixelErrors:
    standard: Array
    multipoint: Array
    floor: Array  # how far rounding may have moved either error
    gap_fails: Array

    def noisy(self, errors: Array) -> Array:
        return (errors < CLEAR * self.floor) | (self.floor > RELATIVE * errors + ABSOLUTE)


def evaluate(
    problem: RegimeProblem,
    spacings: Array,
    offsets: Array,
    order: int,
    standard_order: int,
    progress: Progress,
) -> PixelErrors:
    """Row i is at spacings[i], and at the offsets in offsets[i]."""
    standard, multipoint, floor = np.full((3, *offsets.shape), np.nan)
    gap_fails = np.ones(offsets.shape, bool)
    refs = problem.origin
    width = int(np.clip(ENTRIES // (refs.dimension * len(refs.levels)), 8, PIXELS))
    height = max(PIXELS // offsets.shape[1], 1) if stackable(problem) else 1
    for top in range(0, len(spacings), height):
        bottom = min(top + height, len(spacings))
        progress(top / len(spacings))
        with reporting_to(progress, top / len(spacings), bottom / len(spacings)):
            families = {i: family for i in range(top, bottom) if (family := problem.family(spacings[i]))}
            solved = list(families)  # the other rows are degenerate
            for left in range(0, offsets.shape[1] if solved else 0, width):
                where = solved, slice(left, left + width)
                rows = Rows(problem, list(families.values()), spacings[solved], offsets[where])
                part = _pixels(rows, order, standard_order)
                standard[where], multipoint[where] = part.standard, part.multipoint
                floor[where], gap_fails[where] = part.floor, part.gap_fails
    progress(1.0)
    return PixelErrors(standard, multipoint, floor, gap_fails)


def _pixels(rows: Rows, order: int, standard_order: int) -> PixelErrors:
    shape = rows.offsets.shape
    references = [family.refs.expansion.resolvents for family in rows.families]
    endpoints = np.array([[resolvent.exact_endpoints() for resolvent in row] for row in references])
    common = reduce(merge, endpoints.swapaxes(0, 1))
    exact = solve(rows, common)
    isolated, own = exact.isolated.reshape(shape), exact.endpoints.reshape(*shape, 4)
    margin = separation(merge(common[:, None], own))

    # The series divide by the margin. Where there is none, the pixel is marked for that.
    least_gap = np.minimum(separation(own), separation(endpoints).min(axis=1, keepdims=True))
    gap = np.where(isolated, np.where(margin > 0, margin, least_gap), np.nan)
    standard, multipoint, cancellation = rows.errors(exact, order, standard_order)
    floor = _noise_floor(rows, exact, gap)
    floor = np.where(2 * cancellation > floor, 2 * cancellation, floor)  # half of it is measured
    return PixelErrors(standard, multipoint, floor, gap_fails=~isolated | (margin <= 0))


def _noise_floor(rows: Rows, exact: Solutions, gap: Array) -> Array:
    """How far the errors of the computed states, the references' among them, may move a distance."""
    (height, width), n = rows.offsets.shape, rows.widest.n
    pixels = rows.points.reshape(height, width, -1)
    references = np.tile(np.eye(n, pixels.shape[2]), (height, 1, 1))
    points = rows.in_widest(np.concatenate([references, pixels], axis=1))
    solved = np.array([[one.states for one in family.refs.expansion.resolvents] for family in rows.families])
    states = np.concatenate([solved, exact.states.reshape(height, width, *solved.shape[2:])], axis=1)
    noise = _state_errors(rows.widest, np.concatenate(points), np.concatenate(states)).reshape(height, -1)

    # One state's error may be small by chance, so take the largest of several.
    typical = np.maximum(noise[:, :n].max(axis=1), np.median(noise, axis=1))
    noise = np.maximum(noise[:, n:], typical[:, None])
    base_gap = separation(rows.problem.origin.expansion.resolvents[0].exact_endpoints())
    amplification = (
        np.maximum(base_gap / gap, 1) if np.isfinite(base_gap) else np.where(np.isnan(gap), np.nan, 1)
    )
    return SAFETY * (1 + abs(rows.problem.weights).sum()) * (noise * amplification + 2 * EPS)


def _state_errors(family: Family, points: Array, states: Array) -> Array:
    """The relative size of one Newton step from each state, with the first reference's linear solves.

    Residual over gap would be far too large for a stiff matrix, whose residuals lie in its highest levels.
    """
    refs = family.refs
    images = apply(refs.H0, states)
    for weights, operator in zip(points.T, family.terms, strict=True):
        images = images + weights[:, None, None] * apply(operator, states)
    residuals = images - images @ adjoint(states) @ refs.solver.apply_overlap(states)
    first = refs.expansion.resolvents[0]
    steps = refs.metric.weigh(first.solve(first.values, residuals), family.kappa)
    return frobenius(steps) / frobenius(refs.metric.weigh(states, family.kappa))
