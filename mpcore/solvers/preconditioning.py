"""What speeds up a Krylov method: the user's preconditioner, or else the diagonal where that pays."""

from collections.abc import Callable
from typing import Any

import numpy as np

from mpcore.errors import InputError
from mpcore.solvers.base import Solver
from mpcore.solvers.krylov import random_rows
from mpcore.solvers.matrices import Array, Matrix, has_entries
from mpcore.solvers.operators import has_no_matrix, unwrap

STIFF = 1e4  # the norm over a typical row, above which the diagonal is worth dividing by


class Preconditioning:
    def __init__(self, given: Any, dimension: int) -> None:
        self._given = given = unwrap(given)
        if given is None:
            return
        shape = getattr(given, "shape", (dimension,) * 2 if callable(given) else None)
        if shape != (dimension,) * 2:
            raise InputError(
                f"The preconditioner must be a function of a vector, or have the shape {(dimension,) * 2}."
            )
        probe = random_rows(1, dimension)[0]
        if (image := self._apply(probe)).shape != probe.shape or not np.vdot(probe, image).real > 0:
            raise InputError(
                "The preconditioner must be positive, like (H − σ)⁻¹ for a σ below the spectrum."
            )
        self._gain = np.linalg.norm(image) / np.linalg.norm(probe)

    def _apply(self, v: Array) -> Array:
        M = self._given
        if has_entries(M):
            return M @ v
        if np.iscomplexobj(v) and np.dtype(getattr(M, "dtype", complex)).kind != "c":
            return self._apply(v.real) + 1j * self._apply(v.imag)
        return np.asarray((M.matvec if has_no_matrix(M) else M)(np.ascontiguousarray(v)))

    def of(self, solver: Solver, H: Matrix) -> tuple[Callable[[Array], Array] | None, float]:
        """A preconditioner of gain about one if any is called for, and the size of H's rows."""
        norm, typical = solver.norm(H) or 1.0, solver.typical(H) or 1.0
        stiff = has_entries(H) and norm * solver.independence > STIFF * typical
        if self._given is not None:
            return (lambda v: self._apply(v) / self._gain), typical if stiff else norm
        if not has_entries(H) or (solver.overlap is None and not stiff):
            return None, norm
        energies = H.diagonal().real / solver.lengths**2
        weights = 1 / (solver.lengths**2 * (energies - energies.min() + typical))
        weights /= weights.max()
        return (lambda v: weights * v), typical
