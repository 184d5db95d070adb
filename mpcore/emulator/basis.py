"""The offline stage: from the eigensolves at the nodes to the reduced problem."""

import numpy as np

from mpcore.emulator.problem import AffineProblem, Solve
from mpcore.emulator.reduced import ReducedProblem
from mpcore.errors import ConvergenceError
from mpcore.reduction.basis import ReducedBasis, append_coordinates
from mpcore.solvers.matrices import Array

STATE_TOLERANCE = 1e-12  # a state that the basis spans to this relative error adds no vector
IMAGE_TOLERANCE = 1e-14  # likewise for its images, where what is dropped is added to the residual


class NodeBasis(ReducedBasis):
    """The reduced basis of a problem's solves, which it keeps for the bounds."""

    def __init__(self, problem: AffineProblem) -> None:
        super().__init__(problem.solver, problem.operators, _image_tolerances(problem))
        self._problem, self._solves = problem, list[Solve]()
        self._node_states = np.zeros((0, len(problem.levels), 0))

    def add(self, solve: Solve, *, derivatives: bool = True, vectors: bool = True) -> None:
        """Without `vectors` the basis stays as it is, and the solve only tightens the bounds on the gap."""
        rows = [solve.states, solve.others, solve.derivatives if derivatives else solve.derivatives[:0]]
        if vectors:
            self.extend(np.concatenate(rows), STATE_TOLERANCE)
        coordinates = self.coordinates(solve.states)[None]
        self._node_states = append_coordinates(self._node_states, coordinates, axis=0)
        self._solves.append(solve)

    def reduced(self) -> ReducedProblem:
        problem, solves, coefficients = self._problem, self._solves, self._problem.coefficients
        has_all_lower_levels = all(len(solve.lower_bounds) for solve in solves)
        lower_bounds = (
            np.array([solve.lower_bounds for solve in solves]) if has_all_lower_levels else np.zeros((0, 0))
        )
        reduced = ReducedProblem(
            dimension=problem.dimension,
            levels=problem.levels,
            mu=problem.mu(solves),
            counted=problem.solver.proves,
            condition=1 / problem.solver.least_overlap_eigenvalue,
            series=None if coefficients is None else coefficients.series,
            truncation=0.0 if coefficients is None else coefficients.truncation,
            images=self.projected.images,
            rounding=self.rounding(),
            ranges=problem.ranges,
            nodes=np.array([solve.theta for solve in solves]),
            node_states=self._node_states,
            neighbours=np.array([solve.neighbours for solve in solves]),
            sums=lower_bounds.sum(axis=1),
        )
        if has_all_lower_levels:
            _require_lowest(reduced, lower_bounds)
        return reduced


def _image_tolerances(problem: AffineProblem) -> Array:
    """For S, H0 and each A_k. Terms near the truncation error need only a few digits."""
    tolerances = np.full(len(problem.operators) + 1, IMAGE_TOLERANCE)
    if (coefficients := problem.coefficients) is not None:
        norms = coefficients.series.bounds * abs(problem.ranges).max(axis=1)
        # What is dropped of a term adds at most about 1 % to the truncation error.
        negligible = 0.01 * coefficients.truncation / np.where(norms > 0, norms, np.inf)
        tolerances[2:] = np.maximum(negligible, IMAGE_TOLERANCE)
    return tolerances


def _require_lowest(reduced: ReducedProblem, lower_bounds: Array) -> None:
    """The bounds assume that each solve found the lowest levels. A Ritz value below one refutes that.

    By Courant–Fischer, the i-th Ritz value is no lower than the i-th eigenvalue.
    """
    weights = reduced.weights(reduced.nodes)
    values, vectors = reduced.lowest(weights, lower_bounds.shape[1])
    upper_bounds = values + reduced.rounding_errors(weights, values, vectors)[0][:, None]
    missed = (upper_bounds < lower_bounds[:, : values.shape[1]]).any(axis=1)
    if missed.any():
        raise ConvergenceError(
            f"The eigensolver missed a low level at θ = {reduced.nodes[missed][0].tolist()}, so no bound can "
            'be proved. Try solver="factorised" or "dense".'
        )
