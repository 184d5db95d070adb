"""Leaving the plane (§5.5): G = β_1 G_1 + β_2 G_2 + η G̃_3, with α fitted from G alone."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from mpcore.comparison.ranking import MeasuredError, rank
from mpcore.references import References
from mpcore.solvers.matrices import Array, combine
from mpcore.studies.curves import ErrorCurves, all_errors, errors_at
from mpcore.studies.gap import lost_along
from mpcore.studies.model import Model
from mpcore.theory.rounding import lost_to_rounding

AMPLITUDES = np.concatenate([np.geomspace(1e-7, 1e-4, 4), np.geomspace(1e-3, 1, 10)])


@dataclass(frozen=True)
class Ray:
    """The operators G(η), and the references that they are approximated from."""

    model: Model
    beta: tuple[float, float]
    off_plane: str = "V3"  # G̃_3 = base + spacing · off_plane
    dependent: bool = False  # adds the mean of the two references as a third one

    def references(self) -> References:
        pair = self.model.operators()
        return self.model.solve([*pair, pair.mean(axis=0)] if self.dependent else pair)

    def target(self, eta: float) -> Array:
        return combine([*self.beta, eta], [*self.model.operators(), self.model.towards(self.off_plane)])

    def baselines(self, order: int) -> ErrorCurves:
        """The errors with α = β. Those of standard theory and of continuation do not depend on α."""
        points = [[*self.beta, *[0] * self.dependent, eta] for eta in AMPLITUDES]
        errors = all_errors(self.references(), points, order, self.model.towards(self.off_plane))
        lost = lost_along(self.model, self.model.operators(), self.target, AMPLITUDES)
        return ErrorCurves(AMPLITUDES, errors, lost)


@dataclass(frozen=True, eq=False)
class Fitted:
    """For one penalty ξ. The arrays have one entry for each of AMPLITUDES."""

    xi: float
    alpha: Array
    delta_alpha: Array
    delta_W: Array
    error: Array  # NaN where Σα = 0
    rounding: Array  # how far rounding has moved it

    @property
    def measured(self) -> MeasuredError:
        return MeasuredError(self.error, dominated=lost_to_rounding(self.error, self.rounding))


# Moving ξ leaves the other curves as they are, and changing the order leaves the fits.
@lru_cache(maxsize=64)
def _alphas(ray: Ray, xi: float) -> Array:
    refs = ray.references()
    return np.array([refs.fit_alpha(ray.target(eta), xi) for eta in AMPLITUDES])


@lru_cache(maxsize=64)
def fitted(ray: Ray, xi: float, order: int) -> Fitted:
    refs, alphas, rows = ray.references(), _alphas(ray, xi), []
    for alpha, G in zip(alphas, map(ray.target, AMPLITUDES), strict=True):
        errors = errors_at(refs, alpha, G, order)
        rows.append((*refs.smallness(alpha, G)[1:], errors[f"D{order}"], errors[f"rounding/D{order}"]))
    return Fitted(xi, alphas, *np.array(rows).T)


def times_best(fit: Fitted, among: Sequence[Fitted]) -> tuple[int, int]:
    """At how many amplitudes none of the others beats `fit`, and at how many it can be ranked."""
    best = np.fmin.reduce([other.error for other in among])
    dominated = np.any([other.measured.dominated for other in among], axis=0)
    ranking = rank(fit.measured, MeasuredError(best, dominated=dominated))
    return int((ranking.wins | ranking.ties).sum()), int(ranking.decided.sum())
