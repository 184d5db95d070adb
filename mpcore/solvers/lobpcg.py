"""The locally optimal block preconditioned conjugate gradient method, for the lowest eigenpairs of (A, B).

The method is Knyazev's (SIAM J. Sci. Comput. 23, 2001), with the orthonormal basis of Hetmaniuk and Lehoucq
(J. Comput. Phys. 218, 2006). SciPy's version reports by warnings, and no thread can silence those for itself.
"""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np

from mpcore.solvers.matrices import EPS, Array, adjoint, orthonormalizer

RowMap: TypeAlias = Callable[[Array], Array]  # a linear operator, applied to each row

DEPENDENT = 1e-12  # eigenvalues of a Gram matrix with unit diagonal below this belong to dependent rows
STAGNATION = 100  # iterations that lower neither the Ritz values nor the residual, after which it stops


def lobpcg(
    A: RowMap,
    B: RowMap | None,
    preconditioner: RowMap,
    start: Array,
    constraints: Array,
    *,
    tolerance: float,
    max_iterations: int,
) -> Array:
    """The lowest eigenvectors B-orthogonal to the B-orthonormal `constraints`, one per row of `start`.

    It stops at ‖Ax − λBx‖ ≤ `tolerance`, at stagnation or after `max_iterations`, and gives the last iterate
    in each case. The caller checks the residuals.
    """
    B_constraints = constraints if B is None else B(constraints)

    def orthonormal(rows: Array, *known: tuple[Array, Array]) -> list[Array]:
        """[V, AV, BV] for the part V of `rows` outside the `known` (vectors, images under B)."""
        for _ in range(2):
            for vectors, images in known:
                rows = rows - (rows @ adjoint(images)) @ vectors
            images = rows if B is None else B(rows)
            transform, _ = orthonormalizer(images @ adjoint(rows), DEPENDENT)
            rows = transform @ rows
        return [rows, A(rows)] if B is None else [rows, A(rows), transform @ images]

    # Each holds the iterates X, then the previous search directions P, then the preconditioned residuals W.
    blocks = orthonormal(start, (constraints, B_constraints))
    # `blocks[B_index]` holds the images under B: the vectors themselves if B is the identity.
    count, B_index = len(blocks[0]), 0 if B is None else 2
    best_trace = best_residual = np.inf
    stagnant_iterations, largest_image = 0, 0.0
    for _ in range(max_iterations):
        values, vectors = np.linalg.eigh(blocks[1] @ adjoint(blocks[0]))
        transform = _iterates_and_directions(adjoint(vectors), count)
        blocks = [transform @ block for block in blocks]
        # The recurrence keeps the rounding error of the largest AX so far, as of a start inside a wall.
        image = float(np.linalg.norm(blocks[1][:count]))
        if (largest_image := max(largest_image, image)) > max(1e3 * image, 1e-3 * tolerance / EPS):
            blocks, largest_image = orthonormal(blocks[0][:count], (constraints, B_constraints)), 0.0
            continue
        residuals = blocks[1][:count] - values[:count, None] * blocks[B_index][:count]
        if len(constraints):
            residuals -= (residuals @ adjoint(constraints)) @ B_constraints
        residual_norms, trace = np.linalg.norm(residuals, axis=1), values[:count].sum()
        # A fall of the Ritz values counts only if it exceeds their rounding error, taken as 8 ε.
        improved = (
            residual_norms.max() < best_residual or trace < best_trace - 8 * EPS * abs(values[:count]).sum()
        )
        best_trace, best_residual = min(best_trace, trace), min(best_residual, residual_norms.max())
        stagnant_iterations = 0 if improved else stagnant_iterations + 1
        if residual_norms.max() <= tolerance or stagnant_iterations > STAGNATION:
            break
        preconditioned = preconditioner(residuals[residual_norms > tolerance])
        new_blocks = orthonormal(preconditioned, (constraints, B_constraints), (blocks[0], blocks[B_index]))
        if not len(new_blocks[0]):
            break
        blocks = [np.concatenate(pair) for pair in zip(blocks, new_blocks, strict=True)]
    return blocks[0][:count]


def _iterates_and_directions(ritz_vectors: Array, count: int) -> Array:
    """Coordinates of the `count` lowest Ritz vectors, then of what the old iterates add to their span."""
    lowest, others = ritz_vectors[:count], ritz_vectors[count:]
    if not len(others):
        return lowest
    return np.concatenate([lowest, adjoint(np.linalg.qr(others[:, :count])[0]) @ others])
