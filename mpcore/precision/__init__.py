"""The time and the error of each method, on a user's own problem and points."""

from mpcore.precision.measurement import work_precision
from mpcore.precision.table import Row, Table

__all__ = ["Row", "Table", "work_precision"]
