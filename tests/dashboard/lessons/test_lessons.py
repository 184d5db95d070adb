"""What the lessons claim, checked against contour integrals, full eigensolves and interpolation."""

import re
from functools import cache
from html import unescape
from math import factorial
from pathlib import Path

import numpy as np
import pytest
from scipy.interpolate import KroghInterpolator
from scipy.linalg import eigh

from mpcore.motion.trajectory import linear_solves
from multipoint_explorer.compute import line, many, motion, regimes
from multipoint_explorer.lessons.course import load_course
from multipoint_explorer.lessons.lesson import read
from multipoint_explorer.lessons.numbers import number
from multipoint_explorer.lessons.text import LessonText
from multipoint_explorer.live.glossary import GLOSSARY
from multipoint_explorer.live.widgets import Text
from multipoint_explorer.resources import ASSETS
from multipoint_explorer.snapshot.headless import HeadlessView
from tests import contour
from tests.problems import paper

pytestmark = pytest.mark.filterwarnings("ignore::mpcore.GapWarning")
LESSONS = dict(
    sorted((int(path.name.split("-")[0]), read(path)) for path in (ASSETS / "lessons").glob("*.md"))
)
H0, V1, V2, *_ = paper(30)


@cache
def errors(scenario):
    """P0 to P8, D0 to D8 and EC0, from their definitions."""
    references = V1, V1 + scenario.spacing * V2
    G = scenario.alpha1 * references[0] + scenario.alpha2 * references[1]
    exact = contour.projector(H0 + G)

    def series(Gs, alpha):
        return [contour.distance(H0, A, exact) for A in contour.multipoint(H0, Gs, alpha, G, 8, nodes=160)]

    standard = np.min([series([G_j], [1]) for G_j in references], axis=0)
    states = np.column_stack([np.linalg.eigh(H0 + G_j)[1][:, 0] for G_j in references])
    mixture = states @ eigh(states.T @ (H0 + G) @ states, states.T @ states)[1][:, 0]
    found = {"EC0": contour.distance(H0, np.outer(mixture, mixture), exact)}
    for order, multipoint in enumerate(series(references, scenario.alpha)):
        found |= {f"P{order}": standard[order], f"D{order}": multipoint}
    return found


def stages(k):
    """The errors as the question is put, and in the scene that answers it."""
    return errors(LESSONS[k].before.scene.scenario), errors(LESSONS[k].after.scene.scenario)


def at(k, changes):
    return errors(LESSONS[k].scene.after(changes).scenario)


def lead(found, order):
    return found[f"P{order}"] / found[f"D{order}"]


def assert_marked(k, truths):
    """`truths` says of each choice in turn, by some of its words, whether the mathematics bears it out."""
    for choice, (words, holds) in zip(LESSONS[k].choices, truths.items(), strict=True):
        assert words in choice.text and choice.right == holds


def test_the_average_beats_the_copy():
    gain = lead(stages(1)[1], 0)
    assert_marked(1, {"Copy": gain < 1 / 1.5, "Average": gain > 1.5, "equally": 1 / 1.5 <= gain <= 1.5})


def mean(z):
    """⟨V⟩ in the ground state at z."""
    state = np.linalg.eigh(H0 + V1 + z * V2)[1][:, 0]
    return state @ V2 @ state


def taylor(centre, order):
    """Taylor's polynomial of `mean`, from its Chebyshev interpolant nearby."""
    near = np.polynomial.Chebyshev.interpolate(np.vectorize(mean), 20, (centre - 0.1, centre + 0.1))
    terms = [near.deriv(m)(centre) / factorial(m) for m in range(order + 1)]
    return np.polynomial.Polynomial(terms, domain=(centre - 1, centre + 1))


def misses(scenario):
    """Halfway, of Taylor's polynomial from the first well and of Hermite's from both."""
    ends, half, count = (0, scenario.spacing), scenario.spacing / 2, scenario.order // 2 + 1
    derivatives = [taylor(end, count - 1).deriv(m)(end) for end in ends for m in range(count)]
    two_point = KroghInterpolator(np.repeat(ends, count), derivatives)(half)
    return abs(taylor(0, scenario.order)(half) - mean(half)), abs(two_point - mean(half))


def misses_at(k, changes):
    return np.array(misses(LESSONS[k].scene.after(changes).scenario))


def on_screen(stage, scene=None):
    """All the words beside the lesson's text."""
    with HeadlessView(stage) as view:
        view.show(scene or stage.scene)
        return [part.html for part in view.panel.select(Text)]


