"""The board that times the methods, and its plots. The clock counts the calls of H."""

import re
from functools import partial
from html import unescape

import numpy as np
import pytest

import mpcore
from multipoint_explorer import plots
from multipoint_explorer.lessons.stage import Scene, Stage
from multipoint_explorer.plots import precision, read
from multipoint_explorer.scenario.model import Model
from multipoint_explorer.shell.notebook import scenario_of
from multipoint_explorer.snapshot.headless import HeadlessView
from multipoint_explorer.views import work_precision as view

calls = []


def f(angle, tilt):
    calls.append((angle, tilt))
    if angle == 2 and tilt == 0.25:
        raise ValueError("<b>undefined</b>")
    return np.diag(np.arange(5.0)) + np.sin(angle + tilt) / 4 * (np.eye(5, k=1) + np.eye(5, k=-1))


H = mpcore.Hamiltonian(f, {"<i>angle</i>": (0, 2), "tilt": (-0.5, 0.5)})
MODEL = Model(H)
measure = partial(mpcore.work_precision, sample=8, clock=lambda: 1e-3 * len(calls) + 1e-9 * next(READINGS))
READINGS = iter(range(10**9))


@pytest.fixture
def page(monkeypatch):
    monkeypatch.setattr(view, "work_precision", measure)
    other = mpcore.Hamiltonian(lambda t: np.diag([0, 1, 2 + t]), [(0, 1)])  # so that only the card calls f
    with HeadlessView(Stage(Scene(scenario_of(other)), "model", ())) as page:
        page.card = view.WorkPrecisionCard(page.state)
        yield page


def press(page, *actions):
    for action in actions:
        page.card._act(action)
    page._wait()
    return unescape(re.sub("<[^>]*>", " ", page.card._heading.html))


def test_it_measures_on_request_and_keeps_the_result_while_the_task_is_the_same(page):
    card, before = page.card, len(calls)
    card.offer(MODEL, (0.3, 0.1), (0, 1), range(1))
    assert view.QUESTION in press(page) and "2,500 points along <i>angle</i>" in press(page)
    assert len(calls) == before

    text = press(page, "measure", "measure")
    table = card._table
    assert "For 2,500 points within 1e−6, the emulator is the quickest" in text
    assert f"pays from {table.best.break_even:.0f} points" in text
    assert table["direct"].time == pytest.approx(2.5, rel=1e-3) and "<td>~2.5 s</td>" in card._rows.html
    assert {tilt for _, tilt in calls[before:]} == {0.1}

    card.offer(MODEL, (0.7, 0.1), (0, 1), range(1))  # the target moves along the points
    card.hide()
    assert card._table is table and press(page) == text
    card.offer(MODEL, (0.7, 0.2), (0, 1), range(1))
    assert view.QUESTION in press(page) and not card._rows.html and not card.board.shows("work")


def test_the_choices_set_the_task(page):
    page.card.offer(MODEL, (0.3, 0.1), (1, 0), range(1, 3))
    for name, value in [("size", "100"), ("tol", "0.001"), ("axes", "2"), ("size", "7"), ("other", "1")]:
        page.card._choose(name, value)
    assert "levels 1 to 2 at 100 points over tilt and <i>angle</i>" in press(page, "measure")
    table, points = page.card._table, page.card._task.points()
    assert (table.points, table.tol, table.levels) == (100, 1e-3, range(1, 3))
    assert len(np.unique(points, axis=0)) == 100 and points[[0, 9]].tolist() == [[0, -0.5], [0, 0.5]]
    assert abs(np.diff(points, axis=0) / [2, 1]).sum(axis=1) == pytest.approx(1 / 9)


def test_a_failure_is_named_and_a_stopped_measurement_leaves_no_result(page):
    page.card.offer(MODEL, (0.3, 0.25), (0,), range(1))
    text = press(page, "measure")
    assert "θ = (<i>angle</i> = 2, tilt = 0.25)" in text and "<b>undefined</b>" in text
    assert "Stop" not in text and not page.state.failures

    page.card.offer(MODEL, (0.3, 0), (0,), range(1))
    page.card._act("measure")
    assert "Stop timing" in page.card._heading.html
    text = press(page, "stop")
    assert view.QUESTION in text and "undefined" not in text and page.card._table is None
    assert "is the quickest:" in press(page, "measure")


def test_on_the_page_too_an_overlap_that_moves_goes_straight_to_the_driver():
    moving = mpcore.Hamiltonian(f, H.box, overlap=lambda angle, tilt: (2 + angle) * np.eye(5))
    timed, before = Model(moving).for_timing(), len(calls)
    A, S = timed.function.pencil(np.array([0.5, 0.1]))
    assert len(calls) == before + 1 and (f(0.5, 0.1) == A).all() and (2.5 * np.eye(5) == S).all()
    assert timed((0.5, 0.1)) == pytest.approx(A / 2.5)


def test_the_plots_hold_the_tables_numbers():
    table = measure(H, np.column_stack([np.linspace(0, 1, 900), np.zeros(900)]))
    emulator, direct = table["emulator"], table["direct"]
    dots = {line.label: read.xy(line) for line in read.lines(precision.diagram(table))}
    assert np.ravel(dots["direct"]).tolist() == [direct.time, direct.error]
    times, errors = dots[f"emulator, pays from {emulator.break_even:,.0f}"]
    assert (times[-1], errors[-1]) == (emulator.time, emulator.error)

    lines = {line.label: read.xy(line) for line in read.lines(precision.payoff(table))}
    assert lines.keys() - {""} == {row.method for row in table if row.meets}
    counts, seconds = lines["emulator"]
    assert ((seconds < lines["direct"][1]) == (counts > emulator.setup_time / 1e-3)).all()
    assert lines[""][0] == [emulator.break_even] == pytest.approx([emulator.setup_time / 1e-3], abs=1.1)
    assert len(plots.work_precision(table)) == 2
    with pytest.raises(mpcore.InputError, match="not list"):
        plots.work_precision([])
