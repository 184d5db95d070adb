"""A solved reference, and the action of the paper's K_ij on it.

This is all that differs between small dense and large sparse problems.
"""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from copy import copy
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from mpcore.errors import ConvergenceError, InputError
from mpcore.solvers.eigen import lowest
from mpcore.solvers.factorization import factorize, solve
from mpcore.solvers.levels import edges_of
from mpcore.solvers.matrices import EPS, Array, Matrix, adjoint, apply, norm_bound

REFINEMENTS = 25
KEPT_FACTORIZATIONS = 8


class Resolvent(ABC):
    values: Array  # the selected eigenvalues
    states: Array  # their states, as rows
    lower: Array  # the states below them, where known
    searched = True  # False if the neighbours would take another eigensolve

    @property
    @abstractmethod
    def edges(self) -> Array: ...

    @abstractmethod
    def solve(self, shifts: Array, rows: Array) -> Array:
        """(shifts[i] − H)⁻¹ on rows[..., i, :], in the complement of the selected states."""

    def scratch(self) -> "Resolvent":
        """A twin whose factorizations go with it. SuperLU frees them only in the thread that made them."""
        return self


class Eigenbasis(Resolvent):
    """For a small dense H: its other eigenpairs."""

    def __init__(self, values: Array, vectors: Array, levels: range) -> None:
        selected = slice(levels.start, levels.stop)
        self.values, self.states, self.lower = values[selected], vectors[selected], vectors[: levels.start]
        self._others, self._basis = np.delete(values, selected), np.delete(vectors, selected, axis=0)
        self._edges = edges_of(values, levels)

    @classmethod
    def of(cls, H: Array, levels: range) -> "Eigenbasis":
        values, vectors = np.linalg.eigh(H)
        return cls(values, vectors.T, levels)

    @classmethod
    def stack(cls, parts: Sequence[Resolvent]) -> "Eigenbasis":
        """Several eigenbases as one, for a batch in which each problem has its own."""
        stacked = object.__new__(cls)
        vars(stacked).update(
            {name: np.array([vars(part)[name] for part in parts]) for name in vars(parts[0])}
        )
        return stacked

    @property
    def edges(self) -> Array:
        return self._edges

    def solve(self, shifts: Array, rows: Array) -> Array:
        distance = shifts[..., None] - self._others[..., None, :]
        distance[distance == 0] = np.inf  # a pseudo-inverse; only met where the gap assumption fails
        return (rows @ adjoint(self._basis) / distance) @ self._basis


