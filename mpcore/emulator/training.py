"""The greedy loop: solve at the corners of the box, then again and again where the bound is largest."""

from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from mpcore.emulator import cost, greedy
from mpcore.emulator.basis import NodeBasis
from mpcore.emulator.bounds import RitzCache, evaluate
from mpcore.emulator.inputs import MAX_BUDGET, require_fraction
from mpcore.emulator.problem import CHECKPOINT_KEYS, AffineProblem, Solve
from mpcore.emulator.reduced import ReducedProblem
from mpcore.progress import Printer, ProgressOption, as_callback
from mpcore.solvers.levels import whole_number
from mpcore.solvers.matrices import Array
from mpcore.storage import Checkpoint
from mpcore.tasks import TaskRunner

# Up to this dimension, checking the bound takes longer than the solves. Training then checks one in THINNING
# of the failing points until those pass, and adds no vectors where the basis is well within the tolerance.
# These heuristics may cost a few more solves. Every bound still holds, and all points are checked in the end.
SMALL_PROBLEM, THINNING, WELL_WITHIN = 300, 7, 0.01
TINY_BASIS = 8  # up to this size, all points are quick to check


class TrainingProgress:
    """Reports a training by the share of its budget or of its digits, whichever is further."""

    def __init__(self, progress: ProgressOption, tol: float, budget: int) -> None:
        self._progress, self._tol, self._budget = as_callback(progress), tol, budget
        self._solves, self._fraction, self._state = 0, 0.0, ""

    def solved(self) -> None:
        self._solves += 1
        if isinstance(self._progress, Printer):
            self._progress.status = f"Solve {self._solves} of at most {self._budget}{self._state}"
        self.advance(self._solves / self._budget)

    def checked(self, largest_bound: float) -> None:
        state = "an untrusted point" if largest_bound >= 1 else f"a bound of {largest_bound:.1e}"
        self._state = f", for {state} (tol = {self._tol:g})"
        self.advance(np.log(max(largest_bound, self._tol)) / np.log(self._tol))

    def advance(self, fraction: float = 0.0) -> None:
        """The fraction never falls. Without one, this only gives the callable a chance to stop the work."""
        self._fraction = max(self._fraction, float(fraction))
        self._progress(self._fraction)


