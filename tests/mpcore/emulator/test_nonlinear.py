"""Families whose parameters enter nonlinearly: `coefficients=` and `from_function`."""

import subprocess
import sys
import tracemalloc
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

import numpy as np
import pytest
from scipy import linalg, sparse
from scipy.sparse.linalg import aslinearoperator

from mpcore import DegenerateLevelError, Emulator, Hamiltonian, InputError
from mpcore.emulator import AffineProblem
from mpcore.emulator.decomposition import decompose
from tests.mpcore.emulator.audit import audit, check_fewer_points
from tests.mpcore.emulator.families import COSINE, OSCILLATOR, SINE, fluxonium, moving_wells
from tests.problems import random_hermitian

LADDER, HOP = np.diag(np.arange(30.0)), np.eye(30, k=1) + np.eye(30, k=-1)


def turn(flux):
    return np.cos(2 * np.pi * flux), np.sin(2 * np.pi * flux)


def test_moving_wells():
    model = Emulator.from_function(moving_wells, [(0.5, 2.5)])
    assert model.converged
    assert len(model.nodes) <= 12
    estimates = audit(model, moving_wells, np.random.default_rng(0).uniform(0.5, 2.5, 40))[1]
    assert estimates.angle.max() < 2e-4
    assert "measured at test points and not proved" in estimates.reason[0]


@pytest.mark.parametrize("given", ["function", "terms"])
def test_a_fluxonium(given, monkeypatch):
    check_fewer_points(monkeypatch, side=65)
    if given == "function":
        model = Emulator.from_function(fluxonium, [(0, 0.5)], level=range(3))
    else:
        model = Emulator.train(OSCILLATOR, [COSINE, SINE], [(0, 0.5)], level=range(3), coefficients=turn)
    assert model.converged
    assert model(0.5).energies == pytest.approx([-0.630011, -0.266590, 8.756338], abs=1e-6)
    estimates = audit(model, fluxonium, [0.11, 0.27, 0.48, -1e-9, 0.6])[1]
    assert estimates.trusted.tolist() == [True, True, True, False, False]
    with pytest.warns(RuntimeWarning, match="outside the box"):
        assert model(0.6).energy == pytest.approx(model(0.5).energy)


