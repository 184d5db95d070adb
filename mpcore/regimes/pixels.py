"""Both errors at a table of points, and how far rounding lets them be trusted."""

from dataclasses import dataclass

import numpy as np

from mpcore.comparison.family import Family, Solutions
from mpcore.progress import Progress
from mpcore.regimes.problem import RegimeProblem
from mpcore.solvers.levels import merge, separation
from mpcore.solvers.matrices import EPS, Array, adjoint, apply

RELATIVE, ABSOLUTE = 1e-3, 1e-12  # the promise for every pixel that is not marked
CLEAR = 10  # times the floor: a smaller error is no measurement, whatever the promise allows


@dataclass(frozen=True, eq=False)
class Pixels:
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
) -> Pixels:
    """Row i is at spacings[i], and at the offsets in offsets[i]."""
    standard, multipoint, floor = np.full((3, *offsets.shape), np.nan)
    gap_fails = np.ones(offsets.shape, bool)
    for i, spacing in enumerate(spacings):
        progress(i / len(spacings))
        if (family := problem.family(spacing)) is None:
            continue
        points = problem.points(offsets[i])
        exact = family.solve(points)
        errors = family.errors(points, max(order, standard_order), exact)
        standard[i], multipoint[i] = errors[f"P{standard_order}"], errors[f"D{order}"]
        edges = exact.edges
        for resolvent in family.refs.expansion.resolvents:
            edges = merge(edges, resolvent.edges)
        gap_fails[i] = ~(exact.isolated & (separation(edges) > 0))
        floor[i] = rounding(family, points, exact)
    progress(1.0)
    return Pixels(standard, multipoint, floor, gap_fails)


def rounding(family: Family, points: Array, exact: Solutions) -> Array:
    resolvents = family.refs.expansion.resolvents
    points = np.concatenate([np.eye(len(resolvents), points.shape[1]), points])
    states = np.concatenate([[r.states for r in resolvents], exact.states])
    edges = np.concatenate([[r.edges for r in resolvents], exact.edges])
    images = apply(family.refs.H0, states)
    for weights, operator in zip(points.T, family.terms, strict=True):
        images = images + weights[:, None, None] * apply(operator, states)
    residual = np.linalg.norm(images - images @ adjoint(states) @ states, axis=(1, 2))
    with np.errstate(divide="ignore", invalid="ignore"):
        angles = (residual + EPS * np.linalg.norm(images, axis=(1, 2))) / separation(edges) + 4 * EPS
    n = len(resolvents)
    return 2 * (angles[n:] + abs(points[n:, :n]) @ angles[:n])
