"""The view Convergence: its curves against independent ones, and its sentences like numbers."""

import io
from dataclasses import replace

import numpy as np
import pytest
from scipy.interpolate import CubicHermiteSpline

from multipoint_explorer.compute import convergence, line, problem
from multipoint_explorer.plots import read
from multipoint_explorer.plots.data import to_csv
from multipoint_explorer.plots.files import render
from multipoint_explorer.scenario.presets import PRESETS
from multipoint_explorer.scenario.settings import Scenario, Upload
from multipoint_explorer.views import convergence_words as words
from tests import contour
from tests.problems import paper

PARTS = "levels", "observable", "plane", "errors"


def quiet(fraction):
    pass


def pictures(scenario, parts=PARTS):
    found = convergence.forecast(scenario, quiet)
    return convergence.pictures(
        scenario, found, convergence.axis_ranges(scenario, found.geometry), parts, quiet
    )


def curve(plot, label):
    return next(read.xy(each) for each in read.lines(plot) if each.label.startswith(label))


def said(scenario):
    found = convergence.forecast(scenario, quiet)
    caveats = words.caveats(scenario, found, line.errors_by_order(scenario, quiet))
    return words.sentence(scenario, found), words.reason(found, with_regions=True), " ".join(caveats)


def mean(z):
    H0, V1, V2, *_ = paper()
    state = np.linalg.eigh(H0 + V1 + z * V2)[1][:, 0]
    return state @ V2 @ state


def uploaded(H0, *G, **settings):
    def upload(role, A):
        np.save(file := io.BytesIO(), np.asarray(A, float))
        return Upload(role, f"{role}.npy", file.getvalue())

    uploads = upload("H0", H0), *(upload("G", A) for A in G)
    return problem.on_matrices(replace(Scenario(), uploads=uploads)).changed(**settings)


@pytest.mark.parametrize("spacing", [0.1, 0.6])
def test_the_chord_the_tangents_and_the_cubic(spacing):
    ends = np.array([0, spacing])
    values, slopes = [mean(z) for z in ends], [(mean(z + 1e-5) - mean(z - 1e-5)) / 2e-5 for z in ends]
    drawn = [
        pictures(Scenario(spacing=spacing, order=n, extent="references"))["observable"] for n in range(3)
    ]
    z, exact = curve(drawn[0], "exact")
    assert exact[::20] == pytest.approx([mean(place) for place in z[::20]])
    z, chord = curve(drawn[0], "multipoint: the chord")
    assert chord == pytest.approx(values[0] + (values[1] - values[0]) * z / spacing)
    assert curve(drawn[1], "standard from G₂")[1] == pytest.approx(values[1] + slopes[1] * (z - spacing))
    assert curve(drawn[2], "multipoint: the cubic")[1] == pytest.approx(
        CubicHermiteSpline(ends, values, slopes)(z)
    )
    labels = [each.label for each in read.lines(drawn[0])]
    assert f"multipoint: the chord, misses by {abs(sum(values) / 2 - mean(spacing / 2)):.2g}" in labels
    z, tangent = curve(drawn[2], "the two tangents")
    assert tangent == pytest.approx(values[0] + slopes[0] * z)


def test_far_from_close_references_the_two_point_polynomial_keeps_its_digits():
    # As ε → 0 it becomes Taylor's polynomial of degree 9, which converges at 0.3 of the radius.
    z, drawn = curve(pictures(Scenario(spacing=1e-3, order=8), ["observable"])["observable"], "multipoint")
    inside = abs(z) < 0.22
    assert drawn[inside][::8] == pytest.approx([mean(place) for place in z[inside][::8]], abs=1e-5)