@pytest.mark.filterwarnings("ignore:After .* solves:RuntimeWarning")  # tol cannot be met at a crossing
@pytest.mark.parametrize("seed", range(12))
def test_curved_families_with_crossings(seed, monkeypatch):
    """Two symmetry sectors, whose levels swing through each other. Odd seeds get a crude expansion."""
    check_fewer_points(monkeypatch)
    rng = np.random.default_rng(seed)
    parameters, unit = 1 + seed // 8, 10.0 ** rng.choice([-20, 0, 12])
    U = np.linalg.eigh(random_hermitian(rng, 40, seed % 3 == 0))[1]

    def operator(diagonal, strength):
        blocks = (np.diag(d) + strength * random_hermitian(rng, 20, seed % 3 == 0) for d in diagonal)
        return unit * U @ linalg.block_diag(*blocks) @ U.conj().T

    H0 = operator([np.arange(20.0)] * 2, 0.2)
    A = [
        operator(np.outer([0.5, -0.5], np.ones(20)), 0.1),
        *(operator(np.zeros((2, 20)), 0.15) for _ in range(5)),
    ]
    rates, phases = rng.uniform(0.5, 2, (5, parameters)), rng.uniform(0, 6, 5)

    def coefficients(*theta):
        return [np.sin(2 * theta[0]), *np.exp(np.sin(rates @ theta + phases)) / 3]

    def H(*theta):
        return H0 + np.tensordot(coefficients(*theta), A, 1)

    box, level = [(-1, 1)] * parameters, [0, 1, range(2), range(1, 3)][seed // 2 % 4]
    options = {
        "level": level,
        "mu": "auto",
        "budget": 12 * parameters,
        "accuracy": 1e-3 if seed % 2 else 1e-9,
    }
    if seed % 4 < 2:
        model = Emulator.from_function(H, box, **options)
    else:
        model = Emulator.train(H0, A, box, coefficients=coefficients, **options)
    points = np.concatenate([rng.uniform(-1, 1, (50, parameters)), model.nodes])
    trusted = audit(model, H, points)[1].trusted
    spectra = np.array([linalg.eigvalsh(H(*theta)) for theta in points])
    gaps = np.diff(spectra, prepend=-np.inf)[:, [model.levels.start, model.levels.stop]].min(axis=1)
    assert trusted.sum() >= (gaps > 0.3 * unit).sum() / 2
    sector = abs(U[:, :20].conj().T @ np.array([linalg.eigh(H(*theta))[1][:, 0] for theta in points]).T).max(
        axis=0
    )
    assert sector.min() < 1e-6 < sector.max()  # the ground state does change its sector


def test_what_the_expansion_leaves_out_is_charged_and_named():
    """A ripple that is too small to be resolved at this accuracy still moves the level."""

    def H(theta):
        return LADDER + theta * HOP + 1e-5 * np.sin(300 * theta) * np.eye(30)

    with pytest.warns(RuntimeWarning, match="expansion of H.θ. sets the limit"):
        model = Emulator.from_function(H, [(0, 1)], tol=1e-6, accuracy=1e-3)
    assert audit(model, H, np.linspace(0, 1, 50))[1].trusted.all()
    assert model(model.nodes).energy_error.min() > 1e-5


@pytest.mark.parametrize("form", [sparse.csr_array, aslinearoperator])
def test_coefficients_with_every_kind_of_operator_and_an_overlap(form, monkeypatch):
    check_fewer_points(monkeypatch)
    x, hop = np.linspace(-1, 1, 80), np.eye(80, k=1) + np.eye(80, k=-1)
    H0, A, S = 300 * (2 * np.eye(80) - hop), [np.diag(x**k) for k in range(6)], np.eye(80) + hop / 4
    model = Emulator.train(
        form(H0), list(map(form, A)), (0, 1), coefficients=lambda t: t ** np.arange(6), overlap=form(S)
    )
    exact = linalg.eigvalsh(H0 + np.tensordot(0.7 ** np.arange(6), A, 1), S)[0]
    assert abs(model(0.7).energy - exact) <= model(0.7).energy_error < 1e-7


def test_a_function_with_an_overlap_and_an_energy_in_place_of_a_level(monkeypatch):
    check_fewer_points(monkeypatch)
    root = 1e-3 * (np.eye(30) + HOP / 4)

    def H(theta):
        return LADDER + np.sin(theta) * HOP / 2

    model = Emulator.from_function(lambda t: root @ H(t) @ root, (0, 1), overlap=root @ root, near=3.1)
    assert model.levels == range(3, 4)
    assert audit(model, H, [0.2, 0.9], root)[1].angle.max() < 1e-4


def test_three_parameters_of_which_one_is_fixed_and_a_constant_function():
    def H(a, b, c):
        return LADDER + np.sin(a * b) * HOP + c**2 * HOP @ HOP

    model = Emulator.from_function(H, [(0, 0.5), (1, 1), (0, 0.3)])
    assert audit(model, H, [[0.2, 1, 0.1], [0.2, 1.1, 0.1]])[1].trusted.tolist() == [True, False]
    for constant in (LADDER, sparse.csr_array(LADDER)):
        assert Emulator.from_function(lambda _, H=constant: H, (0, 1), level=1)(0.3).energy == pytest.approx(
            1
        )


def test_a_sparse_function_stays_sparse_and_keeps_no_samples():
    """Its pattern changes with θ, and its entries are real at θ = 0 only."""
    N, calls = 4000, []
    x, hop = np.linspace(-1, 1, N), sparse.eye_array(N, k=1)

    def H(theta):
        calls.append(theta)
        return sparse.diags_array(np.cos(40 * theta) * x) + 1j * theta * (hop - hop.T)

    tracemalloc.start()
    described = Hamiltonian(H, (-1, 1))
    H0 = described.H0
    terms, coefficients = decompose(described.function, described.box, H0, 1e-10, lambda: None)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert len(terms) == 2
    assert peak < 0.2 * len(calls) * 8 * 3 * N
    first, second = coefficients.series(np.array([0.123]))
    assert (
        abs(H0 + first * terms[0] + second * terms[1] - H(0.123)).sum(axis=1).max()
        <= coefficients.truncation
        < 1e-9
    )


def test_single_precision_is_no_singularity():
    def H(theta):
        return (LADDER + np.sin(theta) * HOP).astype(np.float32)

    assert audit(Emulator.from_function(H, (0, 1), 1e-2), lambda t: H(t).astype(float), [0.3, 0.8])[
        1
    ].trusted.all()


def test_a_saved_model_answers_in_a_process_that_lacks_the_function(tmp_path):
    """The oscillator n + c (a + a†) has the levels k − c², and ⟨a + a†⟩ = −2c."""
    lower = np.diag(np.sqrt(np.arange(1.0, 30)), 1)
    x = lower + lower.T
    model = Emulator.from_function(
        lambda t: LADDER + np.tanh(t) * x, (0, 0.6), level=range(2), observables=[x]
    )
    model.save(tmp_path / "model")
    code = (
        "import sys, mpcore; r = mpcore.Emulator.load(sys.argv[1])(0.4); "
        "print(*r.energies, r.matrix(0)[1, 1], r.energy_error, r.expectation_error(0))"
    )
    output = subprocess.check_output(
        [sys.executable, "-c", code, tmp_path / "model"], cwd=Path(__file__).parents[3]
    )
    numbers, c = list(map(float, output.split())), np.tanh(0.4)
    assert numbers[:3] == pytest.approx([-(c**2), 1 - c**2, -2 * c], abs=1e-4)
    assert numbers[3:] == pytest.approx([model(0.4).energy_error, model(0.4).expectation_error(0)], rel=1e-4)


def test_workers_need_no_function_and_a_checkpoint_resumes(tmp_path, monkeypatch):
    def train(rate, **options):
        return Emulator.from_function(
            lambda t: LADDER + np.sin(rate * t) * HOP, (0, 1), checkpoint=tmp_path, **options
        )

    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        model = train(1, executor=pool)
    assert train(2)(0.25).energy == pytest.approx(model(0.5).energy, abs=1e-7)  # and takes no stored solve
    monkeypatch.setattr(AffineProblem, "solve", None)
    fractions = []
    np.testing.assert_array_equal(train(1, progress=fractions.append).basis, model.basis)
    assert fractions[0] == 0
    assert fractions[-1] == 1


def fails_late(theta):
    return LADDER * (1 / int(theta < 0.9))


@pytest.mark.parametrize(
    ("H", "message"),
    [
        (lambda t: LADDER + (t > 0.3) * HOP, r"H jumps at θ = \(0.3\)"),
        (lambda t: LADDER + abs(t - 0.37) * HOP + np.sin(3 * t) * LADDER, r"H has a kink at θ = \(0.37\)"),
        (lambda t: LADDER + np.sqrt(t) * HOP, r"H has a kink at θ = \(0\)"),
        (lambda t: LADDER + HOP / (t - 2**-0.5), r"H diverges at θ = \(0.7071"),
        (lambda t: sparse.diags_array(1.0 * (np.linspace(0, 1, 900) < t)), r"H jumps at θ = \(0\."),
        (lambda t: LADDER + np.sin(5000 * t) * HOP, r"more than 513 points .* near θ = "),
        (lambda t: np.eye(3 if t < 0.8 else 4), r"θ = \(1\) has the shape \(4, 4\), but at θ = \(0.5\)"),
        (lambda t: LADDER + (t > 0.9) * np.eye(30, k=1), r"H at θ = \(1\) is not Hermitian"),
        (lambda t: LADDER + (np.nan if t == 0 else t), r"H at θ = \(0\) must be finite"),
        (fails_late, r"H fails at θ = \(1\), with ZeroDivisionError"),
        (lambda a, b: LADDER, r"H fails at θ = \(0.5\), with TypeError"),
        (lambda t: aslinearoperator(LADDER), "coefficients="),
        (LADDER, "H must be a function"),
    ],
)
def test_a_bad_function_is_named_with_its_place(H, message):
    with pytest.raises(InputError, match=message):
        Emulator.from_function(H, [(0, 1)])


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (
            {"coefficients": lambda a, b: [a, abs(b - 0.25)]},
            r"coefficients has a kink at θ = \(0.41.*, 0.25\)",
        ),
        ({"coefficients": lambda a, b: [a]}, "one number for each of the 2"),
        ({"coefficients": lambda a, b: [a, 1j * b]}, r"coefficients at θ = .* real numbers"),
        ({"box": [(0, 1)] * 5}, "1 to 4 parameters"),
        ({"accuracy": 0}, "between 0 and 1"),
        ({"A": HOP}, "list of operators"),
    ],
)
def test_bad_coefficients(change, message):
    good = {"H0": LADDER, "A": [HOP, HOP @ HOP], "box": [(0, 1), (0, 1)], "coefficients": lambda a, b: [a, b]}
    with pytest.raises(InputError, match=message):
        Emulator.train(**good | change)


