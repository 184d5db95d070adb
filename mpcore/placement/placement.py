"""Solved references on a plane, and what each method makes of them."""

import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import reduce
from typing import Any

import numpy as np

from mpcore.emulator import Emulator
from mpcore.errors import InputError
from mpcore.placement.distances import Predictions, proxy_error
from mpcore.placement.plane import Exact, Node, Plane, as_points, held_order, with_unit_parameter
from mpcore.placement.series import NodeExpansion
from mpcore.placement.weights import AffineHull
from mpcore.progress import Progress, ProgressOption, as_callback
from mpcore.solvers import Array, apply, reporting_to
from mpcore.solvers.levels import merge, separation, whole_number
from mpcore.solvers.matrices import project
from mpcore.theory.distances import frobenius, low_rank_asymmetry
from mpcore.theory.rounding import lost_to_rounding
from mpcore.theory.weights import MAX_DEGREE

COINCIDENT = 1e-6  # nodes closer than this, against the largest coordinate of any, are one
TIE = 1e-10  # of nodes that are equally near to this share, the first counts, whatever rounding says
STATE_ENTRIES = 2**19  # in one batch of full states
MOST_POINTS = 1024  # in one batch, between two reports of progress
ROUNDING_LEVEL = 1e-11  # a bound that rounding will not let fall much further
CONTINUATION = ("continuation", "EC")


@dataclass(frozen=True)
class Method:
    """One of the methods, at the order ℓ for which the nodes were solved.

    Attributes
    ----------
    kind : {"P", "D", "continuation", "EC"}
        Standard theory from the nearest node, multipoint theory, or continuation with the derivatives of the
        states up to ℓ. "EC" is continuation of the order ⌊ℓ/2⌋, which on a line has the rate of D_ℓ.
    degree : int
        Multipoint's weights cancel the moments up to it.
    """

    kind: str
    degree: int = 1

    def __post_init__(self) -> None:
        if self.kind not in ("P", "D", *CONTINUATION):
            raise InputError(f'A method is "P", "D", "continuation" or "EC", not {self.kind!r}.')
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
    lost_to_rounding : array of bool, or False
        Where the error is not the method's, but that of cancellation in a series of high order.
    """

    values: Array
    gap_fails: Array
    seconds: float
    lost_to_rounding: Array | bool = False

    @property
    def worst(self) -> float:
        """The largest value that is known."""
        return float(np.fmax.reduce(self.values))

    @property
    def worst_is_rounding(self) -> bool:
        """Whether the `worst` error is that of rounding, and not the method's."""
        return bool(np.any(self.lost_to_rounding & (self.values == self.worst)))

    worst_is_spoilt = worst_is_rounding  # its released name