def test_the_errors_are_those_of_contour_quadrature():
    H0, V1, V2, *_ = paper()
    Gs, G = [V1, V1 + 0.2 * V2], V1 + 0.06 * V2
    exact, weight = contour.projector(H0 + G), np.sqrt(H0 + np.eye(31))
    measured = line.errors_by_order(line.at_fraction(Scenario(), 0.3), quiet)
    for series, (references, alpha) in {"second": (Gs[1:], [1]), "multipoint": (Gs, [0.7, 0.3])}.items():
        sums = contour.multipoint(H0, references, alpha, G, 4)
        expected = [np.linalg.norm(weight @ (sums[n] - exact) @ weight) for n in (0, 2, 4)]
        assert measured[series].errors[:3] * np.linalg.norm(weight @ exact @ weight) == pytest.approx(
            expected, rel=1e-5
        )


@pytest.mark.parametrize("spacing", [0.2, 3.0])  # one oval, and two loops
def test_each_outline_passes_through_the_exceptional_point(spacing):
    point, plane = 0.5918565 + 0.4017519j, pictures(Scenario(spacing=spacing), ["plane"])["plane"]
    sizes = {
        "disc of G₁": abs,
        "disc of G₂": lambda z: abs(z - spacing),
        "oval": lambda z: abs(z * (z - spacing)),
    }
    for label, size in sizes.items():
        x, y = curve(plane, label)
        assert size(x + 1j * y) == pytest.approx(size(point), rel=1e-6)
        assert abs(np.diff(x + 1j * y)).max() < 0.1 * np.ptp(x)  # it jumps to no other branch of a root
    assert sum(each.label.startswith("oval") for each in read.lines(plane)) == (1 if spacing < 1 else 2)


@pytest.mark.parametrize(
    ("preset", "diverging", "sentence", "place"),
    [
        (
            "The paper's midpoint",
            [],
            "Here all three series converge: each order multiplies the error by 0.14 from G₁, 0.18 from G₂ "
            "and 0.16 for multipoint.",
            "inside both discs and the oval.",
        ),
        (
            "Only multipoint converges",
            ["first", "second"],
            "Here both standard series diverge. Multipoint converges: each order multiplies its "
            "error by 0.68.",
            "inside the oval, but outside both discs.",
        ),
        (
            "Only standard converges",
            ["first", "multipoint"],
            "Here multipoint and standard theory from G₁ diverge. Standard theory from G₂ converges: each "
            "order multiplies its error by 0.61.",
            "inside the disc of G₂, but outside the disc of G₁ and the oval.",
        ),
    ],
)
def test_the_sentence_says_what_the_errors_do(preset, diverging, sentence, place):
    scenario = PRESETS[preset]
    headline, reason, caveats = said(scenario)
    assert (headline, caveats) == (sentence, "") and reason.endswith(place)
    numbers = convergence.numbers(scenario)
    assert set(numbers) == set(convergence.NUMBERS)
    for series, measured in line.errors_by_order(scenario, quiet).items():
        errors = measured.errors[measured.errors > 0]
        assert errors[-1] > 10 * errors[0] if series in diverging else errors[-1] < 1e-6 * errors[0]
        assert measured.ratio == pytest.approx(numbers[f"ratio_{series}"], rel=0.03)


def test_the_rounding_of_a_nearly_degenerate_state_is_not_measured_as_a_rate():
    scenario = Scenario(level=30)  # a gap of 1e-5 at the energy 225
    measured, predicted = line.errors_by_order(scenario, quiet)["first"], convergence.numbers(scenario)
    assert measured.ratio == pytest.approx(predicted["ratio_first"], rel=0.15)


def test_the_numbers_that_lessons_quote():
    numbers = convergence.numbers(Scenario(spacing=0.5, order=0))
    assert numbers["miss_first"] == pytest.approx(abs(mean(0) - mean(0.25)))
    assert numbers["miss_multipoint"] == pytest.approx(abs((mean(0) + mean(0.5)) / 2 - mean(0.25)))
    assert numbers["radius_second"] == pytest.approx(np.hypot(0.0918565, 0.4017519))


