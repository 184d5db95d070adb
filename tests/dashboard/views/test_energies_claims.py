"""The tab Energies: its numbers and sentences, against books, plain eigensolves and Cauchy's integral."""

import re
from fractions import Fraction
from html import unescape
from math import factorial

import numpy as np
import pytest
from scipy.interpolate import KroghInterpolator

from mpcore import DegenerateLevelError, InputError
from mpcore.progress import quiet
from multipoint_explorer.compute import energies, path, terms
from multipoint_explorer.compute import energy_pictures as pictures
from multipoint_explorer.compute.energies_script import energies_script
from multipoint_explorer.lessons.course import load_course
from multipoint_explorer.lessons.numbers import number
from multipoint_explorer.plots import read
from multipoint_explorer.scenario import links, scenario_file
from multipoint_explorer.views import energies_words as words
from tests.dashboard.claims import NUMBER, plain, rounds_to, seeds

pytestmark = pytest.mark.filterwarnings("ignore::mpcore.GapWarning")
# The ground state of the oscillator, from Bender and Wu's recursion.
BENDER_WU = ["1/2", "3/4", "-21/8", "333/16", "-30885/128", "916731/256", "-65518401/1024", "2723294673/2048"]


def at(query):
    scenario, problems = links.from_settings(links.parse_query(query))
    assert not problems
    return scenario, energies.outcome(scenario, quiet)


def text(html):
    return plain(unescape(re.sub("<.*?>", "", html)))


def test_the_oscillator_has_the_known_sums_and_diverges():
    scenario, found = at("problem=oscillator")
    taylor = [0.5, 0.575, 0.54875, 0.5695625, 0.5454336, 0.5812434, 0.5172606, 0.650234, 0.335752]
    assert found.sums["first"].values[:9] == pytest.approx(taylor, abs=6e-7)
    two_point = [0.5512026, 0.5602675, 0.5587921, 0.5593149, 0.5590408]
    assert found.sums["multipoint"].values[:9:2] == pytest.approx(two_point, abs=6e-8)
    assert found.on_path == pytest.approx(0.5591463272, abs=1e-10)
    assert text(words.sentence(scenario, found)).startswith(
        "At λ = 0.1, both series diverge: Taylor’s is best at order 2, and the two-point one at order"
    )
    scenario, found = at("problem=oscillator&lambda1=0.1&lambda2=0.3&lambda_target=0.2")
    errors = found.sums["multipoint"].values[:9:2] - 0.6024051637
    assert errors == pytest.approx([-3.8e-3, 1.6e-4, -1.3e-5, 1.3e-6, -1.6e-7], rel=0.04)
    assert "the two-point one converges" in text(words.sentence(scenario, found))


@pytest.mark.parametrize("size", [20, 40])
def test_the_radius_that_the_basis_gives_the_oscillator_is_not_believed(size):
    """The matrix's own series converges at this target."""
    scenario, found = at(f"problem=oscillator&basis_size={size}&lambda_target=0.004")
    assert "both series diverge" in text(words.sentence(scenario, found))
    assert "diverges for every other λ" in words.reason(scenario, found)
    plane = pictures.plane(scenario, found, pictures.axis_ranges(scenario, found))
    marks = {line.label: read.xy(line)[0] for line in read.lines(plane)}
    assert marks["point of the basis"].max() == pytest.approx({20: -0.018, 40: -0.0079}[size], rel=0.04)
    assert set(marks["exceptional point"]) == {0}
    assert f"the radius { {20: 0.018, 40: 0.0079}[size] }." in words.notes(scenario, found)


@pytest.mark.parametrize(
    ("query", "expected", "shown"),
    [
        ("problem=oscillator", BENDER_WU, 6),
        ("problem=oscillator&lambda2=0.013", BENDER_WU, 5),
        ("problem=rotor", ["0", "0", "-1/6", "0", "11/1080", "0", "-47/34020", "0"], 8),
        ("problem=two-levels&half_gap=2&lambda2=-1", ["-2", "0", "-1/4", "0", "1/64", "0", "-1/512"], 7),
        ("problem=hubbard", ["-2", "1/2", "-1/16", "0", "1/1024", "0", "-1/32768"], 7),
        ("problem=oscillator&quantity=transition", ["1", "3", "-18", "1791/8", "-3825"], 5),
        ("problem=oscillator&quantity=observable&observable=x²", ["1/2", "-3/2", "105/8"], 3),
    ],
)
def test_the_terms_are_those_of_the_books(query, expected, shown):
    found = terms.coefficients(*at(query), quiet)
    for order, (one, exact) in enumerate(zip(found, map(Fraction, expected), strict=False)):
        assert one.value == pytest.approx(float(exact), rel=1e-9, abs=1e-12)
        assert one.fraction == exact or (one.fraction is None and order >= shown)