def test_a_box_far_from_zero_is_sampled_only_as_finely_as_theta_is_rounded():
    model = Emulator.from_function(lambda t: LADDER + np.sin(t - 1e9) * HOP, [(1e9, 1e9 + 1)])
    result, exact = model(1e9 + 0.25), linalg.eigvalsh(LADDER + np.sin(0.25) * HOP)[0]
    assert model.converged and abs(result.energy - exact) <= result.energy_error < 1e-5


def test_the_advice_on_noise_and_on_complex_coefficients():
    def rounded(t):
        return LADDER + float(np.float32(np.sin(t))) * HOP

    with pytest.raises(InputError, match=r"raise accuracy above \de-0[78]"):
        Emulator.from_function(rounded, [(0, 1)])
    assert Emulator.from_function(rounded, [(0, 1)], accuracy=1e-6).converged
    with pytest.raises(InputError, match=r"real numbers.* Re c"):
        Emulator.train(LADDER, [HOP], [(0, 1)], coefficients=lambda t: [np.exp(1j * t)])


def test_training_goes_on_after_a_solve_that_only_proves_a_gap():
    """The solve just beyond the crossing adds no vector, but the points just before it still need one."""
    noise = np.random.default_rng(1).normal(size=(30, 30))[:29, :29]
    coupling = (noise + noise.T) / np.sqrt(120)

    def H(t):
        return linalg.block_diag(np.diag(np.arange(29.0)) + t * coupling, 4.5 - 4 * np.sin(t))

    assert Emulator.from_function(H, [(0, 1.2)], level=range(3)).converged


def test_a_repeated_level_is_named_also_where_the_terms_cancel():
    coupling = random_hermitian(np.random.default_rng(1), 30).real / 10
    with pytest.raises(DegenerateLevelError, match="2-fold degenerate"):
        Emulator.from_function(
            lambda t: np.kron(np.diag(np.arange(30.0)) + np.sin(t) * coupling, np.eye(2)), [(0, 1)], budget=6
        )
