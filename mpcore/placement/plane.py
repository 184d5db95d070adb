"""The operators H0 + G + θ₁A₁ + θ₂A₂, and solves among them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from mpcore.comparison.galerkin import galerkin_model
from mpcore.emulator import AffineProblem, Solve
from mpcore.errors import InputError
from mpcore.placement.series import NodeExpansion
from mpcore.progress import ProgressOption, as_callback
from mpcore.references import References
from mpcore.solvers import AffineFamily, Array, Matrix, Resolvent, combine, reporting_to
from mpcore.solvers.levels import whole_number
from mpcore.solvers.reporting import tick
from mpcore.theory import subspace
from mpcore.theory.expansion import MAX_ORDER, Expansion
from mpcore.theory.metric import operator_coordinates
from mpcore.theory.weights import FLAT

UNPROJECTED_DIMENSION = 100  # up to it, projecting on the corrections' span costs more than it saves


def as_points(value: Any) -> Array:
    points = np.asarray(value)
    if points.dtype.kind not in "iuf" or points.ndim != 2 or points.shape[1] != 2 or not len(points):
        raise InputError("Points must be real numbers in an array of shape (count, 2).")
    if not np.isfinite(points).all():
        raise InputError("Points must be finite.")
    return points.astype(float)


def with_unit_parameter(points: Array) -> Array:
    """The coefficients of G, A₁ and A₂ at each θ."""
    return np.column_stack([np.ones(len(points)), points])


def held_order(order: int) -> int:
    """That of the derivatives in a node of this order. The bounds need at least the first."""
    return max(order // 2, 1)


def spanning_pair(operators: Sequence[Matrix]) -> list[int]:
    """The indices of the first two operators that are independent; fewer if there are none such.

    Examples
    --------
    >>> spanning_pair([np.zeros((2, 2)), np.eye(2), 3 * np.eye(2), np.diag([0.0, 1.0])])
    [1, 3]
    """
    chosen: list[int] = []
    rows = operator_coordinates(operators)
    for k, row in enumerate(rows):
        rest = row - rows[chosen].T @ np.linalg.lstsq(rows[chosen].T, row)[0]
        if len(chosen) < 2 and np.linalg.norm(rest) > FLAT * np.linalg.norm(row):
            chosen.append(k)
    return chosen


@dataclass(frozen=True, eq=False)
class Node:
    """One solved reference, with all that depends on no other. `Plane.solve` makes it.

    Examples
    --------
    >>> plane = Plane(References(np.diag([0, 3]), [np.zeros((2, 2))]), np.eye(2), np.diag([0, 1]))
    >>> plane.solve((1, 0), order=2).resolvent.values
    array([1.])
    """

    theta: Array
    order: int
    resolvent: Resolvent
    endpoints: Array
    standard: NodeExpansion  # standard theory about this node
    solve: Solve  # for continuation, with the derivatives up to `held_order`

    @property
    def edges(self) -> Array:
        """`endpoints`, by its released name."""
        return self.endpoints


@dataclass(frozen=True, eq=False)
class Exact:
    """Eigensolves at many points. `Plane.exact` makes them.

    Examples
    --------
    >>> plane = Plane(References(np.diag([0, 1]), [np.zeros((2, 2))]), np.diag([1, 0]), np.eye(2))
    >>> plane.exact([[0.5, 0], [1, 0]]).isolated
    array([ True, False])
    """

    points: Array
    weighted: Array  # the states under the weight of the norm: (points, levels, N)
    endpoints: Array
    isolated: Array

    @property
    def edges(self) -> Array:
        """`endpoints`, by its released name."""
        return self.endpoints


class Plane:
    """H0 + G + θ₁A₁ + θ₂A₂.

    Parameters
    ----------
    refs : References
        Gives H0, the levels, the overlap, the solver and the norms. Its first reference is G.
    A1, A2 : operator
    kappa : float
        Errors are the distance d_κ, with κ from 0 to 1.

    Examples
    --------
    >>> plane = Plane(References(np.diag([0, 3]), [np.zeros((2, 2))]), np.eye(2), np.diag([0, 1]))
    >>> plane.operator((1, 2))
    array([[1., 0.],
           [0., 3.]])
    """

    def __init__(self, refs: References, A1: Any, A2: Any, *, kappa: float = 1) -> None:
        refs.metric.check(kappa)
        if kappa < 0:
            raise InputError(f"The bounds need κ from 0 to 1, not {kappa}.")
        self.refs, self.kappa = refs, kappa
        self.directions = refs.operator(A1, "A1"), refs.operator(A2, "A2")
        self._terms = refs.G[0], *self.directions
        self._family = AffineFamily(refs.solver, refs.H0, self._terms, refs.levels, refs.setting.guess)
        # G has a parameter of its own, held at 1, so that H0 alone defines the emulator's energy norm.
        self.affine = AffineProblem(
            refs.H0,
            self._terms,
            refs.levels,
            overlap=refs.overlap,
            mu=refs.metric.mu,
            solver=refs.solver.kind,
            preconditioner=refs.solver.preconditioner,
        )

    def operator(self, theta: Any) -> Matrix:
        """G + θ₁A₁ + θ₂A₂."""
        return combine([1.0, *theta], self._terms)

    def reduced(self, samples: Any, progress: ProgressOption = None) -> "Plane | None":
        """A small dense model of a large plane, whose errors are a quick estimate of this one's.

        It is made for the region that a few dozen `samples` of θ cover, and carries no promise of accuracy:
        its bounds are those of the model. None if the problem is small already, or if its level is above
        the fifth.
        """
        with reporting_to(progress):
            model = galerkin_model(self.refs, self.directions, as_points(samples))
        return None if model is None else Plane(model[0], *model[1], kappa=self.kappa)

    def weigh(self, rows: Array) -> Array:
        """Rows whose Euclidean inner products are those of the norm."""
        flat = self.refs.metric.weigh(rows.reshape(-1, rows.shape[-1]), self.kappa)
        return flat.reshape(*rows.shape[:-1], -1)

    def solve(self, theta: Any, order: int, progress: ProgressOption = None) -> Node:
        """A reference at θ, for the methods at this order. Raises DegenerateLevelError on a crossing."""
        (theta,), order = as_points([theta]), whole_number(order, "order", MAX_ORDER + 1)
        refs, name = self.refs, f"H at θ = ({theta[0]:g}, {theta[1]:g})"
        with reporting_to(progress):
            H = self._family.operator(np.append(1, theta))
            resolvent = refs.solver.resolvent(H, refs.levels, name, refs.setting.guess)
            standard = self.node_expansion(theta[None], [resolvent], order, off_hull=True)
            solve = self.with_derivatives(theta, resolvent, held_order(order))
            return Node(theta, order, resolvent, resolvent.exact_endpoints(), standard, solve)

    def with_derivatives(self, theta: Array, resolvent: Resolvent, order: int) -> Solve:
        """A solved node as continuation takes it, with its states' derivatives up to this order."""
        derivatives = self._reduced(theta[None], [resolvent], order, off_hull=True).basis
        assert derivatives is not None
        solve = self.affine.solve([1, *theta], derivatives=False, resolvent=resolvent)
        return replace(solve, derivatives=derivatives)

    def node_expansion(
        self, nodes: Array, resolvents: list[Resolvent], order: int, *, off_hull: bool
    ) -> NodeExpansion:
        """The series about these nodes. Unless `off_hull`, it serves only their affine combinations."""
        if self.refs.dimension <= UNPROJECTED_DIMENSION and not self.refs.is_sparse:
            return NodeExpansion(nodes, tuple(resolvents), self.directions, self.refs.overlap, self.weigh)
        reduced = self._reduced(nodes, resolvents, order, off_hull=off_hull)
        return NodeExpansion.within(reduced, nodes, self.directions, self.weigh)

    expander = node_expansion  # its name in the first release

    def _reduced(self, nodes: Array, resolvents: list[Resolvent], order: int, *, off_hull: bool) -> Expansion:
        steps = (combine(step, self.directions) for step in nodes[1:] - nodes[0])
        operators = self.operator(nodes[0]), *steps, *(self.directions if off_hull else ())
        full = Expansion(self.refs.H0, operators, tuple(resolvents), overlap=self.refs.overlap)
        return subspace.reduce(full, order, tick, affine=True)

    def exact(self, points: Any, progress: ProgressOption = None) -> Exact:
        """An eigensolve at each of the points, against which errors are measured."""
        points, refs, progress = as_points(points), self.refs, as_callback(progress)
        step, parts = 256 if refs.dimension <= UNPROJECTED_DIMENSION else 1, []
        for start in range(0, len(points), step):
            progress(start / len(points))
            solved = self._family.solve(with_unit_parameter(points[start : start + step]))
            parts.append((self.weigh(solved.states), solved.endpoints, solved.isolated))
        return Exact(points, *map(np.concatenate, zip(*parts, strict=True)))
