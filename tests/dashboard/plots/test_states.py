"""A download holds the states themselves, whatever the drawing does to them."""

import csv
import io

import numpy as np
import pytest

from multipoint_explorer.compute import pictures, results
from multipoint_explorer.plots import geometry, read
from multipoint_explorer.plots.data import to_csv, to_npz
from multipoint_explorer.plots.states import States
from multipoint_explorer.scenario.settings import Scenario


def columns(plot):
    header, *rows = csv.reader(io.StringIO(to_csv(plot).decode()))
    return dict(zip(header, np.array(rows, float).T, strict=True))


@pytest.mark.parametrize("group", [1, 3])
def test_the_exported_state_is_normalised_and_only_its_drawing_is_stretched(group):
    scenario = Scenario(group=group)
    report = results.report(scenario, lambda fraction: None)
    first, target, second, _ = pictures.scene(scenario, report, pictures.profiles(scenario, report))
    for plot in (first, target, second):
        x, _, state = list(columns(plot).values())[:3]
        assert np.trapezoid(state**2 if group == 1 else state, x) == pytest.approx(group)
        assert np.array_equal(np.load(io.BytesIO(to_npz(plot)))["y1"], state)
        assert read.drawn(plot.get(1), log_y=False)[1] == pytest.approx(5 * state)
    assert "×5" in first.get(1).label


def test_a_long_state_is_exported_whole_and_drawn_thinned():
    state = np.random.default_rng(0).normal(size=5000)
    shapes = dict.fromkeys(("first", "exact", "second"), state)
    plot = States(shapes, {}, range(1)).side_by_side(np.arange(5000), "component")[1]
    assert np.array_equal(list(columns(plot).values())[1], state)
    drawn = read.drawn(plot.get(0), log_y=False)[1]
    assert (len(drawn), drawn.min(), drawn.max()) == (geometry.MOST_POINTS, state.min(), state.max())
