"""From a scenario to the results of the Many references tab."""

import io

import numpy as np
import pytest

from mpcore import DegenerateLevelError, InputError
from mpcore.placement import Plane
from multipoint_explorer.compute import many, problem
from multipoint_explorer.lessons.course import load_course
from multipoint_explorer.plots import many as plots
from multipoint_explorer.plots import read
from multipoint_explorer.scenario.settings import Scenario, Upload
from multipoint_explorer.views import many_words as words
from tests import contour
from tests.mpcore.placement.test_placement import by_contour, crossing, seeded, weights
from tests.problems import paper


def uploaded(H0, *G, **values):
    def upload(role, name, A):
        np.save(file := io.BytesIO(), A)
        return Upload(role, f"{name}.npy", file.getvalue())

    uploads = upload("H0", "H0", H0), *(upload("G", f"G{j}", A) for j, A in enumerate(G))
    return problem.on_matrices(Scenario(uploads=uploads)).changed(**values)


def test_the_map_has_the_first_parameter_across():
    H0, V1, V2, V3, _ = paper()
    scenario, side = Scenario(), many.side(6)
    survey = many.ManyResults(scenario).survey("higher", 6)
    pixels = read.pixels(plots.error_map("", "ab", side, survey, "error", scenario.nodes))
    theta, nodes = np.array([pixels.x[4], pixels.y[1]]), np.array(scenario.nodes)
    expected = by_contour((H0, V1, 0.2 * V2, 0.2 * V3), nodes, weights(nodes, theta, 2), theta, 2)
    assert pixels.values[4, 1] == pytest.approx(expected, rel=1e-6)


def test_a_move_solves_only_the_moved_reference(monkeypatch):
    scenario, solved, solve = Scenario(spacing=0.123), [], Plane.solve
    many.ManyResults(scenario).comparison()
    monkeypatch.setattr(Plane, "solve", lambda self, *args: solved.append(args[0]) or solve(self, *args))
    monkeypatch.delattr(Plane, "exact")
    many.ManyResults(scenario.changed(nodes=[(0.3, 0.9), *scenario.nodes[1:]])).comparison()
    assert solved == [(0.3, 0.9)]


def test_the_curve_takes_the_references_in_their_order():
    scenario = Scenario()
    (race, _), three = (
        many.ManyResults(scenario).race(),
        many.numbers(scenario.changed(nodes=scenario.nodes[:3])),
    )
    assert {name: worst[2] for name, worst in race.items()} | {"solves": 3} == three
    assert race["plain"][0] == pytest.approx(race["standard"][0])


def test_the_curve_marks_a_worst_error_that_is_rounding():
    """References 0.001 apart need weights of 1,000. D₄ and D₈ then err alike, where P₈ is exact."""
    scenario = Scenario(spacing=0.01, order=8, nodes=[(0, 0), (0.001, 0), (0, 0.001)])
    worst, rounding_dominated = many.ManyResults(scenario).race()
    assert (
        worst["plain"][2] > 100 * worst["standard"][2]
        and rounding_dominated["plain"][2]
        and not rounding_dominated["plain"][0]
    )
    lines = read.lines(plots.race(worst, rounding_dominated, words.labels(scenario), "plain", "error"))
    assert np.isnan(read.xy(lines[1])[1][2]) and np.isfinite(read.xy(lines[0])[1]).all()
    assert lines[-1].label == "lost in rounding" and 3 in read.xy(lines[-1])[0]
    assert not np.any(list(many.ManyResults(scenario.changed(order=2)).race()[1].values()))


def test_uploads_give_their_first_two_independent_differences():
    H0, G1, A, B = seeded(4, size=8)
    scenario = uploaded(H0, G1, G1 + A, G1 - 2 * A, G1 + B, level=1, group=2, nodes=[(0, 0)], order=0)
    assert [name for _, name in many.axes(scenario)] == ["G2 − G1", "G4 − G1"]
    exact, known = (contour.projector(H0 + G, range(1, 3)) for G in (G1 + A + B, G1))
    corner = many.ManyResults(scenario.changed(kappa=0)).survey("standard", 2).values[-1]
    assert corner == pytest.approx(contour.distance(H0, exact, known, 0))
    assert [name for _, name in many.axes(uploaded(H0, G1, G1 + A))] == ["G2 − G1", "G1"]
    with pytest.raises(InputError, match="all multiples of one matrix"):
        many.ManyResults(uploaded(H0, A, 2 * A))


def test_a_reference_on_a_crossing_is_left_out():
    H0, G1, A, B = crossing()
    scenario = uploaded(H0, G1, A, B, nodes=[(0, 0), (0.5, 0), (0, 1), (0, 1)], measure="bound")
    found = many.ManyResults(scenario)
    notes = words.cautions(found)
    assert "Left out: reference 2" in notes
    assert "levels 0 to 1 as a group" in notes
    assert "Reference 4 lies on reference 3" in notes
    assert "has no [proof](measure) on" in words.sentence(scenario, found.comparison())
    assert found.next_node() not in (None, *scenario.nodes)
    with pytest.raises(DegenerateLevelError):
        many.ManyResults(scenario.changed(nodes=[(0.5, 0)]))


def test_the_words_admit_when_continuation_loses():
    scenario = Scenario(nodes=((0.5, 0.5),), spacing=0.01, method="standard")
    comparison = many.ManyResults(scenario).comparison()
    assert comparison.surveys["continuation"].worst > 1.5 * comparison.surveys["standard"].worst
    assert "loses to standard P₂" in words.against_continuation(scenario, comparison)


def test_the_words_name_the_degree_that_is_used():
    scenario = Scenario(nodes=Scenario.nodes[:4])
    assert words.against_continuation(scenario, many.ManyResults(scenario).comparison()).endswith(
        "D₂, degree 1."
    )


def test_a_written_bound_is_still_a_bound():
    scenario = Scenario(measure="bound")
    comparison = many.ManyResults(scenario).comparison()
    assert 1.6e-5 < comparison.surveys["higher"].worst < 1.65e-5
    assert "under 1.7e−5" in words.sentence(scenario, comparison)


def test_the_lesson_is_right():
    lesson = load_course().lessons["many-references"]
    scenario, (H0, V1, V2, V3, _) = lesson.scene.scenario, paper()
    nodes, found, worst = np.array(scenario.nodes), many.ManyResults(scenario), {}
    for name, degree in (("plain", 1), ("higher", 2)):
        theta = many.square(16)[found.survey(name, 16).values.argmax()]
        worst[name] = by_contour((H0, V1, 0.2 * V2, 0.2 * V3), nodes, weights(nodes, theta, degree), theta, 0)
    known = many.numbers(scenario)
    assert worst == pytest.approx({name: known[name] for name in worst}, rel=1e-6)
    assert worst["plain"] > 3 * worst["higher"] > 30 * known["continuation"]
    wide, close = (many.numbers(scenario.changed(spacing=spacing)) for spacing in (0.025, 0.0125))
    assert [np.log2(wide[name] / close[name]) for name in worst] == pytest.approx([2, 3], abs=0.2)