def drawn(stage, scene=None):
    """The names in the legends."""
    return " ".join(html for html in on_screen(stage, scene) if 'class="legend' in html)


def test_each_lesson_says_which_second_well_it_takes():
    spacings = {k: lesson.scene.scenario.spacing for k, lesson in LESSONS.items()}
    assert spacings[1] == spacings[2] == 2 * spacings[3] and spacings[3] == spacings[4] == spacings[6]
    assert all("{{spacing}}" in LESSONS[k].body for k in range(2, 8))
    assert lead(stages(3)[0], 0) > lead(stages(1)[0], 0)


def test_the_chord_is_drawn_and_gains_with_the_square_of_the_spacing():
    assert LESSONS[2].scene.scenario.spacing == 0.4
    assert all("the chord" in drawn(stage) for stage in (LESSONS[2].before, LESSONS[2].after))
    far, close, closest = (misses_at(2, f"spacing={spacing}") for spacing in (0.4, 0.04, 0.004))
    copy, chord = far / close
    assert 8 < copy < 15 and close / closest == pytest.approx([10, 100], rel=0.1)
    assert_marked(2, {"three times": chord < 6, "ten times": 6 <= chord < 100, "hundred": chord >= 100})
    assert misses_at(2, "spacing=1")[1] > far[1]


def test_the_copy_wins_in_the_deeper_well():
    before, after = (lead(found, 0) for found in stages(3))
    assert_marked(
        3, {"as before": after > before / 2, "only just": 1 < after <= before / 2, "copy": after < 1}
    )
    assert 1 < lead(at(3, "offset=0.02"), 0) < before / 2


def test_the_map_of_weights_has_the_line_without_an_average():
    scenario = LESSONS[3].scene.scenario
    left, right, bottom, top = scenario.window
    assert -(right - left) / 4 < left + bottom < 0 < right + top  # it cuts off the bottom left corner
    assert np.isnan(number("D0 @ alpha1=0.05&alpha2=-0.05", LESSONS[3].scene))


def test_the_bound_needs_its_mixed_term():
    parts = re.findall(r"^- \$(.*?)\$", LESSONS[5].answer, re.M)
    assert parts == [r"\varepsilon^4", r"\delta\,\varepsilon^2", r"\delta^3"]
    with_it, without = [], []
    for spacing in (0.1, 0.002):
        offset = spacing ** (4 / 3)
        error = at(5, f"spacing={spacing}&offset={offset}")["D2"]
        with_it.append(error / (spacing**4 + offset * spacing**2 + offset**3))
        without.append(error / (spacing**4 + offset**3))
    assert max(with_it) < 1.5 * min(with_it) and without[1] > 5 * without[0]


def test_the_two_tangents_give_a_cubic_as_good_as_taylors():
    assert all(words in drawn(LESSONS[4].after) for words in ("the two tangents", "the cubic"))
    cubic = misses_at(4, "order=2")[1]
    alike = [1 / 2 < misses_at(4, f"order={order}")[0] / cubic < 2 for order in (1, 2, 3)]
    assert_marked(4, dict(zip(("tangent", "parabola", "cubic"), alike, strict=True)))
    wide, close = (at(4, f"spacing={spacing}") for spacing in (0.1, 0.05))
    assert [wide["D1"], wide["D3"]] == pytest.approx([wide["D0"], wide["D2"]])
    powers = [np.log2(wide[key] / close[key]) for key in ("D0", "P0", "D2", "P2", "D4", "P4")]
    assert powers == pytest.approx([2, 1, 4, 3, 6, 5], abs=0.3)


@pytest.mark.parametrize("order", [2, 4])
def test_at_even_orders_the_legend_shows_multipoint_ahead_for_the_same_solves(order):
    text = LessonText(LESSONS[4])
    legend = drawn(LESSONS[4].after, text.moves[f"set:order={order}"])
    first, second, multipoint = dict.fromkeys(re.findall(r"misses by ([\d.e−]+)", legend))
    assert all(miss in text.lesson.answer for miss in (first, multipoint))
    *standard, ours = (float(miss.replace("−", "-")) for miss in (first, second, multipoint))
    assert min(standard) > 3 * ours
    solves = linear_solves(2, order, straight=True)
    assert solves[f"D{order}"] == solves[f"P{order}"] == order


@pytest.mark.parametrize("k", [2, 4])
def test_the_misses_in_the_text_are_those_of_taylor_and_hermite(k):
    terms = set(re.findall(r"miss_(first|multipoint)(?: @ ([^ }]+))?", LESSONS[k].answer))
    assert len(terms) >= 3
    for series, changes in terms:
        expected = misses_at(k, changes)[int(series == "multipoint")]
        assert number(f"miss_{series} @ {changes}", LESSONS[k].scene) == pytest.approx(expected, rel=1e-3)


