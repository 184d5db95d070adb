"""The selected eigenpairs of one operator, with its reduced resolvent: linear solves in their complement.

The reduced resolvent is the operator K_ij of Dusson, Garrigue and Stamm (arXiv:2305.08151).
"""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from mpcore.solvers.levels import gap_endpoints
from mpcore.solvers.matrices import Array, Matrix, adjoint, apply


@dataclass(eq=False, repr=False)
class Resolvent(ABC):
    """The selected eigenpairs of one operator, and linear solves in their complement.

    Examples
    --------
    >>> from mpcore.solvers import choose_solver
    >>> H = np.diag([0.0, 2.0, 4.0])
    >>> resolvent = choose_solver(H).resolvent(H, range(1))
    >>> resolvent.solve(resolvent.values, np.ones((1, 3))) + 0
    array([[ 0.  , -0.5 , -0.25]])
    """

    levels: range
    values: Array
    states: Array
    lower: Array  # the states below the selected ones, where those are known
    endpoints: Array  # a neighbour may be a bound: then the true one is further away
    error: float  # how far the endpoints may be off
    scale: float  # the componentwise scale ‖ |H| |x| ‖ of the states, which sets their rounding error
    proved: bool  # whether the whole spectrum or inertia counts confirm the levels and endpoints

    @abstractmethod
    def solve(self, shifts: Array, rows: Array) -> Array:
        """(shifts[i] · S − H)⁻¹ on rows[..., i, :], in the complement of the selected states."""

    def exact_endpoints(self) -> Array:
        """The gap endpoints with the true neighbours, which may take another eigensolve."""
        return self.endpoints

    @contextmanager
    def temporary_copy(self) -> Iterator["Resolvent"]:
        """A copy for many solves in one thread. It may cache factorizations, which are freed on exit."""
        yield self


@dataclass(eq=False)
class Eigenbasis(Resolvent):
    """For a small dense H: a sum over the `others` of its eigenvalues, whose states are `basis`."""

    others: Array
    basis: Array

    @classmethod
    def of(cls, values: Array, states: Array, levels: range, error: float, scale: float) -> "Eigenbasis":
        """From the whole spectrum."""
        start, stop = levels.start, levels.stop
        others, basis = (np.concatenate([whole[:start], whole[stop:]]) for whole in (values, states))
        selected, endpoints = (values[start:stop], states[start:stop]), gap_endpoints(values, levels)
        return cls(levels, *selected, states[:start], endpoints, error, scale, True, others, basis)

    @classmethod
    def stack(cls, parts: Sequence[Resolvent]) -> "Eigenbasis":
        """Several eigenbases as one, for a batch in which each problem has its own."""
        names = [field.name for field in fields(cls) if field.name != "levels"]
        stacked: dict[str, Any] = {name: np.array([getattr(part, name) for part in parts]) for name in names}
        return cls(parts[0].levels, **stacked)

    def solve(self, shifts: Array, rows: Array) -> Array:
        denominators = shifts[..., None] - self.others[..., None, :]
        denominators[denominators == 0] = np.inf  # a pseudo-inverse; only met where the gap assumption fails
        return (rows @ adjoint(self.basis) / denominators) @ self.basis


class ResolventProxy(Resolvent):
    """Delegates to another resolvent. A subclass overrides what differs."""

    def __init__(self, inner: Resolvent) -> None:
        self.inner, self.levels, self.endpoints = inner, inner.levels, inner.endpoints
        self.values, self.states, self.lower = inner.values, inner.states, inner.lower
        self.error, self.scale, self.proved = inner.error, inner.scale, inner.proved

    def solve(self, shifts: Array, rows: Array) -> Array:
        return self.inner.solve(shifts, rows)

    def exact_endpoints(self) -> Array:
        return self.inner.exact_endpoints()


class TransformedResolvent(ResolventProxy):
    """The reference U H U†, from the solved H and a unitary U that commutes with the overlap."""

    def __init__(self, inner: Resolvent, U: Matrix) -> None:
        super().__init__(inner)
        self._U, self._inverse = U, U.conj().T
        self.states, self.lower = apply(U, inner.states), (U @ inner.lower.T).T

    @contextmanager
    def temporary_copy(self) -> Iterator[Resolvent]:
        with self.inner.temporary_copy() as clone:
            yield TransformedResolvent(clone, self._U)

    def solve(self, shifts: Array, rows: Array) -> Array:
        return apply(self._U, self.inner.solve(shifts, apply(self._inverse, rows)))
