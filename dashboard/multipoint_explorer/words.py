"""Numbers and comparisons as text."""

import re
from math import isnan

from mpcore.comparison import EqualCost, MeasuredError, Ranking, rank

NamedError = tuple[str, MeasuredError]
SUBSCRIPTS = str.maketrans("0123456789", "₀₁₂₃₄₅₆₇₈₉")
ESTIMATED = "This picture is an estimate from a small model of the problem."


def figure(value: float, digits: int = 2) -> str:
    """5.6, 120, 0.0011 or 1.9e−4."""
    rounded = float(f"{value:.{digits}g}")
    if rounded == 0 or 1e-3 <= abs(rounded) < 1e5:
        return f"{rounded:g}".replace("-", "−")
    mantissa, _, exponent = f"{rounded:.{digits - 1}e}".partition("e")
    return f"{mantissa}e{int(exponent)}".replace("-", "−")


def capitalised(text: str) -> str:
    return text[:1].upper() + text[1:]


def levels_in_words(levels: range) -> str:
    return f"levels {levels[0]} to {levels[-1]}" if len(levels) > 1 else f"level {levels[0]}"


def state_in_words(levels: range) -> str:
    return "the ground state" if levels == range(1) else levels_in_words(levels)


def slope_text(slope: float, decimals: int = 1) -> str:
    return f"{round(slope, decimals) + 0.0:.{decimals}f}".replace("-", "−")


def percent(share: float) -> str:
    """ "7.9 %". Rounding never turns a part into all or nothing."""
    if 0 < share < 0.001:
        return "under 0.1 %"
    return "over 99 %" if 0.99 < share < 1 else f"{figure(100 * share)} %"


def lead(ranking: Ranking) -> str:
    """The winner's, as in "5.6×" or "over 120×"."""
    return f"{'over ' if ranking.at_least else ''}{figure(max(ranking.gain, 1 / ranking.gain))}×"


def against(ranking: Ranking, other: str) -> str:
    """A predicate, as in "beats D₂ by 27×"."""
    if ranking.wins or ranking.loses:
        return f"{'beats' if ranking.wins else 'loses to'} {other} by {lead(ranking)}"
    return f"ties with {other}" if ranking.ties else f"cannot be ranked against {other}"


def compare(first: NamedError, second: NamedError) -> str:
    """A clause that says which of two is the more accurate, or why neither is."""
    (one, error), (other, its_error) = first, second
    ranking = rank(error, its_error)
    if isnan(ranking.gain):
        return f"{one if isnan(error.value) else other} is undefined"
    if ranking.dominated:
        return f"rounding dominates {one if error.dominated else other}, so there is no winner to name"
    if ranking.unresolved:
        return f"{one} and {other} are both exact to rounding"
    if ranking.unusable:
        return f"neither {one} nor {other} is usable"
    if ranking.ties:
        return f"{one} and {other} are about equally accurate"
    winner, loser = (one, other) if ranking.wins else (other, one)
    if ranking.at_least:
        return f"{winner} is exact to rounding, and {loser} is not"
    return f"{winner} is {lead(ranking)} more accurate than {loser}"


def solves_in_words(count: int) -> str:
    return f"{count or 'no'} linear solve{'s' * (count > 1)}"


def at_equal_cost(found: EqualCost, *, levels: int = 1, eigensolves: int = 0, subject: str = "") -> str:
    """A sentence with a "[term](key)", or nothing where no winner can be told.

    Multipoint theory takes `eigensolves` more than standard theory. `subject` is another name for it.
    """
    ranking, solves, its_solves = found.ranking, levels * found.solves, levels * found.its_solves
    ours = subject or f"D{found.order}".translate(SUBSCRIPTS)
    theirs, start = f"{found.baseline}{found.its_order}".translate(SUBSCRIPTS), "At [equal cost](equal_cost)"
    if not ranking.decided:
        return ""
    if ranking.loses and its_solves < solves:
        price = f"with {solves_in_words(its_solves)} against {solves}"
        return f"{start}, {theirs} beats {ours} by {lead(ranking)}, {price}."
    if found.is_open:
        return f"{start} it is open: {ours} takes {solves_in_words(solves)}, and no computed order beats it."
    price = f"{'up to ' * (its_solves < solves)}{solves_in_words(solves)}{' each' * bool(solves)}"
    more = f"{eigensolves} more eigensolves" if eigensolves > 1 else "one more eigensolve"
    extra = f", but takes {more}" if ranking.wins and eigensolves and found.baseline == "P" else ""
    return f"{start}, with {price}, {ours} {against(ranking, theirs)}{extra}."


def without_terms(sentence: str) -> str:
    """Without its links to the glossary."""
    return re.sub(r"\[(.*?)\]\(\w+\)", r"\1", sentence)


def slope_against_theory(measured: float, predicted: str, decimals: int = 1) -> str:
    """For a legend: "slope 4.0, theory predicts 4"."""
    if isnan(measured):
        return "too small to show a slope"
    return f"slope {slope_text(measured, decimals)}, theory predicts {predicted.replace('-', '−')}"
