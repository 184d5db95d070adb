"""The recursion, the three methods, weights, norms and error bounds."""

from mpcore.theory.distances import low_rank_distance, projector_error_bound, relative_bound
from mpcore.theory.energy import Energies, hermite_sums, taylor_sums
from mpcore.theory.estimates import ErrorEstimate
from mpcore.theory.fitting import fit
from mpcore.theory.hermite import LineSeries, hermite_weights
from mpcore.theory.metric import Metric
from mpcore.theory.projector import Projector
from mpcore.theory.refined import refined_ritz
from mpcore.theory.rounding import dominated_by_rounding, lost_to_rounding
from mpcore.theory.slopes import NOISE, equal_rate, fit_slope, predicted_slope, predicted_slopes
from mpcore.theory.weights import moment_weights

__all__ = [
    "NOISE",
    "Energies",
    "ErrorEstimate",
    "LineSeries",
    "Metric",
    "Projector",
    "dominated_by_rounding",
    "equal_rate",
    "fit",
    "fit_slope",
    "hermite_sums",
    "hermite_weights",
    "lost_to_rounding",
    "low_rank_distance",
    "moment_weights",
    "predicted_slope",
    "predicted_slopes",
    "projector_error_bound",
    "refined_ritz",
    "relative_bound",
    "taylor_sums",
]
