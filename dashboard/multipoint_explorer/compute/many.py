"""Many references on the square G = base + ε (θ₁ · first + θ₂ · second), with θ from 0 to 1."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypeVar

import numpy as np

from mpcore import DegenerateLevelError, InputError, References
from mpcore.placement import Cost, Exact, Method, Node, Placement, Plane, Survey, spanning_pair
from mpcore.progress import Progress, quiet
from mpcore.solvers import Array, Matrix
from multipoint_explorer.cache import cached, peek
from multipoint_explorer.compute import problem
from multipoint_explorer.scenario.settings import METHODS, Scenario

T = TypeVar("T")
Point = tuple[float, float]
CANDIDATES = 21  # a side of the grid on which the next reference is looked for
LARGEST_DISTANCE = 2.0  # no relative distance is larger, so this bound needs no proof
MODEL_SAMPLES, ESTIMATED_SIZE = 5, 21  # points a side: that a small model is made for, and of its map
MOST_FOR_FINE_MAPS = 5000  # above this dimension, the exact states of a fine map would take minutes


@dataclass(frozen=True)
class GridSizes:
    """Points a side: of the maps from the first to the last, and of the grid behind every worst error."""

    maps: tuple[int, ...]
    checked: int


@dataclass(frozen=True)
class MethodComparison:
    """Every method on the same references."""

    solves: int
    surveys: dict[str, Survey]
    costs: dict[str, Cost]
    degree: int  # that the higher-degree weights reach
    dimension: int


def side(size: int) -> Array:
    return np.linspace(0, 1, size).round(12)


def square(size: int) -> Array:
    return np.stack(np.meshgrid(side(size), side(size), indexing="ij"), axis=-1).reshape(-1, 2)


def emptiest(nodes: tuple[Point, ...]) -> Point:
    """The spot furthest from all references."""
    points = square(CANDIDATES)
    x, y = points[np.linalg.norm(points[:, None] - nodes, axis=2).min(axis=1).argmax()].tolist()
    return x, y


def axes(scenario: Scenario) -> tuple[tuple[Matrix, str], ...]:
    """The two operators that θ₁ and θ₂ add, each with its name."""
    one = problem.problem(scenario)
    if (names := scenario.record.axis_names) and one.offset is not None:
        return tuple(zip((one.directions[0], one.offset), names, strict=True))

    def choose() -> tuple[tuple[Matrix, str], ...]:
        named = [(A, f"G{j} − G1") for j, A in enumerate(one.directions, start=2)]
        named += [] if one.offset is None else [(one.offset, "the target's off-plane part")]
        named.append((one.base, "G1"))
        return tuple(named[k] for k in spanning_pair([A for A, _ in named]))

    if len(pair := cached(("many axes", problem.key(scenario)), choose)) < 2:
        raise InputError(
            "A map needs two parameters, but your references are all multiples of one matrix. Under Your "
            "problem, add a reference or a target that differs from them in another way."
        )
    return pair


def key(scenario: Scenario) -> tuple[Any, ...]:
    """Of all that this tab shows."""
    names = "spacing", "order", "nodes", "method", "degree", "measure"
    return problem.solved_key(scenario), scenario.key(*names)


def _plane(scenario: Scenario, progress: Progress) -> Plane:
    def build() -> Plane:
        one = problem.problem(scenario)
        refs = References(one.H0, [one.base], progress=progress, **problem.options(scenario))
        return Plane(refs, *(scenario.spacing * A for A, _ in axes(scenario)), kappa=scenario.kappa)

    return cached(("many plane", problem.solved_key(scenario), scenario.spacing), build)


def estimate(scenario: Scenario, progress: Progress) -> "ManyResults | None":
    """The results on a small model of a large problem. A bound must be proved, so it gets no estimate."""
    if scenario.measure == "bound" or not problem.problem(scenario).large:
        return None
    where = "many model", problem.solved_key(scenario), scenario.spacing
    (model,) = cached(where, lambda: [_plane(scenario, progress).reduced(square(MODEL_SAMPLES), progress)])
    return None if model is None else ManyResults(scenario, progress, model)


def is_mapped(scenario: Scenario) -> bool:
    """Whether the exact states of a large problem's finest map are known, so that no estimate is needed."""
    where = problem.solved_key(scenario), scenario.spacing, False
    return peek(("many", where, "exact", ESTIMATED_SIZE)) is not None


