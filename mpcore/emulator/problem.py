"""The operators H0 + Σ θ_k A_k, and one solve among them."""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from mpcore.errors import ConvergenceError, DegenerateLevelError, InputError
from mpcore.solvers import Eigenpairs, Resolvent, Selection
from mpcore.solvers.levels import DEEP
from mpcore.solvers.matrices import Array, Matrix, apply, combine, has_entries, norm_bound
from mpcore.solvers.resolvents import Eigenbasis
from mpcore.theory import Metric

MAX_PARAMETERS = 4
SMALL = 100  # up to this dimension, all levels below the selection are kept, however many they are
LINEAR_TOLERANCE = 1e-10  # of the derivatives. They only enrich the basis, so no bound rests on them
EXTREME = 1e100  # beyond this size and its inverse, the square of a residual would overflow or vanish


def real_array(value: Any, name: str) -> Array:
    try:
        array = np.asarray(value)
    except ValueError:
        array = np.asarray(None)
    if array.dtype.kind not in "iuf" or not array.size:
        raise InputError(f"{name} must be an array of real numbers.")
    if not np.isfinite(array).all():
        raise InputError(f"{name} must be finite, but it holds {array[~np.isfinite(array)][0]}.")
    return array.astype(float)


def count_parameters(A: Any) -> int:
    listed = isinstance(A, list | tuple) or (isinstance(A, np.ndarray) and A.ndim == 3)
    if not listed or not 1 <= len(A) <= MAX_PARAMETERS:
        raise InputError(f"A must be a list of 1 to {MAX_PARAMETERS} operators, one for each parameter.")
    return len(A)


@dataclass(frozen=True, eq=False)
class Solve:
    """What `AffineProblem.solve` found at one θ. States are rows.

    Examples
    --------
    >>> AffineProblem(np.diag([0, 2, 5]), [np.eye(3)]).solve([1]).energies
    array([1.])
    """

    theta: Array
    energies: Array
    states: Array
    others: Array  # the states below, which keep the Ritz values in order, and any neighbour that touches
    derivatives: Array  # of the states, by each θ_k
    neighbours: Array  # over the level below, and under the level above
    floors: Array  # under each level from 0 to the one above; empty deep inside a spectrum
    isolated: bool
    fingerprint: str  # of the problem, since the proof takes the numbers above on trust


