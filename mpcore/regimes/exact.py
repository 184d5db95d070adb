"""The exact states along rows of the regime diagram.

On a logarithmic axis most offsets are tiny. There, the standard series about the row's point on the line
reaches rounding in a few terms, and Weyl's inequality shows that it is still the same level. Only the other
pixels need an eigensolve.
"""

from dataclasses import dataclass

import numpy as np

from mpcore.errors import DegenerateLevelError
from mpcore.reduction.neighbours import spectral_range
from mpcore.regimes.rows import Rows
from mpcore.solvers import Solutions
from mpcore.solvers.levels import merge, separation
from mpcore.solvers.matrices import EPS, Array, adjoint, combine
from mpcore.theory.expansion import Expansion

TERMS = 11
MAX_CLOSING = 0.5  # of the gap, which an offset may close by Weyl's inequality
MIN_OFFSETS = 6  # offsets in a row, to be worth the solve on the line and its series
WIDER = np.array([-1, 1, -1, 1])  # how the gap endpoints move as both gaps open


@dataclass(frozen=True)
class SeriesStates:
    """As (row, offset, …)."""

    states: Array
    endpoints: Array  # they leave no gap wider than it truly is
    accepted: Array


def solve(rows: Rows, common: Array) -> Solutions:
    """At the rows' pixels. `common` has the gap endpoints of each row's references.

    The gap endpoints may be bounds, but they decide whether the gap fails as the true ones would.
    """
    family, pixels = rows.widest, len(rows.points)
    points = rows.in_widest(rows.points.reshape(*rows.offsets.shape, -1)).reshape(pixels, -1)
    if rows.offsets.shape[1] < MIN_OFFSETS or (by_series := _by_taylor_series(rows, common)) is None:
        return family.solve(points)
    states = by_series.states.reshape(pixels, len(family.refs.levels), -1)
    endpoints, isolated = by_series.endpoints.reshape(pixels, 4), np.ones(pixels, bool)
    values = np.full((pixels, len(family.solved_levels)), np.nan)
    if (rest := ~by_series.accepted.ravel()).any():
        found = family.solve(points[rest])
        states[rest], endpoints[rest] = found.states, found.endpoints
        isolated[rest], values[rest] = found.isolated, found.values
    return Solutions(states, endpoints, isolated, values)


def _by_taylor_series(rows: Rows, common: Array) -> SeriesStates | None:
    problem, origin = rows.problem, rows.problem.origin
    expansions = []
    for family in rows.families:
        on_line = combine(problem.weights, family.refs.G)
        try:
            solved = origin.with_references([on_line], warn=False)
        except DegenerateLevelError:
            return None
        leaving = on_line if problem.off_plane is None else problem.off_plane
        expansions.append(solved.expansion.with_offset(leaving))
    endpoints = np.array([expansion.resolvents[0].exact_endpoints() for expansion in expansions])[:, None]

    # Each eigenvalue moves by the offset times something in the spectrum of the operator that it multiplies.
    spectra = np.array([problem.offset_spectrum(spacing) for spacing in rows.spacings])
    least, most = np.split(spectral_range(rows.offsets[..., None], spectra[:, None]), 2, axis=2)
    narrowest = endpoints + np.where(WIDER > 0, least, most)
    widest = endpoints + np.where(WIDER > 0, most, least)
    gap = separation(endpoints)
    safe = separation(narrowest) > (1 - MAX_CLOSING) * gap
    surely_holds = separation(merge(common[:, None], narrowest)) > 0
    surely_fails = separation(merge(common[:, None], widest)) <= 0

    # In units of the largest safe offset the terms cannot grow, whatever the units of the problem.
    offsets = np.where(safe, rows.offsets, 0)
    unit = abs(offsets).max(axis=1, keepdims=True)
    expansion = Expansion.stack(expansions) if len(expansions) > 1 else expansions[0]
    terms = expansion.standard_corrections(np.column_stack([np.ones_like(unit), unit]), TERMS, 0)
    series = np.stack([term.reshape(len(unit), -1) for term in terms], axis=1)
    powers = (offsets / np.where(unit, unit, 1))[..., None] ** np.arange(TERMS + 1)
    sizes = abs(powers) * np.linalg.norm(series, axis=2)[:, None]
    converged = sizes[..., -2:].max(axis=2) <= 10 * EPS * sizes[..., 0]

    states = (powers @ series).reshape(*offsets.shape, len(origin.levels), -1)
    gram = origin.solver.apply_overlap(states) @ adjoint(states)
    states = np.linalg.inv(np.linalg.cholesky(gram)) @ states
    return SeriesStates(states, narrowest, safe & converged & (surely_holds | surely_fails))
