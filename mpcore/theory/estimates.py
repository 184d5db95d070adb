"""A posteriori bounds on the error of a result, from its residual and the spectral gap."""

from dataclasses import dataclass

import numpy as np

from mpcore.errors import DegenerateLevelError
from mpcore.reduction.davis_kahan import davis_kahan
from mpcore.reduction.neighbours import weyl_bounds
from mpcore.reduction.ritz import residuals
from mpcore.solvers.matrices import EPS, Array, Matrix, adjoint, apply, is_explicit, project
from mpcore.theory.distances import low_rank_distance, projector_error_bound, relative_bound
from mpcore.theory.setting import Setting

ROUNDING = 8 * EPS  # of a product with H, relative to its size
VERIFY = "error_estimate(verify=True) spends a solve to settle it."
UNCOUNTED = "but the iterative solver cannot prove that it missed no level."


@dataclass(frozen=True)
class ErrorEstimate:
    """How far a result is from the exact projector.

    If the state may belong to another level, `error` is 2 and `angle` is 1: their largest values.

    Attributes
    ----------
    error : float
        For the distance D_e.
    angle : float
        For the sine of the angle between the approximate and the exact states.
    residual : float
        ‖Hψ − ρSψ‖ of the states.
    gap : float
        A lower bound on the distance from ρ to the other levels; 0 if there is none.
    trusted : bool
        Whether `error` and `angle` are proved upper bounds, rounding included.
    reason : str
        Why, or why not.

    Examples
    --------
    >>> import mpcore
    >>> flip = np.array([[0.0, 1.0], [1.0, 0.0]])
    >>> refs = mpcore.References(np.diag([0.0, 2.0]), [0.1 * flip, 0.2 * flip])
    >>> estimate = refs.multipoint([0.5, 0.5]).error_estimate()
    >>> estimate.trusted, estimate.error < 1e-5
    (True, True)
    """

    error: float
    angle: float
    residual: float
    gap: float
    trusted: bool
    reason: str


@dataclass(frozen=True)
class _TrialStates:
    """Orthonormal rows that approximate the states of H0 + G, with their Ritz values and residual norm."""

    rows: Array
    ritz: Array
    residual: float
    rounding: float  # a bound on the rounding error of the residual and of the Ritz values

    @classmethod
    def of(cls, rows: Array, G: Matrix, setting: Setting) -> "_TrialStates":
        solver = setting.solver
        images = np.array([apply(A, rows) for A in (solver.overlap, setting.H0, G)])
        ritz, vectors = np.linalg.eigh(project(rows, images[1] + images[2]))
        R = residuals(images, np.ones(2), ritz, vectors.T)
        # This would vanish for exact Ritz pairs. It measures what a loss of orthonormality does to the
        # values, which grows with a constant in H0.
        defect = np.linalg.norm(R @ adjoint(rows))
        mass = solver.componentwise_scale(solver.overlap, rows).max() if is_explicit(solver.overlap) else 1
        # An eigensolver's error scales with ‖H‖, but behind a hard wall with the smaller ‖ |H| |x| ‖.
        componentwise = (
            solver.componentwise_scale(setting.H0, rows) + solver.componentwise_scale(G, rows)
        ).max() + abs(ritz).max() * mass
        size = max(componentwise, min(solver.norm(setting.H0) + solver.norm(G), 1e3 * componentwise))
        rounding = ROUNDING * size * len(rows) ** 0.5 + defect
        return cls(rows, ritz, float(np.linalg.norm(solver.whiten(R))), float(rounding))

    def gap(self, below: Array | float, above: Array | float) -> float:
        """The distance from the Ritz values to the other levels, given bounds on those."""
        return float(min(self.ritz[0] - below, above - self.ritz[-1]) - self.rounding)

    def gap_by_weyl(self, G: Matrix, setting: Setting) -> float:
        neighbours = [each.endpoints[[0, 3]] + [each.error, -each.error] for each in setting.resolvents]
        changes = [setting.solver.bounds(G - G_j) for G_j in setting.G]
        return self.gap(*weyl_bounds(np.array(neighbours), np.array(changes)))

    def angle(self, gap: float) -> float:
        """A bound on the sine of the angle to the exact states; 1 if they may be those of other levels."""
        return float(davis_kahan(np.array([self.residual + self.rounding]), np.array([gap]), ROUNDING).angle)

    def error(self, factors: tuple[Array, Array], angle: float, G: Matrix, setting: Setting) -> float:
        """A bound on D_e between the operator with these `factors` and the exact projector."""
        if angle >= 1:
            return 2.0
        left, right, states = setting.metric.together([factors[0].T, factors[1].T, self.rows], 1)
        # ‖D − P‖ ≤ ‖D − Q‖ + ‖Q − P‖, where Q projects on the trial states.
        to_trial = low_rank_distance((left, right), (states, states))
        energy_bound = self.ritz[-1] + setting.metric.mu - setting.solver.bounds(G)[0]
        residual, spectral_norm = self.residual + self.rounding, np.linalg.norm(states, 2) ** 2
        to_exact = projector_error_bound(angle, residual, energy_bound, to_trial.second, spectral_norm)
        rounding = ROUNDING * np.linalg.norm(left, axis=1) @ np.linalg.norm(right, axis=1)
        return float(relative_bound(to_trial.difference + to_exact + rounding, to_trial.first))


