"""The methods side by side: their errors at a batch of points, and all about one point."""

from mpcore.comparison.cost import Budget, EqualCost
from mpcore.comparison.curves import ErrorCurve, checked_point, error_curve
from mpcore.comparison.family import Family, errors_across
from mpcore.comparison.inspection import Report, inspect
from mpcore.comparison.ranking import TIE, MeasuredError, Ranking, rank
from mpcore.comparison.target import fit_target

__all__ = [
    "TIE",
    "Budget",
    "EqualCost",
    "ErrorCurve",
    "Family",
    "MeasuredError",
    "Ranking",
    "Report",
    "checked_point",
    "error_curve",
    "errors_across",
    "fit_target",
    "inspect",
    "rank",
]
