"""Everything about one point of a family: the errors, the states, and whether the theory applies."""

from collections.abc import Mapping
from dataclasses import astuple, dataclass
from functools import partial

import numpy as np

from mpcore.comparison.family import Family
from mpcore.references import Smallness
from mpcore.solvers.eigen import require_isolated
from mpcore.solvers.levels import Gap, merge
from mpcore.solvers.matrices import Array, combine
from mpcore.theory.expansion import sums_to_zero
from mpcore.theory.projector import Projector, align


@dataclass(frozen=True)
class Report:
    errors: dict[str, float]  # as Family.errors
    about: int  # the reference that the chosen standard order starts from
    states: dict[str, Array]  # as columns, for "exact" and each chosen method that is defined
    energies: dict[str, float]
    smallness: Smallness
    gap: Gap


def inspect(family: Family, point: Array, depth: int, chosen: Mapping[str, int], *, rival: bool) -> Report:
    """Errors up to order `depth`, and states for the `chosen` order of "P", "D" or "EC"."""
    refs, points = family.refs, point[None]
    G = partial(combine, point, family.terms)
    exact = family.solve(points)
    if not exact.isolated[0]:
        require_isolated(refs.H0 + G(), refs.levels, exact.edges[0], "H0 + G", family.scale(points)[0])
    errors = family.errors(points, depth, exact, continuation=rival)
    candidates = np.array([errors[f"P{chosen.get('P', 0)}/{j}"] for j in range(family.n)])
    about = int(family.choose(points, candidates)[0])

    expansion = family.expansion(depth)
    projectors = {"exact": Projector(exact.states[0], exact.states[0], None, refs, G)}
    for method, order in chosen.items():
        with np.errstate(over="ignore", invalid="ignore"):
            if method == "EC":
                left = right = expansion.continuation(points, order, lowest=not refs.levels.start)[order]
            elif method == "P":
                left, right = expansion.standard(points, order, about).partial_sum(order)
            elif sums_to_zero(point[: family.n]):
                continue
            else:
                left, right = expansion.multipoint(points, order).partial_sum(order)
            if np.isfinite(np.linalg.norm(left) * np.linalg.norm(right)):
                projectors[method] = Projector(left[0], right[0], expansion.frame, refs, G)

    states = {name: projector.states for name, projector in projectors.items()}
    if len(refs.levels) == 1:
        states = {name: align(state, states["exact"]) for name, state in states.items()}
    smallness = refs.smallness(point[: family.n], kappa=family.kappa)
    if family.W is not None:
        smallness = smallness._replace(delta_W=float(abs(point[-1]) * family.offset_norm))
    return Report(
        {key: float(values[0]) for key, values in errors.items()},
        about,
        states,
        {name: projector.energy for name, projector in projectors.items()},
        smallness,
        Gap(*merge(np.array(astuple(refs.gap())), exact.edges[0]).tolist()),
    )
