"""The errors of every method at a batch of points, by direct evaluation."""

from collections.abc import Callable, Sequence
from dataclasses import fields
from functools import cached_property
from typing import Any

import numpy as np

from mpcore.errors import InputError
from mpcore.references import References
from mpcore.solvers import AffineFamily, Solutions
from mpcore.solvers.matrices import Array
from mpcore.solvers.resolvents import Eigenbasis
from mpcore.theory import subspace
from mpcore.theory.distances import in_basis, low_rank_distance, partial_sum_errors
from mpcore.theory.expansion import Expansion, sums_to_zero
from mpcore.theory.hermite import MultipointSums

RULES = ("best", "nearest")


class Family(AffineFamily):
    """The operators G = Σ α_j G_j + η W, with the errors of each method on them.

    A point is a row of α, followed by η if W is given.

    Errors are keyed "P0", "P1", … for standard theory, "D0", … for multipoint and "EC0", … for eigenvector
    continuation. They are NaN where the level is degenerate, and for multipoint where Σα = 0.
    "rounding/P0", "rounding/D0", … hold how far rounding has moved each of those: see `lost_to_rounding`.

    Examples
    --------
    >>> flip = np.array([[0.0, 1.0], [1.0, 0.0]])
    >>> family = Family(References(np.diag([0.0, 3.0]), [1.9 * flip, 2.1 * flip]))
    >>> errors = family.errors(np.array([[0.5, 0.5]]), order=2)
    >>> errors["D2"] < errors["P2"]
    array([ True])
    """

    def __init__(self, refs: References, W: Any = None, *, kappa: float = 1, rule: str = "best") -> None:
        refs.metric.check(kappa)
        if rule not in RULES:
            raise InputError(f"The reference rule must be 'best' or 'nearest', not {rule!r}.")
        self.refs, self.kappa, self.rule, self.n = refs, kappa, rule, len(refs.G)
        self.W = None if W is None else refs.operator(W, "W")
        self.terms = refs.G if self.W is None else (*refs.G, self.W)
        super().__init__(refs.solver, refs.H0, self.terms, refs.levels, refs.setting.guess)
        self._offline: tuple[int, Expansion] | None = None
        self._basis: tuple[Array, Array, Array] | None = None

    def expansion(self, order: int, tick: Callable[[], None] = lambda: None) -> Expansion:
        if self.W is None:
            return self.refs.offline(order, tick)
        full = self.refs.expansion.with_offset(self.W)
        if not self.refs.is_sparse:
            return full
        if self._offline is None or self._offline[0] < order:
            self._offline = order, subspace.reduce(full, order, tick)
        return self._offline[1]

    def weighted_basis(self, basis: Array | None) -> tuple[Array | None, Array]:
        """Orthonormal rows Q (None: all), and the matrix from an expansion's rows to weighted ones in Q."""
        if basis is None:
            return None, self.refs.metric.power(self.kappa).T
        known = self._basis
        if known is None or known[0] is not basis:
            Q, R = np.linalg.qr(self.refs.metric.weigh(basis, self.kappa).T)
            self._basis = known = basis, Q.T, R.T
        return known[1:]

    def _weigh(self, states: Array, basis: Array | None) -> tuple[Array, Array]:
        """Exact states in weighted coordinates, and the matrix that takes the expansion's rows there."""
        states = self.refs.metric.weigh(states, self.kappa)
        Q, matrix = self.weighted_basis(basis)
        if Q is None:
            return states, matrix
        states = in_basis(states, Q)
        return states, np.pad(matrix, ((0, 0), (0, states.shape[2] - len(Q))))

    @cached_property
    def offset_norm(self) -> float:
        return self.refs.metric.dual_norm(self.W, self.kappa)

    @cached_property
    def _dual_vectors(self) -> Array:
        return self.refs.metric.vectors(self.terms, -self.kappa)

    def choose(self, points: Array, errors: Array) -> Array:
        """The reference that standard theory starts from; `errors` has one row a reference."""
        if self.rule == "nearest":
            G = points @ self._dual_vectors
            errors = np.array([np.linalg.norm(G - G_j, axis=-1) for G_j in self._dual_vectors[: self.n]])
            errors = errors * (1 + 1e-9 * np.arange(self.n)).reshape(-1, *[1] * (G.ndim - 1))  # ties
        return np.argmin(errors, axis=0)

    def pick(self, points: Array, errors: Array) -> Array:
        if self.rule == "best":
            return errors.min(axis=0)
        chosen = np.broadcast_to(self.choose(points, errors), errors.shape[1:])
        return np.take_along_axis(errors, chosen[None], axis=0)[0]

    def errors(
        self,
        points: Array,
        order: int,
        exact: Solutions | None = None,
        *,
        continuation: bool = False,
        continuation_order: int | None = None,
    ) -> dict[str, Array]:
        """Also holds "P2/0" and so on: standard theory about each reference.

        `continuation` adds its errors up to `order`; without it, `continuation_order` adds them up to there.
        """
        exact = exact or self.solve(points)
        highest_continuation = order if continuation else continuation_order
        about, errors = self._compare(self.expansion(order), points, order, exact, highest_continuation)
        return _named(self._from_chosen(points, about), about, errors, exact.isolated)

    def _from_chosen(self, points: Array, about: Array) -> Array:
        """Standard theory's errors and rounding about the reference that the rule picks at each order."""
        chosen = np.broadcast_to(self.choose(points, about[:, 0]), about.shape[1:])
        return np.take_along_axis(about, chosen[None], axis=0)[0]

    def _compare(
        self,
        expansion: Expansion,
        points: Array,
        order: int,
        exact: Solutions,
        highest_continuation: int | None,
    ) -> tuple[Array, dict[str, Array]]:
        """Standard theory as (reference, error or rounding, order, point); the rest as (order, point)."""
        states, matrix = self._weigh(exact.states, expansion.basis)
        defined = ~sums_to_zero(points[:, : self.n])
        safe = np.where(defined[:, None], points, 2 * np.eye(1, points.shape[1]))
        with np.errstate(over="ignore", invalid="ignore"):
            standard = [expansion.standard(points, order, j).times(matrix) for j in range(self.n)]
            about = np.array([partial_sum_errors(states, series) for series in standard])
            sums = MultipointSums(expansion, safe, order, matrix, standard)
            multipoint = np.where(defined, _multipoint_errors(sums, states, order), np.nan)
        errors = {"D{}": multipoint[0], "rounding/D{}": multipoint[1]}
        if highest_continuation is not None:
            ritz = expansion.continuation(points, highest_continuation, lowest=not self.refs.levels.start)
            weighted = (rows @ matrix for rows in ritz)
            distances = [low_rank_distance((x, x), (states, states)).relative for x in weighted]
            errors["EC{}"] = np.array(distances)
        return about, errors


