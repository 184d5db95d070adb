"""Solve the references for the level that a user selects, and check given eigenpairs and symmetries.

The tolerances for a user's eigenpairs and symmetries are far above rounding, and far below a real mistake.
"""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np
from scipy import sparse

from mpcore.errors import InputError, InputWarning
from mpcore.progress import ProgressOption, as_callback
from mpcore.solvers.base import Solver
from mpcore.solvers.choice import choose_solver, dimension_of
from mpcore.solvers.krylov import random_rows
from mpcore.solvers.levels import Eigenpairs, as_levels, describe
from mpcore.solvers.matrices import Array, Matrix, adjoint, dense, is_explicit, norm_bound
from mpcore.solvers.operators import conjugated, has_no_matrix, row_sums, unwrap
from mpcore.solvers.positive import identity
from mpcore.solvers.reporting import reporting_to
from mpcore.solvers.resolvents import Resolvent


def as_list(G: Any) -> list[Any]:
    """The references as a list. A single operator is refused."""
    is_single_operator = (
        sparse.issparse(G) or has_no_matrix(G) or unwrap(G) is not G or getattr(G, "ndim", 3) != 3
    )
    if is_single_operator or not np.iterable(G) or not (G := list(G)):
        raise InputError("The references must be a list of one or more matrices.")
    return G


@dataclass(frozen=True)
class Selection:
    """A solver, and the levels that it is to find: by their numbers, or else by an energy.

    Examples
    --------
    >>> H0 = np.diag([0.0, 1.0, 5.0])
    >>> selection = Selection.of(H0, [0 * H0], near=1.2)
    >>> selection.solve(H0, [0 * H0])[0].levels
    range(1, 2)
    """

    solver: Solver
    levels: range | None
    near: float | None

    @classmethod
    def of(
        cls,
        H0: Any,
        G: Sequence[Any],
        level: Any = 0,
        near: Any = None,
        overlap: Any = None,
        solver: str = "auto",
        preconditioner: Any = None,
    ) -> "Selection":
        """From the arguments of `mpcore.References`: `level` is an index or a range, `near` an energy."""
        levels: range | None = as_levels(level, dimension_of(H0))
        if near is not None:
            if isinstance(near, bool) or not isinstance(near, Real) or not np.isfinite(float(near)):
                raise InputError(f"near must be a finite real energy, not {near!r}.")
            if levels != range(1):
                raise InputError("Give either level or near, not both.")
            levels, near = None, float(near)
        chosen = choose_solver(
            H0, G, overlap=overlap, kind=solver, preconditioner=preconditioner, levels=levels
        )
        return cls(chosen, levels, near)

    def solve(
        self, H0: Matrix, G: Sequence[Matrix], eigenpairs: Any = None, progress: ProgressOption = None
    ) -> list[Resolvent]:
        """Each H0 + G_j, for operators in the solver's format. The first decides the level of `near`."""
        if eigenpairs is not None and not np.iterable(eigenpairs):
            raise InputError("eigenpairs must be a list, with (values, vectors) or None for each reference.")
        given = [None] * len(G) if eigenpairs is None else list(eigenpairs)
        if len(given) != len(G):
            raise InputError(f"There are {len(G)} references, but {len(given)} eigenpairs.")
        solver, levels, guess, resolvents = self.solver, self.levels, self.near, []
        progress = as_callback(progress)
        for j, (G_j, pair) in enumerate(zip(G, given, strict=True)):
            H, name, resolvent = H0 + G_j, f"H0 + G{j + 1}", None
            with reporting_to(progress, j / len(G), (j + 1) / len(G)):
                if levels is None:
                    assert self.near is not None
                    resolvent = solver.nearest(H, self.near, name)
                    levels = resolvent.levels
                if pair is not None:
                    resolvent = _from_given(solver, H, levels, pair, j) or resolvent
                resolvents.append(resolvent or solver.resolvent(H, levels, name, guess))
            guess = float(resolvents[0].values.mean())
        return resolvents