def test_closer_wells_lose_the_lead():
    before, after = (lead(found, 2) for found in stages(5))
    assert before > 5
    assert_marked(
        5, {"lost": after < 1, "the same": before / 3 < after < 3 * before, "grows": after > 3 * before}
    )
    assert 50 < lead(at(5, "spacing=0.001&offset=0"), 2) / before < 200  # "exactly on the line it would"


def test_each_regime_is_visited_where_the_page_gives_it_that_name():
    visits = re.findall(r"\[(on|Near|off) the line\]\(set:(.*?)\)", LESSONS[5].answer)
    assert [name for name, _ in visits] == ["on", "Near", "off"]
    points = [regimes.point(LESSONS[5].scene.after(to).scenario, lambda fraction: None) for _, to in visits]
    assert [point.regime.name for point in points] == ["on", "near", "off"]
    assert max(points[1].left_out.parts, key=lambda part: part.size).cause == "both"
    on, near, off = (lead(at(5, to), 2) for _, to in visits)
    assert on > 100 and 2 < near < 20 and 0.8 < off < 1.05


def test_in_the_blue_band_multipoint_lies_between_the_near_well_and_the_far_one():
    scenario = LESSONS[5].after.scene.scenario
    wells = V1, V1 + scenario.spacing * V2
    G = scenario.alpha1 * wells[0] + scenario.alpha2 * wells[1]
    exact = contour.projector(H0 + G)
    near, far = (
        [contour.distance(H0, A, exact) for A in contour.multipoint(H0, [well], [1], G, 2, nodes=160)]
        for well in wells
    )
    assert 1.5 * near[0] < far[0] and near[2] < errors(scenario)["D2"] < far[2]


def test_the_diagram_has_only_marks_that_its_lesson_explains():
    key = drawn(LESSONS[5].after)
    assert "gap assumption" in key and "gap assumption" in LESSONS[5].answer and "the path" not in key


def test_continuation_beats_multipoint():
    found = stages(6)[1]
    gain = found["D0"] / found["EC0"]
    assert_marked(6, {"Multipoint": gain < 0.9, "Continuation": gain > 1.1, "the same": 0.9 <= gain <= 1.1})
    assert number("D2 / EC1", LESSONS[6].scene) > 10 and lead(found, 2) > 1.1
    (title,) = (html for html in on_screen(LESSONS[6].after) if "Which wins</" in html)
    assert GLOSSARY["ratio"] in unescape(title) and "standard" not in GLOSSARY["ratio"]


def test_a_button_shows_continuations_lead_over_the_cubic():
    text = LessonText(LESSONS[6])
    screen = " ".join(on_screen(LESSONS[6].after, text.moves["set:order=2&opponent=P"]))
    (factor,) = re.findall(r"beats the cubic by (.*?) times", text.lesson.answer)
    assert re.search(rf"first-order .*continuation.* beats D₂ by {factor}×", screen)


