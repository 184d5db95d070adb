"""The tab "In motion": its numbers and its sentences, against contour quadrature and plain eigensolves."""

import re
from functools import cache
from pathlib import Path
from urllib.parse import parse_qsl

import numpy as np
import pytest

import mpcore
from mpcore import InputError
from mpcore.comparison.cost import linear_solves
from multipoint_explorer.compute import motion
from multipoint_explorer.compute.motion_script import motion_script
from multipoint_explorer.lessons.lesson import read as read_lesson
from multipoint_explorer.lessons.numbers import number
from multipoint_explorer.plots import motion as plots
from multipoint_explorer.plots import read
from multipoint_explorer.plots.data import to_csv
from multipoint_explorer.plots.files import render
from multipoint_explorer.resources import ASSETS
from multipoint_explorer.scenario import links, scenario_file
from multipoint_explorer.scenario.motions import MOTIONS, moving_potential
from multipoint_explorer.scenario.settings import Scenario
from multipoint_explorer.views import motion_words as words
from tests import contour
from tests.dashboard.claims import check_equal_cost, seeds

WAVES = mpcore.PlaneWaves(30)
H0 = WAVES.kinetic
NUMBER = r"([\d.]+(?:e−?\d+)?)"
POTENTIALS = {
    "vibrating": lambda x, t: (
        -5 * np.exp(-((x - 0.7 - 0.3 * np.sin(t)) ** 2) / 0.2)
        - 4 * np.exp(-((x + 0.7 + 0.3 * np.sin(t)) ** 2) / 0.2)
    ),
    "passing": lambda x, t: -6 * np.exp(-(x**2) / 0.2) - 3 * np.exp(-((x + 1.8 - 0.6 * t) ** 2) / 0.2),
    "deepening": lambda x, t: (
        -9 * np.exp(-((x + 1.5) ** 2) / 0.2) - (6 + t) * np.exp(-((x - 1.5) ** 2) / 0.2)
    ),
}


def at(**settings):
    return Scenario().changed(**settings)


def G(name, t):
    return WAVES.potential(lambda x: POTENTIALS[name](x, t))


@cache
def free_errors(scenario):
    """Of the last state alone and of the blend, by plain eigensolves."""
    times = scenario.time - scenario.step * np.arange(scenario.kept + 1)
    exact, *past = (contour.projector(H0 + G(scenario.motion, t)) for t in times)
    blend = np.tensordot(motion.instant(scenario).weights, past, 1)
    return contour.distance(H0, exact, past[0]), contour.distance(H0, exact, blend)


def said(scenario):
    now, whole = motion.instant(scenario), motion.overview(scenario.motion, lambda fraction: None)
    return re.sub("<[^>]+>", "", words.verdict(scenario, now, whole, brief=False).replace("<p>", " "))


def figures(pattern, text):
    match = re.search(pattern.replace("#", NUMBER), text)
    return match and [float(group.replace("−", "-")) for group in match.groups()]


def two_digits(*values):
    return pytest.approx(values, rel=0.051)


def test_the_first_screen_says_what_contour_quadrature_gives():
    scenario = Scenario()
    now, *past = (G("vibrating", 0.3 - 0.1 * j) for j in range(5))
    exact, found = contour.projector(H0 + now), motion.instant(scenario)
    P, D = (
        contour.distance(H0, exact, contour.multipoint(H0, Gs, alpha, now, 2, nodes=120)[2])
        for Gs, alpha in ((past[:1], [1]), (past, found.weights))
    )
    (last, blend), text = free_errors(scenario), said(scenario)
    assert figures("last 4 solved steps, a free blend is #× better", text) == two_digits(last / blend)
    assert figures("multipoint D₂ beats standard P₂ by #×", text) == two_digits(P / D)
    assert "Continuation beats D₂ by" in text and "with 8 linear solves against 64" in text
    assert "cuts the blend’s error 16×, and the last state’s 2×" in text
    tiles = re.sub("<[^>]+>", " ", words.costs(found))
    assert figures("error # .*error # .*error # .*error # .*error", tiles) == two_digits(last, blend, P, D)
    state = WAVES.functions(motion.X) @ np.linalg.eigh(H0 + now)[1][:, 0]
    assert found.states[0] == pytest.approx(abs(state), abs=1e-10)
    assert abs(found.blend - found.states[0]).max() < 1e-3 < abs(found.states[1] - found.states[0]).max()
    assert found.potentials[3] == pytest.approx(POTENTIALS["vibrating"](motion.X, 0), abs=1e-6)


