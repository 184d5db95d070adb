"""Numbers and comparisons as text."""

from collections.abc import Mapping
from math import isfinite, isnan
from typing import NamedTuple

from mpcore.studies.gap import Stretches
from mpcore.theory import NOISE, dominated_by_rounding
from multipoint_explorer.plots.style import name, symbol
from multipoint_explorer.words import beats

METHODS = {"P": "standard", "D": "multipoint", "EC": "continuation"}


def number(value: float, digits: int = 2) -> str:
    """0.0123 → "0.012", 1234 → "1,200" and −1.9e-05 → "−1.9e−5"."""
    if not isfinite(value):
        return "undefined" if isnan(value) else "∞"
    rounded = float(f"{value:.{digits}g}") + 0.0
    if rounded == 0 or 0.01 <= abs(rounded) < 1e6:
        return f"{rounded:,g}".replace("-", "−")
    mantissa, exponent = f"{value:.{digits - 1}e}".split("e")
    return f"{float(mantissa):g}e{int(exponent)}".replace("-", "−")


def numbers(*values: float) -> str:
    return "(" + ", ".join(number(round(value, 10), 3) for value in values) + ")"


def slope(value: float) -> str:
    return f"{round(value, 2) + 0.0:.2f}".replace("-", "−") if isfinite(value) else "too few points"


class NamedError(NamedTuple):
    name: str
    error: float
    rounding_dominated: bool = False  # by rounding


def named(label: str, errors: Mapping[str, float], key: str) -> NamedError:
    return NamedError(label, errors[key], bool(dominated_by_rounding(errors, key)))


def compare(one: NamedError, two: NamedError) -> str:
    """A clause that says which of two is the more accurate, whichever that is."""
    (first, error, _), (second, other, _) = one, two
    if isnan(error) or isnan(other):
        return f"{first if isnan(error) else second} is undefined"
    if one.rounding_dominated or two.rounding_dominated:
        lost, rest = (first, second) if one.rounding_dominated else (second, first)
        return f"rounding dominates {lost}, so it is not ranked against {rest}"
    if max(error, other) < NOISE:
        return f"{first} and {second} are both exact to rounding"
    (low, winner), (high, loser) = sorted([(error, first), (other, second)])
    if not beats(low, high):
        return f"{first} and {second} tie, at {number(low)}"
    if low < NOISE:
        return f"{winner} is exact to rounding, while {loser} is off by {number(high)}"
    return f"{winner} is {number(high / low)} times more accurate than {loser}"


def comparison(errors: Mapping[str, float], order: int, baseline: str, its_order: int | None = None) -> str:
    """Multipoint against "P" or "EC", by default at the same order."""
    other = order if its_order is None else its_order
    ours = named(symbol("D", order), errors, f"D{order}")
    return compare(ours, named(name(baseline, other), errors, f"{baseline}{other}"))


def contest(errors: Mapping[str, float], order: int) -> str:
    """Multipoint against standard theory, for a sentence that stands alone."""
    return compare(*(named(name(method, order), errors, f"{method}{order}") for method in "DP"))


def gap_lost(stretches: Stretches, variable: str) -> str:
    """A sentence, or nothing if the gap holds throughout."""
    if not stretches:
        return ""
    where = " and ".join(f"from {number(start)} to {number(end)}" for start, end in stretches)
    return f"For {variable} {where} no one interval isolates the level, and the theory does not apply."


def sentences(*parts: str) -> str:
    return " ".join(part for part in parts if part)
