import numpy as np
import pytest

from mpcore.studies.gap import lost_along, margins, not_positive, path
from mpcore.studies.model import Model


def test_stretches_of_a_sine():
    found = not_positive(np.sin, np.linspace(-1, 11, 20))
    assert np.array(found) == pytest.approx(
        np.array([[-1, 0], [np.pi, 2 * np.pi], [3 * np.pi, 11]]), abs=1e-4
    )
    assert not_positive(np.exp, np.linspace(0, 1, 3)) == ()


def test_a_constant_shift_loses_the_gap_when_it_equals_the_gap():
    # The levels of −Δ are 0, 1, 1, 4, …
    model = Model("flat", "flat")
    found = lost_along(model, model.operators(), lambda c: c * np.eye(31), np.linspace(-2, 2, 8))
    assert np.array(found) == pytest.approx(np.array([[-2, -1], [1, 2]]), abs=1e-5)


def levels(spacing, t):
    model = Model()
    return np.linalg.eigvalsh(model.H0 + model.operator("V1") + t * spacing * model.operator("V2"))


def test_the_path_fails_where_the_next_level_reaches_the_interval():
    # V2 is negative, so every level falls along the path.
    assert not path(Model()).intrusions
    found = path(Model(spacing=1.5))
    ((start, end),) = found.intrusions
    assert (found.gap.lowest, found.gap.highest) == pytest.approx((levels(1.5, 1)[0], levels(1.5, 0)[0]))
    assert (levels(1.5, start)[1], end) == pytest.approx((found.gap.highest, 1), abs=1e-5)
    assert found.narrowest > 0 > found.gap.margin


def test_margins():
    room, ((start, _),) = margins(Model(), np.array([0.2, 2]))
    assert room[0] == pytest.approx(levels(0.2, 1)[1] - levels(0.2, 0)[0])
    assert levels(start, 1)[1] == pytest.approx(levels(start, 0)[0], abs=1e-5)
