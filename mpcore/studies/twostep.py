"""Multipoint to the affine space, then standard theory to G (§5.6).

The second step starts from Ḡ = Σ α_j G_j, which is no reference. Its state comes from D_ℓ, but its
pseudo-inverse K(Ḡ) does not: each order takes a linear solve with H(Ḡ), a new matrix for every G.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from mpcore.comparison.cost import Budget, EqualCost, linear_solves
from mpcore.errors import ConvergenceError
from mpcore.references import References
from mpcore.solvers.matrices import Array, combine
from mpcore.studies.curves import ErrorCurves, all_errors, errors_at, stack
from mpcore.studies.gap import lost_along
from mpcore.studies.model import Model
from mpcore.studies.offplane import Ray

OFFSETS = np.geomspace(1e-4, 1, 13)


def two_step(refs: References, alpha: Array, G: Array, order: int) -> Array:
    """D_order at Ḡ, plus the standard terms 1 to `order` from there to G. It takes no eigensolve of H(Ḡ)."""
    middle, first = combine(alpha, refs.G), refs.multipoint(alpha, order)
    state, H = first.state(), refs.H0 + middle
    # Without its residual the state is an exact eigenvector, which is what standard theory assumes.
    residual = np.outer(H @ state - first.energy * state, state.conj())
    start = middle - residual - residual.conj().T
    pairs = refs.solver.residual_bounds(refs.H0 + start, np.array([first.energy]), state[None])
    if refs.solver.identify(refs.H0 + start, pairs).levels != refs.levels:
        raise ConvergenceError("The first step has reached another level.")
    there = References(refs.H0, [start], refs.levels, eigenpairs=[(first.energy, state)])
    second = there.standard(start + G - middle, order)
    return np.asarray(first) + np.asarray(second) - np.outer(state, state.conj())


def _errors(model: Model, refs: References, G: Array, order: int) -> dict[str, float]:
    alpha, exact = refs.fit_alpha(G, np.inf), refs.exact(G)
    try:
        error = refs.distance(exact, two_step(refs, alpha, G, order))
    except ConvergenceError:  # the approximate energy has met another level
        error = np.nan
    middle = combine(alpha, refs.G)
    first, one = errors_at(refs, alpha, middle, order), errors_at(refs, refs.fit_alpha(G), G, order)
    second = errors_at(model.solve([middle]), np.ones(1), G, order)
    return {
        "two steps": error,
        "rounding/two steps": first[f"rounding/D{order}"] + second[f"rounding/P{order}"],
        "exact middle": second[f"P{order}"],
        "rounding/exact middle": second[f"rounding/P{order}"],
        "one step": one[f"D{order}"],
        "rounding/one step": one[f"rounding/D{order}"],
    }


def _extended(model: Model, curves: ErrorCurves, target: Callable[[float], Array], order: int) -> ErrorCurves:
    refs = model.references()
    more = stack(_errors(model, refs, target(x), order) for x in curves.x)
    return replace(curves, errors=curves.errors | more)


def off_the_line(model: Model, t: float, order: int) -> ErrorCurves:
    """G = (1 − t + ε) G_1 + (t + ε) G_2, against ε. "one step" is multipoint with α fitted freely."""
    operators, on_line = model.operators(), np.array([1 - t, t])

    def target(offset: float) -> Array:
        return np.tensordot(on_line + offset, operators, 1)

    errors = all_errors(model.references(), on_line + OFFSETS[:, None], order)
    curves = ErrorCurves(OFFSETS, errors, lost_along(model, operators, target, OFFSETS))
    return _extended(model, curves, target, order)


def at_equal_cost(model: Model, t: float, order: int, line: ErrorCurves, offset: float) -> EqualCost:
    """The two steps against standard theory, at one offset of the curves `off_the_line`."""
    here, alpha, refs = line.at(offset), np.array([1 - t, t]) + offset, model.references()
    each = linear_solves(2, order, straight=True)
    budget = Budget(order, 2, each[f"D{order}"] + each[f"P{order}"])
    errors = errors_at(refs, alpha, combine(alpha, refs.G), max(budget.solves, order))
    route = {f"D{order}": here["two steps"], f"rounding/D{order}": here["rounding/two steps"]}
    return budget.verdict(errors | route)


def off_the_plane(model: Model, t: float, off_plane: str, order: int) -> ErrorCurves:
    """G = (1 − t) G_1 + t G_2 + η G̃_3, against η."""
    ray = Ray(model, (1 - t, t), off_plane)
    return _extended(model, ray.baselines(order), ray.target, order)
