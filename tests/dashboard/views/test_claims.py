"""Each sentence of Explore, Regimes and Many references is read back and checked against the arrays.

A sentence that fits none of the patterns fails, so a new claim needs a new check.
"""

import re
from dataclasses import replace

import numpy as np
import pytest

from mpcore.progress import quiet
from multipoint_explorer.compute import many, pictures, problem, regimes, results
from multipoint_explorer.plots import many as many_plots
from multipoint_explorer.plots import markup, read
from multipoint_explorer.plots import regimes as regime_plots
from multipoint_explorer.scenario.presets import PRESETS, WINDOWS
from multipoint_explorer.scenario.settings import METHODS, Scenario
from multipoint_explorer.views import many_words, regime_words
from multipoint_explorer.views.verdict import PointComparison
from tests import contour
from tests.dashboard.claims import NUMBER, SHARE, check_equal_cost, is_share, plain, rounds_to, seeds

METHOD = r"(?:standard|multipoint|continuation) ([A-Z]+\d)"


def drawn_at_random(seed):
    rng = np.random.default_rng(seed)

    def pick(*options):
        return options[rng.integers(len(options))]

    t = rng.uniform(-0.5, 1.5)
    return Scenario(M=12).changed(
        base=pick("V1", "V2", "V4", "double-well"),
        direction=pick("V2", "V3", "V4"),
        spacing=10 ** rng.uniform(*pick((-3, 0.3), (-3, 0.3), (0, 0.8))),
        alpha1=1 - t + pick(0, 0, 1e-4, 0.3),
        alpha2=t,
        eta=pick(0, 0, 0, 0.05),
        order=pick(0, 1, 2, 2, 3, 4, 6, 8),
        level=pick(0, 0, 1),
        group=pick(1, 1, 1, 2),
        kappa=pick(1, 1, 0),
        opponent=pick("P", "P", "EC"),
        compare=pick("order", "order", "rate"),
        curve=pick("spacing", "offset", "eta"),
        window=pick(*WINDOWS.values()),
        leaving=pick("line", "plane"),
        method=pick(*METHODS),
        measure=pick("error", "error", "bound"),
        nodes=rng.random((rng.integers(1, 8), 2)).round(2).tolist(),
    )


# The large problems are made smaller, or get few pixels.
SCENARIOS = {name: preset.changed(resolution=41, spins=6) for name, preset in PRESETS.items()}
SCENARIOS["Sparse 2D wells"] = PRESETS["Sparse 2D wells"].changed(resolution=11)
SCENARIOS |= {f"seed {seed}": drawn_at_random(seed).changed(resolution=21) for seed in seeds(30)}
each_scenario = pytest.mark.parametrize("scenario", SCENARIOS.values(), ids=SCENARIOS)


def matrices(scenario):
    one = problem.problem(scenario)
    references = [one.base, one.base + scenario.spacing * one.directions[0]]
    target = scenario.alpha1 * references[0] + scenario.alpha2 * references[1] + scenario.eta * one.offset
    return one.H0, references, target


def by_quadrature(scenario, standard_order):
    """The errors of standard theory and of multipoint; None unless a circle encloses the level with ease."""
    if problem.problem(scenario).large or scenario.problem == "ising" or scenario.kappa != 1:
        return None
    (H0, references, G), levels = matrices(scenario), scenario.levels
    spectra = np.array([[-np.inf, *np.linalg.eigvalsh(H0 + G_j)] for G_j in references])
    below, chosen, above = np.split(spectra, [levels.start + 1, levels.stop + 1], axis=1)
    if min(chosen.min() - below.max(), above.min() - chosen.max()) < 0.4 * np.ptp(chosen):
        return None
    exact = contour.projector(H0 + G, levels)

    def error(Gs, alpha, order):
        return contour.distance(H0, exact, contour.multipoint(H0, Gs, alpha, G, order, levels, 160)[-1])

    standard = min(error([G_j], [1], standard_order) for G_j in references)
    return standard, error(references, scenario.alpha, scenario.order)