def test_digits_that_the_basis_sets_are_not_shown():
    second = terms.coefficients(*at("problem=box&basis_size=8"), quiet)[2]
    assert second.fraction is None and second.of_basis and 3 <= second.digits < 9
    assert second.value == pytest.approx(-(15 - np.pi**2) / 48, rel=10.0**-second.digits)
    # These are fractions too, but not the oscillator's.
    cut = terms.coefficients(*at("problem=oscillator&basis_size=6"), quiet)
    assert [one.fraction for one in cut[:5]] == [*map(Fraction, BENDER_WU[:4]), None]


def test_no_arbitrary_number_passes_for_a_fraction():
    rng = np.random.default_rng(0)
    values = rng.normal(size=4000) * 10 ** rng.uniform(-8, 8, 4000)
    errors = abs(values) * 10 ** rng.uniform(-16, -6, 4000)
    assert not any(terms.fraction(*pair, 1.0) for pair in zip(values, errors, strict=True))
    assert terms.fraction(0.5 + 1e-12, 1e-15, 1.0) is None and terms.fraction(1e-4, 1e-3, 1.0) is None


def drawn_at_random(seed):
    rng = np.random.default_rng(seed)
    name = ["two-levels", "box", "rotor", "bands", "hubbard", "waves"][seed % 6]
    own = {"box": "basis_size=10", "bands": "basis_size=7", "hubbard": "site_bias=0.7", "waves": "M=6"}
    scenario = links.from_settings(links.parse_query(f"problem={name}&{own.get(name, '')}"))[0]
    first, second, target = rng.uniform(*scenario.record.parameter_range, 3).round(3)
    return scenario.changed(
        lambda1=first,
        lambda2=second,
        lambda_target=target,
        level=rng.choice([0, 0, 1]),
        group=1 if name == "two-levels" else rng.choice([1, 1, 1, 2]),
        order=rng.integers(9),
        quantity=rng.choice(["energy", "energy", "transition", "observable"]),
    )


def on_chord(scenario, quantity, z):
    """By a plain eigensolve, also at a complex z near the real axis."""
    H, a, b = path.hamiltonian(scenario), scenario.lambda1, scenario.lambda2
    values, right = np.linalg.eig(((b - z) * H(a) + (z - a) * H(b)) / (b - a))
    order = values.real.argsort()
    if quantity.observable:
        values = np.diag(np.linalg.solve(right, H.observable(quantity.observable, a) @ right))
    own = values[order[list(scenario.levels)]].mean()
    return own if quantity.partner is None else values[order[quantity.partner]] - own


def derivatives(function, centre, radius, count):
    circle = np.exp(2j * np.pi * np.arange(48) / 48)
    modes = np.fft.fft([function(centre + radius * point) for point in circle]).real / 48
    return [modes[m] * factorial(m) / radius**m for m in range(count)]


def check_fate(verb, rest, errors, resolved, ratio):
    known = errors[resolved]
    if best := re.search(r"best at order (\d+)|gains at order (\d+)", verb + rest):
        assert errors[int(best[1] or best[2])] <= known.min() * (1 + 1e-6) + 1e-10
    if exact := re.search(r"exact to rounding at order (\d+)", verb + rest):
        assert errors[int(exact[1])] < 1e-9
    elif verb == "converges":
        assert ratio < 1 and all(rounds_to(factor, ratio) for factor in re.findall(NUMBER, plain(rest)))
        assert ratio > 0.8 or len(known) < 12 or known[-4:].max() < 0.3 * known[:4].max()
    elif verb == "diverges":
        assert ratio > 1 and (ratio < 1.5 or "gains" in rest or known[-4:].max() > 3 * known.min())
    elif "wrong level" in verb and "perhaps" not in verb:
        assert known[-1] > 1e-4