def test_the_exceptional_point_decides_which_series_converge():
    lesson, point = LESSONS[7], 0.5918565 + 0.4017519j
    lowest = np.sort_complex(np.linalg.eigvals(H0 + V1 + point * V2))
    assert abs(lowest[1] - lowest[0]) < 1e-3  # two levels meet there
    assert number("branch_real", lesson.scene) == pytest.approx(point.real, abs=1e-6)

    def inside(spacing):
        """Whether the midpoint is in the disc of G₁, in that of G₂, and in the oval."""
        half, first, second = spacing / 2, abs(point), abs(point - spacing)
        return [half < first, half < second, half**2 < first * second]

    def growths(scene):
        """Of each series' error, over the later half of the orders that are above rounding."""
        found = line.errors_by_order(scene.scenario, lambda fraction: None)
        known = (found[series].errors for series in ("first", "second", "multipoint"))
        return [each[-1] / each[len(each) // 2] for each in (every[every > 0] for every in known)]

    far, closer, close, beyond = LessonText(lesson).moves.values()
    claims = (far, [False, True, False]), (closer, [False, True, True]), (close, [True, True, True])
    for scene, claim in claims:
        assert inside(scene.scenario.spacing) == claim
    for scene, claim in (*claims, (beyond, [False, False, True])):
        assert [growth < 1 for growth in growths(scene)] == claim
    for scene in (far, closer):  # two orders multiply the error by the ratio of the products of distances
        spacing = scene.scenario.spacing
        measured = line.errors_by_order(scene.scenario, lambda fraction: None)["multipoint"].ratio
        assert measured**2 == pytest.approx((spacing / 2) ** 2 / abs(point * (point - spacing)), rel=0.06)
    growth = growths(far)[2]
    assert_marked(7, {"shrinks": growth < 0.5, "settles": 0.5 <= growth <= 2, "grows": growth > 2})


@pytest.mark.parametrize("k", [1, 3, 5, 6])
def test_the_numbers_in_the_text_are_the_true_errors(k):
    lesson = LESSONS[k]
    text = lesson.body + lesson.question + lesson.answer
    terms = set(re.findall(r"(?:\{\{|/ )([PD]\d|EC0)(?: @ ([^ }]+))?", text))
    assert len(terms) >= 2
    for key, changes in terms:
        assert number(f"{key} @ {changes}", lesson.scene) == pytest.approx(at(k, changes)[key], rel=1e-3)


@pytest.mark.parametrize(
    ("k", "button", "in_the_text"),
    [
        (6, None, "continuation is (.*?) times more accurate"),
        (8, None, r"its error is\s(.*?) times smaller"),
        (8, "set:method=continuation", r"its error is\s(.*?) times smaller"),
    ],
)
def test_the_text_quotes_the_comparison_that_the_headline_makes(k, button, in_the_text):
    text, stage = LessonText(LESSONS[k]), LESSONS[k].after
    with HeadlessView(stage) as view:
        view.show(text.moves[button] if button else stage.scene)
        (headline,) = (part.html for part in view.panel.select(Text) if "verdict" in part.css_classes)
    assert re.findall(r"([\d.]+)×", headline) == re.findall(in_the_text, text.lesson.answer)


def test_weights_of_degree_two_gain_a_power_of_the_spacing():
    scene = LESSONS[8].scene
    gain, closer = (number(f"plain @ spacing={h} / higher @ spacing={h}", scene) for h in (0.2, 0.1))
    assert_marked(8, {"No": gain < 1.01, "per cent": 1.01 <= gain < 3, "several times": gain >= 3})
    assert scene.scenario.spacing == 0.2 and closer / gain == pytest.approx(2, rel=0.1)
    costs = many.ManyResults(scene.scenario).comparison().costs
    assert not any(cost.linear_solves for cost in costs.values())
    assert costs["higher"].eigenproblem == 0 and costs["continuation"].eigenproblem == 6


def test_multipoint_pays_for_each_pair_of_steps_and_continuation_for_each_step():
    """The library's tests count the solves that each method really makes."""
    scene = LESSONS[9].scene
    for n in (3, 4, 5):
        counts = [number(f"solves_{name} @ kept={n}", scene) for name in ("multipoint", "continuation")]
        assert counts == [4 * n**2, 2 * n]
    assert np.sign(motion.instant(scene.scenario).weights).tolist() in ([1, -1, 1, -1], [-1, 1, -1, 1])
    crossing = "motion=deepening&time=3.2"
    assert number(f"solves_multipoint / solves_multipoint @ {crossing}", scene) == 2
    wells = motion.instant(scene.after(crossing).scenario).potentials
    assert np.linalg.matrix_rank(wells[1:] - wells[0], tol=1e-9) == 1
    assert number("path_continuation / path_multipoint", scene) < 1


def test_the_saving_for_water_is_asserted_by_the_example_that_is_named():
    (example,) = re.findall(r"`(examples/.*?)`", LESSONS[9].answer)
    source = (Path(__file__).parents[3] / example).read_text(encoding="utf-8")
    assert "assert from_blend <= from_last / 2" in source


def test_crowded_references_are_worse():
    (crowded,) = set(re.findall(r"higher @ (nodes=\S+)", LESSONS[8].answer))
    assert f"(set:method=higher&{crowded})" in LESSONS[8].answer
    assert number(f"higher @ {crowded} / higher", LESSONS[8].scene) > 3


def test_all_that_ship_are_typeset_in_full_and_hold_their_answer_back():
    course = load_course()
    assert list(course.lessons.values()) == list(LESSONS.values()) and not course.problems
    for source in LESSONS.values():
        lesson = LessonText(source).lesson
        html = "".join([lesson.body, lesson.question, lesson.answer, *(c.feedback for c in lesson.choices)])
        assert not re.search(r"\$|\{\{|\]\(", html)
        assert html.count("</svg>.") == html.count("</svg>.</span>")
        assert all(choice.feedback for choice in lesson.choices) and lesson.choices
        assert source.after != source.before and not source.before.controls
