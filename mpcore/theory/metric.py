"""The paper's norms, which weigh with powers of E = H0 + μS."""

import warnings
from collections.abc import Callable, Iterator, Sequence
from functools import cached_property
from typing import Any

import numpy as np
from scipy.linalg import qr
from scipy.sparse.linalg import ArpackError, LinearOperator, eigsh

from mpcore.errors import ConvergenceError, InputError, InputWarning
from mpcore.solvers import Resolvent, Solver, choose_solver
from mpcore.solvers.krylov import random_rows
from mpcore.solvers.matrices import Array, Matrix, adjoint, apply, norm_bound, project
from mpcore.solvers.operators import row_sums
from mpcore.solvers.positive import NotPositiveDefinite, PositiveFactor, identity
from mpcore.theory.unit import NormShift

EXACT_DUAL_NORM = 2000  # above this dimension, Frobenius norms of large operators are estimated (Hutchinson)
PROBES = 32
DEPENDENT = 3e-14  # what rounding leaves of an operator outside the span that it came from

Step = Callable[[Array, bool], Array]  # a linear map on rows, or its adjoint


def relative(difference: Any, first: Any, second: Any) -> Array:
    """The paper's relative distance, from the three norms."""
    total = np.asarray(first + second)
    return 2 * difference / np.where(total == 0, 1, total)


def compress(*stacks: Array) -> list[Array]:
    """The same rows in an orthonormal basis of their joint span, so that differences keep their digits."""
    sizes = [stack.shape[-2] for stack in stacks]
    if sum(sizes) >= stacks[0].shape[-1]:
        return list(stacks)
    R: Any = np.linalg.qr(np.concatenate(stacks, axis=-2).swapaxes(-1, -2), mode="r")
    return np.split(R.swapaxes(-1, -2), np.cumsum(sizes)[:-1], axis=-2)


