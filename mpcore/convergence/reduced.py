"""The nearest singularity of a family H(z) = H + z · direction: in the whole space, or in a reduced basis.

The basis starts with the states near the level and the level's perturbation series, so that the reduced
projector has the same first Taylor coefficients. Davidson's method then adds what the eigenvectors at the
singularity lack.
"""

from dataclasses import replace

import numpy as np

from mpcore.convergence.pencil import DiagonalPencil
from mpcore.convergence.search import UNDERSHOOT, Coalescence, nearest_singularity, refine
from mpcore.errors import ConvergenceError
from mpcore.reduction.gram_schmidt import extend
from mpcore.solvers.base import cholesky_qr
from mpcore.solvers.family import AffineFamily
from mpcore.solvers.lapack import DenseSolver
from mpcore.solvers.levels import separation
from mpcore.solvers.matrices import Array, adjoint, apply, dense, project, span, unit_rows
from mpcore.theory.series import corrections

WHOLE_SPACE = 80  # up to this dimension no basis is reduced
REFINED_IN_WHOLE_SPACE = 250  # and up to this one, not to follow a known point
NEIGHBOURS = (3, 6, 10, 15)  # states on each side of the selection, in each search
SERIES_VECTORS = 14  # about this many corrections, shared among the levels of a group
LEAST_STRENGTH = 1e-8  # of the direction's norm, which sets the growth of the later corrections
DEPENDENT = 1e-11  # a unit vector that adds less than this to the basis is left out
DAVIDSON_STEPS = 10
SETTLED = 1e-9  # a relative change of the point below which Davidson's method stops


def is_reduced(family: AffineFamily) -> bool:
    return family.solver.dimension > WHOLE_SPACE


def singularity_near(family: AffineFamily, z: float) -> Coalescence | None:
    """The one that limits the series about the real z. Its `h` is counted from z.

    Its `right` vector and its `value` are those of the family.
    """
    if is_reduced(family):
        return _ReducedSearch(family, z).run()
    pencil = _whole_pencil(family, z)
    point = nearest_singularity(pencil)
    return point and _in_full(point, pencil)


def singularity_again(family: AffineFamily, z: float, known: Coalescence) -> Coalescence | None:
    """Where the `known` one, of the same problem in another basis, lies in this one."""
    if family.solver.dimension > REFINED_IN_WHOLE_SPACE:
        return singularity_near(family, z)
    pencil, beside = _whole_pencil(family, z), known.h - 0.01j * known.isolation
    here = pencil.at(beside)
    nearest = abs(here.values + pencil.shift - known.value).argmin()
    return refine(pencil, beside, here.right[:, nearest], 2 * abs(known.h))


def _in_full(point: Coalescence, pencil: DiagonalPencil) -> Coalescence:
    return replace(point, right=point.right @ pencil.basis, value=point.value + pencil.shift)


def _whole_pencil(family: AffineFamily, z: float) -> DiagonalPencil:
    solver, levels = family.solver, family.levels
    if not isinstance(solver, DenseSolver):
        solver = DenseSolver(solver.dimension, solver.overlap)
    H = dense(family.operator(np.array([z])))
    energies, states = solver.spectrum(H, levels)
    selected = np.isin(np.arange(len(energies)), levels)
    scales = _rounding_scales(family, z, states[selected])
    return DiagonalPencil.of(energies, states, family.operators[1], selected, scales)


def _rounding_scales(family: AffineFamily, z: float, states: Array) -> tuple[float, float]:
    """The componentwise scales of H(z) and of the direction on these states."""
    of_direction = family.solver.componentwise_scale(family.operators[1], states)
    return float(family.componentwise_scale(np.array([[z]]), states[None]).max()), float(of_direction.max())


