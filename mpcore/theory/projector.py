"""The result of a query: a Hermitian operator of low rank, kept as factors."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from mpcore.errors import InputError
from mpcore.solvers.matrices import Array, Matrix, adjoint, apply
from mpcore.theory.estimates import ErrorEstimate, estimate

if TYPE_CHECKING:
    from mpcore.references import References


def align(state: Array, like: Array) -> Array:
    """`state`, with the phase that brings it closest to `like`."""
    overlap = np.vdot(state, like)
    return state * (overlap / abs(overlap)) if overlap else state


@dataclass(frozen=True, eq=False, repr=False)
class Projector:
    """P(G) or an approximation of it. It takes `np.asarray(...)` and `@ vector`."""

    _left: Array  # the operator is Σ_k |left[k]⟩⟨right[k]|, in the coordinates of the frame if there is one
    _right: Array
    _frame: Array | None
    _references: "References"
    _G: Callable[[], Matrix]  # built on demand, as that costs more than a query

    @property
    def shape(self) -> tuple[int, int]:
        return self._references.H0.shape

    @property
    def factors(self) -> tuple[Array, Array]:
        """Tall matrices L and R with this operator = L R†."""
        if self._frame is None:
            return self._left.T, self._right.T
        return (self._left @ self._frame).T, (self._right @ self._frame).T

    def __repr__(self) -> str:
        return f"<Projector of dimension {self.shape[0]} and rank at most {len(self._left)}>"

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Array:
        left, right = self.factors
        return np.asarray(left @ adjoint(right), dtype)

    def __matmul__(self, other: Any) -> Array:
        v = np.asarray(other)
        if v.ndim not in (1, 2) or len(v) != self.shape[0]:
            raise InputError(f"Cannot apply an operator of dimension {self.shape[0]} to shape {v.shape}.")
        if self._frame is not None:
            v = (self._frame @ v.conj()).conj()
        v = self._left.T @ (self._right.conj() @ v)
        return v if self._frame is None else self._frame.T @ v

    @cached_property
    def states(self) -> Array:
        """The leading eigenvectors as columns, one for each selected level."""
        Q = np.linalg.qr(np.concatenate([self._left, self._right]).T)[0]
        small = (self._left @ Q.conj()).T @ (self._right.conj() @ Q)
        vectors = Q @ np.linalg.eigh(small + adjoint(small))[1][:, : -len(self._references.levels) - 1 : -1]
        return vectors if self._frame is None else self._frame.T @ vectors

    def state(self, like: Array | None = None) -> Array:
        """The leading eigenvector, in phase with `like`, or else with the first reference's state."""
        if len(self._references.levels) > 1:
            raise InputError("A group of levels has no single state. Use .states for a basis of the group.")
        first = self._references.expansion.resolvents[0].states[0]
        return align(self.states[:, 0], first if like is None else like)

    @cached_property
    def energy(self) -> float:
        """The Rayleigh quotient of the state; for a group, the sum over its states."""
        rows = self.states.T
        return float(np.vdot(rows, apply(self._references.H0 + self._G(), rows)).real)

    def error_estimate(self) -> ErrorEstimate:
        """How far this is from the exact projector, without solving for that."""
        refs = self._references
        known = [(G_j, r.edges) for G_j, r in zip(refs.G, refs.expansion.resolvents, strict=True)]
        return estimate(self.factors, self.states, refs.H0, self._G(), known, refs.metric)
