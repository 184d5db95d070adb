"""Solved references on a plane, and what each method makes of them."""

import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import reduce
from typing import Any

import numpy as np

from mpcore.emulator import Emulator
from mpcore.errors import InputError
from mpcore.placement.distances import Factors, norms, slack
from mpcore.placement.plane import Exact, Node, Plane, as_points
from mpcore.placement.series import Expander
from mpcore.placement.weights import Hull
from mpcore.progress import Progress, quiet
from mpcore.solvers import Array, apply, watching
from mpcore.solvers.levels import merge, separation, whole_number
from mpcore.theory.weights import MAX_DEGREE

COINCIDENT = 1e-6  # nodes closer than this, against the largest coordinate of any, are one
TIE = 1e-10  # of nodes that are equally near to this share, the first counts, whatever rounding says
STATE_ENTRIES = 2**19  # in one batch of full states
MOST_POINTS = 1024  # in one batch, between two reports of progress
SETTLED = 1e-11  # a bound that rounding will not let fall much further


@dataclass(frozen=True)
class Method:
    """ "P" is standard theory from the nearest node, "D" multipoint theory and "EC" continuation.

    Multipoint's weights cancel the moments up to `degree`. Continuation takes the derivatives of the states
    up to half the order, which on a line gives it the rate of multipoint theory with two references.

    Examples
    --------
    >>> Method("D", degree=2)
    Method(kind='D', degree=2)
    """

    kind: str
    degree: int = 1

    def __post_init__(self) -> None:
        if self.kind not in ("P", "D", "EC"):
            raise InputError(f'A method is "P", "D" or "EC", not {self.kind!r}.')
        if not whole_number(self.degree, "degree", MAX_DEGREE + 1):
            raise InputError("The degree of the weights must be at least 1.")


@dataclass(frozen=True, eq=False)
class Survey:
    """One method's errors, or the bounds on them, at many points.

    Attributes
    ----------
    values : array
        NaN where the level is degenerate, or where no bound is proved.
    gap_fails : array of bool
        Where no one interval isolates the level for the point and the nodes that a series starts from.
        Bounds hold regardless, and do not look.
    seconds : float
        The processor time that one prediction took, on average.

    Examples
    --------
    >>> Survey(np.array([1e-3, np.nan]), np.zeros(2, bool), 0.0).worst
    0.001
    """

    values: Array
    gap_fails: Array
    seconds: float

    @property
    def worst(self) -> float:
        """The largest value that is known."""
        return float(np.fmax.reduce(self.values))


@dataclass(frozen=True)
class Cost:
    """What a method needs beyond one eigensolve a node.

    Attributes
    ----------
    linear_solves : int
        Done once, and shared by all points. For multipoint theory beyond order 3, a lower bound.
    at_least : bool
        Whether it is that lower bound.
    eigenproblem : int
        The size of the one that each point takes; 0 for a series, which only sums.

    Examples
    --------
    >>> Cost(linear_solves=12, at_least=False, eigenproblem=18).eigenproblem
    18
    """

    linear_solves: int
    at_least: bool
    eigenproblem: int


