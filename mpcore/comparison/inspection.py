"""Everything about one point of a family: the errors, the states, and whether the theory applies."""

from collections.abc import Mapping
from dataclasses import astuple, dataclass

import numpy as np

from mpcore.comparison.family import Family
from mpcore.references import Smallness
from mpcore.solvers.levels import Gap, merge, separation
from mpcore.solvers.matrices import EPS, Array
from mpcore.theory.expansion import sums_to_zero
from mpcore.theory.hermite import MultipointSums
from mpcore.theory.projector import Projector, align
from mpcore.theory.rounding import dominated_by_rounding
from mpcore.theory.setting import Target
from mpcore.theory.slopes import NOISE

NORMWISE_LIMIT = 1e-10  # a high wall makes ‖H‖ huge, and yet hardly moves the states


@dataclass(frozen=True)
class Report:
    """What `inspect` finds. States are in the user's basis, and orthonormal in the overlap."""

    errors: dict[str, float]  # as Family.errors
    about: int  # the reference that the chosen standard order starts from
    states: dict[str, Array]  # as columns, for "exact" and each chosen method that is defined
    energies: dict[str, float]
    smallness: Smallness
    gap: Gap
    references: list[Array]  # the selected states of each reference, as columns
    floor: float = NOISE  # the rounding error of the solved states, which hides any smaller error

    def lost_to_rounding(self, key: str) -> bool:
        """Whether rounding dominates the error with this key, such as "D8"."""
        return bool(dominated_by_rounding(self.errors, key))


def inspect(
    family: Family, point: Array, depth: int, chosen: Mapping[str, int], *, continuation: bool
) -> Report:
    """Errors up to order `depth`, and states for the `chosen` order of "P", "D" or "EC".

    Continuation's errors go up to `depth` if `continuation`, and otherwise to the order that has multipoint's
    rate.

    Examples
    --------
    >>> from mpcore import References
    >>> flip = np.array([[0.0, 1.0], [1.0, 0.0]])
    >>> family = Family(References(np.diag([0.0, 3.0]), [1.9 * flip, 2.1 * flip]))
    >>> report = inspect(family, np.array([0.5, 0.5]), 2, {"P": 2, "D": 2}, continuation=False)
    >>> report.errors["D2"] < report.errors["P2"], report.gap.holds
    (True, True)
    """
    refs, points = family.refs, point[None]
    G = Target(point, family.terms)
    exact = family.solve(points)
    if not exact.isolated[0]:
        raise family.degeneracy(point, separation(exact.endpoints)[0], "H0 + G")
    errors = family.errors(
        points, depth, exact, continuation=continuation, continuation_order=chosen.get("D", 0) // 2
    )
    candidates = np.array([errors[f"P{chosen.get('P', 0)}/{j}"] for j in range(family.n)])
    about = int(family.choose(points, candidates)[0])

    expansion = family.expansion(depth)
    projectors = {"exact": Projector(exact.states[0], exact.states[0], None, refs.setting, G)}
    for method, order in chosen.items():
        with np.errstate(over="ignore", invalid="ignore"):
            if method == "EC":
                left = right = expansion.continuation(points, order, lowest=not refs.levels.start)[order]
            elif method == "P":
                left, right = expansion.standard(points, order, about).partial_sum(order)
            elif sums_to_zero(point[: family.n]):
                continue
            else:
                left, right = MultipointSums(expansion, points, order).at(order).factors
            if np.isfinite(np.linalg.norm(left) * np.linalg.norm(right)):
                projectors[method] = Projector(left[0], right[0], expansion.basis, refs.setting, G)

    states = {name: projector.states for name, projector in projectors.items()}
    references = [resolvent.states.T for resolvent in refs.expansion.resolvents]
    if len(refs.levels) == 1:
        like = refs.solver.apply_overlap(states["exact"].T)
        states = {name: align(state, like) for name, state in states.items()}
        references = [align(state, like) for state in references]
    smallness = refs.smallness(point[: family.n], kappa=family.kappa)
    if family.W is not None:
        smallness = smallness._replace(delta_W=float(abs(point[-1]) * family.offset_norm))
    return Report(
        {key: float(values[0]) for key, values in errors.items()},
        about,
        states,
        {name: projector.energy for name, projector in projectors.items()},
        smallness,
        Gap(*merge(np.array(astuple(refs.gap())), exact.endpoints[0]).tolist()),
        references,
        _floor(family, exact.endpoints[0]),
    )


def _floor(family: Family, endpoints: Array) -> float:
    """By Davis and Kahan. The componentwise scale alone misses what a dense solve loses on a stiff H."""
    refs, resolvents = family.refs, family.refs.expansion.resolvents
    gap = separation(np.array([endpoints, *(one.endpoints for one in resolvents)])).min()
    normwise = min(4 * EPS * refs.solver.norm(refs.H0) / gap, NORMWISE_LIMIT)
    return float(max(NOISE, normwise, EPS * max(one.scale for one in resolvents) / gap))
