"""The α that best represents a given G: the paper's objective D_a(G, Σ α_j G_j)² + ξ (1 − Σα)²."""

from collections.abc import Sequence
from numbers import Real

import numpy as np
from scipy.linalg import null_space
from scipy.optimize import least_squares

from mpcore.errors import InputError
from mpcore.solvers.matrices import Array, Matrix
from mpcore.theory.metric import Metric
from mpcore.theory.weights import fit_moments


def fit_operators(
    metric: Metric, G: Sequence[Matrix], target: Matrix, xi: float, degree: int | None
) -> Array:
    """The α for a `target`, in the dual norm of the `metric`."""
    if degree is None:
        # An exact fit is the same in every norm, and the weighted one is costly on a large problem.
        rows = metric.coordinates([*G, target])
        references, wanted = rows[:-1], rows[-1]

        def is_exact(alpha: Array) -> bool:
            size = abs(alpha) @ np.linalg.norm(references, axis=1)
            return bool(np.linalg.norm(alpha @ references - wanted) <= 1e-14 * size)

        if is_exact(np.linalg.lstsq(references.T, wanted, rcond=1e-13)[0]):
            alpha = fit(references, wanted, xi)
            if is_exact(alpha) and (xi == 0 or abs(alpha.sum() - 1) < 1e-14):
                return alpha
    metric.check(-1)
    rows = metric.vectors([*G, target], -1)
    return fit(rows[:-1], rows[-1], xi) if degree is None else fit_moments(rows[:-1], rows[-1], degree)


def fit(references: Array, target: Array, xi: float) -> Array:
    """The α for operators that come as real rows, whose inner products are those of the dual norm.

    Examples
    --------
    >>> fit(np.eye(2), np.array([0.25, 0.75]), 0).round(12)
    array([0.25, 0.75])
    """
    if not isinstance(xi, Real) or not xi >= 0:
        raise InputError(f"ξ must be a number from 0 to infinity, not {xi!r}.")
    n, size = len(references), np.linalg.norm(target)
    scale = size or np.linalg.norm(references) or 1.0
    references, target, size = references / scale, target / scale, size / scale
    centre, plane = np.full(n, 1 / n), null_space(np.ones((1, n)))

    def nearest(directions: Array) -> Array:
        """Ordinary least squares from the centre, which is where dependent references leave α."""
        U, sizes, Vt = np.linalg.svd(directions.T @ references, full_matrices=False)
        kept = sizes > 1e-13 * np.linalg.norm(references)
        return centre + directions @ U[:, kept] @ (Vt[kept] @ (target - centre @ references) / sizes[kept])

    def residuals(alpha: Array) -> Array:
        mix = alpha @ references
        misfit = 2 * (mix - target) / (size + np.linalg.norm(mix) or 1.0)
        return np.append(misfit, 0.0 if np.isinf(xi) else np.sqrt(xi) * (1 - alpha.sum()))

    def cost(alpha: Array) -> float:
        return float(np.linalg.norm(residuals(alpha)))

    def minimise(start: Array, directions: Array) -> Array:
        # Steps of unit effect, and none along combinations of the references that vanish.
        effects = np.column_stack([references, np.full(n, 0.0 if np.isinf(xi) else np.sqrt(xi))])
        U, sizes, _ = np.linalg.svd(directions.T @ effects, full_matrices=False)
        kept = sizes > 1e-13 * np.linalg.norm(references)
        if not kept.any() or cost(start) < 1e-14:
            return start
        steps = directions @ U[:, kept] / sizes[kept]
        tight = {"xtol": 1e-15, "ftol": 1e-15, "gtol": 1e-15, "jac": "3-point"}
        found = least_squares(lambda y: residuals(start + steps @ y), np.zeros(kept.sum()), **tight)
        return start + steps @ found.x

    affine = minimise(nearest(plane), plane) if n > 1 else centre
    if np.isinf(xi):
        return affine
    free = nearest(np.eye(n))
    # At ξ = 0 the minimum is the projection of G, stretched to the length of G.
    length = np.linalg.norm(free @ references)
    stretched = free * size / length if length > 1e-13 else free
    if cost(affine) < 1e-14:  # exact either way, and the theory prefers Σα = 1
        return affine
    if xi == 0:
        return stretched
    return min((minimise(start, np.eye(n)) for start in (affine, stretched)), key=cost)
