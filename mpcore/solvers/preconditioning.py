"""The iterative solver's preconditioner: the user's, or else Jacobi's where that saves time.

The user's approximates (H − σS)⁻¹ for a σ below the spectrum. Here all act in the basis for which S has a
unit diagonal, and so approximate D (H − σS)⁻¹ D for the `basis_norms` D.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

from mpcore.errors import InputError
from mpcore.solvers.base import Solver
from mpcore.solvers.krylov import random_rows
from mpcore.solvers.matrices import Array, Matrix, is_explicit
from mpcore.solvers.operators import has_no_matrix, unwrap

STIFF = 1e4  # H is stiff if ‖H‖ exceeds this many typical row sums, and is then preconditioned; a heuristic


class Preconditioning:
    """`given` is a matrix, a `LinearOperator`, a function of a vector, or None."""

    def __init__(self, given: Any, dimension: int, basis_norms: Any = 1.0) -> None:
        self._basis_norms = basis_norms
        self._given = given = np.asarray(given) if isinstance(given, np.matrix) else unwrap(given)
        if given is None:
            return
        shape = getattr(given, "shape", (dimension,) * 2 if callable(given) else None)
        if shape != (dimension,) * 2:
            raise InputError(
                f"The preconditioner must be a function of a vector, or have the shape {(dimension,) * 2}."
            )
        probe = random_rows(1, dimension)[0]
        if (image := self._apply(probe * basis_norms)).shape != probe.shape:
            raise InputError(f"The preconditioner must return the shape {probe.shape}, not {image.shape}.")
        image = image * basis_norms
        if not np.vdot(probe, image).real > 0:
            raise InputError(
                "The preconditioner must be positive, like (H − σ)⁻¹ for a σ below the spectrum."
            )
        self._norm = np.linalg.norm(image) / np.linalg.norm(probe)

    def _apply(self, v: Array) -> Array:
        M: Any = self._given
        if is_explicit(M):
            return M @ v
        if np.iscomplexobj(v) and np.dtype(getattr(M, "dtype", complex)).kind != "c":
            return self._apply(v.real) + 1j * self._apply(v.imag)
        # Copies, since the user's function may overwrite its argument or its last result.
        return np.array((M.matvec if has_no_matrix(M) else M)(v.copy()))

    def _checked(self, v: Array) -> Array:
        image = self._apply(v * self._basis_norms) * (self._basis_norms / self._norm)
        if (product := np.vdot(v, image).real) < 0:
            raise InputError(
                "The preconditioner must be positive, but ⟨v, M v⟩ / ‖v‖ ‖M v‖ is "
                f"{product / np.linalg.norm(v) / np.linalg.norm(image):.2g} for one of the solver's vectors."
            )
        return image

    def of(self, solver: Solver, H: Matrix) -> tuple[Callable[[Array], Array] | None, float]:
        """The preconditioner for H, scaled to a norm of about one, or None; and the size of H.

        The size is the norm of H, or its typical row sum if H is stiff or Jacobi's preconditioner is used.
        """
        norm, typical_row_sum = solver.norm(H) or 1.0, solver.typical_row_sum(H) or 1.0
        stiff = is_explicit(H) and norm * solver.least_overlap_eigenvalue > STIFF * typical_row_sum
        if self._given is not None:
            return self._checked, typical_row_sum if stiff else norm
        if not is_explicit(H) or (solver.overlap is None and not stiff):
            return None, norm
        diagonal_quotients = H.diagonal().real / solver.basis_norms**2
        # The inverse diagonal of H − σS, with σ one typical row sum below the least H_ii / S_ii.
        shifted_quotients = diagonal_quotients - diagonal_quotients.min() + typical_row_sum
        inverse_diagonal = typical_row_sum / shifted_quotients
        return (lambda v: inverse_diagonal * v), typical_row_sum
