"""A bound on the relative error of the projector Q on some Ritz states, in the norm of an error map.

The residual over the gap bounds the sine of the angle to the exact states (Davis and Kahan). That bounds the
error in the Euclidean norm (κ = 0), and `projector_error_bound` takes it to the energy norm (κ = 1).

The energy norm is that of E = H0 + μ, and G = H − H0.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from mpcore.comparison.family import Family
from mpcore.maps.grid import WeightGrid
from mpcore.reduction.davis_kahan import davis_kahan
from mpcore.reduction.neighbours import spectral_range
from mpcore.reduction.ritz import ProjectedOperators, RitzPairs
from mpcore.solvers.matrices import EPS, Array, Matrix, apply, combine, project
from mpcore.theory.distances import frobenius, projector_error_bound

# A state counts as exact if its angle, and its relative error in the map's norm, are within these limits.
# They are a tenth and a fifth of a map's absolute tolerance.
NEGLIGIBLE_ANGLE, NEGLIGIBLE_ERROR = 1e-11, 2e-11


@dataclass(frozen=True)
class PlaneOperators:
    """H0 + Σ c_k A_k on the plane of the two weights that `grid` varies, with the fixed terms summed."""

    family: Family
    grid: WeightGrid

    @cached_property
    def operators(self) -> list[Matrix]:
        """H0, the operators of the two axes, and the sum of the fixed terms if there are any."""
        terms, origin = self.family.terms, self.grid.origin
        fixed = [combine(origin, terms)] if origin.any() else []
        return [self.family.refs.H0, *(terms[axis] for axis in self.grid.axes), *fixed]

    def weights(self, points: Array) -> Array:
        """The coefficients of the `operators` at each point."""
        weights = np.ones((len(points), len(self.operators)))
        weights[:, 1:3] = points[:, self.grid.axes]
        return weights


class ProjectorErrorBound:
    def __init__(self, family: Family, plane: PlaneOperators) -> None:
        self._family, self._plane = family, plane
        self._selected = slice(family.levels.start, family.levels.stop)

    def __call__(self, points: Array, projected: ProjectedOperators, ritz: RitzPairs, gap: Array) -> Array:
        """The bound at each point. It is 0 where the states count as exact, and else inf unless κ is 0 or 1.

        `gap` is a positive lower bound on the distance from the selected Ritz values to all other
        eigenvalues. Where none is proved, the caller passes inf and discards the result.
        """
        residuals, kappa = ritz.residuals[:, self._selected], self._family.kappa
        residual, _, _, sine, _ = davis_kahan(residuals, gap[:, None])
        amplification: Array | float = 1.0
        if kappa == 0:
            # ‖P − Q‖ = √2 ‖sin Θ‖, and ‖P‖ = √m for m states.
            bound = np.sqrt(2 / residuals.shape[1]) * sine
        elif kappa == 1:
            energy_bound, norm_of_Q = self._energy_bound(points, ritz), self._energy_norm(projected, ritz)
            bound = projector_error_bound(sine, residual, energy_bound, norm_of_Q) / norm_of_Q
            amplification = self._amplification(gap, energy_bound, norm_of_Q)
        else:
            bound = np.full(len(points), np.inf)
            amplification = self._amplification(gap, self._energy_bound(points, ritz), self._least_energy)
        negligible_sine = np.minimum(NEGLIGIBLE_ANGLE, NEGLIGIBLE_ERROR / amplification)
        # At rounding level an eigensolve would be no more accurate, however narrow the gap.
        negligible_residual = np.maximum(negligible_sine * gap, self._residual_rounding(points))
        return np.where(residuals.max(axis=1) <= negligible_residual, 0, bound)

    def _amplification(self, gap: Array, energy_bound: Array, least_energy: Array | float) -> Array:
        """By how much a state's relative error in the map's norm may exceed the sine of its angle.

        The error e has ⟨e, E e⟩ ≤ (gap + energy_bound) sin² Θ: see `projector_error_bound`. Hölder's
        inequality gives the power for other κ, with λ_min(E) as `least_energy`; for κ = 1, ‖Q‖ serves.
        """
        ratio = (np.where(gap < np.inf, gap, 0) + energy_bound) / least_energy
        return np.maximum(ratio, 1) ** (abs(self._family.kappa) / 2)

    def _residual_rounding(self, points: Array) -> Array:
        """About ε ‖H‖, or less if ‖H‖ is set by a potential wall that no state enters."""
        # The scale ‖ |H| |x| ‖ of the references' states. The 4 and the 1e3 are heuristic margins.
        componentwise_scale = max(resolvent.scale for resolvent in self._family.refs.expansion.resolvents)
        return 4 * EPS * np.minimum(self._family.norm_bound(points), 1e3 * componentwise_scale)

    def _energy_norm(self, projected: ProjectedOperators, ritz: RitzPairs) -> Array:
        """‖Q‖ for κ = 1: the Frobenius norm of X†EX, for the selected Ritz states X."""
        states, mu = ritz.coordinates[:, self._selected], self._family.refs.metric.mu
        return frobenius(project(states, apply(projected.matrices[0], states) + mu * states))

    def _energy_bound(self, points: Array, ritz: RitzPairs) -> Array:
        """An upper bound on ρ + μ − G, and so on ⟨x, E x⟩, for each selected Ritz pair (ρ, x)."""
        lower_bound_of_G = spectral_range(self._plane.weights(points)[:, 1:], self._spectral_ranges)[:, 0]
        return ritz.values[:, self._family.levels[-1]] + self._family.refs.metric.mu - lower_bound_of_G

    @cached_property
    def _least_energy(self) -> float:
        """λ_min(E), kept positive against rounding."""
        refs = self._family.refs
        least = refs.solver.lowest_eigenvalue(refs.H0) + refs.metric.mu
        return max(least, EPS * (abs(refs.metric.mu) or refs.solver.norm(refs.H0)))

    @cached_property
    def _spectral_ranges(self) -> Array:
        """An interval for the spectrum of each operator after H0. The iterative solver may estimate it."""
        return np.array([self._family.solver.bounds(A) for A in self._plane.operators[1:]])