def errors_across(
    families: Sequence[Family], point: Array, order: int, *, continuation: bool = False
) -> dict[str, Array]:
    """`Family.errors` at one point of each family. They share H0, the overlap, μ and κ.

    Dense families are evaluated in one pass.

    Examples
    --------
    >>> flip = np.array([[0.0, 1.0], [1.0, 0.0]])
    >>> refs = References(np.diag([0.0, 3.0]), [flip])
    >>> families = [Family(refs.with_references([flip, (1 + step) * flip])) for step in (0.1, 0.01)]
    >>> wide, close = errors_across(families, np.array([0.5, 0.5]), order=2)["D2"]
    >>> round(float(np.log10(wide / close)))
    4
    """
    if not all(isinstance(r, Eigenbasis) for family in families for r in family.refs.expansion.resolvents):
        each = [family.errors(point[None], order, continuation=continuation) for family in families]
        return {key: np.concatenate([errors[key] for errors in each]) for key in each[0]}
    solved = [family.solve(point[None]) for family in families]
    exact = Solutions(*(np.concatenate([getattr(one, f.name) for one in solved]) for f in fields(Solutions)))
    expansion = Expansion.stack([family.expansion(order) for family in families])
    points = np.tile(point, (len(families), 1))
    about, errors = families[0]._compare(expansion, points, order, exact, order if continuation else None)
    picked = [family._from_chosen(point[None], about[..., [k]]) for k, family in enumerate(families)]
    return _named(np.concatenate(picked, axis=-1), about, errors, exact.isolated)


def _multipoint_errors(sums: MultipointSums, states: Array, order: int) -> Array:
    """As (error or rounding, orders, points)."""
    result, on = np.empty((2, order + 1, len(states))), sums.on_line
    if not on.all():
        result[:] = partial_sum_errors(states, sums.recursion)
    for even in range(0, order + 1, 2) if on.any() else ():  # on the line, the odd terms vanish
        D = sums.along_line(even)
        errors = low_rank_distance(D.factors, (states[on], states[on])).relative
        result[:, even : even + 2, on] = np.array([errors, D.rounding])[:, None]
    return result


def _named(standard: Array, about: Array, errors: dict[str, Array], isolated: Array) -> dict[str, Array]:
    patterns = {"P{}": standard[0], "rounding/P{}": standard[1]} | errors
    patterns |= {f"P{{}}/{j}": values for j, values in enumerate(about[:, 0])}
    return {
        pattern.format(p): row
        for pattern, values in patterns.items()
        for p, row in enumerate(np.where(isolated, values, np.nan))
    }