class Metric:
    """The norms of one H0. With an overlap they are those of the problem in an orthonormal basis.

    Parameters
    ----------
    H0 : operator
        As `solver` stores it.
    solver : Solver, optional
    mu : float or "auto", optional
        By default it is 1, or 1 − λ_min(H0) if H0 is not positive.
    reference : Resolvent, optional
        The first reference, which sets the problem's scale. "auto" needs it.

    Examples
    --------
    >>> metric = Metric(np.diag([-1.0, 2.0]))
    >>> metric.mu, metric.weigh(np.ones(2), 1)
    (2.0, array([1., 2.]))
    """

    def __init__(
        self, H0: Matrix, solver: Solver | None = None, mu: Any = None, reference: Resolvent | None = None
    ) -> None:
        if solver is None:
            solver = choose_solver(H0, kind="dense" if isinstance(H0, np.ndarray) else "auto")
            H0 = solver.stored(H0)
        self._H0, self._solver, self._unit = H0, solver, NormShift(H0, solver, mu, reference)
        self._dense = solver.kind == "dense"
        self._powers: dict[tuple[float, bool], Array] = {}

    @property
    def mu(self) -> float:
        return self._unit.mu

    @property
    def caution(self) -> str:
        """Why the default μ does not suit this problem; empty if it does, or if μ was chosen."""
        return self._unit.caution

    def check(self, kappa: float) -> None:
        """Refuse a κ that cannot be served, and warn of a μ that is far from the problem's scale."""
        if not isinstance(kappa, int | float | np.floating | np.integer) or not -1 <= kappa <= 1:
            raise InputError(f"κ must be a number from −1 to 1, not {kappa!r}.")
        if not self._dense and kappa not in (-1, 0, 1):
            raise InputError(f"With sparse matrices κ must be a whole number, such as 0 or 1, not {kappa}.")
        if kappa and self.caution:
            warnings.warn(self.caution, InputWarning, stacklevel=3)

    # Weights

    def power(self, kappa: float, *, of_operators: bool = False) -> Array:
        """E^(κ/2) of a dense problem. With an overlap, the matrix that weighs states or else operators."""
        S = self._solver.overlap
        key = kappa, of_operators and S is not None
        if (known := self._powers.get(key)) is None:
            energies, states = self._unit.spectrum()
            known = energies[:, None] ** (kappa / 2) * states.conj()
            if S is None:
                known = states.T @ known
            elif not of_operators:
                known = known @ S
            self._powers = dict([*self._powers.items(), (key, known)][-4:])
        return known

    @cached_property
    def _energy(self) -> Matrix:
        S = self._solver.overlap
        return self._H0 + self.mu * (identity(self._solver.dimension) if S is None else S)

    @cached_property
    def _energy_factor(self) -> PositiveFactor:
        try:
            return self._solver.positive_factor(self._energy)
        except NotPositiveDefinite:
            raise InputError(f'H0 + μ is singular to rounding at μ = {self.mu:.6g}. Use mu="auto".') from None

    def _steps(self, kappa: float, *, of_operators: bool) -> list[Step]:
        """A large problem's weight, as maps to apply in turn. Any factor R†R = E gives the same norms."""
        S = self._solver.overlap_factor
        if kappa == 0:
            return [] if S is None else [S.inverse_adjoint if of_operators else S.multiply]
        E = self._energy_factor
        if kappa > 0:
            return [S.solve, E.multiply] if S and of_operators else [E.multiply]
        if S and not of_operators:
            return [lambda rows, adjoint: self._solver.apply_overlap(rows), E.inverse_adjoint]
        return [E.inverse_adjoint]

    def weigh(self, rows: Array, kappa: float) -> Array:
        """Rows whose Euclidean inner products are ⟨u, E^κ v⟩. It is the same linear map in every call."""
        if self._dense and (kappa or self._solver.overlap is not None):
            return apply(self.power(kappa), rows)
        for step in self._steps(kappa, of_operators=False):
            rows = step(rows, False)
        return rows

    def together(self, stacks: Sequence[Array], kappa: float) -> list[Array]:
        """The weighted `stacks` in a basis of their joint span. For κ ≥ 0 this needs no factor of E."""
        if self._dense or kappa < 0:
            return compress(*(self.weigh(rows, kappa) for rows in stacks))
        d = self._solver.basis_norms
        Q, R = np.linalg.qr((np.concatenate(stacks) * d).T)
        gram = project(Q.T / d, apply(self._energy if kappa else self._solver.overlap, Q.T / d)).T
        lengths = np.sqrt(abs(gram.diagonal()))
        values, vectors = np.linalg.eigh(gram / np.outer(lengths, lengths))
        rows = R.T @ (lengths[:, None] * vectors * np.sqrt(np.maximum(values, 0)))
        return np.split(rows, np.cumsum([len(rows) for rows in stacks])[:-1])

    def _weighted_images(
        self, operators: Sequence[Matrix], steps: list[Step], rows: Array
    ) -> Iterator[Array]:
        """R A R† on the rows, for each operator A and the weight R that the `steps` apply."""
        for step in reversed(steps):
            rows = step(rows, True)
        for A in operators:
            images = apply(A, rows)
            for step in steps:
                images = step(images, False)
            yield images

    # Norms of operators

    def frobenius(self, operators: Sequence[Matrix], kappa: float, *, of_operators: bool = True) -> Array:
        """Real coordinates of operators or density matrices, isometric for the weighted Frobenius norm."""
        if self._dense:
            weight = self.power(kappa, of_operators=of_operators)
            return compress(np.array([_as_real(weight @ A @ adjoint(weight)) for A in operators]))[0]
        steps, N = self._steps(kappa, of_operators=of_operators), self._solver.dimension
        if N <= EXACT_DUAL_NORM:
            blocks: Any = (np.eye(min(4 * PROBES, N - k), N, k) for k in range(0, N, 4 * PROBES))
        else:
            random = np.random.default_rng(0)
            blocks = (random.choice([-1.0, 1.0], (4, N)) / np.sqrt(PROBES) for _ in range(PROBES // 4))
        result = np.zeros((len(operators), 0))
        for probes in blocks:
            more = np.array([_as_real(images) for images in self._weighted_images(operators, steps, probes)])
            (result,) = compress(np.concatenate([result, more], axis=1))
        return result

    def coordinates(self, operators: Sequence[Matrix]) -> Array:
        """`operator_coordinates`, in which light entries of the overlap count like the others."""
        return operator_coordinates(operators, self._solver.basis_norms)

    def vectors(self, operators: Sequence[Matrix], kappa: float) -> Array:
        """As `frobenius`. Operators that are combinations of others stay so, however ill-conditioned E is."""
        rows = self.coordinates(operators)
        lengths = np.linalg.norm(rows, axis=1)
        if not lengths.any():
            return np.zeros((len(operators), 1))
        R, order = qr(rows.T / np.where(lengths, lengths, 1), mode="r", pivoting=True, check_finite=False)
        rank = int((abs(R.diagonal()) > DEPENDENT).sum())
        if rank == len(operators):
            return self.frobenius(operators, kappa)
        chosen, mix = order[:rank], np.empty((len(operators), rank))
        mix[order] = np.linalg.solve(R[:rank, :rank], R[:rank]).T
        rows = self.frobenius([operators[k] for k in chosen], kappa) / lengths[chosen, None]
        return lengths[:, None] * mix @ rows

    def dual_norm(self, A: Matrix, kappa: float) -> float:
        """The paper's ‖A‖_a, an operator norm."""
        if self._dense:
            weight = self.power(-kappa, of_operators=True)
            return float(abs(np.linalg.eigvalsh(weight @ A @ adjoint(weight))).max())
        if not norm_bound(A):
            return 0.0
        steps = self._steps(-kappa, of_operators=True)

        def act(v: Array) -> Array:
            return next(self._weighted_images([A], steps, v.ravel()))

        probe = random_rows(1, A.shape[0])[0]
        start = act(probe)
        if not (gain := np.linalg.norm(start) / np.linalg.norm(probe)):  # ARPACK wants numbers near one
            return 0.0
        weighted = LinearOperator(A.shape, lambda v: act(v) / gain, dtype=start.dtype)
        try:
            return float(gain * abs(eigsh(weighted, 1, v0=start / gain, tol=1e-6, maxiter=2000)[0][0]))
        except ArpackError as error:
            raise ConvergenceError("The dual norm of an operator did not converge.") from error


def operator_coordinates(operators: Sequence[Matrix], basis_norms: Any = 1.0) -> Array:
    """Real coordinates of the operators that keep their linear relations, but no particular norm."""
    # Each row of the operators counts alike, so that a hard wall does not hide the rest.
    sums = sum(row_sums(A, basis_norms) for A in operators)
    weights = 1 / np.where(sums, sums, 1) / basis_norms
    if all(isinstance(A, np.ndarray) for A in operators):
        weights = weights / np.reshape(basis_norms, (-1, 1))
        return compress(np.array([_as_real(A * weights) for A in operators]))[0]
    result = np.zeros((len(operators), 0))
    for seed in range(len(operators)):
        probe = random_rows(1, operators[0].shape[0], seed=seed)[0] / basis_norms
        more = np.array([_as_real(A @ probe * weights) for A in operators])
        (result,) = compress(np.concatenate([result, more], axis=1))
    return result


def _as_real(A: Array) -> Array:
    return np.concatenate([A.real.ravel(), A.imag.ravel()])