@dataclass(frozen=True)
class MethodCost:
    """What a method needs beyond one eigensolve a node.

    Attributes
    ----------
    linear_solves : int
        Done once, and shared by all points. For multipoint theory beyond order 3, a lower bound.
    at_least : bool
        Whether it is that lower bound.
    eigenproblem : int
        The size of the one that each point takes; 0 for a series, which only sums.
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
        first_equal = near.argmax(axis=1).tolist()
        self.repeats = [(j, earlier) for j, earlier in enumerate(first_equal) if earlier != j]
        self._solved = [nodes[j] for j, earlier in enumerate(first_equal) if earlier == j]
        self.nodes, self.order = np.array([node.theta for node in self._solved]), nodes[0].order
        self._plane, self._hull = plane, AffineHull(self.nodes)
        self._whole: Placement | None = None
        self._series: NodeExpansion | None = None
        self._models: dict[int, Emulator] = {}

    def first(self, count: int) -> "Placement":
        """The first few nodes alone. On a large problem their series reuse the linear solves of all."""
        if count == len(self.nodes):
            return self
        part = Placement(self._plane, self._solved[:count])
        part._whole = self if part._hull.dimension == 2 else None
        return part

    # Predictions

    def _multipoint(self) -> NodeExpansion:
        if self._series is None and self._whole is not None:
            self._series = self._whole._multipoint().first(len(self.nodes))
        elif self._series is None:
            resolvents, flat = [node.resolvent for node in self._solved], self._hull.dimension < 2
            self._series = self._plane.node_expansion(self.nodes, resolvents, self.order, off_hull=flat)
        return self._series

    def _order_of(self, method: Method) -> int:
        return self.order // 2 if method.kind == "EC" else self.order

    def _model(self, order: int) -> Emulator:
        """Continuation with the derivatives up to this order."""
        if order not in self._models:
            solves = [node.solve for node in self._solved]
            if order > held_order(self.order):
                solves = [
                    self._plane.with_derivatives(node.theta, node.resolvent, order) for node in self._solved
                ]
            self._models[order] = Emulator.from_solves(self._plane.affine, solves, derivatives=order > 0)
        return self._models[order]

    def _proxy(self, method: Method) -> Emulator:
        """The best continuation that this method has paid for."""
        paid = self.order if method.kind == "continuation" else 0
        return self._model(max(held_order(self.order), paid))

    def _nearest(self, points: Array) -> Array:
        distances = np.linalg.norm(points[:, None] - self.nodes, axis=2)
        return (distances <= (1 + TIE) * distances.min(axis=1, keepdims=True)).argmax(axis=1)

    def _predict(self, method: Method, points: Array) -> Iterator[tuple[Array, Predictions]]:
        """In batches: the indices of some points, and the predictions there."""
        indices = np.arange(len(points))
        if method.kind in CONTINUATION:
            model = self._model(self._order_of(method))
            rows = self._plane.weigh(model(with_unit_parameter(points)).states.swapaxes(1, 2))
            yield indices, Predictions(rows, rows)
        elif method.kind == "D":
            alpha, means, _ = self._hull.weights(points, method.degree)
            for part, factors in self._multipoint()(alpha, means, points, self.order):
                yield indices[part], factors
        else:
            nearest = self._nearest(points)
            for j, node in enumerate(self._solved):
                cell = indices[nearest == j]
                alpha, means = np.ones((len(cell), 1)), np.tile(node.theta, (len(cell), 1))
                for part, factors in node.standard(alpha, means, points[cell], self.order):
                    yield cell[part], factors

    def _survey(
        self, method: Method, points: Array, evaluator_for: Callable[[Array], "Evaluator"], progress: Progress
    ) -> tuple[Array, float]:
        """The values at all points, and the time of a prediction. `evaluator_for` prepares each batch."""
        with reporting_to(lambda fraction: progress(0.0)):  # what is done once stays out of the timing
            if method.kind == "D":
                self._multipoint()
            elif method.kind in CONTINUATION:
                self._model(self._order_of(method))
        values, seconds = np.empty(len(points)), 0.0
        step = min(max(STATE_ENTRIES // self._solved[0].resolvent.states.size, 1), MOST_POINTS)
        with np.errstate(over="ignore", invalid="ignore"):
            for batch in np.split(np.arange(len(points)), range(step, len(points), step)):
                evaluate, started = evaluator_for(batch), time.thread_time()
                for part, factors in self._predict(method, points[batch]):
                    seconds += time.thread_time() - started
                    values[batch[part]] = evaluate(part, factors)
                    progress(batch[0] / len(points))
                    started = time.thread_time()
        return values, seconds / len(points)

    # What can be asked

    def errors(self, method: Method, exact: Exact, progress: ProgressOption = None) -> Survey:
        """The true errors, at the points of `Plane.exact`."""
        rounding = np.zeros(len(exact.points))

        def evaluator_for(batch: Array) -> Evaluator:
            def evaluate(part: Array, predictions: Predictions) -> Array:
                if method.kind == "D" and self.order > 3:  # lower orders have too few terms to cancel
                    rounding[batch[part]] = low_rank_asymmetry(predictions.left, predictions.right)[1]
                return predictions.error(exact.weighted[batch[part]])

            return evaluate

        values, seconds = self._survey(method, exact.points, evaluator_for, as_callback(progress))
        endpoints = np.array([node.endpoints for node in self._solved])
        known = endpoints[self._nearest(exact.points)] if method.kind == "P" else reduce(merge, endpoints)
        fails = (separation(merge(known, exact.endpoints)) <= 0) & (method.kind not in CONTINUATION)
        values = np.where(exact.isolated, values, np.nan)
        return Survey(values, fails, seconds, lost_to_rounding(values, rounding))

    def bounds(self, method: Method, points: Any, progress: ProgressOption = None) -> Survey:
        """Proved bounds on this method's errors, with no further solve.

        Continuation with derivatives serves as a proxy for the exact state: its error has a proof, and its
        distance to the method's prediction is computed.
        """
        points, plane, refs = as_points(points), self._plane, self._plane.refs

        def evaluator_for(batch: Array) -> Evaluator:
            proxy = self._proxy(method)(with_unit_parameter(points[batch]))
            rows, estimate = proxy.states.swapaxes(1, 2), proxy.error_estimate()
            energies = project(rows, apply(refs.H0, rows) + refs.metric.mu * refs.solver.apply_overlap(rows))
            radius, weighted = proxy_error(estimate, frobenius(energies), plane.kappa), plane.weigh(rows)
            trusted = np.asarray(estimate.trusted)
            return lambda part, factors: np.where(
                trusted[part], factors.bound(weighted[part], radius[part]), np.nan
            )

        values, seconds = self._survey(method, points, evaluator_for, as_callback(progress))
        return Survey(values, np.zeros(len(points), bool), seconds)

    def next_node(self, method: Method, among: Any, progress: ProgressOption = None) -> Array | None:
        """The greedy choice: of these points, the one with the largest bound. None if no solve would help.

        Points with no proof come first, the furthest from one before the others.
        """
        points = as_points(among)
        bounds = self.bounds(method, points, progress).values
        if (unproved := np.isnan(bounds)).any():
            chosen = self._proxy(method).next_node(among=with_unit_parameter(points[unproved]))
            if chosen is not None:
                return chosen[1:]
        distance = np.linalg.norm(points - self.nodes[self._nearest(points)], axis=1)
        bounds[unproved | (distance <= COINCIDENT * abs(points).max())] = 0
        if bounds.max() < ROUNDING_LEVEL:
            return None
        # Among equals, such as bounds that have reached 2, take the point furthest from the nodes.
        return points[np.argmax(distance * (bounds >= 0.9999 * bounds.max()))]

    def caution(self, method: Method, points: Any) -> str:
        """Why these nodes do not suit the method at some of the points, and what would help; or ""."""
        return self._hull.caution(as_points(points), method.degree) if method.kind == "D" else ""

    def degree(self, method: Method, points: Any) -> int:
        """The highest degree, up to the method's, whose weights serve most of the points."""
        return int(np.median(self._hull.weights(as_points(points), method.degree)[2]))

    def cost(self, method: Method) -> MethodCost:
        """Counted for two parameters: a state has k + 1 derivatives of order k."""
        count, levels = len(self.nodes), len(self._plane.refs.levels)
        if method.kind == "D" and self._hull.dimension:
            # Each reference's resolvent, at each one's energy, acts on both operators times that one's state.
            flat = self._hull.dimension < 2
            needed = self.order > (0 if flat else 1)
            return MethodCost(2 * count**2 * levels * needed, self.order > (1 if flat else 3), 0)
        order = self._order_of(method)
        size = self._model(order).basis.shape[1] if method.kind in CONTINUATION else 0
        return MethodCost(count * levels * order * (order + 3) // 2, False, size)


Evaluator = Callable[[Array, Predictions], Array]  # from indices within a batch, and the predictions there