class Deflated(Resolvent):
    """For a large H: linear solves, projected away from the selected states and refined."""

    def __init__(self, H: Matrix, levels: range, values: Array, states: Array) -> None:
        self._H, self._levels, self._scale = H, levels, norm_bound(H) or 1.0
        self.values, self.states, self.lower = values, states, states[:0]
        self.residual = float(np.linalg.norm(apply(H, states) - values[:, None] * states))
        self._factorizations: dict[float, Any] = {}

    @classmethod
    def of(cls, H: Matrix, levels: range) -> "Deflated":
        values, states = lowest(H, levels.stop + 1)
        selected = slice(levels.start, levels.stop)
        self = cls(H, levels, values[selected], states[selected])
        self.lower, self._spectrum = states[: levels.start], values
        return self

    @classmethod
    def given(cls, H: Matrix, levels: range, pair: Any, name: str) -> "Deflated":
        """Trust a user's eigenpairs, after checking that they are eigenpairs."""
        expected = f"{name} must be (values, vectors) for {len(levels)} level(s), with vectors as columns"
        try:
            values = np.asarray(pair[0]).real.astype(float).reshape(len(levels))
            vectors = np.asarray(pair[1]) * 1.0
            states = (vectors[:, None] if vectors.ndim == 1 else vectors).T
        except (TypeError, ValueError, IndexError, KeyError) as error:
            raise InputError(f"{expected}.") from error
        if states.shape != (len(levels), H.shape[0]):
            raise InputError(f"{expected} of length {H.shape[0]}, but their shape is {vectors.shape}.")
        lengths = np.linalg.norm(states, axis=1, keepdims=True)
        if not (np.isfinite(values).all() and np.isfinite(lengths).all() and lengths.all()):
            raise InputError(f"{name} must be finite, with vectors that are not zero.")
        states = states / lengths
        if abs(states @ adjoint(states) - np.eye(len(levels))).max() > 1e-8:
            raise InputError(f"The vectors of {name} are not orthogonal.")
        self = cls(H, levels, values, states)
        if self.residual > 1e-6 * self._scale:
            raise InputError(f"{name} is no eigenpair of its reference: ‖Hψ − λψ‖ = {self.residual:.3g}.")
        self.searched = False
        return self

    @cached_property
    def _spectrum(self) -> Array:
        return lowest(self._H, self._levels.stop + 1)[0]

    @property
    def edges(self) -> Array:
        return edges_of(self._spectrum, self._levels)

    def scratch(self) -> "Deflated":
        twin = copy(self)
        twin._factorizations = {}
        return twin

    def solve(self, shifts: Array, rows: Array) -> Array:
        columns = [
            self._refine(float(shift), rows[..., i, :].reshape(-1, rows.shape[-1]))
            for i, shift in enumerate(shifts)
        ]
        return np.stack(columns, axis=1).reshape(rows.shape)

    def _deflate(self, rows: Array) -> Array:
        return rows - (rows @ adjoint(self.states)) @ self.states

    def _factorization(self, shift: float) -> Any:
        # H − λ_j is singular, so factorize a hair away from it; the refinement removes the difference.
        hair = max(1e-12 * self._scale, 10 * self.residual)
        near = self.values[abs(self.values - shift) < hair]
        key = float(near.max() + hair) if near.size else shift
        known = self._factorizations
        if (lu := known.get(key)) is None:
            try:
                lu = factorize(self._H, key, pivoting=True)
            except RuntimeError as error:
                raise ConvergenceError(
                    f"The linear solve at {shift:.8g} is singular: another level of a reference lies there."
                ) from error
            if len(known) < KEPT_FACTORIZATIONS:
                known[key] = lu
        return lu

    def _refine(self, shift: float, rows: Array) -> Array:
        target = residual = self._deflate(rows)
        x = np.zeros_like(target)
        if not target.any():
            return x
        lu, size = self._factorization(shift), np.linalg.norm(rows, axis=1)
        for _ in range(REFINEMENTS):
            x = x - self._deflate(solve(lu, residual, real=not np.iscomplexobj(self._H)))
            residual = self._deflate(target - shift * x + apply(self._H, x))
            allowed = 20 * EPS * (self._scale * np.linalg.norm(x, axis=1) + size)
            if (np.linalg.norm(residual, axis=1) <= allowed).all():
                return x
        raise ConvergenceError(
            f"The linear solve at {shift:.8g} did not converge: its relative residual is still "
            f"{np.linalg.norm(residual) / np.linalg.norm(target):.2g}. The level may be nearly degenerate; "
            "try a group of levels."
        )


class Transformed(Resolvent):
    """The reference U H U†, from the solved H and a unitary U."""

    def __init__(self, original: Resolvent, U: Matrix) -> None:
        self._original, self._U, self._inverse = original, U, U.conj().T
        self.values, self.states = original.values, apply(U, original.states)
        self.lower = (U @ original.lower.T).T
        self.searched = original.searched

    @property
    def edges(self) -> Array:
        return self._original.edges

    def scratch(self) -> "Transformed":
        return Transformed(self._original.scratch(), self._U)

    def solve(self, shifts: Array, rows: Array) -> Array:
        return apply(self._U, self._original.solve(shifts, apply(self._inverse, rows)))


def solve_reference(H: Matrix, levels: range) -> Resolvent:
    return Deflated.of(H, levels) if sparse.issparse(H) else Eigenbasis.of(H, levels)
