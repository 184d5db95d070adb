"""The weights for a target operator, before any reference is solved."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from mpcore.errors import DegenerateLevelError
from mpcore.solvers import Array, Matrix, Selection, combine
from mpcore.solvers.operators import is_rounding_error
from mpcore.solvers.selection import as_list
from mpcore.theory.fitting import fit_operators
from mpcore.theory.metric import Metric


def fit_target(
    H0: Any,
    G: Sequence[Any],
    target: Any,
    xi: float = 0,
    *,
    level: int | range = 0,
    near: float | None = None,
    overlap: Any = None,
    mu: float | str | None = None,
) -> tuple[Array, Matrix | None]:
    """As `References.fit_alpha`, but a degenerate level does not stand in the way.

    Only ``mu="auto"`` solves anything: the first reference, for the problem's scale.

    It gives α and W = target − Σ α_j G_j, which is None if the target lies in the span of the references.

    Examples
    --------
    >>> import numpy as np
    >>> alpha, W = fit_target(np.eye(2), [np.diag([1, 0]), np.diag([0, 1])], np.diag([0.3, 0.7]))
    >>> alpha.round(12), W
    (array([0.3, 0.7]), None)
    """
    G = as_list(G)
    selection = Selection.of(H0, [*G, target], level, near, overlap)
    solver = selection.solver
    H0, target = solver.operator(H0, "H0"), solver.operator(target, "The target")
    G = [solver.operator(G_j, f"G{j}") for j, G_j in enumerate(G, start=1)]
    first = None
    if mu == "auto":
        try:
            (first,) = selection.solve(H0, G[:1])
        except DegenerateLevelError as error:
            (first,) = replace(selection, levels=error.group).solve(H0, G[:1])
    alpha = fit_operators(Metric(H0, solver, mu, first), G, target, xi, None)
    W = target - combine(alpha, G)
    # The fit itself has lost a few digits.
    return alpha, None if is_rounding_error(W, 500 * alpha, G, solver.basis_norms) else W