def check_headline(text, report, keys):
    errors = sorted(report.errors[key] for key in keys)
    if found := re.fullmatch(rf"Here {METHOD} is {NUMBER}× more accurate than {METHOD}\.", text):
        ratio = report.errors[found[3]] / report.errors[found[1]]
        assert 2e-12 < errors[0] <= 0.5
        assert {found[1], found[3]} == set(keys) and ratio > 1.1 and rounds_to(found[2], ratio)
        assert all(
            report.errors.get(f"rounding/{key}", 0) < 2e-3 * report.errors[key] + 2e-12 for key in keys
        )
    elif found := re.fullmatch(rf"Here {METHOD} is exact to rounding, and {METHOD} is not\.", text):
        assert report.errors[found[1]] < 2e-12 < report.errors[found[2]]
    elif found := re.match(rf"Here rounding dominates {METHOD},", text):
        assert report.errors[f"rounding/{found[1]}"] > 1e-3 * report.errors[found[1]]
    elif text.endswith("both exact to rounding."):
        assert errors[1] < 1e-11
    elif text.endswith("about equally accurate."):
        assert errors[1] <= 1.1 * errors[0] and errors[0] <= 0.5
    else:
        assert re.fullmatch(rf"Here neither {METHOD} nor {METHOD} is usable\.", text) and errors[0] > 0.5


