"""A small dense model of a large problem, for a first estimate of a whole picture of errors.

The operators are projected on a basis that holds their lowest states at some sample points. Every method and
the exact solve then run on the projected problem, so the errors found are the true ones of a nearby problem.
Nothing proves that it is near, and no level that the basis lacks can show.
"""

from collections.abc import Sequence

import numpy as np

from mpcore.reduction.basis import ReducedBasis, farthest_points
from mpcore.reduction.ritz import residuals
from mpcore.references import References
from mpcore.solvers.levels import gap_endpoints, separation
from mpcore.solvers.matrices import Array, Matrix, apply, combine, project, span
from mpcore.solvers.reporting import tick

MAX_BASIS = 64
MAX_SOLVED_LEVELS = 6  # levels from the bottom up to the neighbour above the selection
EIGENSOLVES = 2  # at the samples furthest from the first reference and from each other
TOLERANCES = 1e-5, 1e-11  # of residual over gap. In two stages, so that a full basis has served all samples
NEIGHBOUR_TOLERANCE = 0.1  # the same, for the other levels
BLOCK = 6  # vectors that one step adds


def galerkin_model(
    refs: References, operators: Sequence[Matrix], samples: Array
) -> tuple[References, list[Array]] | None:
    """The first reference and the `operators`, projected for H0 + G_1 + Σ_k samples[:, k] · operators[k].

    The basis grows by block Davidson steps, with the first reference's linear solve as preconditioner.
    None if the problem is small already, or if its levels lie too far from the bottom of the spectrum.
    """
    solver, first = refs.solver, refs.expansion.resolvents[0]
    solved_levels = range(refs.levels.stop + 1)
    if refs.dimension <= 2 * MAX_BASIS or len(solved_levels) > MAX_SOLVED_LEVELS:
        return None
    terms, weights = [refs.H0 + refs.G[0], *operators], np.column_stack([np.ones(len(samples)), samples])
    nodes = weights[farthest_points(samples, 0 * samples[:1], EIGENSOLVES)]
    solved = [solver.eigenpairs(combine(row, terms), solved_levels).states for row in nodes]
    basis = ReducedBasis(solver, terms)
    basis.extend(np.concatenate([first.states, first.lower, *solved]), 1e-10)
    with first.temporary_copy() as preconditioner:
        for tolerance in TOLERANCES:
            while room := min(BLOCK, MAX_BASIS - (size := len(basis))):
                tick()
                if not len(largest := _largest_residuals(basis, weights, refs.levels, tolerance)[:room]):
                    break
                steps = preconditioner.solve(first.values[:1], basis.full_residuals(largest)[:, None])
                basis.extend(steps[:, 0], 1e-8)
                if len(basis) == size:
                    break
    H0, G = (project(basis.vectors, apply(A, basis.vectors)) for A in (refs.H0, refs.G[0]))
    return References(H0, [G], refs.levels, mu=refs.metric.mu), list(basis.projected.matrices[1:])


def _largest_residuals(basis: ReducedBasis, weights: Array, levels: range, tolerance: float) -> Array:
    """Those of the Ritz pairs at the samples that miss their tolerance by most, as orthonormal rows."""
    values, vectors = basis.projected.lowest(weights, levels.stop + 1)
    gap = separation(gap_endpoints(values, levels))
    gap = np.maximum(gap, 0.01 * gap.max())  # a crossing must not take the whole basis
    allowed = np.full(values.shape[1], NEIGHBOUR_TOLERANCE)
    allowed[levels] = tolerance
    excess = residuals(basis.projected.images, weights, values, vectors) / np.outer(gap, allowed)[..., None]
    # Column pivoting takes the largest first, and skips those that point the same way.
    return span(excess.reshape(-1, excess.shape[-1]), 1)