def test_at_equal_cost_the_first_screen_is_lost_to_standard_theory():
    now = motion.instant(Scenario())
    errors, keys = now.errors | now.standard, ("D0", "P4", "P5", "P6", "P8", "EC2", "D2")
    solves = [linear_solves(4, int(key[-1]))[key] for key in keys]
    assert solves == [0, 4, 5, 6, 8, 8, 64]
    assert [errors[key] for key in keys] == two_digits(
        2.9e-4, 4.7e-7, 2.5e-8, 1.2e-9, 4.6e-12, 2.3e-8, 5.1e-8
    )
    G_now, G_last = G("vibrating", 0.3), G("vibrating", 0.2)
    P5 = contour.multipoint(H0, [G_last], [1], G_now, 5, nodes=60)[5]
    lead = errors["D2"] / contour.distance(H0, contour.projector(H0 + G_now), P5)
    text = said(Scenario())
    assert "At equal order, multipoint D₂ beats standard P₂ by 3400×." in text
    assert figures("At equal cost, P₅ beats D₂ by #×, with 5 linear solves against 64", text) == two_digits(
        lead
    )


def check_ranking(text, subject, rival, ours, theirs):
    """A sentence that ranks two methods must agree with their errors."""
    if factor := figures(f"{subject} beats {rival} by #×", text):
        assert factor == two_digits(theirs / ours) and theirs > 1.1 * ours
    elif factor := figures(f"{subject} loses to {rival} by #×", text):
        assert factor == two_digits(ours / theirs) and ours > 1.1 * theirs
    elif factor := figures(f"{subject} beats {rival} by over #×", text):
        assert theirs / ours > 0.95 * factor[0] > 1
    elif factor := figures(f"{subject} loses to {rival} by over #×", text):
        assert ours / theirs > 0.95 * factor[0] > 1
    elif re.search(f"{subject} ties with {rival}", text):
        assert 1 / 1.1 <= ours / theirs <= 1.1
    else:
        assert re.search("cannot be ranked|fail|only rounding|With one step", text)