def check_rival(text, scenario, report, keys):
    on_line = sum(scenario.alpha) == pytest.approx(1, abs=1e-12) and not scenario.eta
    assert ("same rate" in text) == on_line
    if standard := re.search(r"standard theory at order (\d)", text):
        key = f"P{standard[1]}"
        assert on_line and int(standard[1]) + 1 == 2 * (scenario.order // 2 + 1)  # the two slopes
    else:
        key = f"EC{scenario.order // 2}"
        assert ("zeroth", "first", "second", "third", "fourth")[scenario.order // 2] + "-order" in text
    assert report.errors[key] <= 0.5
    assert 1.1 * report.errors[key] < min(report.errors[each] for each in keys)
    if found := re.search(rf"beats (D\d) by {NUMBER}×\.$", text):
        assert rounds_to(found[2], report.errors[found[1]] / report.errors[key])
    else:
        assert text.endswith("is exact to rounding.") and report.errors[key] < 2e-12


def check_map(text, scenario, plots, errors):
    """From the two maps of errors, and not from their ratio."""
    first, second = map(read.pixels, plots[:2])
    theirs, ours = np.maximum(first.values, 1e-10), np.maximum(second.values, 1e-10)
    grey = (np.minimum(theirs, ours) == np.float32(1e-10)) & (np.maximum(theirs, ours) <= 1.1e-10)
    grey |= np.minimum(first.values, second.values) > 0.5
    grey |= first.masks.get("greyed", False) | second.masks.get("greyed", False)
    wins, ties = ~grey & (theirs > 1.1 * ours), ~grey & (theirs <= 1.1 * ours) & (ours <= 1.1 * theirs)
    x, y = np.meshgrid(first.x, first.y, indexing="ij")
    pixel = first.x[1] - first.x[0]
    if text.startswith("The maps cannot show this"):
        assert min(errors) < 1e-10 and max(errors) < 1e-9
    elif text.startswith("This win is too thin"):
        near = np.maximum(abs(x - scenario.alpha1), abs(y - scenario.alpha2)) < 2 * pixel
        assert near.any() and (theirs > ours if errors[0] > errors[1] else theirs < ours)[near].sum() <= 5
    else:
        found = re.fullmatch(
            rf"Multipoint wins (?:nowhere on this map|on {SHARE} of the map \(orange\))"
            rf"(, and on most of the line where the weights add up to 1)?(?:, and ties on {SHARE})?\."
            rf"(?: On {SHARE} no winner can be told\.)?",
            text,
        )
        assert is_share(found[1], wins) if found[1] else not wins.any()
        is_on_map = x.min() <= scenario.alpha1 <= x.max() and y.min() <= scenario.alpha2 <= y.max()
        assert found[1] or not (is_on_map and 1.1e-10 < 1.1 * errors[1] < min(errors[0], 0.55))
        assert not found[2] or wins[abs(x + y - 1) < pixel / 2].mean() > 0.5
        assert not found[3] or is_share(found[3], ties)
        assert not found[4] or is_share(found[4], grey)
    if described := re.search(f"wins on {SHARE}", markup.describe(plots[2])):
        assert is_share(described[1], wins)


def check_legend(line):
    label, (x, y) = plain(line.label), read.xy(line)
    x, y = (values[y > 2e-12][:3] for values in (x, y))
    slope = np.log(y[-1] / y[0]) / np.log(x[-1] / x[0]) if len(x) == 3 else np.nan
    if found := re.search(r"slope (-?[\d.]+)(, theory predicts \d+( or more)?| at the left end)$", label):
        assert float(found[1]) == pytest.approx(slope, abs=0.051)
    elif found := re.search(f"levels off at {NUMBER}$", label):
        assert abs(slope) < 0.1 and rounds_to(found[1], y[0])
    else:
        assert label == "lost in rounding" or (label.endswith("too small to show a slope") and len(x) < 3)


def multipoint_solves(scenario):
    """Two references on their line need only the two standard series, to half the order."""
    n, order = scenario.references, scenario.order
    if abs(sum(scenario.alpha) - 1) > 1e-15 or scenario.eta:
        return 2 * n**2 * order
    return (n**2 if np.count_nonzero(scenario.alpha) > 2 else 1) * (order - order % 2)


@each_scenario
def test_explore(scenario):
    report, orders = results.report(scenario, quiet), results.orders(scenario)
    keys, comparison = (
        [f"{method}{orders[method]}" for method in (scenario.opponent, "D")],
        PointComparison(scenario, report),
    )
    check_headline(plain(comparison.verdict()[0]), report, keys)
    each = scenario.references if scenario.opponent == "EC" else 1
    solves = multipoint_solves(scenario)
    check_equal_cost(comparison.equal_cost(), report.errors, keys[1], solves, each, scenario.group)
    if expected := by_quadrature(scenario, orders["P"]):
        found = [report.errors[f"{method}{orders[method]}"] for method in "PD"]
        assert found == pytest.approx(expected, rel=2e-3, abs=1e-9)
    if rival := plain(comparison.better_method()):
        check_rival(rival, scenario, report, keys)

    maps = results.maps(scenario, results.map_order(scenario), quiet, continuation=scenario.opponent == "EC")
    plots = pictures.explore_maps(scenario, maps)
    on_map = plain(comparison.on_the_map(read.pixels(plots[2]), scenario.alpha))
    check_map(on_map, scenario, plots, [report.errors[key] for key in keys])

    has_rate = scenario.curve == "spacing" and abs(sum(scenario.alpha) - 1) < 1e-12 and not scenario.eta
    for line in read.lines(pictures.error_curve(scenario, results.curve(scenario, quiet), report)):
        check_legend(line)
        assert has_rate or "theory" not in line.label


def check_diagram(scenario, diagram):
    """At its far corner, where the errors are largest, against Explore at that very point."""
    if diagram.gap_fails[-1, -2] and np.isnan(diagram.ranking.gain[-1, -2]):
        return
    corner = scenario.with_offset(np.copysign(diagram.offsets[-2], scenario.offset + 1e-300))
    report = results.report(corner.changed(spacing=diagram.spacings[-1]), quiet)
    theirs, ours = (report.errors[f"{method}{results.orders(scenario)[method]}"] for method in "PD")
    assert not diagram.ranking.wins[-1, -2] or 1.1 * ours < min(theirs, 0.55)
    assert not diagram.ranking.loses[-1, -2] or 1.1 * theirs < min(ours, 0.55)


@each_scenario
def test_regimes(scenario):
    point = regimes.point(scenario, quiet)
    found = re.fullmatch(
        rf"You are (on|near|off) the {scenario.leaving}: (.*)\. Measured: (.*)\.",
        plain(regime_words.sentence(point, scenario.leaving)),
    )
    regime, expectation, outcome = found.groups()
    shown = scenario.with_offset(scenario.offset)
    report, standard_order = results.report(shown, quiet), results.orders(scenario)["P"]
    standard, multipoint = report.errors[f"P{standard_order}"], report.errors[f"D{scenario.order}"]
    if won := re.fullmatch(rf"(\w+) wins by {NUMBER}×", outcome):
        ratio = standard / multipoint if won[1] == "multipoint" else multipoint / standard
        assert ratio > 1.1 and rounds_to(won[2], ratio) and min(standard, multipoint) <= 0.5
    else:
        assert {
            "a tie": 1 / 1.1 <= standard / multipoint <= 1.1,
            "neither is usable": min(standard, multipoint) > 0.5,
            "lost in rounding": min(standard, multipoint) < 1e-9
            or report.lost_to_rounding(f"D{scenario.order}"),
        }[outcome]

    if point.equal_cost:  # it looks only a few orders ahead
        ahead = scenario.order + (2 if problem.problem(scenario).large else 5)
        family = problem.family(shown, ahead - 1, lambda: None, offset=shown.eta != 0)
        where = np.array([[*shown.alpha, shown.eta][: len(family.terms)]])
        known = {key: errors[0] for key, errors in family.errors(where, ahead - 1).items()}
        cost, key = regime_words.equal_cost(scenario, point), f"D{scenario.order}"
        check_equal_cost(cost, known, key, multipoint_solves(shown), levels=scenario.group)

    assert ("the gap fails" in expectation) == (not report.gap.holds)
    if gain := re.search(f"a gain of roughly {NUMBER}×", expectation):
        assert float(gain[1]) > 1 and (scenario.order % 2 == 0 or scenario.compare == "rate")
    if not problem.problem(scenario).large:
        diagram = regimes.diagram(scenario, 9, quiet)
        near, off = (
            np.exp(np.interp(np.log(scenario.spacing), np.log(diagram.spacings), np.log(edge)))
            for edge in (diagram.boundaries.near, diagram.boundaries.off)
        )
        check_diagram(scenario, diagram)
        low, high = {"on": (0, near), "near": (near, off), "off": (off, np.inf)}[regime]
        assert 0.7 * low <= abs(scenario.offset) <= 1.3 * high  # the marker lies between its dashed lines
        path = regimes.path(scenario, quiet)
        for line in read.lines(regime_plots.along(path, scenario.power, standard_order, scenario.order)):
            x, y = (values[np.isfinite(read.xy(line)[1]) & ~path.gap_fails][:3] for values in read.xy(line))
            if slope := re.search(r"slope (-?[\d.]+),", plain(line.label)):
                assert float(slope[1]) == pytest.approx(np.polyfit(np.log(x), np.log(y), 1)[0], abs=0.0051)
            else:
                assert len(x) < 3


def check_many_headline(text, survey, drawn):
    checked, lost = survey.values, survey.lost_to_rounding
    known = checked[~np.isnan(checked)]
    if found := re.search(
        rf"(?:error of|under) {NUMBER} .*the (\d+) points checked(, and {NUMBER} between)?", text
    ):
        assert float(found[1]) == pytest.approx(known.max(), rel=0.1) and int(found[2]) == known.size
        assert "under" not in text or float(found[1]) >= known.max()
        assert np.nanmax(drawn) < max(1.2 * float(found[4] or found[1]), 2.2e-12)
    elif found := re.search(f"has no proof on {SHARE} of this map", text):
        assert is_share(found[1], np.isnan(drawn if np.isnan(drawn).any() else checked))
    elif "dominated by rounding" in text:
        assert known.max() > 2e-12 and lost[np.nanargmax(checked)]
    else:
        assert re.search("gets part of this map wrong|has no useful bound", text)
        assert max(np.nanmax(drawn), np.nanmax(checked)) > 0.5


def check_rivalry(text, scenario, comparison):
    worst = {name: np.nanmax([0, *survey.values]) for name, survey in comparison.surveys.items()}
    rival, labels = worst.pop("continuation"), many_words.labels(scenario, comparison.degree)
    named = next((worst[name] for name in worst if plain(labels[name]) in text), None)
    if found := re.search(r"with (\w+) linear solves? against (at least )?(\d+)", text):
        its = next(comparison.costs[name] for name in worst if plain(labels[name]) in text or "exact" in text)
        assert found[1] == str(comparison.costs["continuation"].linear_solves or "no")
        assert "exact" in text or (bool(found[2]), int(found[3])) == (its.at_least, its.linear_solves)
    else:
        assert "at equal cost" in text or not re.search("wins|loses|ties", text)
    if found := re.search(f"wins, .* is {NUMBER}× smaller", text):
        assert named > 1.1 * rival and rounds_to(found[1], named / rival)
    elif found := re.search(f"loses to .* by (over )?{NUMBER}× here", text):
        assert rival > 1.1 * named and rounds_to(found[2], rival / max(named, 2e-12))
        assert bool(found[1]) == (named < 2e-12)
    elif found := re.search(f"its own bound is( the least:)? {NUMBER}", text):
        assert rival <= float(found[2]) < 1.11 * rival and bool(found[1]) == (
            1.1 * rival < min(worst.values())
        )
    elif "ties with" in text:
        assert 1 / 1.1 <= named / rival <= 1.1
    elif "exact" in text:
        assert rival < 1e-10 and ("both" not in text or named < 1e-11)
    elif text.startswith("Rounding hides"):
        assert any(np.any(survey.lost_to_rounding) for survey in comparison.surveys.values())
    elif text.startswith("Grey has no proof"):
        assert np.isnan(comparison.surveys[scenario.method].values).any()
    else:
        assert text.endswith("make ε smaller.") and rival > 0.5


@each_scenario
def test_many_references(scenario):
    # The presets differ in more than this tab shows, and then share its results.
    found = many.estimate(scenario, quiet) or many.ManyResults(scenario.changed(order=min(scenario.order, 4)))
    scenario, comparison, survey = found.scenario, found.comparison(), found.survey(scenario.method, 21)
    plot = many_plots.error_map("", "ab", many.side(21), survey, scenario.measure, scenario.nodes)
    headline = plain(many_words.sentence(scenario, comparison, survey))
    assert re.match(f"From {len(scenario.nodes)} solved".replace(" 1 ", " one "), headline)
    check_many_headline(headline, comparison.surveys[scenario.method], read.pixels(plot).values)
    check_rivalry(plain(many_words.against_continuation(scenario, comparison)), scenario, comparison)


def test_the_first_screen_and_a_step_off_the_line_at_equal_cost():
    def said(**changes):
        scenario = Scenario().changed(**changes)
        return plain(PointComparison(scenario, results.report(scenario, quiet)).equal_cost())

    assert said() == (
        "At equal cost, with 2 linear solves each, D2 beats P2 by 5.6×, but takes one more eigensolve."
    )
    standard, multipoint = by_quadrature(Scenario(alpha2=0.5001), 3)
    found = re.fullmatch(
        rf"At equal cost, P3 beats D2 by {NUMBER}×, with 3 linear solves against 16\.", said(alpha2=0.5001)
    )
    assert rounds_to(found[1], multipoint / standard)


def test_no_pixel_is_won_where_neither_method_is_usable():
    scenario = Scenario(M=12, window=(-9, 10, -9, 10), resolution=21)
    theirs, ours, ratio = map(
        read.pixels, pictures.explore_maps(scenario, results.maps(scenario, 2, quiet, continuation=False))
    )
    unusable = np.minimum(theirs.values, ours.values) > 0.5
    assert (unusable & (theirs.values > 1.1 * ours.values)).any() and ratio.masks["greyed"][unusable].all()


@pytest.mark.parametrize(("M", "base", "level"), [(150, "V1", 1), (300, "V2", 8), (30, "V1", 26)])
def test_the_rounding_of_a_stiff_or_nearly_degenerate_problem_is_not_ranked(M, base, level):
    """The true errors are of the order ε⁵, under 1e-24."""
    for baseline in ("P", "EC"):
        scenario = Scenario(
            M=M, base=base, level=level, direction="V3", spacing=1e-5, order=4, opponent=baseline
        )
        comparison = PointComparison(scenario, results.report(scenario, quiet))
        assert comparison.verdict()[0].endswith("both exact to rounding.") and not comparison.better_method()


def test_a_win_at_the_marker_is_not_said_to_be_nowhere():
    scenario = Scenario(M=12, window=(-50, 53, -50, 52), resolution=11)
    comparison = PointComparison(scenario, results.report(scenario, quiet))
    ratio = read.pixels(
        pictures.explore_maps(scenario, results.maps(scenario, 2, quiet, continuation=False))[2]
    )
    assert comparison.verdict()[1] == "multipoint" and not ratio.ranking.wins.any()
    assert comparison.on_the_map(ratio, scenario.alpha).startswith("This win is too thin")


def test_a_worse_point_between_those_checked_is_named():
    found = many.ManyResults(Scenario())
    comparison, survey = found.comparison(), found.survey("higher", 16)
    assert "between" not in many_words.sentence(Scenario(), comparison, survey)
    spiked = replace(survey, values=np.append(survey.values, 0.25), lost_to_rounding=False)
    assert many_words.sentence(Scenario(), comparison, spiked).endswith(", and 0.25 between them.")


@pytest.mark.parametrize("name", PRESETS)
def test_only_the_presets_on_failure_open_on_a_failed_gap(name):
    on_purpose = name in ("The gap closes", "Only standard converges")
    assert results.report(SCENARIOS[name], quiet).gap.holds != on_purpose


def test_the_same_rate_is_claimed_where_the_slopes_agree():
    def slopes(scenario):
        wide, close = (results.report(scenario.changed(spacing=e), quiet).errors for e in (0.1, 0.05))
        return [np.log2(wide[key] / close[key]) for key in ("D2", "EC1", "P3")]

    def rival(scenario):
        return PointComparison(scenario, results.report(scenario, quiet)).better_method()

    assert slopes(Scenario()) == pytest.approx([4, 4, 4], abs=0.3) and "same [rate]" in rival(Scenario())
    off_line = PRESETS["Off the line: standard wins"]
    assert max(slopes(off_line)) < 1 and "rate" not in rival(off_line)
    assert rival(Scenario(alpha2=0.5001)).startswith("Here a third method")


def test_a_pole_that_cancels_on_the_line_leaves_the_right_winner():
    """At ε = 0.8941044 the lowest level of G₁ meets the second one of G₂."""
    scenario = Scenario(spacing=0.894, order=8)
    report = results.report(scenario, quiet)
    assert report.errors["D8"] == pytest.approx(1.7432e-2, rel=1e-4)
    assert PointComparison(scenario, report).verdict()[0].startswith("Here standard P₈ is 3.4× more accurate")
    maps = results.maps(scenario, 8, quiet, continuation=False, resolution=11)
    assert read.pixels(pictures.explore_maps(scenario, maps)[1]).values[5, 5] == pytest.approx(
        1.7432e-2, rel=1e-3
    )


def test_beside_that_line_rounding_is_marked_and_names_no_winner():
    scenario = Scenario(spacing=0.894, order=8, alpha2=0.5 + 1e-13)
    report = results.report(scenario, quiet)
    sentence, winner = PointComparison(scenario, report).verdict()
    assert winner is None and sentence.startswith("Here rounding dominates multipoint D₈")
    assert not PointComparison(scenario, report).better_method()
    _, ours, rounding_dominated = read.lines(pictures.order_curve(scenario, report))
    assert (
        np.isnan(read.xy(ours)[1][8])
        and rounding_dominated.label == "lost in rounding"
        and 8 in read.xy(rounding_dominated)[0]
    )

    scenario = scenario.changed(window=(0, 1, 1e-13, 1 + 1e-13), resolution=11)
    plots = pictures.explore_maps(scenario, results.maps(scenario, 8, quiet, continuation=False))
    _, error, ratio = map(read.pixels, plots)
    assert error.masks["greyed"][5, 5] and ratio.masks["greyed"][5, 5] and not error.masks["greyed"][5, 3]
    assert "lost in rounding" in markup.map_key(plots)


@pytest.mark.parametrize(
    ("changes", "has_strip"),
    [
        ({}, True),
        ({"order": 3}, False),
        ({"leaving": "plane"}, False),
        ({"eta": 0.1}, False),
        ({"compare": "rate"}, False),
        ({"spacing": 1.5}, False),
    ],
)
def test_the_orange_strip_is_named_only_where_explore_has_it(changes, has_strip):
    scenario = Scenario(M=12).changed(**changes)
    found = regimes.diagram(scenario, 13, quiet)
    plot = regime_plots.diagram(
        found.spacings,
        found.offsets,
        found.ranking.gain,
        {"greyed": found.ranking.undecided},
        [],
        "line",
        False,
    )
    assert bool(regime_words.strip(scenario, read.pixels(plot))) == has_strip