@pytest.mark.parametrize("seed", seeds(18))
def test_the_sums_and_the_sentences_hold(seed):
    scenario = drawn_at_random(seed)
    try:
        found = energies.outcome(scenario, quiet)
    except DegenerateLevelError:
        return
    geometry, ends, target = found.forecast.geometry, path.references(scenario), scenario.lambda_target

    def function(z):
        return on_chord(scenario, found.quantity, z)

    exact = function(target).real
    assert (found.on_path if found.on_chord is None else found.on_chord) == pytest.approx(exact, abs=1e-9)
    assert (found.on_chord is not None) == (scenario.problem == "bands")
    assert ("on the chord" in words.sentence(scenario, found)) == (scenario.problem == "bands")

    marks = np.concatenate([geometry.points, geometry.crossings, [ends[0] + 1j]])
    known = [derivatives(function, end, 0.2 * abs(marks - end).min(), 4) for end in ends]
    for series, end, own in zip(("first", "second"), ends, known, strict=True):
        taylor = np.cumsum([d * (target - end) ** m / factorial(m) for m, d in enumerate(own)])
        assert found.sums[series].values[:4] == pytest.approx(taylor, rel=1e-5, abs=1e-5)
    for k in (1, 2, 3) if abs(target - ends[0]) < 10 * geometry.spacing else (1,):  # or it cancels
        hermite = KroghInterpolator(np.repeat(ends, k), [*known[0][:k], *known[1][:k]])(target)
        assert found.sums["multipoint"].values[2 * k - 2] == pytest.approx(hermite, rel=1e-5, abs=1e-5)

    errors = {series: abs(sums.values - exact) for series, sums in found.sums.items()}
    sentence = text(words.sentence(scenario, found))
    for series, sums in found.sums.items():
        verb, rest = words.fate(scenario, found, series)
        check_fate(verb, rest, errors[series], sums.resolved, found.forecast.ratios[series])
        if series != "second":
            assert all(word in sentence for word in (verb[:7], *re.findall(NUMBER, plain(rest))))

    cost, hue = words.at_equal_cost(scenario, found)
    if claim := re.search(rf"(beats|loses to) Taylor’s order (\d) about .(\d) by {NUMBER}×", text(cost)):
        solves, order = scenario.order // 2 * 2, int(claim[2])
        ours, theirs = errors["multipoint"][solves], errors[("first", "second")[int(claim[3]) - 1]][order]
        assert order <= solves and rounds_to(
            claim[4], theirs / ours if claim[1] == "beats" else ours / theirs
        )
        cheapest = min(errors[series][: solves + 1].min() for series in ("first", "second"))
        assert (ours < cheapest) == (claim[1] == "beats") == (hue == "multipoint")
        levels = scenario.group + (scenario.quantity == "transition")
        assert f"{levels * solves or 'no'} linear solve" in cost

    drawn = {line.label: read.xy(line) for line in read.lines(pictures.levels(scenario, found, quiet))}
    assert np.interp(target, *drawn["exact" if found.on_chord is None else "exact, on the path"]) == (
        pytest.approx(found.on_path, abs=0.02 * found.size)
    )


def test_the_bands_name_the_chord_and_its_distance_from_the_path():
    scenario, found = at("problem=bands&lambda1=0&lambda2=0.5&lambda_target=0.25")
    assert found.terms.values[:, 0] == pytest.approx([-0.3784892213, -0.3476691253], abs=1e-9)
    assert "the chord lies 0.062 above the path" in words.notes(scenario, found)  # (k − k₁)(k₂ − k)


def test_the_wave_function_lies_about_its_energy_in_its_potential():
    scenario, found = at("problem=oscillator&exponent=2&lambda_target=0.22")  # harmonic, with ω = 1.2
    lines = {line.label: read.xy(line) for line in read.lines(pictures.wave(scenario, found))}
    (x, potential), (_, wave) = lines["potential"], lines["ψ, about its energy"]
    assert potential == pytest.approx(0.72 * x**2)
    assert (wave - 0.6) / (wave.max() - 0.6) == pytest.approx(np.exp(-0.6 * x**2), abs=1e-8)