def test_a_true_crossing_leads_a_series_to_the_wrong_level():
    # The level −√(1 + z²) is crossed at z = 0.75 by −0.5 − z, which belongs to another sector.
    H0, V = np.diag([-1, 1, -0.5]), np.array([[0, 1, 0], [1, 0, 0], [0, 0, -1]])
    scenario = line.at_fraction(uploaded(H0, 0 * V, V), 0.8)
    headline, reason, caveats = said(scenario)
    assert headline == (
        "Here multipoint blends two different levels. Standard theory from G₁ converges to the wrong level. "
        "Standard theory from G₂ is exact."
    )
    assert "at z = 0.75" in reason and "V is G₂ − G₁" in caveats
    errors = line.errors_by_order(scenario, quiet)
    assert errors["first"].errors[-1] == pytest.approx(errors["first"].errors[-2], rel=1e-3)
    assert errors["first"].errors[-1] > 1 and np.isnan(errors["second"].errors).all()
    assert np.ravel(curve(pictures(scenario)["levels"], "true crossing")) == pytest.approx(
        [0.75, -1.25], abs=1e-5
    )
    on_it = line.at_fraction(scenario, 0.75)
    assert said(on_it)[0] == "The target lies on a true crossing, where the level has no one state."
    assert set(pictures(on_it)) == set(PARTS)


def test_after_two_crossings_the_words_do_not_claim_another_level():
    # The level −0.2 lies below −√(0.01 + (z − 0.5)²) only around z = 0.5.
    H0, V = np.array([[-0.5, 0.1, 0], [0.1, 0.5, 0], [0, 0, -0.2]]), np.diag([1, -1, 0])
    headline, reason, _ = said(line.at_fraction(uploaded(H0, 0 * V, V), 0.9))
    assert headline.startswith("Here multipoint may blend two different levels.") and "z = 0.33" in reason


def test_only_an_avoided_crossing_is_called_one():
    def marked(scenario):
        levels = pictures(scenario, ["levels"])["levels"]
        return [read.xy(each)[0][0] for each in read.lines(levels) if each.label == "avoided crossing"]

    flip = np.array([[0, 1], [1, 0]])
    assert marked(uploaded(np.diag([0, 2]), -0.5 * flip, 0.5 * flip)) == [0.5]
    # Here a level of another sector crosses at z = −0.75, outside the span that is searched.
    H0, V = np.diag([-1, 1, -0.5]), np.array([[0, 1, 0], [1, 0, 0], [0, 0, 1]])
    assert marked(uploaded(H0, 0 * V, V)) == []


def test_the_words_say_what_is_not_covered():
    headline, _, caveats = said(Scenario(alpha1=0.3, alpha2=0.9))
    assert (
        headline.startswith("On the line, all three") and "off the line" in caveats and "t = 0.75" in caveats
    )
    flip = np.array([[0, 1], [1, 0]])
    headline, reason, caveats = said(uploaded(np.diag([0, 2]), 0 * flip, flip, 2 * flip))
    assert "Of your 3 references" in caveats and "z = ±1i" in reason
    headline, reason, _ = said(Scenario(direction="formula:1"))
    assert headline == "Here all three series are exact." and "no [exceptional point]" in reason
    headline, _, caveats = said(Scenario(M=90))
    assert headline.startswith("Here, by an estimate,") and "reduced basis" in caveats


@pytest.mark.parametrize(
    "settings",
    [
        {"spacing": 1e-6},
        {"spacing": 16, "order": 8},
        {"group": 3},
        {"alpha1": 1, "alpha2": 0},
        {"alpha1": 9, "alpha2": -8},
    ],
)
def test_every_plot_is_drawn_at_the_ends_of_the_controls(settings):
    for plot in pictures(Scenario().changed(**settings)).values():
        frame = read.axis_spec(plot)
        assert np.isfinite([frame.x_range, frame.y_range]).all() and to_csv(plot)


def test_the_plots_can_be_saved():
    drawn = pictures(PRESETS["Only multipoint converges"], ["plane", "observable"])
    assert b"oval of multipoint" in render(drawn["plane"], "svg")
    assert b"where each converges" in render(drawn["observable"], "svg")