@pytest.mark.parametrize("seed", seeds(36))
def test_each_claim_agrees_with_the_numbers(seed):
    random = np.random.default_rng(seed)
    scenario = at(
        motion=list(MOTIONS)[seed % 3],
        time=random.uniform(2.7, 3.6) if seed % 6 == 2 else random.uniform(0, 6.3),
        step=10 ** random.uniform(-2.5, 0),
        kept=random.integers(1, 7),
        order=random.integers(0, 5),
    )
    (last, blend), text, errors = free_errors(scenario), said(scenario), motion.instant(scenario).errors
    assert (errors["P0"], errors["D0"]) == pytest.approx((last, blend), rel=1e-6, abs=1e-11)
    if scenario.kept == 1:
        assert figures("nothing to blend: its state errs by #\\.", text) == two_digits(last)
    elif blend > 0.5:
        assert figures("fails: a free blend errs by #, the last state alone by #\\.", text) == two_digits(
            blend, last
        )
    else:
        plain = re.sub(r"is (.*) better than (the last)", r"beats \2 by \1", text, count=1)
        plain = re.sub(r"is (.*) worse than (the last)", r"loses to \2 by \1", plain, count=1)
        check_ranking(plain, "blend", "the last", blend, last)
    P, D, EC = (errors[f"{method}{scenario.order}"] for method in ("P", "D", "EC"))
    if scenario.order:
        check_ranking(text, "multipoint D.", "standard P.", D, P)
    if "At equal order" in text and not motion.instant(scenario).is_rounding(key := f"D{scenario.order}"):
        now = motion.instant(scenario)
        check_equal_cost(text, errors | now.standard | {f"rounding/{key}": 0}, key, now.solves[key])
    check_ranking(text, "Continuation", "D.", EC, D)
    if advice := figures("A step of # instead of # would cut the error to #\\.", text):
        assert advice[0] < advice[1] == pytest.approx(scenario.step, rel=1e-5)
        assert advice[2:] == two_digits(free_errors(scenario.changed(step=advice[0]))[1])
    if "No shorter step" in text:
        shorter = [free_errors(scenario.changed(step=h)) for h in motion.STEPS[scenario.step > motion.STEPS]]
        assert shorter and not any(
            b < min(0.01, blend) and (a > 1.1 * b or scenario.kept == 1) for a, b in shorter
        )
    if cuts := figures("blend’s error #×, and the last state’s #×", text):
        ladder = np.array([free_errors(scenario.changed(step=h)) for h in motion.STEPS[:9]])
        halvings = ladder[2:] / ladder[:-2]  # of the last state and of the blend
        assert (
            (0.8 * halvings.min(axis=0) < cuts[::-1]).all()
            and (cuts[::-1] < 1.25 * halvings.max(axis=0)).all()
        ) or ladder[-1, 1] < 1e-9
    total = abs(motion.instant(scenario).weights).sum()
    assert figures("explode.* error #×", text) == (two_digits(total) if total > 30 else None)
    assert ("nearly cross at" in text) <= (scenario.motion == "deepening")


def test_at_the_avoided_crossing_the_page_says_that_it_loses_and_why():
    text = said(at(motion="deepening", time=3.2))
    low, high = np.linalg.eigvalsh(H0 + G("deepening", 3))[:2]  # the wells are equal at t = 3
    assert "worse than the last state" in text and "loses to standard P₂" in text
    assert figures("cross at t = 3, with a gap of #, and swap their states, faster", text) == two_digits(
        high - low
    )
    assert "Go to t = 3," in said(at(motion="deepening", time=1))
    assert "faster than" not in said(at(motion="deepening", time=3, step=0.005))


@pytest.mark.parametrize(
    ("settings", "sentence"),
    [
        ({"motion": "deepening", "time": 3.3, "kept": 1}, "instead of 0.1 would cut the error"),
        ({"kept": 6, "step": 0.003}, "Rounding has taken over for D₀, D₂, EC₂."),
        ({"motion": "deepening", "kept": 6}, "magnify a solver’s error 63×"),
        ({"motion": "formula:cos x + t"}, "nothing to predict"),
        ({"motion": "formula:cos x * (1 + 3(t > 0.299))"}, "No shorter step, down to"),
        ({"motion": "formula:-50exp(-(x - t/9)^2/0.001)"}, "too fine for the 31 plane waves"),
    ],
)
def test_each_limit_is_named(settings, sentence):
    assert sentence in said(at(**settings))


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("sin t (1 + x)", 3 * np.sin(0.5)),
        ("cos t * cos x", np.cos(0.5) * np.cos(2)),
        ("V(x, t) = t(x + 1)", 1.5),
    ],
)
def test_t_is_read_as_x_is(text, value):
    assert moving_potential(f"formula:{text}")([2.0], {"t": 0.5}) == pytest.approx([value])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("formula:a*cos(x - t)", "“a” has no value"),
        ("formula:cos(x", "never closed"),
        ("wobbling", "none of"),
    ],
)
def test_a_bad_motion_is_refused_with_its_cause(text, message):
    with pytest.raises(InputError, match=message):
        at(motion=text)