class AffineProblem:
    """H0 + Σ θ_k A_k, ready to be solved at any θ. It serves `Emulator.from_solves`.

    Parameters
    ----------
    H0, A : an operator, and a list of one to four
    level, near, overlap, mu, solver, preconditioner
        As for `References`.
    at : array of shape (p,), optional
        The θ at which `near` picks the level; by default 0.

    Examples
    --------
    >>> AffineProblem(np.diag([0, 2, 5]), [np.eye(3)], near=3.2, at=[1]).levels
    range(1, 2)
    """

    def __init__(
        self,
        H0: Any,
        A: Sequence[Any],
        level: int | range = 0,
        *,
        near: float | None = None,
        at: Any = None,
        overlap: Any = None,
        mu: float | str | None = None,
        solver: str = "auto",
        preconditioner: Any = None,
    ) -> None:
        self.parameters = count_parameters(A)
        selection = Selection.of(H0, A, level, near, overlap, solver, preconditioner)
        self.solver = selection.solver
        names = ["H0", *(f"A{k + 1}" for k in range(len(A)))]
        self.operators = list(map(self.solver.operator, [H0, *A], names))
        self._norms = np.array([norm_bound(operator) for operator in self.operators])
        if (size := self._norms.max()) and not 1 / EXTREME < size < EXTREME:
            raise InputError(
                f"The operators have the size {size:.2g}. Choose units that bring it nearer to 1."
            )
        self.dimension, self._near = self.solver.dimension, selection.near
        self.levels: range = selection.levels or self._nearest(np.zeros(len(A)) if at is None else at)
        self.fingerprint = self._digest()
        self.from_bottom = self.levels.start <= DEEP or self.dimension <= SMALL
        automatic = isinstance(mu, str) and mu == "auto"
        self._mu = None if automatic else Metric(self.operators[0], self.solver, mu).mu

    def _nearest(self, at: Any) -> range:
        assert self._near is not None
        theta = self._point(at)
        return self.solver.nearest(self._at(theta), self._near, _name(theta)).levels

    def require_computable(self, points: Array) -> None:
        if (abs(points) > EXTREME / np.maximum(self._norms[1:], 1)).any():
            raise InputError(f"θ reaches {abs(points).max():.2g}, which is too large to compute with.")

    @cached_property
    def ranges(self) -> Array:
        """An interval around the spectrum of each A_k."""
        return np.array([self.solver.bounds(A) for A in self.operators[1:]])

    def mu(self, solves: Sequence[Solve]) -> float:
        """The μ of the energy norm. "auto" takes its unit from the first isolated solve, once and for all."""
        if self._mu is not None:
            return self._mu
        solve = next((solve for solve in solves if solve.isolated), solves[0])
        below, above = solve.neighbours if solve.isolated else (-np.inf, np.inf)
        scale, none = self.solver.typical(self._at(solve.theta)), solve.states[:0]
        # The metric asks only for the states and their edges.
        edges = np.array([below, *solve.energies[[0, -1]], above])
        known = Eigenbasis(
            self.levels, solve.energies, solve.states, none, edges, 0, scale, False, edges[:0], none
        )
        metric = Metric(self.operators[0], self.solver, "auto", known)
        if solve.isolated:
            self._mu = metric.mu
        return metric.mu

    def solve(self, theta: Any, *, derivatives: bool = True) -> Solve:
        """The levels at θ, and their first derivatives. Those are left out where the levels touch another."""
        theta = self._point(theta)
        H, levels = self._at(theta), self.levels
        if not self.from_bottom:
            try:  # this may bound the neighbours by counting, which is far quicker than finding them
                found = self.solver.resolvent(H, levels, guess=self._near)
            except DegenerateLevelError:
                pass
            else:
                none, neighbours = found.states[:0], found.edges[[0, 3]] + [found.error, -found.error]
                slopes = self._derivatives(found) if derivatives else none
                return Solve(
                    theta=theta,
                    energies=found.values,
                    states=found.states,
                    others=none,
                    derivatives=slopes,
                    neighbours=neighbours,
                    floors=np.zeros(0),
                    isolated=True,
                    fingerprint=self.fingerprint,
                )

        pairs = self._window(H)
        selected, isolated = pairs.only(levels), pairs.group(levels) == levels
        others = np.delete(pairs.states, np.array(levels) - pairs.levels.start, axis=0)
        slopes = others[:0]
        if isolated and derivatives:
            slopes = self._derivatives(self.solver.resolvent_from(H, pairs, levels, LINEAR_TOLERANCE))
        error = np.linalg.norm(pairs.errors)  # Kahan: each value lies this near to an eigenvalue of its own
        return Solve(
            theta=theta,
            energies=selected.values,
            states=selected.states,
            others=others[: levels.start] if isolated else others,
            derivatives=slopes,
            neighbours=pairs.edges(levels)[[0, 3]] + [error, -error],
            floors=pairs.values - error if self.from_bottom else np.zeros(0),
            isolated=isolated,
            fingerprint=self.fingerprint,
        )

    def _window(self, H: Matrix) -> Eigenpairs:
        """The levels with their neighbours, and with all below unless they lie deep inside."""
        first = 0 if self.from_bottom else self.levels.start - 1
        window = range(first, min(self.levels.stop + 1, self.dimension))
        if self.from_bottom and self.solver.kind == "iterative":
            try:  # this needs the level above only roughly
                return self.solver.isolated(H, self.levels, "H")
            except InputError:
                pass
        return self.solver.eigenpairs(H, window)

    def _derivatives(self, resolvent: Resolvent) -> Array:
        sides = np.array([apply(A, resolvent.states) for A in self.operators[1:]])
        try:
            return resolvent.solve(resolvent.values, sides).reshape(-1, self.dimension)
        except ConvergenceError:  # beside a crossing. The bound holds without them
            return resolvent.states[:0]

    def require_isolated(self, solve: Solve) -> None:
        if not solve.isolated:
            raise self.solver.degeneracy(self._at(solve.theta), self.levels, _name(solve.theta))

    def _digest(self) -> str:
        """Tells this problem from any other. An operator with no matrix is known by what it does."""
        # The solver is part of it: a level that one has missed must not come back with another's proof.
        settings = self.levels, self.dimension, self.parameters, self.solver.kind
        digest = hashlib.sha256(repr(settings).encode())
        for A in (*self.operators, self.solver.overlap):
            if sparse.issparse(A):
                A = sparse.csr_array(A, copy=True)
                A.sum_duplicates()  # SciPy may sort the entries in place at any time
                parts = [A.data, A.indices.astype(np.int64), A.indptr.astype(np.int64)]
            elif A is None or has_entries(A):
                parts = [np.zeros(0) if A is None else A]
            else:
                parts = [A @ np.random.default_rng(0).standard_normal(self.dimension)]
            for part in parts:
                digest.update(hashlib.sha256(np.ascontiguousarray(part).data).digest())
        return digest.hexdigest()

    def _point(self, theta: Any) -> Array:
        point = np.atleast_1d(real_array(theta, "θ"))
        if point.shape != (self.parameters,):
            raise InputError(f"θ must have the shape ({self.parameters},), not {point.shape}.")
        self.require_computable(point)
        return point

    def _at(self, theta: Array) -> Matrix:
        return combine([1.0, *theta], self.operators)


def _name(theta: Array) -> str:
    return f"H at θ = ({', '.join(f'{value:.6g}' for value in theta)})"
