"""The online stage: the approximate eigenpairs at θ, and a posteriori bounds on their errors."""

from typing import Any, NamedTuple

import numpy as np

from mpcore.emulator.reduced import ReducedProblem
from mpcore.reduction.davis_kahan import davis_kahan
from mpcore.reduction.neighbours import spectral_range
from mpcore.reduction.ritz import residuals
from mpcore.solvers.matrices import EPS, Array, adjoint, project
from mpcore.theory.distances import projector_error_bound, relative_bound

CHUNK = 2**20  # entries of the largest array of one batch; each point adds `numbers_per_point`


class Evaluation(NamedTuple):
    """The result at one point, or at many along the leading axes of every field."""

    theta: Array
    weights: Array  # of H0 and the A_k
    coordinates: Array  # (m, r): the states in the basis
    energies: Array  # (m,)
    gram: Array  # (m, m): the inner products of their residuals
    allowance: Array  # for rounding and truncation, in each residual and energy. No further solve removes it
    below: Array  # an upper bound on the level below the selection
    above: Array  # a lower bound on the level above it
    # The fields of `ResidualBounds`, with the allowance in each residual
    residual: Array
    gap: Array
    trusted: Array
    angle: Array
    second_order: Array

    def take(self, index: Any) -> "Evaluation":
        """The points at `index`, which refers to the leading axes."""
        batch = self.theta.shape[:-1]
        chosen = np.arange(self.gap.size).reshape(batch)[index]
        rows = (np.reshape(field, (self.gap.size, *field.shape[len(batch) :])) for field in self)
        return Evaluation(*(field[chosen] for field in rows))


class RitzCache:
    """The lowest Ritz pairs at the points seen, for as long as one growing basis keeps its size."""

    def __init__(self) -> None:
        self._size, self._pairs = 0, dict[bytes, tuple[Array, Array]]()

    def lowest(self, reduced: ReducedProblem, weights: Array, count: int) -> tuple[Array, Array]:
        if reduced.size != self._size:
            self._size, self._pairs = reduced.size, {}
        keys = [row.tobytes() for row in weights]
        if new := [k for k, key in enumerate(keys) if key not in self._pairs]:
            pairs = zip(*reduced.lowest(weights[new], count), strict=True)
            self._pairs.update(zip((keys[k] for k in new), pairs, strict=True))
        values, vectors = zip(*map(self._pairs.__getitem__, keys), strict=True)
        return np.array(values), np.array(vectors)


def evaluate(reduced: ReducedProblem, points: Array, cache: RitzCache | None = None) -> Evaluation:
    """At one point of shape (p,), or at many of shape (..., p)."""
    if points.ndim == 1:
        return _evaluate(reduced, points)
    flat, chunk_size = points.reshape(-1, points.shape[-1]), max(CHUNK // reduced.numbers_per_point, 1)
    parts = [_evaluate(reduced, flat[k : k + chunk_size], cache) for k in range(0, len(flat), chunk_size)]
    joined = (np.concatenate(field) for field in zip(*parts, strict=True))
    return Evaluation(*(field.reshape(points.shape[:-1] + field.shape[1:]) for field in joined))


def _evaluate(reduced: ReducedProblem, points: Array, cache: RitzCache | None = None) -> Evaluation:
    start, stop, weights = reduced.levels.start, reduced.levels.stop, reduced.weights(points)
    if reduced.indexed:
        count = stop + reduced.complete
        values, vectors = cache.lowest(reduced, weights, count) if cache else reduced.lowest(weights, count)
        energies, states = values[..., start:stop], vectors[..., start:stop, :]
    else:
        energies, states = values, vectors = reduced.refined_pairs(points, weights)
    rounding, norm_error = reduced.rounding_errors(weights, values, vectors)
    below, above = reduced.neighbour_bounds(points, weights, values, rounding)
    gaps = np.minimum(energies - below[..., None], above[..., None] - energies)
    if reduced.series is not None:  # outside the domain of the series nothing is known of H
        gaps = np.where(reduced.series.contains(points)[..., None], gaps, 0.0)
    R, allowance = residuals(reduced.images, weights, energies, states), rounding + reduced.truncation
    gram = R @ adjoint(R)
    bounds = davis_kahan(np.sqrt(gram.diagonal(0, -2, -1).real) + allowance[..., None], gaps, norm_error)
    return Evaluation(points, weights, states, energies, gram, allowance, below, above, *bounds)


def sum_error(result: Evaluation) -> Array:
    """The bound on the error of the sum of the energies."""
    rounding = result.energies.shape[-1] * result.allowance
    return np.where(result.trusted, result.second_order + rounding, np.inf)


def level_errors(result: Evaluation) -> Array:
    """A bound on the error of each energy, from Lehmann's optimal intervals.

    Let R be the block residual, β an end of the interval (below, above), and D = diag |β − ρ_i|. The distance
    from β to its k-th nearest selected level is at most the k-th eigenvalue of D + D^(−½) R†R D^(−½). The
    upper end thus bounds each level from below, and the lower end from above.
    """
    m, errors = result.energies.shape[-1], np.zeros(result.energies.shape)
    for beta, order in ((result.below, slice(None)), (result.above, slice(None, None, -1))):
        usable = (result.trusted & np.isfinite(beta))[..., None]
        distances = np.where(usable, abs(beta[..., None] - result.energies), 1.0)
        root_distances = np.sqrt(distances)
        scaled_gram = result.gram / (root_distances[..., None] * root_distances[..., None, :])
        lehmann_matrix = scaled_gram + distances[..., None] * np.eye(m)
        lehmann_bounds = np.linalg.eigvalsh(lehmann_matrix)[..., order] - distances
        # The allowance changes R†R by at most 2 √m · allowance · ‖R‖, and eigvalsh errs by about ε ‖D‖.
        rounding_margin = 2 * np.sqrt(m) * result.allowance * result.residual / distances.min(axis=-1)
        rounding_margin = rounding_margin + 8 * EPS * distances.max(axis=-1)
        errors = np.maximum(errors, np.where(usable, lehmann_bounds + rounding_margin[..., None], 0))
    errors = np.minimum(errors, result.second_order[..., None]) + result.allowance[..., None]
    return np.where(result.trusted[..., None], errors, np.inf)


def distance_bound(reduced: ReducedProblem, result: Evaluation) -> Array:
    """A bound on D_e = 2 ‖Q − P‖ / (‖Q‖ + ‖P‖), for the approximate and the exact projector. At most 2.

    ‖X‖ is the Frobenius norm of E^½ X E^½, with E = H0 + μS.
    """
    states = result.coordinates
    projected = project(states, states @ reduced.energy_operator.T)
    entries = projected.reshape(*states.shape[:-2], states.shape[-2] ** 2)
    norm_of_Q = np.sqrt(np.vecdot(entries, entries).real)  # the Frobenius norm
    least_of_G = spectral_range(result.weights[..., 1:], reduced.ranges)[..., 0] - reduced.truncation
    # By Weyl's inequality, this bounds ρ + μ − (H − H0) from above.
    energy_bound = result.energies[..., -1] + reduced.mu - least_of_G
    absolute_bound = projector_error_bound(result.angle, result.residual, energy_bound, norm_of_Q)
    return relative_bound(absolute_bound, norm_of_Q)
