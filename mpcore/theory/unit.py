"""The energy unit μ, which makes the weight E = H0 + μS of the norms positive."""

from functools import cached_property
from numbers import Real
from typing import Any

import numpy as np

from mpcore.errors import InputError
from mpcore.solvers import Resolvent, Solver
from mpcore.solvers.lapack import DenseSolver
from mpcore.solvers.levels import separation
from mpcore.solvers.matrices import Array, Matrix, apply, is_explicit, spectral_bounds

MISMATCH = 1e4  # the default μ gets a warning if it misses the problem's scale by this factor


def check_mu(mu: Any) -> None:
    number = isinstance(mu, Real) and not isinstance(mu, bool) and np.isfinite(float(mu))
    if not (number or mu is None or (isinstance(mu, str) and mu == "auto")):
        raise InputError(f'mu must be "auto" or a finite number, not {mu!r}.')


class NormShift:
    """μ as given, by default or by the rule of "auto". An eigensolve of H0 waits until it is needed."""

    def __init__(self, H0: Matrix, solver: Solver, mu: Any, reference: Resolvent | None) -> None:
        check_mu(mu)
        self._H0, self._solver, self._given = H0, solver, mu
        self._dense = solver.kind == "dense"
        self._first = None
        if reference is not None:
            endpoints = reference.exact_endpoints() if mu == "auto" else reference.endpoints
            self._first = reference.states, float(separation(endpoints)), reference.scale
        elif mu == "auto":
            raise InputError('mu="auto" needs a solved reference.')
        if mu not in (None, "auto") and not (self._lower_bound + mu > 0 or self._lowest_eigenvalue + mu > 0):
            raise InputError(
                f"H0 + mu must be positive, so mu must be above {-self._lowest_eigenvalue:.6g}, not {mu:.6g}."
            )

    @cached_property
    def _eigenbasis(self) -> tuple[Array, Array]:
        assert isinstance(self._solver, DenseSolver)
        return self._solver.spectrum(self._H0, range(1))

    @cached_property
    def _lowest_eigenvalue(self) -> float:
        return float(self._eigenbasis[0][0]) if self._dense else self._solver.lowest_eigenvalue(self._H0)

    @cached_property
    def _lower_bound(self) -> float:
        """The least eigenvalue of H0, or a cheaper bound on it if that shows it not to be negative."""
        if not self._dense and is_explicit(self._H0) and (bound := spectral_bounds(self._H0)[0]) >= 0:
            return bound if self._solver.overlap is None else 0.0
        return self._lowest_eigenvalue

    def _natural_unit(self, lowest: float) -> float:
        """How far the first reference's states lie above the `lowest` level of H0, plus their gap."""
        assert self._first is not None
        states, gap, scale = self._first
        above = apply(self._H0, states) - lowest * self._solver.apply_overlap(states)
        excitation = max(np.vdot(states, above).real / len(states), 0.0)
        return float(excitation + gap if np.isfinite(gap) else excitation or scale or 1.0)

    @cached_property
    def _offset_and_origin(self) -> tuple[float, float]:
        """μ = offset − origin. They are kept apart, since rounding may swallow the offset in their sum."""
        if self._given == "auto":
            return self._natural_unit(self._lowest_eigenvalue), self._lowest_eigenvalue
        if self._given is not None:
            return float(self._given), 0.0
        origin = min(self._lower_bound, 0.0)
        return max(1.0, 1e-13 * (abs(origin) + self._solver.typical_row_sum(self._H0))), origin

    @property
    def mu(self) -> float:
        return self._offset_and_origin[0] - self._offset_and_origin[1]

    @cached_property
    def caution(self) -> str:
        """Why the default μ does not suit this problem; empty if it does, or if μ was chosen."""
        if self._given is not None or self._first is None:
            return ""
        unit = self._natural_unit(self._lower_bound)
        least = self._offset_and_origin[0] + max(self._lower_bound, 0)
        # A small gap alone, such as a tunnel splitting, says nothing of the units.
        if unit / MISMATCH <= least <= MISMATCH * max(unit, self._solver.norm(self._H0)):
            return ""
        return (
            f"The norms weigh with H0 + μ, and the default μ starts that at {least:.3g}, far from this "
            f"problem's energies of about {unit:.3g}. Distances, δ and fitted weights mean little: "
            'use mu="auto".'
        )

    def spectrum(self) -> tuple[Array, Array]:
        """The eigenvalues and states of E, for a dense problem."""
        (values, states), (offset, origin) = self._eigenbasis, self._offset_and_origin
        excitations = values - origin
        return (np.maximum(excitations, 0) if self._given is None else excitations) + offset, states
