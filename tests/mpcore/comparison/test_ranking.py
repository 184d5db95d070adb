"""The rule for who wins, against its table in docs/method.md."""

from math import isnan, nan

import numpy as np
import pytest

from mpcore.comparison import MeasuredError, rank

OUTCOMES = "dominated", "unresolved", "unusable", "ties", "wins", "loses"


def by_the_table(one, other):
    (a, floor_a, lost_a), (b, floor_b, lost_b) = one, other
    if isnan(a) or isnan(b):
        return []
    if lost_a or lost_b:
        return ["dominated"]
    if (a <= floor_a and b <= max(1.1 * floor_a, floor_b)) or (b <= floor_b and a <= 1.1 * floor_b):
        return ["unresolved"]
    if min(a, b) > 0.5:
        return ["unusable"]
    if max(a, b) <= 1.1 * min(a, b):
        return ["ties"]
    return ["wins" if a < b else "loses"]


@pytest.mark.parametrize(
    ("one", "other", "outcome"),
    [
        ((1e-3,), (1.2e-3,), "wins"),
        ((1e-3,), (1.09e-3,), "ties"),
        ((0.6,), (0.4,), "loses"),
        ((0.6,), (1.9,), "unusable"),
        ((0.0,), (0.0,), "unresolved"),
        ((1e-16,), (1e-13,), "unresolved"),
        ((0.0,), (1e-9,), "wins"),
        ((1e-9,), (1e-7, 1e-6), "unresolved"),  # the larger may be all rounding
        ((1e-9,), (0.3, 2e-12, True), "dominated"),
        ((nan,), (0.3,), None),
    ],
)
def test_examples(one, other, outcome):
    ranking = rank(MeasuredError(*one), MeasuredError(*other))
    assert [name for name in OUTCOMES if getattr(ranking, name)] == [outcome] * bool(outcome)


def test_arrays_and_numbers_follow_the_table_from_either_side():
    rng, size = np.random.default_rng(0), 2000
    values = rng.choice([0, nan, 1e-15, 2e-12, 1e-10, 1e-4, 0.5, 1], (2, size)) * rng.uniform(
        0.8, 1.3, (2, size)
    )
    floors, lost = rng.choice([2e-12, 1e-10, 1e-4], (2, size)), rng.random((2, size)) < 0.05
    one, other = map(MeasuredError, values, floors, lost)
    whole, mirrored = rank(one, other), rank(other, one)
    masks = {name: getattr(whole, name) for name in OUTCOMES}
    assert all(mask.any() for mask in masks.values()) and np.array_equal(whole.wins, mirrored.loses)
    for k in range(size):
        pair = [MeasuredError(*(field[k].item() for field in side)) for side in (one, other)]
        single, expected = rank(*pair), by_the_table(*pair)
        assert [name for name in OUTCOMES if getattr(single, name)] == expected
        assert [name for name in OUTCOMES if masks[name][k]] == expected


def test_a_lead_is_counted_from_the_floor():
    ranking = rank(MeasuredError(1e-16, 1e-10), MeasuredError(1e-7, 1e-10))
    assert ranking.gain == pytest.approx(1000) and ranking.at_least
