"""The Taylor coefficients about the first reference, as a book gives them: in powers of λ − λ₁."""

from fractions import Fraction
from math import floor, isfinite, log10
from typing import NamedTuple

import numpy as np

from mpcore import InputError
from mpcore.progress import Progress
from mpcore.theory import Energies
from multipoint_explorer.cache import cached
from multipoint_explorer.compute import path
from multipoint_explorer.compute.energies import Outcome
from multipoint_explorer.scenario.settings import HIGHEST_ORDER, Scenario

CHANCE = 1e-6  # at most, that an arbitrary number is as near to a fraction that is as simple
MOST_DIGITS = 10


class Coefficient(NamedTuple):
    value: float
    error: float  # from rounding
    digits: int  # the significant ones that neither rounding nor a larger basis changes
    fraction: Fraction | None
    of_basis: bool = False  # a larger basis changes some of the first MOST_DIGITS


def fraction(value: float, error: float, size: float) -> Fraction | None:
    """The fraction within `error` of the value, if it is too simple to lie there by chance.

    Of all numbers, a share error · q² lies that near to a fraction with a denominator up to q. If only powers
    of 2 count, that share is 2 · error · q. Zero must be as remarkable against the `size` that was expected.
    """
    if not isfinite(value + error):
        return None
    if abs(value) <= error:
        return Fraction(0) if error <= CHANCE**1.5 * size else None
    exact, error = Fraction(value), max(error, np.spacing(abs(value)))
    if error > CHANCE / 2:
        return None
    power = 2 ** floor(np.log2(min(CHANCE / (2 * error), 2.0**60)))
    candidates = (
        exact.limit_denominator(int(min(CHANCE / error, 1e30) ** 0.5)),
        Fraction(round(exact * power), power),
    )
    return next((each for each in candidates if abs(each - exact) <= error), None)


def _in_larger_basis(scenario: Scenario, found: Outcome, progress: Progress) -> Energies | None:
    if (H := path.larger_hamiltonian(scenario)) is None:
        return None
    ends, solved = path.references(scenario), []
    try:
        for levels in found.quantity.parts:
            first = H.references([ends[0]], levels)
            solved.append(first.with_references([first.G[0], H.perturbation(ends[1])], warn=False))
    except InputError:  # there the level is degenerate
        return None
    return found.quantity.terms(H, solved, ends, HIGHEST_ORDER, progress)


def coefficients(scenario: Scenario, found: Outcome, progress: Progress) -> list[Coefficient]:
    def compute() -> list[Coefficient]:
        count, (first, second) = HIGHEST_ORDER + 1, path.references(scenario)
        terms, rounding = (field[0, :count] for field in found.terms)
        # A rounded λ₂ − λ₁ and H(λ₂) − H(λ₁) enter the term of order m that many times.
        spacing_error = np.spacing(max(abs(first), abs(second))) / abs(second - first)
        rounding = rounding + 4 * (np.arange(count) + 1) * spacing_error * abs(terms)
        change = np.zeros(count)
        if (larger := _in_larger_basis(scenario, found, progress)) is not None:
            change = abs(larger.values[0] - terms)
            change[change <= rounding + larger.rounding[0]] = 0
        sizes = [abs(terms[max(m - 1, 0) : m + 2]).max() if m else found.size for m in range(count)]
        rows = []
        with np.errstate(all="ignore"):
            scales = (second - first) ** -np.arange(count, dtype=float)
            for term, error, moved, size, scale in zip(terms, rounding, change, sizes, scales, strict=True):
                value, relative = float(term * scale), (error + moved) / abs(term)
                digits = floor(-log10(max(2 * relative, 10.0**-MOST_DIGITS))) if relative < 0.05 else 0
                simple = None if moved else fraction(value, error * abs(scale), size * abs(scale))
                rows.append(
                    Coefficient(
                        value,
                        error * abs(scale),
                        digits,
                        simple,
                        bool(moved > error) and digits < MOST_DIGITS,
                    )
                )
        return rows

    return cached(("coefficients", path.key(scenario), found.quantity, path.references(scenario)), compute)