def _from_given(solver: Solver, H: Matrix, levels: range, pair: Any, j: int) -> Resolvent | None:
    """None, with a warning, if the pairs are not those of `levels`."""
    pairs = _checked_pairs(solver, H, len(levels), pair, f"eigenpairs[{j}]")
    # `identify` finds which levels these pairs are.
    resolvent = solver.identify(H, pairs, f"H0 + G{j + 1}")
    same_values = abs(resolvent.values - pairs.values).max() <= 2 * pairs.radii.max() + resolvent.error
    if same_values and resolvent.levels == levels:
        return resolvent
    found_text = (
        describe(resolvent.levels) if same_values else f"level {resolvent.levels.start} and others further up"
    )
    warnings.warn(
        f"eigenpairs[{j}] holds {found_text}, but you asked for {describe(levels)}. This reference was "
        "solved anew. To follow the given states instead, change level.",
        InputWarning,
        stacklevel=4,
    )
    return None


def _checked_pairs(solver: Solver, H: Matrix, count: int, pair: Any, name: str) -> Eigenpairs:
    expected = f"{name} must be (values, vectors) for {count} level(s), with vectors as columns"
    try:
        values = np.asarray(pair[0]).real.astype(float).reshape(count)
        vectors = _columns(pair[1])
    except (TypeError, ValueError, IndexError, KeyError) as error:
        raise InputError(f"{expected}.") from error
    states = (vectors[:, None] if vectors.ndim == 1 else vectors).T
    if states.shape != (count, solver.dimension):
        raise InputError(f"{expected} of length {solver.dimension}, but their shape is {vectors.shape}.")
    if not (np.isfinite(values).all() and np.isfinite(states).all() and states.any(axis=1).all()):
        raise InputError(f"{name} must be finite, with vectors that are not zero.")
    gram = solver.apply_overlap(states) @ adjoint(states)
    state_norms = np.sqrt(gram.diagonal().real)
    if abs(gram / np.outer(state_norms, state_norms) - np.eye(count)).max() > 1e-8:
        raise InputError(f"The vectors of {name} are not orthogonal.")
    pairs = solver.residual_bounds(H, values, states / state_norms[:, None])
    # Relative to ‖H‖, unless a few huge entries make that over 1,000 times the states' componentwise scale.
    if (residual := pairs.errors.max()) > 1e-6 * min(
        solver.norm(H), 1e3 * (pairs.scales.max() + solver.typical_row_sum(H))
    ):
        raise InputError(f"{name} is no eigenpair of its reference: ‖Hψ − λψ‖ = {residual:.3g}.")
    return solver.residual_bounds(H, *solver.ritz(H, pairs.states))


def _columns(vectors: Any) -> Array:
    if hasattr(vectors, "full"):  # QuTiP's kets, alone or in a list
        return vectors.full()
    if hasattr(vectors[0], "full"):
        return np.hstack([ket.full() for ket in vectors])
    return np.asarray(vectors) * np.float64(1)


def symmetry(value: Any, H0: Matrix, G: Matrix, solver: Solver) -> tuple[Matrix, Matrix]:
    """U and U G U†, once `value` is checked to be a unitary U that commutes with H0 and the overlap."""
    U = unwrap(value)
    try:
        U = U if sparse.issparse(U) else np.asarray(U)
    except ValueError as error:
        raise InputError("A symmetry must be a matrix, but its rows differ in length.") from error
    if U.shape != H0.shape or U.dtype.kind not in "biufc":
        raise InputError(f"A symmetry must be a matrix of numbers with the shape {H0.shape}.")
    U = dense(U * 1.0) if solver.kind == "dense" else sparse.csr_array(U * 1.0)
    if not (defect := norm_bound(U @ U.conj().T - identity(solver.dimension))) <= 1e-9:
        raise InputError(f"A symmetry must be unitary, but ‖UU† − 1‖ = {defect:.3g}.")
    d = solver.basis_norms
    for A, name, symbol in ((H0, "H0", "H0"), (solver.overlap, "the overlap", "S")):
        if A is not None and (defect := _commutator(U, A, d)) > 1e-9 * row_sums(A, d).max():
            raise InputError(
                f"A symmetry must commute with {name}, but ‖U {symbol} − {symbol} U‖ = {defect:.3g}."
            )
    return U, solver.operator(conjugated(G, U))


def _commutator(U: Matrix, A: Matrix, basis_norms: Any) -> float:
    if is_explicit(A):
        return float(row_sums(U @ A - A @ U, basis_norms).max())
    probe = random_rows(1, A.shape[0])[0] / basis_norms  # UA − AU ≠ 0 almost surely shows in it
    return float((abs(U @ (A @ probe) - A @ (U @ probe)) / basis_norms).max())
