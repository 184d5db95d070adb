"""A small dense model of a large problem, for a first estimate of a whole picture of errors.

The operators are projected on a basis that holds their lowest states at some sample points. Every method and
the exact solve then run on the projected problem, so the errors found are the true ones of a nearby problem.
Nothing proves that it is near, and no level that the basis lacks can show.
"""

from collections.abc import Sequence

import numpy as np

from mpcore.references import References
from mpcore.solvers.base import cholesky_qr
from mpcore.solvers.lapack import DenseSolver
from mpcore.solvers.levels import gap_endpoints, separation
from mpcore.solvers.matrices import Array, Matrix, adjoint, apply, combine, extend, span
from mpcore.solvers.reporting import tick

MAX_BASIS = 64
MAX_SOLVED_LEVELS = 6  # levels from the bottom up to the neighbour above the selection
EIGENSOLVES = 2  # at the samples furthest from the first reference and from each other
TOLERANCES = (
    1e-5,
    1e-11,
)  # of residual over gap. In two stages, so that a full basis has served the others too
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
    terms = [refs.H0 + refs.G[0], *operators]
    weights = np.column_stack([np.ones(len(samples)), samples])
    solved = [
        solver.eigenpairs(combine(row, terms), solved_levels).states for row in weights[_far_apart(samples)]
    ]
    basis = span(_normalised(np.concatenate([first.states, first.lower, *solved])), 1e-10)
    with first.temporary_copy() as preconditioner:
        for tolerance in TOLERANCES:
            while room := min(BLOCK, MAX_BASIS - len(basis)):
                tick()
                if not len(residuals := _largest_residuals(refs, basis, terms, weights, tolerance)):
                    break
                steps = preconditioner.solve(first.values[:1], residuals[:room, None])[:, 0]
                size, basis = len(basis), extend(basis, _normalised(steps), 1e-8)
                if len(basis) == size:
                    break
    basis = cholesky_qr(basis, refs.overlap)
    H0, G, *projected = (_projected(basis, apply(A, basis)) for A in (refs.H0, refs.G[0], *operators))
    return References(H0, [G], refs.levels, mu=refs.metric.mu), projected


def _far_apart(samples: Array) -> list[int]:
    """Farthest-point sampling, starting from the origin."""
    distances, chosen = np.linalg.norm(samples, axis=1), []
    for _ in range(EIGENSOLVES):
        chosen.append(int(distances.argmax()))
        distances = np.minimum(distances, np.linalg.norm(samples - samples[chosen[-1]], axis=1))
    return chosen


def _largest_residuals(
    refs: References, basis: Array, terms: Sequence[Matrix], weights: Array, tolerance: float
) -> Array:
    """Those of the Ritz pairs at the samples that miss their tolerance by most, as independent rows."""
    basis = cholesky_qr(basis, refs.overlap)
    images = [apply(A, basis) for A in terms]
    small = [_projected(basis, image) for image in images]
    values, mix = DenseSolver(len(basis)).eigenpairs_at(small, refs.levels, None, weights[:, 1:])
    residuals = -values[..., None] * apply(refs.solver.apply_overlap(basis).T, mix)
    for weight, image in zip(weights.T, images, strict=True):
        residuals = residuals + weight[:, None, None] * apply(image.T, mix)

    gap = separation(gap_endpoints(values, refs.levels))
    gap = np.maximum(gap, 0.01 * gap.max())  # a crossing must not take the whole basis
    allowed = np.full(values.shape[1], NEIGHBOUR_TOLERANCE)
    allowed[refs.levels] = tolerance
    excess = np.linalg.norm(refs.solver.whiten(residuals), axis=2) / np.outer(gap, allowed)
    if not (excess > 1).any():
        return basis[:0]
    # Column pivoting takes the largest first, and skips those that point the same way.
    return span(_normalised(residuals[excess > 1]) * excess[excess > 1, None], 1)


def _normalised(rows: Array) -> Array:
    lengths = np.linalg.norm(rows, axis=1, keepdims=True)
    return rows / np.where(lengths, lengths, 1)


def _projected(basis: Array, images: Array) -> Array:
    small = basis.conj() @ images.T
    return (small + adjoint(small)) / 2
