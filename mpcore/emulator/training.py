"""The greedy loop: solve the corners of the box, then again and again where the bound is largest."""

import sys
import time

import numpy as np

from mpcore.emulator import greedy
from mpcore.emulator.basis import Basis
from mpcore.emulator.problem import AffineProblem, Solve
from mpcore.emulator.reduced import ReducedProblem
from mpcore.emulator.solving import Solving
from mpcore.progress import Progress
from mpcore.solvers.matrices import Array

MAX_BUDGET = 1000
PATIENCE = 2.0  # seconds before a training starts to print its progress


class Tracker:
    """Reports a training: as a fraction to a callable, or in lines on stderr if `progress` is True."""

    def __init__(self, progress: Progress | bool, tol: float, budget: int) -> None:
        self._progress, self._tol, self._budget = progress, tol, budget
        self._start, self._solves, self._fraction, self._state = time.monotonic(), 0, 0.0, ""

    def solved(self) -> None:
        self._solves += 1
        self._advance(self._solves / self._budget)
        if self._progress is True and time.monotonic() - self._start > PATIENCE:
            print(f"Solve {self._solves} of at most {self._budget}{self._state}", file=sys.stderr, flush=True)

    def checked(self, worst: float) -> None:
        state = "an untrusted point" if worst >= 1 else f"a bound of {worst:.1e}"
        self._state = f", to mend {state} (tol = {self._tol:g})"
        self._advance(np.log(max(worst, self._tol)) / np.log(self._tol))

    def finish(self) -> None:
        self._advance(1.0)

    def _advance(self, fraction: float) -> None:
        self._fraction = max(self._fraction, float(fraction))
        if callable(self._progress):
            self._progress(self._fraction)


def grow(
    problem: AffineProblem,
    box: Array,
    tol: float,
    *,
    budget: int,
    batch: int,
    solving: Solving,
    tracker: Tracker,
) -> tuple[Basis, ReducedProblem, Array, Array]:
    """The basis and its reduced problem, with the points that were checked and their bounds."""
    basis, solves = Basis(problem), list[Solve]()
    checked = failing = greedy.check_points(box)
    chosen = corners = greedy.corners(box)
    while len(chosen):
        size = len(basis)
        for solve in solving(chosen, tracker.solved):
            solves.append(solve)
            basis.add(solve)
        reduced = basis.reduced()
        # Bounds seldom rise, so the points that have passed are looked at again only at the end.
        for points in (failing, checked) if len(failing) < len(checked) else (checked,):
            answers = reduced(points)
            fails = answers.angle > tol
            failing = points[fails]
            proved = answers.angle.max() < 1
            # Once every gap is proved, only new states lower the bound.
            stalled = reduced.complete or (proved and len(basis) == size)
            count = 0 if stalled else min(batch, budget - len(solves))
            # Beside a crossing no solve brings the bound down. Leave half the budget to the rest of the box.
            by_residual = 2 * len(solves) > budget + len(corners) and not proved
            chosen = greedy.choose(failing, answers[fails], reduced.nodes, count, by_residual=by_residual)
            if len(chosen):
                break
        tracker.checked(answers.angle.max())
        nowhere = len(failing) == len(checked) and answers.angle.min() == 1
        nowhere = nowhere and not any(solve.isolated for solve in solves)
        if nowhere and (len(solves) > len(corners) + 1 or not len(chosen)):
            problem.require_isolated(solves[-1])
        if nowhere and len(solves) == len(corners):  # the level may yet be isolated in the middle
            chosen = box.mean(axis=1)[None]
    tracker.finish()
    return basis, reduced, checked, answers.angle
