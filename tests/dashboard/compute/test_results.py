"""From a scenario to what the page shows."""

import io
import runpy

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from scipy import linalg, sparse

import mpcore
from mpcore.models.catalogue import POTENTIALS
from multipoint_explorer import cache
from multipoint_explorer.compute import pictures, problem, results
from multipoint_explorer.compute.script import python_script
from multipoint_explorer.plots import markup, read
from multipoint_explorer.scenario.presets import PRESETS, WINDOWS
from multipoint_explorer.scenario.settings import Scenario, Upload
from multipoint_explorer.views.verdict import PointComparison
from multipoint_explorer.words import figure
from tests.elements import membrane
from tests.problems import random_problem

# The copied scripts and the random settings go beyond the gap on purpose.
pytestmark = pytest.mark.filterwarnings("ignore::mpcore.GapWarning")


def quiet(fraction):
    pass


def stored(role, name, matrix):
    buffer = io.BytesIO()
    sparse.save_npz(buffer, matrix) if sparse.issparse(matrix) else np.save(buffer, matrix)
    return Upload(role, name, buffer.getvalue())


def with_matrices(H0, Gs, target, overlap=None):
    uploads = (
        stored("H0", 'it\'s "H0"', H0),
        *(stored("G", f"g{j}", G) for j, G in enumerate(Gs)),
        stored("target", "t", target),
        *([] if overlap is None else [stored("overlap", "s", overlap)]),
    )
    return problem.on_matrices(Scenario(uploads=uploads))


def scenarios():
    H0, Gs, W = random_problem(7, n=3)
    table = Upload("base", "v.csv", b"x,a,b\n0,1,-3\n1,0,0\n2,2,1\n3,0,0\n4,1,-3\n", "b")
    yield Scenario()
    yield Scenario(
        base="formula:a cos x",
        parameters=(("a", 3.0),),
        third="drawn:1,0,-2",
        eta=0.1,
        kinetic=True,
        kappa=0.5,
    )
    yield Scenario(
        base="table", uploads=(table,), opponent="EC", order=1, rule="nearest", compare="rate", group=3
    )
    yield with_matrices(H0, Gs, 0.4 * Gs[0] + 0.7 * Gs[2] + W).changed(spacing=0.7, axes=(2, 1))
    H0, base, direction, third = mpcore.example_2d(15)
    yield with_matrices(H0, [base, base + 0.2 * direction], base + 0.1 * direction + 0.05 * third)
    yield Scenario(problem="grid", window=WINDOWS["±0.2"])
    yield Scenario(alpha1=-0.5)
    K, V, S = membrane()
    yield with_matrices(K, [V, 1.2 * V], 1.1 * V + S, S).changed(level=1)
    yield with_matrices(K, [V, 1.2 * V], 1.1 * V, S).changed(mu=30, solver="dense")
    yield PRESETS["Ising chain"].changed(spins=6, eta=0.1)


@pytest.mark.parametrize("scenario", list(scenarios()), ids=range(10))
def test_the_copied_script_gives_the_numbers_on_screen(scenario, tmp_path, monkeypatch, capsys):
    scenario = scenario.changed(resolution=11)
    monkeypatch.chdir(tmp_path)
    for upload in scenario.uploads:
        (tmp_path / upload.name).write_bytes(upload.data)
    (tmp_path / "copied.py").write_text(python_script(scenario), encoding="utf-8")
    names = runpy.run_path("copied.py")
    exact, *printed = (line.split() for line in capsys.readouterr().out.splitlines())

    report = results.report(scenario, quiet)
    assert float(exact[-1]) == pytest.approx(report.energies["exact"], abs=1e-10)
    assert len(printed) == len(report.states) - 1
    for key, _, error, _, energy in printed:
        assert float(error) == pytest.approx(report.errors[key], rel=1e-6, abs=1e-11)
        assert float(energy) == pytest.approx(report.energies[key[:-1]], abs=1e-9)
    shown = results.maps(scenario, results.map_order(scenario), quiet, continuation=scenario.opponent == "EC")
    for key, values in names["maps"].items():
        np.testing.assert_allclose(shown.values[key], values, rtol=2e-3, atol=2e-10)