class Placement:
    """Some nodes of one plane, solved for one order. Nodes that coincide count once.

    Attributes
    ----------
    nodes : array of shape (n, 2)
    repeats : list of (int, int)
        For each given node that was left out, its index and that of the earlier one on which it lies.

    Examples
    --------
    >>> import mpcore
    >>> waves = mpcore.PlaneWaves(30)
    >>> V1, V2, V4 = (waves.potential(mpcore.named_potential(name)) for name in ("V1", "V2", "V4"))
    >>> plane = Plane(mpcore.References(waves.kinetic, [V1]), 0.2 * V2, 0.2 * V4)
    >>> triangle = [(0, 0), (0.5, 0), (1, 0), (0, 0.5), (0.5, 0.5), (0, 1)]
    >>> placement = Placement(plane, [plane.solve(theta, order=2) for theta in triangle])
    >>> method = Method("D", degree=2)
    >>> print(f"{placement.errors(method, plane.exact([[0.3, 0.2]])).worst:.4e}")
    5.1529e-07
    >>> placement.bounds(method, [[0.3, 0.2]]).worst < 1e-6
    True
    """

    def __init__(self, plane: Plane, nodes: Sequence[Node]) -> None:
        if len({node.order for node in nodes}) != 1:
            raise InputError("A placement needs one or more nodes, all solved for one order.")
        thetas = np.array([node.theta for node in nodes])
        near = np.linalg.norm(thetas[:, None] - thetas, axis=2) <= COINCIDENT * abs(thetas).max()
        twins = near.argmax(axis=1).tolist()
        self.repeats = [(j, twin) for j, twin in enumerate(twins) if twin != j]
        self._solved = [nodes[j] for j, twin in enumerate(twins) if twin == j]
        self.nodes, self.order = np.array([node.theta for node in self._solved]), nodes[0].order
        self._plane, self._hull = plane, Hull(self.nodes)
        self._whole: Placement | None = None
        self._series: Expander | None = None
        self._models: dict[bool, Emulator] = {}

    def first(self, count: int) -> "Placement":
        """The first few nodes alone. On a large problem they reuse the linear solves of all."""
        if count == len(self.nodes):
            return self
        part = Placement(self._plane, self._solved[:count])
        part._whole = self if part._hull.dimension == 2 else None
        return part

    # Predictions

    def _multipoint(self) -> Expander:
        if self._series is None and self._whole is not None:
            self._series = self._whole._multipoint().first(len(self.nodes))
        elif self._series is None:
            resolvents, flat = [node.resolvent for node in self._solved], self._hull.dimension < 2
            self._series = self._plane.expander(self.nodes, resolvents, self.order, off_hull=flat)
        return self._series

    def _model(self, derivatives: bool) -> Emulator:
        if derivatives not in self._models:
            solves = [node.solve for node in self._solved]
            self._models[derivatives] = Emulator.from_solves(
                self._plane.affine, solves, derivatives=derivatives
            )
        return self._models[derivatives]

    def _nearest(self, points: Array) -> Array:
        distances = np.linalg.norm(points[:, None] - self.nodes, axis=2)
        return (distances <= (1 + TIE) * distances.min(axis=1, keepdims=True)).argmax(axis=1)

    def _predict(self, method: Method, points: Array) -> Iterator[tuple[Array, Factors]]:
        """In batches: the indices of some points, and the predictions there."""
        indices = np.arange(len(points))
        if method.kind == "EC":
            rows = self._plane.weigh(self._model(self.order > 1)(_held(points)).states.swapaxes(1, 2))
            yield indices, Factors(rows, rows)
        elif method.kind == "D":
            alpha, blends, _ = self._hull.weights(points, method.degree)
            for part, factors in self._multipoint()(alpha, blends, points, self.order):
                yield indices[part], factors
        else:
            nearest = self._nearest(points)
            for j, node in enumerate(self._solved):
                cell = indices[nearest == j]
                alpha, blends = np.ones((len(cell), 1)), np.tile(node.theta, (len(cell), 1))
                for part, factors in node.standard(alpha, blends, points[cell], self.order):
                    yield cell[part], factors

    def _survey(
        self, method: Method, points: Array, judge: Callable[[Array], "Judge"], progress: Progress
    ) -> tuple[Array, float]:
        """`judge` prepares for a batch of points, and its result then rates the predictions among them."""
        with watching(lambda fraction: progress(0.0)):  # what is done once stays out of the timing
            if method.kind == "D":
                self._multipoint()
            elif method.kind == "EC":
                self._model(self.order > 1)
        values, seconds = np.empty(len(points)), 0.0
        step = min(max(STATE_ENTRIES // self._solved[0].resolvent.states.size, 1), MOST_POINTS)
        with np.errstate(over="ignore", invalid="ignore"):
            for batch in np.split(np.arange(len(points)), range(step, len(points), step)):
                rate, started = judge(batch), time.thread_time()
                for part, factors in self._predict(method, points[batch]):
                    seconds += time.thread_time() - started
                    values[batch[part]] = rate(part, factors)
                    progress(batch[0] / len(points))
                    started = time.thread_time()
        return values, seconds / len(points)

    # What can be asked

    def errors(self, method: Method, exact: Exact, progress: Progress = quiet) -> Survey:
        """The true errors, at the points of `Plane.exact`."""

        def judge(batch: Array) -> Judge:
            return lambda part, factors: factors.error(exact.weighted[batch[part]])

        values, seconds = self._survey(method, exact.points, judge, progress)
        edges = np.array([node.edges for node in self._solved])
        known = edges[self._nearest(exact.points)] if method.kind == "P" else reduce(merge, edges)
        fails = (separation(merge(known, exact.edges)) <= 0) & (method.kind != "EC")
        return Survey(np.where(exact.isolated, values, np.nan), fails, seconds)

    def bounds(self, method: Method, points: Any, progress: Progress = quiet) -> Survey:
        """Proved bounds on this method's errors, with no further solve.

        Continuation with derivatives is the witness: its distance to the exact state has a proof, and its
        distance to the method's prediction is computed.
        """
        points, plane, refs = as_points(points), self._plane, self._plane.refs

        def judge(batch: Array) -> Judge:
            witness = self._model(True)(_held(points[batch]))
            rows, estimate = witness.states.swapaxes(1, 2), witness.error_estimate()
            energies = rows.conj() @ (apply(refs.H0, rows) + refs.metric.mu * refs.solver.mass(rows)).mT
            room, weighted = slack(estimate, norms(energies), plane.kappa), plane.weigh(rows)
            trusted = np.asarray(estimate.trusted)
            return lambda part, factors: np.where(
                trusted[part], factors.bound(weighted[part], room[part]), np.nan
            )

        values, seconds = self._survey(method, points, judge, progress)
        return Survey(values, np.zeros(len(points), bool), seconds)

    def next_node(self, method: Method, among: Any, progress: Progress = quiet) -> Array | None:
        """The greedy choice: of these points, the one with the largest bound. None if no solve would help.

        Points with no proof come first, the furthest from one before the others.
        """
        points = as_points(among)
        bounds = self.bounds(method, points, progress).values
        if (unproved := np.isnan(bounds)).any():
            chosen = self._model(True).next_node(among=_held(points[unproved]))
            if chosen is not None:
                return chosen[1:]
        room = np.linalg.norm(points - self.nodes[self._nearest(points)], axis=1)
        bounds[unproved | (room <= COINCIDENT * abs(points).max())] = 0
        if bounds.max() < SETTLED:
            return None
        # Among equals, such as bounds that have reached 2, take the point furthest from the nodes.
        return points[np.argmax(room * (bounds >= 0.9999 * bounds.max()))]

    def caution(self, method: Method, points: Any) -> str:
        """Why these nodes do not suit the method at some of the points, and what would help; or ""."""
        return self._hull.caution(as_points(points), method.degree) if method.kind == "D" else ""

    def degree(self, method: Method, points: Any) -> int:
        """The highest degree, up to the method's, whose weights serve most of the points."""
        return int(np.median(self._hull.weights(as_points(points), method.degree)[2]))

    def cost(self, method: Method) -> Cost:
        """Counted for two parameters: a state has k + 1 derivatives of order k."""
        count, levels = len(self.nodes), len(self._plane.refs.levels)
        if method.kind == "D" and self._hull.dimension:
            # Each reference's resolvent, at each one's energy, acts on both operators times that one's state.
            flat = self._hull.dimension < 2
            needed = self.order > (0 if flat else 1)
            return Cost(2 * count**2 * levels * needed, self.order > (1 if flat else 3), 0)
        depth = self.order // 2 if method.kind == "EC" else self.order
        size = self._model(self.order > 1).basis.shape[1] if method.kind == "EC" else 0
        return Cost(count * levels * depth * (depth + 3) // 2, False, size)


Judge = Callable[[Array, Factors], Array]  # from indices within a batch, and the predictions there


def _held(points: Array) -> Array:
    """In the emulator's three parameters."""
    return np.column_stack([np.ones(len(points)), points])