def test_a_formula_that_holds_only_for_a_while_is_shown_there():
    scenario = at(motion="formula:sqrt(t)*cos x + exp(9t - 30)*sin x", time=1)
    errors = motion.along_path(scenario, motion.PREVIEW, lambda fraction: None).errors["D0"]
    times = motion.TIMES[:: motion.PREVIEW]
    assert (np.isfinite(errors) == ((times >= 0.4) & (np.exp(9 * times - 30) < 1e9))).all()
    assert "better than" in said(scenario)
    with pytest.raises(InputError, match=r"At t = -0.1: .*undefined.*before t = 0"):
        motion.instant(scenario.changed(time=0.3))
    with pytest.raises(InputError, match=r"At t = 6: the potential reaches 2.6e\+10"):
        motion.instant(scenario.changed(time=6))


def test_links_and_files_hold_the_motion_and_older_ones_open_on_the_first():
    scenario = at(motion="formula:2cos(x - t) + t%2/9", time=1.25, step=0.03, kept=5)
    assert links.from_settings(dict(parse_qsl(links.to_query(scenario, tab="motion")))) == (scenario, [])
    assert scenario_file.load(scenario_file.save(scenario), "saved") == (scenario, [])
    older = Path(__file__).parents[1] / "fixtures" / "version-1.multipoint"
    opened, problems = scenario_file.load(older.read_bytes(), older.name)
    assert not problems and motion.instant_key(opened)[:5] == motion.instant_key(Scenario())[:5]


def test_the_script_gives_the_numbers_on_screen(capsys):
    scenario, names = at(motion="formula:2cos(x - t) + sin t (cos 2x)", time=2, kept=3, order=1), {}
    exec(motion_script(scenario), names)
    now, path = motion.instant(scenario), motion.along_path(scenario, 1, lambda fraction: None)
    printed = re.findall(r"(\w+) error (\S+)", capsys.readouterr().out)
    assert {key: float(value) for key, value in printed} == pytest.approx(now.errors)
    for key in now.errors:
        assert names["along_path"][key] == pytest.approx(path.errors[key])
        assert names["against_step"][key] == pytest.approx(now.against_step.errors[key])


def test_the_plots_hold_the_numbers_and_can_be_saved():
    scenario = at(motion="deepening", time=3.2)
    now, whole = motion.instant(scenario), motion.overview("deepening", lambda fraction: None)
    path = motion.along_path(scenario, 1, lambda fraction: None)
    wells = plots.wells(motion.X, now.potentials, now.states, now.blend, now.energies, (-12.3, 0))
    along = plots.along_path(motion.TIMES, path, whole.crossings, 3.2, now.errors)
    steps = plots.against_step(motion.STEPS, now.against_step, now.slopes, 0.1)
    bars = plots.weights(now.weights)
    for plot, x in ((along, 3.2), (steps, 0.1)):
        curve = next(line for line in read.lines(plot) if "D₀" in line.label)
        assert np.interp(x, *read.xy(curve)) == pytest.approx(free_errors(scenario)[1])
    assert read.xy(bars.get(0))[0] == pytest.approx([4, -6, 4, -1])  # the depth is linear in t
    assert [line.label for line in read.lines(steps)][:3:2] == ["P₀: slope 1.0", "P₂: slope 3.0"]
    for plot in (wells, bars, along, steps):
        assert plot.label.encode() in render(plot, "svg")
        assert to_csv(plot).count(b"\n") > 4


def test_the_lesson_is_true():
    lesson = read_lesson(ASSETS / "lessons" / "9-in-motion.md")
    scene = lesson.scene
    last, blend = free_errors(scene.scenario)
    assert [choice.right for choice in lesson.choices] == [
        last < blend,
        1 < last / blend < 4,
        last > 100 * blend,
    ]
    assert number("last / blend", scene) == pytest.approx(last / blend)
    assert motion.instant(scene.after("kept=2").scenario).weights == pytest.approx([2, -1], abs=0.05)
    assert free_errors(scene.after("motion=deepening&time=3.2").scenario)[1] > 0.1
    errors = motion.along_path(scene.scenario, 1, lambda fraction: None).errors
    assert np.mean(errors["EC2"] < errors["D2"]) > 0.5