def test_the_target_is_reached_exactly():
    H0, Gs, W = random_problem(8)
    scenario = with_matrices(H0, Gs, target := 1.7 * Gs[0] - 0.6 * Gs[1] + W / 10)
    assert results.report(scenario, quiet).energies["exact"] == pytest.approx(
        np.linalg.eigvalsh(H0 + target)[0]
    )
    assert scenario.window[0] < scenario.alpha1 < scenario.window[1] and scenario.alpha1 > 1.1


def test_new_uploads_give_the_same_errors_in_any_units():
    H0, Gs, W = random_problem(6)
    found = []
    for unit in (1, 1e-19, 1e9):
        scenario = with_matrices(unit * H0, [unit * G for G in Gs], unit * (0.4 * Gs[0] + 0.6 * Gs[1] + W))
        found.append((*scenario.alpha, results.report(scenario, quiet).errors["D2"]))
        assert problem.FAR_FROM_SCALE not in problem.cautions(scenario)
        assert (problem.FAR_FROM_SCALE in problem.cautions(scenario.changed(mu="default"))) == (unit != 1)
    np.testing.assert_allclose(found[1:], [found[0]] * 2, rtol=1e-8)


def test_the_target_stays_the_target_in_another_unit_and_at_another_level():
    H0, Gs, W = random_problem(8)
    start = with_matrices(H0, Gs, target := 0.4 * Gs[0] + 0.6 * Gs[1] + W)
    scenario = problem.with_mu(start, 50).changed(level=1)
    assert scenario.alpha != start.alpha
    energy = results.report(scenario, quiet).energies["exact"]
    assert energy == pytest.approx(np.linalg.eigvalsh(H0 + target)[1], abs=1e-12)
    assert problem.with_mu(start.changed(alpha1=0.1), 50).alpha1 == 0.1


def test_the_level_nearest_to_an_energy():
    K, V, S = membrane()
    scenario = with_matrices(K, [V, 1.2 * V], V, S).changed(level=3)
    energies = linalg.eigvalsh((K + V).toarray(), S.toarray())
    for wanted in (-1e6, 300, 2500, 1e9):
        assert problem.near_energy(scenario, wanted).level == abs(energies - wanted).argmin()
    twice = with_matrices(np.diag([0.0, 3, 3, 7]), [np.zeros((4, 4))] * 2, np.eye(4))
    assert problem.near_energy(twice, 3.2).level == 1


def test_two_spins_are_drawn_by_their_magnetisation():
    """For −σᶻσᶻ − h(σˣ + σˣ), the ground state has ⟨σᶻ⟩ = 0 and ⟨σˣ⟩ = 2h / √(1 + 4h²)."""
    scenario = PRESETS["Ising chain"].changed(spins=2)
    report = results.report(scenario, quiet)
    first, _, second, _ = pictures.scene(scenario, report, pictures.profiles(scenario, report))
    across, along = (line.dimension_values(1) for line in read.lines(first))
    np.testing.assert_allclose([across, along], [[3 / 10**0.5] * 2, [0, 0]], atol=1e-12)
    assert (read.lines(second)[1].dimension_values(1) > 0.01).all()  # along the field that ε adds


def narrowest_gap(scenario):
    """Between the chosen levels and the others, in the references and in G; relative to the norm."""
    one = problem.problem(scenario)
    first, second = one.base, one.base + scenario.spacing * one.directions[0]
    target = scenario.alpha1 * first + scenario.alpha2 * second + scenario.eta * one.offset
    gaps = []
    for G in (first, second, target):
        values = np.linalg.eigvalsh(one.H0 + G)
        steps = np.diff(values, prepend=-np.inf, append=np.inf)
        gaps.append(steps[[scenario.levels.start, scenario.levels.stop]].min() / abs(values).max())
    return min(gaps)


