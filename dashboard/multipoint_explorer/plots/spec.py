"""Plain descriptions of plots. The page, the downloads and the command line all draw from these.

All text is plain Unicode, never markup or TeX.
"""

from dataclasses import dataclass
from typing import Literal, TypeAlias

from mpcore.solvers import Array

Role: TypeAlias = Literal["standard", "multipoint", "continuation", "exact", "a", "b", "c", "d"]
Dash: TypeAlias = Literal["solid", "dashed", "dotted", "dashdot"]


@dataclass(frozen=True, eq=False)
class Line:
    label: str  # in the legend; lines with one label share an entry, and "" has none
    x: Array
    y: Array  # NaN leaves a gap
    role: Role
    shade: float = 1.0  # 0 is pale and 1 full: tells the orders of one method apart
    dash: Dash | None = None  # None: the role's own
    dots: bool = False
    width: float = 2.5  # 0 draws the dots alone


@dataclass(frozen=True)
class Band:
    """A shaded stretch of one axis, or a rule if it has no width."""

    axis: Literal["x", "y"]
    start: float
    end: float
    label: str = ""


@dataclass(frozen=True, eq=False)
class Curves:
    title: str
    x_label: str
    y_label: str
    lines: tuple[Line, ...]
    log_x: bool = False
    log_y: bool = False
    bands: tuple[Band, ...] = ()
    y_range: tuple[float, float] | None = None  # None fits the lines
    whole_x: bool = False  # ticks at whole numbers only


@dataclass(frozen=True)
class Scale:
    """A colour scale. "error" and "ratio" are logarithmic; "ratio" and "signed" diverge."""

    kind: Literal["error", "ratio", "signed", "amount"]
    low: float
    high: float
    label: str
    ends: tuple[str, str] = ("", "")  # names of the low and the high end
    opponent: Role = "standard"  # "ratio": this hue at the low end, multipoint's at the high end


@dataclass(frozen=True, eq=False)
class Heatmap:
    title: str
    x_label: str
    y_label: str
    x: Array  # pixel centres, evenly spaced
    y: Array
    values: Array  # [i, j] is at (x[i], y[j]); NaN is undefined
    scale: Scale
    affine_sum: float | None = None  # draws x + y = this as a dotted line, and (0,0), (1,0), (0,1)
    gap_fails: Array | None = None
    crossing: Array | None = None
    marker: tuple[float, float] | None = None


Plot: TypeAlias = Curves | Heatmap


@dataclass(frozen=True)
class Table:
    title: str
    header: tuple[str, ...]
    rows: tuple[tuple[str, ...], ...]


@dataclass(frozen=True, eq=False)
class Sheet:
    """Plots in a grid, with what they show."""

    plots: tuple[Plot, ...]
    columns: int = 2
    findings: str = ""  # sentences with the numbers just computed
    tables: tuple[Table, ...] = ()


def as_sheet(item: Plot | Sheet) -> Sheet:
    return item if isinstance(item, Sheet) else Sheet((item,), columns=1)
