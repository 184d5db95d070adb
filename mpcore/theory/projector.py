"""The result of a query: a Hermitian operator of low rank, kept as factors."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, reduce
from typing import Any

import numpy as np

from mpcore.errors import InputError
from mpcore.solvers.base import cholesky_qr
from mpcore.solvers.matrices import Array, adjoint, apply, dense, project
from mpcore.solvers.operators import unwrap
from mpcore.theory.energy import Energies, warn_of_energy_rounding
from mpcore.theory.estimates import ErrorEstimate, energy_bounds, estimate, verified
from mpcore.theory.setting import Setting, Target


def align(state: Array, like: Array) -> Array:
    """`state`, with the phase that brings it closest to `like`."""
    overlap = np.vdot(state, like)
    return state * (overlap / abs(overlap)) if overlap else state


@dataclass(frozen=True, eq=False, repr=False)
class Projector:
    """P(G) or an approximation of it, as the queries of `References` return it.

    It takes ``np.asarray(...)`` and ``@ vector``. With an overlap S it is the density matrix ψψ†, where
    ⟨ψ, Sψ⟩ = 1.

    Examples
    --------
    >>> import mpcore
    >>> flip = np.array([[0.0, 1.0], [1.0, 0.0]])
    >>> refs = mpcore.References(np.diag([0.0, 3.0]), [1.9 * flip, 2.1 * flip])
    >>> D = refs.multipoint([0.5, 0.5])
    >>> np.asarray(D).round(4)
    array([[ 0.8, -0.4],
           [-0.4,  0.2]])
    >>> round(D.energy, 6), (D @ [1, 0]).round(4)
    (-1.0, array([ 0.8, -0.4]))
    """

    _left: Array  # the operator is Σ_k |left[k]⟩⟨right[k]|, in the coordinates of the basis if there is one
    _right: Array
    _basis: Array | None
    _setting: Setting
    _G: Target
    _energy_forms: tuple[Callable[[], Energies], ...] = ()

    @property
    def shape(self) -> tuple[int, int]:
        """That of H0."""
        return self._setting.H0.shape

    @property
    def factors(self) -> tuple[Array, Array]:
        """Tall matrices L and R with this operator = L R†."""
        if self._basis is None:
            return self._left.T, self._right.T
        return (self._left @ self._basis).T, (self._right @ self._basis).T

    def __repr__(self) -> str:
        return f"<Projector of dimension {self.shape[0]} and rank at most {len(self._left)}>"

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Array:
        left, right = self.factors
        return np.asarray(left @ adjoint(right), dtype)

    def __matmul__(self, other: Any) -> Array:
        v = np.asarray(dense(unwrap(other)))
        if v.ndim not in (1, 2) or len(v) != self.shape[0]:
            raise InputError(f"Cannot apply an operator of dimension {self.shape[0]} to shape {v.shape}.")
        if self._basis is not None:
            v = (self._basis @ v.conj()).conj()
        v = self._left.T @ (self._right.conj() @ v)
        return v if self._basis is None else self._basis.T @ v

    @cached_property
    def states(self) -> Array:
        """The leading eigenvectors as columns, one for each selected level, orthonormal in the overlap."""
        rows, solver = np.concatenate([self._left, self._right]), self._setting.solver
        if self._basis is None:
            basis = solver.orthonormal(rows)
            duals = solver.apply_overlap(basis)
        else:  # the basis is orthonormal in the overlap
            basis = duals = np.linalg.qr(rows.T)[0].T
        left, right = self._left @ adjoint(duals), self._right @ adjoint(duals)
        small = left.T @ right.conj()
        values, mix = np.linalg.eigh(small + adjoint(small))
        leading = slice(None, -len(self._setting.levels) - 1, -1)
        values, mix = values[leading], mix[:, leading]
        # As images under the operator, they keep the digits of their small entries, such as inside a wall.
        vectors = self._left.T @ (right.conj() @ mix) + self._right.T @ (left.conj() @ mix)
        large = values.min() > 0.01 * np.linalg.norm(left) * np.linalg.norm(right)
        vectors = vectors / values if large else basis.T @ mix
        vectors = vectors if self._basis is None else self._basis.T @ vectors
        # Any loss of orthonormality would enter the energies, multiplied by a constant in H0.
        return cholesky_qr(vectors.T, solver.overlap).T

    def state(self, like: Array | None = None) -> Array:
        """The leading eigenvector.

        Parameters
        ----------
        like : ndarray, optional
            The result is in phase with this; by default, with the first reference's state.

        Examples
        --------
        >>> import mpcore
        >>> refs = mpcore.References(np.diag([0.0, 3.0]), [np.zeros((2, 2))])
        >>> refs.exact([[0, 2], [2, 0]]).state(like=[1, 0]).round(3)
        array([ 0.894, -0.447])
        """
        if len(self._setting.levels) > 1:
            raise InputError("A group of levels has no single state. Use .states for a basis of the group.")
        like = self._setting.resolvents[0].states[0] if like is None else np.ravel(dense(unwrap(like)))
        if len(like) != self.shape[0]:
            raise InputError(f"like must be a vector of length {self.shape[0]}, not {len(like)}.")
        return align(self.states[:, 0], self._setting.solver.apply_overlap(like))

    @cached_property
    def energies(self) -> Array:
        """One energy for each selected level, ascending: the Ritz values of H0 + G among the `states`.

        Examples
        --------
        >>> import mpcore
        >>> V = np.array([[0.0, 0.0, 1.0], [0.0, 0.0, 0.0], [1.0, 0.0, 0.0]])
        >>> refs = mpcore.References(np.diag([0.0, 1.0, 3.0]), [1.9 * V, 2.1 * V], level=range(2))
        >>> D = refs.multipoint([0.5, 0.5])
        >>> D.energies.round(9), D.energy_errors < 1e-10
        (array([-1.,  1.]), array([ True,  True]))
        """
        rows = self.states.T
        return np.linalg.eigvalsh(project(rows, apply(self._setting.H0, rows) + apply(self._G(), rows)))

    @cached_property
    def energy_errors(self) -> Array:
        """A bound on the error of each of `energies`, quadratic in the residual. It takes no solve at G.

        It is infinite where the references prove no gap at G. With the iterative solver it assumes that no
        level was missed.
        """
        return energy_bounds(self.states, self._G(), self._setting)

    @property
    def energy(self) -> float:
        """The Rayleigh quotient of the state; for a group, the sum of its `energies`."""
        return float(self.energies.sum())

    @cached_property
    def _energy_sums(self) -> Energies:
        if not self._energy_forms:
            raise InputError("Only the results of multipoint and standard have an energy series.")
        return reduce(Energies.or_better, (form() for form in self._energy_forms))

    @property
    def energy_series(self) -> Array:
        """E_0 … E_ℓ, the partial sums of the energy's series; for a group, of the sum of its energies.

        It takes no further linear solve. With one reference, its differences are the Rayleigh–Schrödinger
        terms. Where the series converges, `energy` is the more accurate number.

        Raises
        ------
        InputError
            If this is no result of `References.multipoint` or `References.standard`.

        Warns
        -----
        RoundingWarning
            If an order is dominated by rounding. See `energy_rounding`.

        Examples
        --------
        >>> import mpcore
        >>> refs = mpcore.References(np.diag([-1.0, 1.0]), [np.zeros((2, 2))])
        >>> refs.standard([[0, 0.5], [0.5, 0]], order=4).energy_series  # of −√(1 + 0.5²)
        array([-1.       , -1.       , -1.125    , -1.125    , -1.1171875])
        """
        warn_of_energy_rounding(self._energy_sums, stacklevel=2)
        return self._energy_sums.values.copy()

    @property
    def energy_rounding(self) -> Array:
        """An estimate of the rounding error of each entry of `energy_series`, in the units of the energy."""
        return self._energy_sums.rounding.copy()

    def error_estimate(self, *, verify: bool = False) -> ErrorEstimate:
        """How far this is from the exact projector.

        Parameters
        ----------
        verify : bool
            Spend an eigensolve at G, which settles whether the state is that of the right level. Without it,
            the estimate rests on the residual and on the gap that the references prove.

        Returns
        -------
        ErrorEstimate

        Examples
        --------
        >>> import mpcore
        >>> refs = mpcore.References(np.diag([0.0, 1.0]), [np.diag([0.0, 0.0]), np.diag([0.2, 0.0])])
        >>> far = refs.continuation(np.diag([1.5, 0.0]))  # there, the other level has come down
        >>> far.error_estimate().trusted, round(far.error_estimate(verify=True).error, 2)
        (False, 1.49)
        """
        self._setting.metric.check(1)
        return (verified if verify else estimate)(self.factors, self.states, self._G(), self._setting)