@settings(max_examples=40)
@example({"base": "V3", "spacing": 1e-6, "level": 1, "group": 3, "M": 4, "window": (0, 1e-6, 0, 1e-6)})
@given(
    st.fixed_dictionaries(
        {
            "base": st.sampled_from(list(POTENTIALS)),
            "direction": st.sampled_from(list(POTENTIALS)),
            "spacing": st.sampled_from([1e-6, 0.01, 1, 100]),
            "alpha1": st.sampled_from([0, 0.5, 1, -0.5, -0.4999999, 1e4]),
            "alpha2": st.sampled_from([0, 0.5, -1e4]),
            "eta": st.sampled_from([0, 0.3, -100]),
            "order": st.integers(0, 8),
            "level": st.integers(0, 3),
            "group": st.integers(1, 3),
            "M": st.sampled_from([2, 4, 14]),
            "kinetic": st.booleans(),
            "opponent": st.sampled_from(["P", "EC"]),
            "compare": st.sampled_from(["order", "rate"]),
            "rule": st.sampled_from(["best", "nearest"]),
            "curve": st.sampled_from(["spacing", "offset", "eta"]),
            "window": st.sampled_from([*WINDOWS.values(), (-1e4, 1e4, -1e4, 1e4), (0, 1e-6, 0, 1e-6)]),
        }
    )
)
def test_any_setting_gives_plots_or_names_a_level_that_cannot_be(values):
    scenario = Scenario(resolution=17).changed(**values)
    try:
        report = results.report(scenario, quiet)
    except mpcore.DegenerateLevelError:
        assert narrowest_gap(scenario) < 1e-8
        return
    except mpcore.InputError as error:
        highest = 2 * (scenario.M // 2)
        assert scenario.levels[-1] > highest and f" 0 to {highest}, not " in str(error)
        return
    maps = results.maps(scenario, results.map_order(scenario), quiet, continuation=scenario.opponent == "EC")
    plots = [
        *pictures.explore_maps(scenario, maps),
        pictures.error_curve(scenario, results.curve(scenario, quiet), report),
        pictures.order_curve(scenario, report),
        *pictures.scene(scenario, report, pictures.profiles(scenario, report)),
    ]
    comparison = PointComparison(scenario, report)
    words = (
        comparison.verdict()[0]
        + comparison.better_method()
        + comparison.on_the_map(read.pixels(plots[2]), scenario.alpha)
    )
    assert "nan" not in words + "".join(map(markup.describe, plots))
    errors = read.pixels(plots[0]).values
    known = errors[~np.isnan(errors)]
    assert ((known >= 0) & (known <= 2.001)).all()
    assert known.size or read.pixels(plots[0]).masks["crossing"].all()  # degenerate in the whole window


def test_no_sign_flips_along_a_slider():
    previous = None
    for alpha2 in np.linspace(-3, 4, 60):
        scenario = Scenario(
            level=1, alpha2=alpha2, alpha1=1 - alpha2, base="double-well", direction="V4", spacing=0.01
        )
        shapes = pictures.profiles(scenario, results.report(scenario, quiet), previous)
        assert previous is None or np.vdot(previous, shapes["exact"]) > 0
        assert all(np.vdot(shapes["exact"], shape) > 0 for shape in shapes.values())
        previous = shapes["exact"]


def test_moving_alpha_or_lowering_the_order_computes_no_map(monkeypatch):
    scenario = Scenario(resolution=12, order=4)
    first = results.maps(scenario, 4, quiet, continuation=False)
    monkeypatch.setattr(mpcore, "error_maps", None)
    assert (
        results.maps(scenario.changed(alpha1=0.1, alpha2=3, order=1), 1, quiet, continuation=False) is first
    )


def test_the_cache_is_bounded_in_bytes():
    for k in range(12):
        cache.cached(("ballast", k), lambda: {"rows": [np.empty(cache.BUDGET // 5, np.uint8)[:1]]})
    assert [cache.peek(("ballast", k)) is not None for k in range(12)] == [False] * 8 + [True] * 4


def test_too_few_plane_waves_are_noted():
    assert "M = 6 is too small" in problem.problem(Scenario(M=6)).warnings[0]
    assert not problem.problem(Scenario()).warnings
    assert "singular" in problem.problem(Scenario(base="formula:1/x")).warnings[0]


@pytest.mark.parametrize(
    ("value", "text"), [(5.63, "5.6"), (123, "120"), (1.94e-4, "1.9e−4"), (0, "0"), (9.96e-7, "1.0e−6")]
)
def test_figures_have_two_digits(value, text):
    assert figure(value) == text
