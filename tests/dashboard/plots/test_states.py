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
    plot = pictures.state_plots(scenario, report, pictures.profiles(scenario, report))[0]
    x, exact = list(columns(plot).values())[:2]
    assert np.trapezoid(exact**2 if group == 1 else exact, x) == pytest.approx(group)
    assert np.array_equal(np.load(io.BytesIO(to_npz(plot)))["y0"], exact)
    assert read.drawn(plot.get(0), log_y=False)[1] == pytest.approx(5 * exact)
    assert "×5" in read.frame(plot).y_label


def test_a_long_state_is_exported_whole_and_drawn_thinned():
    state = np.random.default_rng(0).normal(size=5000)
    plot = States({"exact": state}, {"exact": 0.0}, {}, range(1)).components()[0]
    assert np.array_equal(list(columns(plot).values())[1], state)
    drawn = read.drawn(plot.get(0), log_y=False)[1]
    assert (len(drawn), drawn.min(), drawn.max()) == (geometry.MOST_POINTS, state.min(), state.max())
