"""Observables on the reduced basis V. One that depends on θ is expanded as H is: O(θ) ≈ Σ c_k(θ) O_k."""

from typing import NamedTuple

import numpy as np

from mpcore.emulator.decomposition import Coefficients
from mpcore.solvers import Solver
from mpcore.solvers.matrices import EPS, Array, Matrix, apply, project


class ProjectedObservable(NamedTuple):
    terms: Array  # each V†O_k V
    width: float  # of an interval that holds the spectrum of the pencil (O(θ), S), at any θ
    coefficients: Coefficients | None = None  # None if O is constant, and its only term

    @classmethod
    def of(
        cls, operators: list[Matrix], coefficients: Coefficients | None, V: Array, solver: Solver
    ) -> "ProjectedObservable":
        terms = np.array([project(V, apply(A, V)) for A in operators])
        ranges = np.array([solver.bounds(A) for A in operators])
        if coefficients is None:
            return cls(terms, float(np.ptp(ranges)))
        magnitudes = coefficients.series.bounds
        # The terms may cancel, so the rounding of their sum is not relative to it. 16 is a margin.
        rounding = 16 * EPS * np.sqrt(len(V)) * magnitudes @ abs(ranges).max(axis=1)
        truncation = coefficients.with_overlap(solver).truncation + float(rounding)
        width = float(magnitudes @ np.ptp(ranges, axis=1))
        return cls(terms, width, Coefficients(coefficients.series, truncation))

    def apply(self, rows: Array, theta: Array) -> Array:
        """O(θ) on the states at each θ."""
        if self.coefficients is None:
            return rows @ self.terms[0].T
        weights = np.moveaxis(self.coefficients.series(theta), -1, 0)[..., None, None]
        return np.asarray(sum(c * (rows @ term.T) for c, term in zip(weights, self.terms, strict=True)))
