"""Colours, dashes and names: one for each method, everywhere."""

import threading
from dataclasses import dataclass
from functools import cache, lru_cache
from typing import Literal, TypeAlias

import numpy as np
from matplotlib import colormaps
from matplotlib.colors import LinearSegmentedColormap, to_hex, to_rgb

Role: TypeAlias = Literal["standard", "multipoint", "continuation", "exact", "a", "b", "c", "d"]
Dash: TypeAlias = Literal["solid", "dashed", "dotted", "dashdot"]
Shape: TypeAlias = Literal["diamond", "ring", "dot"]
Marker: TypeAlias = Literal["circle", "diamond", "x"]


@dataclass(frozen=True)
class Stroke:
    """How a line is drawn."""

    role: Role
    shade: float = 1.0  # 0 is pale and 1 full: tells the orders of one method apart
    dash: Dash = "solid"
    dots: bool = False
    width: float = 2.5  # 0 draws the dots alone
    stretch: float = 1.0  # of the drawing, never of the data
    marker: Marker = "circle"  # the shape of the dots
    fill: float = 0.0  # the opacity inside a closed line

    @property
    def dot_size(self) -> int:
        """In pixels."""
        return 5 if self.width else 14 if self.marker == "diamond" else 9

    def colour(self, dark: bool = False) -> str:
        return _tint(self.role, self.shade, dark)


@dataclass(frozen=True)
class Scale:
    """A colour scale. "error" and "ratio" are logarithmic; "ratio" and "signed" diverge."""

    kind: Literal["error", "ratio", "signed", "amount"]
    low: float
    high: float
    label: str
    ends: tuple[str, str] = ("", "")  # names of the low and the high end
    baseline: Role = "standard"  # "ratio": this hue at the low end, multipoint's at the high end

    @property
    def log(self) -> bool:
        return self.kind in ("error", "ratio")


@dataclass(frozen=True)
class AxisSpec:
    """The axes of a plot."""

    x_label: str
    y_label: str
    log_x: bool = False
    log_y: bool = False
    x_range: tuple[float, float] | None = None  # None fits the data
    y_range: tuple[float, float] | None = None
    whole_x: bool = False  # ticks at whole numbers only
    same_scale: bool = False  # on both axes, so that circles are round; one range then grows to fill the plot


@dataclass(frozen=True)
class Symbol:
    """How a point on a map is drawn. Its rim shows it on any colour."""

    marker: str
    size: float  # in pixels
    fill: str
    rim: str
    rim_width: float = 1.0


# Light and dark. The methods' hues are Okabe and Ito's, which stay apart under colour blindness.
HUES: dict[Role, tuple[str, str]] = {
    "standard": ("#0072b2", "#56b4e9"),
    "multipoint": ("#d55e00", "#ff9440"),
    "continuation": ("#00875f", "#2fd0a0"),
    "exact": ("#22262e", "#eceff4"),
    "a": ("#7b4fb8", "#bf9cf5"),
    "b": ("#b8437f", "#f092c2"),
    "c": ("#8a7400", "#e0cc52"),
    "d": ("#667080", "#a3adbd"),
}
DASHES: dict[Role, Dash] = {"standard": "dashed", "continuation": "dotted"}
PATTERNS: dict[Dash, list[int]] = {"solid": [], "dashed": [8, 4], "dotted": [2, 3], "dashdot": [8, 3, 2, 3]}
ROLES: dict[str, Role] = {"P": "standard", "D": "multipoint", "EC": "continuation"}
OTHER_ROLES: tuple[Role, ...] = ("a", "b", "c", "d")
MATPLOTLIB = threading.Lock()  # its settings, font cache and formula parser belong to the whole process
UNDEFINED = "#9aa0a8"
CROSSING = "#ff2bd6"
GREYED = "#c9cdd3"
GUIDE = "#111111"  # lines and words on a map, whose colours are the same in both themes
SYMBOLS: dict[Shape, Symbol] = {
    "diamond": Symbol("diamond", 13, "#111111", "#ffffff"),
    "ring": Symbol("circle", 14, "#ffffff", "#111111", 3),
    "dot": Symbol("circle", 7, "#ffffff", "#111111"),
}
ERROR = "relative error"
ERROR_SCALE = Scale("error", 1e-7, 1.0, ERROR)


def symbol(method: str, index: int) -> str:
    """("D", 2) → "D₂"."""
    return method + str(index).translate(str.maketrans("0123456789", "₀₁₂₃₄₅₆₇₈₉"))


def name(method: str, order: int) -> str:
    """("D", 2) → "multipoint D₂"."""
    return f"{ROLES[method]} {symbol(method, order)}"


def power_of_ten(exponent: int) -> str:
    """−3 → "10⁻³"."""
    if exponent in (0, 1):
        return str(10**exponent)
    return "10" + str(exponent).translate(str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹"))


def printable(text: str) -> str:
    """Without the control characters that neither an SVG nor HoloViews' labels can hold."""
    return "".join(letter if letter.isprintable() else " " for letter in text)


def ink(dark: bool) -> str:
    """Of the labels of an axis."""
    return "#d5d9e0" if dark else "#3a404b"


@lru_cache(maxsize=256)
def _tint(role: Role, shade: float, dark: bool) -> str:
    paper = np.array(to_rgb("#1c1f26" if dark else "#ffffff"))
    strength = 0.45 + 0.55 * shade
    return to_hex(tuple(strength * np.array(to_rgb(HUES[role][dark])) + (1 - strength) * paper))


@cache
def palette(kind: str, baseline: Role = "standard") -> tuple[str, ...]:
    """The colours of a scale, from low to high."""
    if kind == "ratio":
        stops = [HUES[baseline][0], HUES[baseline][1], "#f7f7f5", HUES["multipoint"][1], "#b84300"]
        colours = LinearSegmentedColormap.from_list(kind, stops)
        return tuple(to_hex(colours(k / 127)) for k in range(128))
    name = {"error": "viridis_r", "signed": "PRGn", "amount": "magma"}[kind]
    return tuple(to_hex(colormaps[name](k / 127)) for k in range(128))


def band_colour(axis: str) -> str:
    """Two hues, since bands of both axes may meet."""
    return "#888888" if axis == "x" else HUES["c"][1]