def estimate(factors: tuple[Array, Array], states: Array, G: Matrix, setting: Setting) -> ErrorEstimate:
    """The bound from the gap that the references prove at G."""
    trial = _TrialStates.of(states.T, G, setting)
    gap = trial.gap_by_weyl(G, setting)
    if not gap > 0:
        reason = "G is too far from the references to prove a gap there"
    elif (angle := trial.angle(gap)) == 1:
        reason = "The residual is not small against the gap"
    else:
        proved = all(resolvent.proved for resolvent in setting.resolvents)
        reason = "The references prove a gap at G, so this is an upper bound."
        reason = reason if proved else f"The references show a gap at G, {UNCOUNTED}"
        error = trial.error(factors, angle, G, setting)
        return ErrorEstimate(error, angle, trial.residual, gap, proved, reason)
    reason += f", so the state may belong to another level. {VERIFY}"
    return ErrorEstimate(2.0, 1.0, trial.residual, max(gap, 0.0), False, reason)


def energy_bounds(states: Array, G: Matrix, setting: Setting) -> Array:
    """Stewart's quadratic residual bound, |ρ_i − λ_i| ≤ ‖r‖² / (gap · cos²Θ). Infinite without a gap."""
    trial = _TrialStates.of(states.T, G, setting)
    if (angle := trial.angle(trial.gap_by_weyl(G, setting))) == 1:
        return np.full(len(trial.ritz), np.inf)
    bound = (trial.residual + trial.rounding) * angle / (1 - angle**2) + trial.rounding
    return np.full(len(trial.ritz), bound)


def verified(factors: tuple[Array, Array], states: Array, G: Matrix, setting: Setting) -> ErrorEstimate:
    """The error measured against an eigensolve at G, whose own error is added."""
    trial = _TrialStates.of(states.T, G, setting)
    try:
        pairs = setting.solver.isolated(setting.H0 + G, setting.levels, "H0 + G", setting.guess)
    except DegenerateLevelError as error:
        return ErrorEstimate(2.0, 1.0, trial.residual, 0.0, False, str(error))
    exact = _TrialStates.of(pairs.only(setting.levels).states, G, setting)
    endpoints = pairs.endpoints(setting.levels)
    below, above = endpoints[0] + pairs.errors.max(), endpoints[3] - pairs.errors.max()
    solve_angle = exact.angle(exact.gap(below, above))
    outside = trial.rows - setting.solver.apply_overlap(trial.rows) @ adjoint(exact.rows) @ exact.rows
    measured_angle = np.linalg.norm(setting.metric.together([outside], 0)[0], 2)

    left, right, weighted = setting.metric.together([factors[0].T, factors[1].T, exact.rows], 1)
    measured = float(low_rank_distance((left, right), (weighted, weighted)).relative)
    # The distance moves by at most twice the error of either operator.
    distance = min(measured + 2 * exact.error((exact.rows.T, exact.rows.T), solve_angle, G, setting), 2.0)
    reason = "Measured against an eigensolve at G" + ("." if pairs.proved else f", {UNCOUNTED}")
    if measured_angle > 0.5**0.5:
        reason += " The state is mostly that of another level."
    angle, gap = float(min(measured_angle + solve_angle, 1.0)), max(trial.gap(below, above), 0.0)
    return ErrorEstimate(float(distance), angle, trial.residual, gap, pairs.proved, reason)