class ManyResults:
    """The results for one scenario. The cache holds the exact grids, each reference's solve, and the errors.

    Attributes
    ----------
    degenerate : dict
        By its index, why a reference had to be left out.
    """

    def __init__(self, scenario: Scenario, progress: Progress = quiet, model: Plane | None = None) -> None:
        self.scenario, self._progress, self.is_estimate = scenario, progress, model is not None
        self._where = problem.solved_key(scenario), scenario.spacing, self.is_estimate
        self._plane = model or _plane(scenario, progress)
        solved = [self._node(k) for k in range(len(scenario.nodes))]
        self.degenerate = {k: node for k, node in enumerate(solved) if not isinstance(node, Node)}
        self._indices = [k for k in range(len(solved)) if k not in self.degenerate]
        if not self._indices:
            first = self.degenerate[0]
            raise DegenerateLevelError(str(first), first.group)
        self._placement = Placement(self._plane, [node for node in solved if isinstance(node, Node)])
        self.solves = len(self._placement.nodes)

    def _kept(self, what: tuple[Hashable, ...], compute: Callable[[], T]) -> T:
        return cached(("many", self._where, *what), compute)

    def _node(self, k: int) -> Node | DegenerateLevelError:
        nodes, order = self.scenario.nodes, self.scenario.order

        def solve() -> Node | DegenerateLevelError:
            try:
                return self._plane.solve(
                    nodes[k], order, lambda done: self._progress((k + done) / len(nodes))
                )
            except DegenerateLevelError as error:
                return DegenerateLevelError(str(error), error.group)  # without its traceback

        return self._kept(("node", nodes[k], order), solve)

    def _exact(self, size: int) -> Exact:
        return self._kept(("exact", size), lambda: self._plane.exact(square(size), self._progress))

    def _method(self, name: str) -> Method:
        if name == "higher":
            return Method("D", self.scenario.degree)
        return Method({"standard": "P", "plain": "D", "continuation": "EC"}[name])

    @property
    def is_quick(self) -> bool:
        """Whether all methods can follow a drag."""
        return not problem.problem(self.scenario).large and self.scenario.order < 4

    @property
    def sizes(self) -> GridSizes:
        dimension = self._plane.refs.dimension
        if not problem.problem(self.scenario).large:
            return GridSizes((16, 101) if self.is_quick else (8, 16, 41), 16)
        if self.scenario.measure == "bound":
            return GridSizes((21, 41) if dimension <= MOST_FOR_FINE_MAPS else (21,), 8)
        return GridSizes((4, 8, ESTIMATED_SIZE) if dimension <= MOST_FOR_FINE_MAPS else (4, 8), 8)

    @cached_property
    def degree(self) -> int:
        """The one that the higher-degree weights reach with these references."""
        return self._placement.degree(self._method("higher"), square(self.sizes.checked))

    def _survey_key(self, name: str, size: int, count: int) -> tuple[Hashable, ...]:
        nodes = self._placement.nodes[:count].tobytes()
        return "survey", nodes, self.scenario.key("order", "measure"), self._method(name), size

    def is_ready(self, size: int) -> bool:
        what = self._survey_key(self.scenario.method, size, self.solves)
        return peek(("many", self._where, *what)) is not None

    def survey(self, name: str, size: int, placement: Placement | None = None) -> Survey:
        """The errors or the bounds of one method, at the points of `square(size)`."""
        chosen, method = placement or self._placement, self._method(name)

        def compute() -> Survey:
            if self.scenario.measure == "bound":
                return chosen.bounds(method, square(size), self._progress)
            return chosen.errors(method, self._exact(size), self._progress)

        return self._kept(self._survey_key(name, size, len(chosen.nodes)), compute)

    def comparison(self) -> MethodComparison:
        size, placement = self.sizes.checked, self._placement
        return MethodComparison(
            self.solves,
            {name: self.survey(name, size) for name in METHODS},
            {name: placement.cost(self._method(name)) for name in METHODS},
            self.degree,
            self._plane.refs.dimension,
        )

    def race(self) -> tuple[dict[str, Array], dict[str, Array]]:
        """Each method's worst value with the first 1, 2, … references, and where rounding dominates it."""
        rounding_dominated = {name: np.empty(self.solves, bool) for name in METHODS}
        worst = {name: np.empty(self.solves) for name in METHODS}
        for count in range(1, self.solves + 1):
            first = self._placement.first(count)
            for name in METHODS:
                survey = self.survey(name, self.sizes.checked, first)
                unproved = self.scenario.measure == "bound" and np.isnan(survey.values).any()
                worst[name][count - 1] = LARGEST_DISTANCE if unproved else survey.worst
                rounding_dominated[name][count - 1] = survey.worst_is_rounding
        return worst, rounding_dominated

    def next_node(self) -> Point | None:
        """The greedy choice for the chosen method, among the spots that hold no reference."""
        free = [point for point in square(CANDIDATES).tolist() if tuple(point) not in self.scenario.nodes]
        chosen = self._placement.next_node(self._method(self.scenario.method), free, self._progress)
        return None if chosen is None else (float(chosen[0]), float(chosen[1]))

    def cautions(self) -> list[str]:
        """About the references, numbered from 1 as on the map."""
        found = [
            f"Reference {self._indices[j] + 1} lies on reference {self._indices[twin] + 1}, and adds "
            "nothing. Move it or remove it."
            for j, twin in self._placement.repeats[:1]
        ]
        found.append(self._placement.caution(self._method(self.scenario.method), square(self.sizes.checked)))
        return [text for text in found if text]


def numbers(scenario: Scenario) -> dict[str, float]:
    """For lessons: the worst value of each method, and the number of solves."""
    comparison = ManyResults(scenario).comparison()
    return {name: survey.worst for name, survey in comparison.surveys.items()} | {"solves": comparison.solves}
