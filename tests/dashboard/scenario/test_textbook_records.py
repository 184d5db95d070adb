"""The textbook's problems and the typed matrix, as the page uses them."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import mpcore
from mpcore import InputError
from multipoint_explorer.lessons.stage import Scene, read_stage
from multipoint_explorer.scenario import links, scenario_file
from multipoint_explorer.scenario.problems import PROBLEMS
from multipoint_explorer.scenario.settings import Scenario
from multipoint_explorer.snapshot.headless import HeadlessView
from multipoint_explorer.tabs import TABS

NAMES = "two-levels", "oscillator", "box", "rotor", "bands", "hubbard", "typed"
SHOWING = [name for name, tab in TABS.items() if tab.shows_problem and tab.parts and name != "own"]


def opened(name, **values):
    scenario, notices = links.from_settings({"problem": name, **values})
    assert not notices
    return scenario


@pytest.mark.parametrize(
    ("name", "values", "at", "energy"),
    [
        ("two-levels", {"half_gap": 0.6}, 0.8, -1),
        ("oscillator", {}, 0.1, 0.5591463272),
        ("oscillator", {"frequency": 2, "exponent": 2}, 0.5, 5**0.5 / 2),
        ("box", {"box_width": 2}, 0, np.pi**2 / 4),
        ("rotor", {"rotor_m": 2}, 0, 6),
        ("bands", {}, 0.5, -0.3476691253),
        ("bands", {"lattice_depth": 0}, 0.3, 0.09),
        ("hubbard", {"hopping": 2}, 6, -2),
        ("typed", {"typed_h0": "-3 0\n0 3", "typed_v": "0 -i\ni 0"}, 4, -5),
        ("waves", {"base": "formula:cos x", "direction": "formula:0.5"}, 2, 1 - 0.3784892213),
    ],
)
def test_the_hamiltonian_and_its_script_give_the_known_energy(name, values, at, energy):
    record = opened(name, **values).record
    problem, script = record.build(), {"np": np, "mpcore": mpcore}
    exec("\n".join(record.hamiltonian_script(problem)), script)
    H = record.hamiltonian(problem)
    for one in (H, script["H"]):
        assert np.linalg.eigvalsh(one(at))[0] == pytest.approx(energy, abs=1e-10)
    assert (script["H"].names, list(script["H"].observables)) == ((record.parameter,), list(H.observables))
    assert np.allclose(H(0) + H(2 * at + 2), 2 * H(at + 1)) == record.is_linear


@pytest.mark.parametrize("name", NAMES)
def test_a_problem_opens_in_its_range_and_with_a_basis_that_is_large_enough(name):
    scenario = opened(name)
    record, values = scenario.record, (scenario.lambda1, scenario.lambda_target, scenario.lambda2)
    assert sorted(values) == list(values)
    assert record.parameter_range[0] <= values[0] < values[2] <= record.parameter_range[1]
    assert not any(map(record.caution, (*values, *record.parameter_range)))
    larger = record.larger_basis()
    assert bool(larger) == (name in ("oscillator", "box", "rotor", "bands"))
    if larger:
        small, large = (np.linalg.eigvalsh(r.hamiltonian(r.build())(values[2]))[0] for r in (record, larger))
        assert small == pytest.approx(large, abs=1e-9)


@pytest.mark.parametrize(
    ("name", "kinetic", "at"), [("oscillator", 0.5, 0.1), ("box", 1, 2), ("bands", 1, 0), ("rotor", 1, 2)]
)
def test_the_drawn_wave_function_solves_the_equation_in_the_drawn_potential(name, kinetic, at):
    record = opened(name).record
    problem = record.build()
    values, states = np.linalg.eigh(record.hamiltonian(problem)(at))
    x, psi = problem.x, problem.functions @ states[:, 0]
    weight = np.sin(x[1:-1]) if name == "rotor" else 1
    between = np.sin((x[1:] + x[:-1]) / 2) if name == "rotor" else 1
    laplacian = np.diff(between * np.diff(psi)) / weight / (x[1] - x[0]) ** 2
    rest = ((record.potential(problem, at) - values[0]) * psi)[1:-1]
    assert_allclose(kinetic * laplacian, rest, atol=0.01 * abs(rest).max())


@pytest.mark.parametrize("exponent", range(1, 7))
@pytest.mark.parametrize("value", [-0.6, -0.3, 0, 0.3])
def test_the_oscillator_has_a_caution_just_where_its_ground_state_sinks_with_the_basis(exponent, value):
    record = opened("oscillator", exponent=exponent).record
    small, large = (
        np.linalg.eigvalsh(r.hamiltonian(r.build())(value))[0] for r in (record, record.larger_basis())
    )
    assert bool(record.caution(value)) == (small - large > 0.1)


def test_what_a_problem_sets_at_its_start_does_not_stay_behind():
    there = Scenario(level=7).on_problem("hubbard")
    assert (there.level, there.lambda2) == (0, 6)
    assert there.on_problem("waves") == Scenario()
    assert opened("hubbard", lambda2=1).lambda2 == 1


@pytest.mark.parametrize("tab", SHOWING)
@pytest.mark.filterwarnings("ignore::mpcore.GapWarning")
def test_each_problem_has_an_answer_on_each_tab_that_it_serves(tab):
    with HeadlessView(read_stage({}, Scene(), tab)) as view:
        for name in NAMES:
            if PROBLEMS[name].serves(tab):
                view.show(Scene().after(f"problem={name}&resolution=11"))
                assert not view.state.failures, name


@pytest.mark.parametrize("text", ["1  1/2+i\n1/2-i\t−2e+3", "1 2\n3 </textarea> & 100 % #", ""])
def test_typed_text_travels_unchanged_whether_right_or_wrong(text):
    scenario = opened("typed", typed_h0=text)
    assert links.from_settings(links.parse_query(links.to_query(scenario))) == (scenario, [])
    assert scenario_file.load(scenario_file.save(scenario), "saved") == (scenario, [])


def test_the_largest_typed_matrix_fits_at_sixteen_digits():
    A = np.random.default_rng(0).normal(size=(13, 13)) * 1e-7
    A += A.T

    def built(n):
        text = "\n".join(", ".join(map(repr, row)) for row in A[:n, :n].tolist())
        return opened("typed", typed_h0=text, typed_v=text).record.build()

    assert np.array_equal(built(12).H0, A[:12, :12])
    A = A.round(8)
    with pytest.raises(InputError, match="H₀ is 13 × 13, and the limit is 12 × 12"):
        built(13)


@pytest.mark.parametrize(
    ("V", "message"), [("0 1\n1 0", "H₀ is 3 × 3, but V is 2 × 2"), ("0 0 0\n" * 3, "V is zero")]
)
def test_a_perturbation_that_does_not_fit_is_refused(V, message):
    with pytest.raises(InputError, match=message):
        opened("typed", typed_v=V).record.build()
