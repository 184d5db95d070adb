"""Observables that depend on θ."""

import numpy as np
import pytest
from scipy import linalg, sparse

from mpcore import Emulator, Hamiltonian, InputError
from tests.mpcore.emulator.audit import check_fewer_points
from tests.problems import random_hermitian

LOWER = np.diag(np.sqrt(np.arange(1.0, 30)), 1)
NUMBER, PUSH = LOWER.T @ LOWER, LOWER + LOWER.T


@pytest.fixture(scope="module")
def oscillator():
    """n + c (a + a†) with c = f sin t has ⟨a + a†⟩ = −2c, and ⟨0| a + a† |1⟩ = 1."""
    observables = {
        "slope": lambda t, f: sparse.csr_array(f * np.cos(t) * PUSH),
        "x": PUSH,
        "scalar": lambda t, f: np.sin(5 * t - 2.5) * np.eye(30),
    }
    box = {"t": (0, 1), "f": (0.4, 0.5)}
    H = Hamiltonian(lambda t, f: NUMBER + f * np.sin(t) * PUSH, box, observables=observables)
    return Emulator.from_function(H, level=range(2))


def test_they_meet_their_closed_forms_also_from_a_file(oscillator, tmp_path):
    oscillator.save(tmp_path / "model")
    points = np.random.default_rng(0).uniform((0, 0.4), (1, 0.5), (3, 4, 2))
    points[0, 0, 0] = 0.5  # where "scalar" vanishes
    t, f = np.moveaxis(points, -1, 0)
    exact = {"slope": -2 * f**2 * np.sin(2 * t), "x": -4 * f * np.sin(t), "scalar": 2 * np.sin(5 * t - 2.5)}
    for model in (oscillator, Emulator.load(tmp_path / "model")):
        result = model(points)
        for name, values in exact.items():
            assert (abs(result.expectation(name) - values) <= result.expectation_error(name)).all()
            assert result.expectation_error(name).max() < (1e-8 if name == "scalar" else 1e-2)
        assert abs(result.matrix("slope")[..., 0, 1]) == pytest.approx(f * np.cos(t), abs=1e-4)
        assert result[1, 2].expectation("slope") == pytest.approx(exact["slope"][1, 2], abs=1e-4)


@pytest.mark.parametrize("seed", range(6))
def test_the_bound_holds_with_overlaps_and_crude_series(seed, monkeypatch):
    check_fewer_points(monkeypatch)
    rng = np.random.default_rng(seed)
    V, B, C, turn = (random_hermitian(rng, 30, seed % 2) for _ in range(4))
    unit, moves = 10.0 ** rng.choice([-9, 0, 9]), seed < 3

    def f(t):
        return NUMBER + np.sin(t) * V / np.linalg.norm(V, 2) / 3

    def S(t):
        return linalg.expm((t if moves else 1) * turn / np.linalg.norm(turn, 2) / 4) / 1000

    def observable(t):
        return unit * (np.exp(t) * B + np.cos(3 * t) * C + 1e-3 * np.sin(400 * t) * (seed == 5) * S(t) * 1e3)

    H = Hamiltonian(f, {"t": (0, 1)}, overlap=S if moves else S(0), observables={"o": observable, "b": B})
    model = Emulator.from_function(H, tol=1e-2, accuracy=1e-4 if seed == 5 else 1e-10, mu="auto")
    for t in [*rng.uniform(0, 1, 8), *model.nodes[:, 0]]:
        state, result = linalg.eigh(f(t), S(t))[1][:, 0], model(t)
        for name, A in (("o", observable(t)), ("b", B)):
            error = abs(result.expectation(name) - np.vdot(state, A @ state))
            assert error <= result.expectation_error(name) < 1e3 * np.linalg.norm(A, 2)


def test_one_that_is_not_smooth_is_named():
    with pytest.raises(InputError, match=r"The observable 'o' has a kink at θ = \(t = 0.3\)"):
        observables = {"o": lambda t: abs(t - 0.3) * PUSH}
        Emulator.from_function(lambda t: NUMBER + t * PUSH, {"t": (0, 1)}, observables=observables)


@pytest.mark.parametrize(
    ("key", "change"),
    [
        ("varying_names", lambda _: None),
        ("varying_series", lambda values: values[1:]),
        ("varying_terms", lambda terms: terms[1:]),
        ("varying_shapes", lambda shapes: shapes[:, 1:]),
        ("varying_bounds", lambda bounds: -bounds),
    ],
)
def test_a_file_whose_series_do_not_fit_is_refused(oscillator, tmp_path, key, change):
    oscillator.save(tmp_path / "model")
    with np.load(tmp_path / "model") as stored:
        arrays = dict(stored) | {key: change(stored[key])}
    np.savez(tmp_path / "changed.npz", **{key: value for key, value in arrays.items() if value is not None})
    with pytest.raises(InputError, match="is damaged"):
        Emulator.load(tmp_path / "changed.npz")
