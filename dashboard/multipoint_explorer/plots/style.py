"""Colours, dashes and names: one for each method, everywhere."""

import threading
from functools import cache, lru_cache

import numpy as np
from matplotlib import colormaps
from matplotlib.colors import LinearSegmentedColormap, to_hex, to_rgb

from multipoint_explorer.plots.spec import Dash, Line, Role, Scale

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
MATPLOTLIB = threading.Lock()  # its settings, font cache and formula parser belong to the whole process
UNDEFINED = "#9aa0a8"
CROSSING = "#ff2bd6"
ERROR_SCALE = Scale("error", 1e-7, 1.0, "relative error")


def symbol(method: str, index: int) -> str:
    """("D", 2) → "D₂"."""
    return method + str(index).translate(str.maketrans("0123456789", "₀₁₂₃₄₅₆₇₈₉"))


def colour(line: Line, dark: bool = False) -> str:
    return _tint(line.role, line.shade, dark)


@lru_cache(maxsize=256)
def _tint(role: Role, shade: float, dark: bool) -> str:
    paper = np.array(to_rgb("#1c1f26" if dark else "#ffffff"))
    strength = 0.45 + 0.55 * shade
    return to_hex(tuple(strength * np.array(to_rgb(HUES[role][dark])) + (1 - strength) * paper))


def dash(line: Line) -> Dash:
    return line.dash or DASHES.get(line.role, "solid")


@cache
def palette(kind: str, opponent: Role = "standard") -> tuple[str, ...]:
    """The colours of a scale, from low to high."""
    if kind == "ratio":
        stops = [HUES[opponent][0], HUES[opponent][1], "#f7f7f5", HUES["multipoint"][1], "#b84300"]
        colours = LinearSegmentedColormap.from_list(kind, stops)
        return tuple(to_hex(colours(k / 127)) for k in range(128))
    name = {"error": "viridis_r", "signed": "PRGn", "amount": "magma"}[kind]
    return tuple(to_hex(colormaps[name](k / 127)) for k in range(128))