@dataclass
class Training:
    """The options of one training, as `Emulator.train` documents them."""

    box: Array
    tol: float
    budget: int
    batch: int
    executor: Any
    checkpoint: Any
    progress: ProgressOption
    warn: bool

    def __post_init__(self) -> None:
        require_fraction(self.tol, "tol", "the sine of an angle")
        name = "budget, which also pays for the corners of the box,"
        whole_number(self.budget, name, MAX_BUDGET + 1, least=len(greedy.corners(self.box)))
        whole_number(self.batch, "batch", MAX_BUDGET + 1, least=1)
        self.report = TrainingProgress(self.progress, self.tol, self.budget)
        self._cache = RitzCache()

    def run(self, problem: AffineProblem) -> tuple[Array, ReducedProblem, Array, Array]:
        """The basis vectors and the reduced problem, with the points that were checked and their bounds."""
        checked, checkpoint, stored = greedy.check_points(self.box), None, []
        if self.checkpoint is not None:
            checkpoint = Checkpoint(Path(self.checkpoint), problem.fingerprint, ".solve", CHECKPOINT_KEYS)
            stored = [theta for theta in checked if checkpoint.load(theta)]
        basis, solves, failing = NodeBasis(problem), list[Solve](), checked
        chosen = corners = greedy.corners(self.box)
        largest_bound, may_thin, thinned = np.inf, problem.dimension <= SMALL_PROBLEM, False
        reduced: ReducedProblem | None = None
        with TaskRunner(partial(_solve, problem), self.executor, checkpoint) as runner:
            while len(chosen):
                old_basis_size, for_gap = len(basis), []
                for arrays in runner.map(chosen, self.report.solved):
                    solves.append(Solve.from_arrays(arrays))
                    for_gap.append(reduced is not None and self._is_only_for_gap(reduced, solves[-1]))
                    basis.add(solves[-1], vectors=not for_gap[-1])
                reduced = basis.reduced()
                if self.warn:
                    cost.warn_if_group_too_large(problem, old_basis_size, len(basis))
                advanced = len(basis) > old_basis_size or any(for_gap)
                stall_threshold = np.inf if advanced else largest_bound / 2
                if may_thin and len(basis) > TINY_BASIS and all(solve.isolated for solve in solves):
                    failing, may_thin, thinned = failing[::THINNING], False, True
                # Bounds seldom rise, so the points that have passed are evaluated again only at the end.
                for points in (failing, checked) if len(failing) < len(checked) else (checked,):
                    bounds, chosen = self._next_points(reduced, points, len(corners), stall_threshold)
                    failing = points[bounds > self.tol]
                    if len(chosen):
                        break
                    if thinned:  # `largest_bound` says nothing of the points that were left out
                        stall_threshold, thinned = np.inf, False
                largest_bound = bounds.max()
                self.report.checked(largest_bound)
                chosen = _prefer_stored(chosen, stored, reduced.nodes)
                none_trusted = len(failing) == len(checked) and bounds.min() == 1
                if none_trusted and not any(solve.isolated for solve in solves):
                    if len(solves) > len(corners) + 1 or not len(chosen):
                        problem.require_isolated(solves[-1])
                    if len(solves) == len(corners):  # the level may yet be isolated at the centre
                        chosen = self.box.mean(axis=1)[None]
        self.report.advance(1.0)
        assert reduced is not None
        return basis.vectors, reduced, checked, bounds

    def _is_only_for_gap(self, reduced: ReducedProblem, solve: Solve) -> bool:
        """Whether the basis is accurate enough at this node, and only the proof of the gap was missing."""
        if reduced.dimension > SMALL_PROBLEM or reduced.levels.start or not solve.isolated:
            return False
        result = evaluate(reduced, solve.theta)
        # The energies tell whether the basis has found these levels, and not others.
        error = result.residual + abs(result.energies - solve.energies).sum()
        return bool(error < WELL_WITHIN * self.tol * (solve.neighbours[1] - solve.energies[-1]))

    def _next_points(
        self, reduced: ReducedProblem, points: Array, corner_count: int, stall_threshold: float
    ) -> tuple[Array, Array]:
        """The bounds at `points`, and those of them to solve in the next round.

        If every gap is proved and the largest bound is not under `stall_threshold`, training has stalled. A
        round that adds no basis vector can still tighten the gaps, and then has to halve that bound.
        """
        result, solve_count = evaluate(reduced, points, self._cache), len(reduced.nodes)
        all_trusted = result.trusted.all()
        stalled = reduced.complete or (all_trusted and result.angle.max() >= stall_threshold)
        count = 0 if stalled else min(self.batch, self.budget - solve_count)
        # Near a crossing no solve lowers the bound, so half the budget is left to the rest of the box.
        by_residual = 2 * solve_count > self.budget + corner_count and not all_trusted
        failing = result.take(result.angle > self.tol)
        return result.angle, greedy.choose(failing, reduced.nodes, count, by_residual=by_residual)


def _solve(problem: AffineProblem, theta: Array) -> dict[str, Any]:
    return problem.solve(theta).to_arrays()


def _prefer_stored(chosen: Array, stored: list[Array], nodes: Array) -> Array:
    """The chosen points; or stored ones, if the checkpoint comes from a run that chose differently."""
    solved, wanted = ({theta.tobytes() for theta in points} for points in (nodes, chosen))
    unused = {theta.tobytes(): theta for theta in stored if theta.tobytes() not in solved}
    if not unused or wanted <= unused.keys() or unused.keys() <= wanted:
        return chosen
    return np.array(list(unused.values())[: len(chosen)])
