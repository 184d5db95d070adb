"""The family H(θ) = H0 + Σ c_k(θ) A_k that an emulator is trained on, and its eigensolve at one θ."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any

import numpy as np

from mpcore.emulator.decomposition import Coefficients
from mpcore.emulator.inputs import EXTREME, count_terms
from mpcore.errors import ConvergenceError, DegenerateLevelError, InputError
from mpcore.parameters import as_point, point_text
from mpcore.solvers import AffineFamily, Eigenpairs, Resolvent, Selection
from mpcore.solvers.levels import MAX_LEVELS_BELOW
from mpcore.solvers.matrices import EPS, Array, Matrix, apply, combine, norm_bound
from mpcore.solvers.resolvents import Eigenbasis
from mpcore.storage import fingerprint
from mpcore.theory import Metric

ALL_LOWER_LEVELS = 100  # up to this dimension, every level below the selection is computed too
LINEAR_TOLERANCE = 1e-10  # of the derivatives. They only enrich the basis, so no bound rests on them


@dataclass(frozen=True, eq=False)
class Solve:
    """What `AffineProblem.solve` found at one θ. States are rows.

    Attributes
    ----------
    theta, energies, states : ndarray
        The point, and the eigenpairs of the selected levels.
    others : ndarray
        The states of the lower levels, if they were computed, and of a degenerate neighbour.
    derivatives : ndarray
        Of the states, by each parameter.
    neighbours : ndarray of shape (2,)
        An upper bound on the level below the selection, and a lower bound on the level above it.
    lower_bounds : ndarray
        On every eigenvalue from the lowest to the one above the selection; empty if not all were computed.
    isolated : bool
        False if a selected level is degenerate with one that is not selected.
    fingerprint : str
        The hash of the problem. The bounds above hold for no other.

    Examples
    --------
    >>> AffineProblem(np.diag([0, 2, 5]), [np.eye(3)]).solve([1]).energies
    array([1.])
    """

    theta: Array
    energies: Array
    states: Array
    others: Array
    derivatives: Array
    neighbours: Array
    lower_bounds: Array
    isolated: bool
    fingerprint: str

    @property
    def floors(self) -> Array:
        """`lower_bounds`, by its name in the first release."""
        return self.lower_bounds

    def to_arrays(self) -> dict[str, Any]:
        """The fields under their keys in a checkpoint, the files from which training resumes."""
        return dict(zip(CHECKPOINT_KEYS, vars(self).values(), strict=True))

    @classmethod
    def from_arrays(cls, arrays: Mapping[str, Any]) -> "Solve":
        return cls(*(arrays[key] for key in CHECKPOINT_KEYS))


# A checkpoint stores each field of `Solve` under its name, but `lower_bounds` as "floors", as old files do.
CHECKPOINT_KEYS = tuple({"lower_bounds": "floors"}.get(field.name, field.name) for field in fields(Solve))


class AffineProblem:
    """H0 + Σ θ_k A_k, ready to be solved at any θ. It serves `Emulator.from_solves`.

    Parameters
    ----------
    H0, A : an operator, and a list of one to four
    level, near, overlap, mu, solver, preconditioner
        As for `Emulator.train`.
    at : array of shape (p,), optional
        The θ at which `near` picks the level; by default 0.
    expand : callable, optional
        Gives the series of nonlinear coefficients c_k(θ), once the problem has its solver and operators.
        `Emulator` uses it. Only the series is kept, so the problem can be sent to any worker.

    Examples
    --------
    >>> AffineProblem(np.diag([0, 2, 5]), [np.eye(3)], near=3.2, at=[1]).levels
    range(1, 2)
    """

    coefficients: Coefficients | None = None  # None stands for c(θ) = θ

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
        expand: Callable[["AffineProblem"], Coefficients] | None = None,
    ) -> None:
        term_count = count_terms(A, linear=expand is None)
        selection = Selection.of(H0, A, level, near, overlap, solver, preconditioner)
        self.solver, self.dimension = selection.solver, selection.solver.dimension
        names = ["H0", *(f"A{k + 1}" for k in range(len(A)))]
        self.operators = list(map(self.solver.operator, [H0, *A], names))
        self._norms = np.array([norm_bound(operator) for operator in self.operators])
        if (largest_norm := self._norms.max()) and not 1 / EXTREME < largest_norm < EXTREME:
            raise InputError(
                f"The operators have the norm {largest_norm:.2g}. Choose units that bring it nearer to 1."
            )
        self.coefficients = None if expand is None else expand(self)
        self.parameters = term_count if self.coefficients is None else len(self.coefficients.series.box)
        self._select_levels(selection, np.zeros(self.parameters) if at is None else at, mu)

    def _select_levels(self, selection: Selection, at: Any, mu: float | str | None) -> None:
        """Fix the levels and all that depends on them."""
        if (levels := selection.levels) is None:
            assert selection.near is not None
            theta = self._point(at)
            H = combine([1.0, *self.coefficients_at(theta)], self.operators)
            levels = self.solver.nearest(H, selection.near, f"H at {point_text(theta)}").levels
        self.levels: range = levels
        self._family = AffineFamily(
            self.solver, self.operators[0], self.operators[1:], levels, selection.near
        )
        self._solves_lower_levels = levels.start <= MAX_LEVELS_BELOW or self.dimension <= ALL_LOWER_LEVELS
        # The solver is hashed too: a solve that may have missed a level must not pass for one that cannot.
        settings = levels, self.dimension, self.parameters, self.solver.kind
        hashed = [*self.operators, self.solver.overlap]
        if self.coefficients is not None:
            hashed += [self.coefficients.series.box, self.coefficients.series.coefficients]
        self.fingerprint = fingerprint(settings, hashed)
        automatic = isinstance(mu, str) and mu == "auto"
        self._mu = None if automatic else Metric(self.operators[0], self.solver, mu).mu

    def coefficients_at(self, points: Array) -> Array:
        return points if self.coefficients is None else self.coefficients.series(points)

    def require_computable(self, points: Array) -> None:
        coefficients = abs(self.coefficients_at(points))
        if (coefficients > EXTREME / np.maximum(self._norms[1:], 1)).any():
            name = "θ" if self.coefficients is None else "A coefficient"
            raise InputError(f"{name} reaches {coefficients.max():.2g}, which is too large to compute with.")

    @cached_property
    def ranges(self) -> Array:
        """An interval that holds the spectrum of each A_k. The iterative solver may only estimate it."""
        return np.array([self.solver.bounds(A) for A in self.operators[1:]])

    def mu(self, solves: Sequence[Solve]) -> float:
        """The μ of the energy norm. "auto" is settled by the first solve whose levels are isolated."""
        if self._mu is not None:
            return self._mu
        solve = next((solve for solve in solves if solve.isolated), solves[0])
        below, above = solve.neighbours if solve.isolated else (-np.inf, np.inf)
        # A scale of H that ignores a few huge rows: the first decile of its absolute row sums.
        scale = self.solver.typical_row_sum(self._operator(solve.theta))
        # The metric reads only the states and the neighbouring eigenvalues.
        endpoints = np.array([below, *solve.energies[[0, -1]], above])
        eigenpairs, none = (self.levels, solve.energies, solve.states), solve.states[:0]
        resolvent = Eigenbasis(*eigenpairs, none, endpoints, 0, scale, False, endpoints[:0], none)
        metric = Metric(self.operators[0], self.solver, "auto", resolvent)
        if solve.isolated:
            self._mu = metric.mu
        return metric.mu

    def solve(self, theta: Any, *, derivatives: bool = True, resolvent: Resolvent | None = None) -> Solve:
        """The selected eigenpairs at θ.

        Parameters
        ----------
        theta : array of shape (p,)
        derivatives : bool
            Whether to compute the first derivatives of the states. At a degeneracy there are none.
        resolvent : Resolvent, optional
            That of H(θ) for these levels, if it is at hand. Its eigenpairs then save the eigensolve.
        """
        theta = self._point(theta)
        H = self._operator(theta)
        if resolvent is None and not self._solves_lower_levels:
            # This may bound the neighbours by inertia counts, far quicker than computing them.
            with suppress(DegenerateLevelError):
                resolvent = self.solver.resolvent(H, self.levels, guess=self._family.guess)
        if resolvent is None:
            return self._from_eigensolve(theta, H, derivatives=derivatives)
        return self._from_resolvent(theta, H, resolvent, derivatives=derivatives)

    def _from_resolvent(self, theta: Array, H: Matrix, resolvent: Resolvent, *, derivatives: bool) -> Solve:
        if resolvent.levels != self.levels:
            raise InputError(f"The resolvent is for the levels {resolvent.levels}, not {self.levels}.")
        no_states = resolvent.states[:0]
        endpoints, error = resolvent.endpoints, resolvent.error
        lower_states, lower_bounds = no_states, np.zeros(0)
        if self._solves_lower_levels and len(resolvent.lower) == self.levels.start:
            # In `endpoints` a neighbour may be only a bound; `exact_endpoints` computes it.
            endpoints, lower_states = resolvent.exact_endpoints(), resolvent.lower
            states = np.concatenate([lower_states, resolvent.states])
            pairs = self.solver.residual_bounds(H, np.vecdot(states, apply(H, states)).real, states)
            # The norm of the block residual bounds the error of every value (Kahan's theorem).
            error = np.hypot(error, np.linalg.norm(pairs.errors))
            lower_bounds = np.append(pairs.values, endpoints[3])[: self.dimension] - error
        return Solve(
            theta=theta,
            energies=resolvent.values,
            states=resolvent.states,
            others=lower_states,
            derivatives=self._derivatives(theta, resolvent) if derivatives else no_states,
            neighbours=endpoints[[0, 3]] + [error, -error],
            lower_bounds=lower_bounds,
            isolated=True,
            fingerprint=self.fingerprint,
        )

    def _from_eigensolve(self, theta: Array, H: Matrix, *, derivatives: bool) -> Solve:
        levels, pairs = self.levels, self._eigenpairs(H)
        selected = pairs.only(levels)
        isolated = pairs.group(levels, self._rounding_of_sum(theta, selected.states)) == levels
        others = np.delete(pairs.states, np.array(levels) - pairs.levels.start, axis=0)
        state_derivatives = others[:0]
        if isolated and derivatives:
            resolvent = self.solver.resolvent_from(H, pairs, levels, LINEAR_TOLERANCE)
            state_derivatives = self._derivatives(theta, resolvent)
        # Kahan's theorem: each value lies within the norm of the block residual of its own eigenvalue.
        error = np.linalg.norm(pairs.errors)
        return Solve(
            theta=theta,
            energies=selected.values,
            states=selected.states,
            others=others[: levels.start] if isolated else others,
            derivatives=state_derivatives,
            neighbours=pairs.endpoints(levels)[[0, 3]] + [error, -error],
            lower_bounds=pairs.values - error if self._solves_lower_levels else np.zeros(0),
            isolated=isolated,
            fingerprint=self.fingerprint,
        )

    def _rounding_of_sum(self, theta: Array, states: Array) -> float:
        """How far adding up the terms may split a repeated level. If they cancel, ‖H‖ understates it."""
        scales = self._family.componentwise_scale(self.coefficients_at(theta)[None], states[None])
        # The sum errs by about ε · scale, with scale = Σ |c_k| ‖ |A_k| |x| ‖ for a state x. 16 is a margin.
        return float(16 * EPS * scales.max())

    def _eigenpairs(self, H: Matrix) -> Eigenpairs:
        """The selected levels and their two neighbours; near the bottom of the spectrum, also all below."""
        if self._solves_lower_levels and self.solver.kind == "iterative":
            with suppress(InputError):  # this needs the level above only roughly
                return self.solver.isolated(H, self.levels, "H")
        first = 0 if self._solves_lower_levels else self.levels.start - 1
        return self.solver.eigenpairs(H, range(first, min(self.levels.stop + 1, self.dimension)))

    def _derivatives(self, theta: Array, resolvent: Resolvent) -> Array:
        """∂ψ/∂θ_k = (λS − H)⁻¹ (∂H/∂θ_k) ψ, in the complement of the selected states."""
        right_hand_sides = np.array([apply(A, resolvent.states) for A in self.operators[1:]])
        if self.coefficients is not None:
            right_hand_sides = np.tensordot(self.coefficients.series.gradient(theta), right_hand_sides, 1)
        try:
            return resolvent.solve(resolvent.values, right_hand_sides).reshape(-1, self.dimension)
        except ConvergenceError:  # close to a crossing. The bound holds without them
            return resolvent.states[:0]

    def require_isolated(self, solve: Solve) -> None:
        if not solve.isolated:
            name = f"H at {point_text(solve.theta)}"
            rounding_split = self._rounding_of_sum(solve.theta, solve.states)
            raise self._family.degeneracy(self.coefficients_at(solve.theta), rounding_split, name)

    def _point(self, theta: Any) -> Array:
        point = as_point(theta, self.parameters)
        self.require_computable(point)
        return point

    def _operator(self, theta: Array) -> Matrix:
        return self._family.operator(self.coefficients_at(theta))