class _ReducedSearch:
    def __init__(self, family: AffineFamily, z: float) -> None:
        solver, levels = family.solver, family.levels
        self._solver, self._H, self._direction = solver, family.operator(np.array([z])), family.operators[1]
        self._resolvent = resolvent = solver.resolvent(self._H, levels, f"H({z:.6g})", family.guess)
        self._scales = _rounding_scales(family, z, resolvent.states)
        # In this unit of z the corrections neither overflow nor vanish.
        strength = max(self._scales[1], LEAST_STRENGTH * solver.norm(self._direction))
        unit = separation(resolvent.endpoints) / strength if strength else 0.0
        order = max(SERIES_VECTORS // len(levels), 2)
        series, _, _ = corrections(
            [resolvent], [self._direction], [np.full((1, 1, 1), unit)], order, solver.overlap
        )
        # It is kept orthonormal in the basis for which the overlap has a unit diagonal.
        self._basis = span(unit_rows(resolvent.states * solver.basis_norms), 0.0)
        for rows in series[1:]:
            self._add(rows.reshape(-1, solver.dimension))

    def _add(self, rows: Array) -> None:
        self._basis = extend(self._basis, unit_rows(rows * self._solver.basis_norms), DEPENDENT)

    def _add_neighbours(self, count: int) -> None:
        levels, guess = self._resolvent.levels, float(self._resolvent.values.mean())
        near = range(max(levels.start - count, 0), min(levels.stop + count, self._solver.dimension))
        self._add(self._solver.eigenpairs(self._H, near, guess=guess).states)

    def _pencil(self) -> DiagonalPencil:
        basis = cholesky_qr(self._basis / self._solver.basis_norms, self._solver.overlap)
        energies, mix = np.linalg.eigh(project(basis, apply(self._H, basis)))
        states = mix.T @ basis
        # Inside a spectrum Ritz values cannot be counted, but the selected states are in the basis.
        weights = np.linalg.norm(
            states @ adjoint(apply(self._solver.overlap, self._resolvent.states)), axis=1
        )
        selected = np.isin(np.arange(len(states)), np.argsort(-weights)[: len(self._resolvent.levels)])
        return DiagonalPencil.of(energies, states, self._direction, selected, self._scales)

    def _enlarge(self, pencil: DiagonalPencil, point: Coalescence) -> None:
        """Add the residuals of both eigenvectors, preconditioned by the reduced resolvent."""
        value, resolvent = point.value + pencil.shift, self._resolvent
        vectors = unit_rows(np.stack([point.right, point.left.conj()])) @ pencil.basis
        h, values = (np.array([[x], [np.conj(x)]]) for x in (point.h, value))
        residuals = apply(self._H, vectors) + h * apply(self._direction, vectors)
        residuals -= values * apply(self._solver.overlap, vectors)
        if not np.iscomplexobj(pencil.basis):  # then the left vector is the conjugate of the right one
            residuals = np.stack([residuals[0].real, residuals[0].imag])
        shift = resolvent.values[[abs(resolvent.values - value).argmin()]]
        self._add(resolvent.solve(shift, unit_rows(residuals)[:, None])[:, 0])

    def _improved(self, pencil: DiagonalPencil, point: Coalescence) -> Coalescence | None:
        """The point after Davidson's method, with its last change as its error and its state in full."""
        for _ in range(DAVIDSON_STEPS):
            self._enlarge(pencil, point)
            state = apply(self._solver.overlap, point.right @ pencil.basis)
            pencil = self._pencil()
            beside = point.h - 1j * (1 - UNDERSHOOT) * point.isolation
            better = refine(pencil, beside, pencil.basis.conj() @ state, 2 * abs(point.h))
            if better is None:
                return None
            point = replace(better, error=max(abs(better.h - point.h), better.error), is_pole=point.is_pole)
            if point.error < SETTLED * abs(point.h):
                break
        return _in_full(point, pencil)

    def run(self) -> Coalescence | None:
        """Search anew until the point that was checked is one that a larger basis hardly moves."""
        for count in NEIGHBOURS:
            self._add_neighbours(count)
            pencil = self._pencil()
            if (checked := nearest_singularity(pencil)) is None:
                return None
            point = self._improved(pencil, checked)
            if point and abs(point.h - checked.h) < 0.01 * checked.isolation:
                return point
        raise ConvergenceError(
            f"The nearest exceptional point still moved in a reduced basis of {len(self._basis)} vectors."
        )