def test_a_series_through_a_true_crossing_is_said_to_reach_the_wrong_level():
    scenario, found = at("problem=hubbard&level=1&lambda1=-1&lambda2=-2&lambda_target=0.5")
    assert "Taylor’s series converges to the wrong level" in text(words.sentence(scenario, found))
    assert "true crossing at U = 0." in text(words.reason(scenario, found))
    assert "blends two" in words.sentence(*at("problem=hubbard&level=1&lambda1=-1&lambda2=2&lambda_target=1"))


def test_a_point_that_only_the_basis_has_is_said_to_be_such():
    scenario, found = at("problem=box&basis_size=4&level=3")  # the last level lacks its upper neighbour
    assert "in this basis" in words.sentence(scenario, found)
    assert "moves when the basis is doubled" in words.notes(scenario, found)
    assert "basis" not in words.verdict(*at("problem=box")) + words.notes(*at("problem=box"))


def test_a_series_that_ends_is_called_exact():
    scenario, found = at("problem=oscillator&exponent=1")  # a shifted well: E = 1/2 − λ²/2
    assert "Taylor’s series is exact to rounding at order 2" in text(words.sentence(scenario, found))


def test_terms_that_overflow_are_named():
    scenario, found = at("problem=typed&typed_h0=1e-50 0;0 0&typed_v=0 1;1 0")
    table = words.table(scenario, found, terms.coefficients(scenario, found, quiet))
    assert "overflows" in table and not re.search("nan|inf", table + words.verdict(scenario, found))


def test_references_that_coincide_are_refused():
    with pytest.raises(InputError, match="coincide"):
        at("problem=box&lambda1=1&lambda2=1")


@pytest.mark.parametrize(
    "query",
    [
        "M=6&order=3&level=1&group=2",
        "problem=bands&basis_size=7&quantity=transition&partner=2",
        "problem=hubbard&quantity=observable&order=5&against=solves&beside=terms",
    ],
)
def test_the_script_the_link_and_the_file_give_what_is_on_screen(query, capsys):
    scenario, found = at(query)
    exec(energies_script(scenario), {})
    printed = [float(line.split()[-1]) for line in capsys.readouterr().out.splitlines()]
    assert printed == pytest.approx([found.on_path, *(s.values[scenario.order] for s in found.sums.values())])
    assert links.from_settings(links.parse_query(links.to_query(scenario))) == (scenario, [])
    assert scenario_file.load(scenario_file.save(scenario), "a.multipoint")[0] == scenario


def test_the_lesson_on_two_levels_marks_what_the_binomial_series_does():
    lesson = load_course().lessons["two-levels"]
    sums = -np.cumsum([c * 1.5 ** (2 * m) for m, c in enumerate([1, 1 / 2, -1 / 8, 1 / 16, -5 / 128])])
    errors = abs(sums + np.hypot(1, 1.5))
    assert [number(f"taylor_error @ order={n}", lesson.scene) for n in (2, 8)] == pytest.approx(
        errors[[1, 4]]
    )
    assert errors[4] > 1.2 * errors[1] and [choice.right for choice in lesson.choices] == [False, False, True]
    ratios = at("problem=two-levels&lambda2=2&lambda_target=1.5")[1].forecast.ratios
    assert ratios["second"] < 1 and ratios["multipoint"] < 1 < ratios["first"]
    assert number("taylor_radius @ half_gap=2", lesson.scene) == pytest.approx(2)


def test_the_lesson_on_divergence_marks_what_the_oscillator_does():
    lesson = load_course().lessons["divergent"]
    for target in (0.02, 0.05, 0.1):
        assert abs(number(f"taylor_best @ lambda_target={target}", lesson.scene) - 1 / (3 * target)) < 2
    errors = energies.outcome(lesson.scene.scenario, quiet).sums["first"].errors.value
    assert errors.min() < 1e-4 * errors[1] and errors[-1] > 3 * errors.min()
    assert [choice.right for choice in lesson.choices] == [False, True, False]
    moved = energies.outcome(lesson.scene.after("lambda1=0.05&lambda_target=0.1").scenario, quiet)
    assert moved.forecast.ratios["multipoint"] < 1
