"""The methods side by side: their errors at a batch of points, and all about one point."""

from mpcore.comparison.family import Family, errors_across
from mpcore.comparison.inspection import Report, inspect

__all__ = ["Family", "Report", "errors_across", "inspect"]
