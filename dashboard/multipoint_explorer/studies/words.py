"""Numbers and comparisons as text."""

from collections.abc import Mapping
from math import isfinite, isnan

from mpcore.comparison import EqualCost, MeasuredError
from mpcore.studies.gap import Stretches
from multipoint_explorer.plots.style import name, symbol
from multipoint_explorer.words import NamedError, at_equal_cost, compare, slope_text, without_terms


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
    return slope_text(value, 2) if isfinite(value) else "unknown"


def named(label: str, errors: Mapping[str, float], key: str) -> NamedError:
    return label, MeasuredError.of(errors, key)


def comparison(errors: Mapping[str, float], order: int, baseline: str, its_order: int | None = None) -> str:
    """Multipoint against "P" or "EC", by default at the same order."""
    other = order if its_order is None else its_order
    ours = named(symbol("D", order), errors, f"D{order}")
    return compare(ours, named(name(baseline, other), errors, f"{baseline}{other}"))


def contest(errors: Mapping[str, float], order: int) -> str:
    """Multipoint against standard theory, for a sentence that stands alone."""
    return compare(*(named(name(method, order), errors, f"{method}{order}") for method in "DP"))


def equal_cost(found: EqualCost, where: str, *, eigensolves: int = 0, subject: str = "") -> str:
    """A sentence that starts with `where`, or nothing."""
    sentence = without_terms(at_equal_cost(found, eigensolves=eigensolves, subject=subject))
    return sentence and f"{where} and a{sentence[1:]}"


def gap_lost(stretches: Stretches, variable: str) -> str:
    """A sentence, or nothing if the gap holds throughout."""
    if not stretches:
        return ""
    where = " and ".join(f"from {number(start)} to {number(end)}" for start, end in stretches)
    return f"For {variable} {where} no one interval isolates the level, and the theory does not apply."


def sentences(*parts: str) -> str:
    return " ".join(part for part in parts if part)
