"""The energy's series, against contour quadrature, closed forms and rational arithmetic."""

import pickle
import warnings
from fractions import Fraction

import numpy as np
import pytest
from scipy import sparse
from scipy.sparse.linalg import aslinearoperator

from mpcore import InputError, References, RoundingWarning
from tests import contour
from tests.problems import SOLVERS, paper, random_hermitian, random_problem

FLIP = np.array([[0.0, 1.0], [1.0, 0.0]])
STORED = {"dense": np.asarray, "factorised": sparse.csr_array, "iterative": aslinearoperator}


def test_the_known_values_on_the_papers_model():
    H0, V1, V2, V3, _ = paper()
    refs, middle = References(H0, [V1, V1 + 0.2 * V2]), V1 + 0.1 * V2
    results = [
        refs.multipoint([0.5, 0.5], 4),
        refs.standard(middle, 4),
        refs.multipoint([0.55, 0.55], 4),
        refs.multipoint([0.5, 0.5], 4, middle + 0.05 * V3),
    ]
    known = [
        [-0.8077188231, -0.8077188231, -0.8017946946, -0.8017946946, -0.8018514997],
        [-0.7493421865, -0.7970978589, -0.8013928258, -0.8018095896, -0.8018481621],
        [-0.8077188231, -0.9314457444, -0.9293619655, -0.9311135791, -0.9309600410],
        [-0.8077188231, -0.7892637990, -0.7837880967, -0.7833796479, -0.7834240990],
    ]
    assert np.array([result.energy_series for result in results]) == pytest.approx(np.array(known), abs=1e-10)
    exact = [refs.exact(G).energy for G in (middle, 1.1 * middle, middle + 0.05 * V3)]
    assert exact == pytest.approx([-0.8018514700, -0.9309528342, -0.7834284906], abs=1e-10)


@pytest.mark.parametrize("seed", range(24))
def test_it_agrees_with_contour_quadrature(seed):
    rng, solver, n = np.random.default_rng(seed), SOLVERS[seed % 3], 1 + seed // 3 % 4
    levels = [range(1), range(2), range(3, 4), range(2, 5)][rng.integers(4)]
    complex_, has_overlap = rng.random(2) < 0.5
    H0, Gs, W = random_problem(seed, size=9, n=n, complex_=complex_)
    # The same problem in a basis that is not orthonormal, in other units and with another zero of energy.
    root = np.eye(9) + 0.5 * has_overlap * random_hermitian(rng, 9, complex_)
    unit, shift = 10.0 ** rng.integers(-20, 15), rng.choice([0, -40, 1000])

    def given(A):
        return STORED[solver](unit * root @ A @ root)

    overlap = STORED[solver](root @ root) if has_overlap else None
    shifted = given(H0 + shift * np.eye(9))
    refs = References(shifted, list(map(given, Gs)), levels, overlap=overlap, solver=solver, mu="auto")

    def check(result, *query):
        expected = contour.energies(H0, *query, 5, levels, nodes=160)
        assert result.energy_series / unit - len(levels) * shift == pytest.approx(expected, abs=2e-9)

    affine, on_line = rng.dirichlet(np.ones(n)), np.append(np.zeros(n), [0.3, 0.7])[-n:]
    for alpha, offset in (affine, 0), (on_line / on_line.sum(), 0), (1.1 * affine, 0), (0.9 * affine, 1):
        G = sum(a * G_j for a, G_j in zip(alpha, Gs, strict=True)) + offset * W
        check(refs.multipoint(alpha, 5, given(G) if offset else None), Gs, alpha, G)
    check(refs.standard(given(G), 5, about=n - 1), Gs[-1:], [1], G)


def oscillator(size):
    x = np.diag(np.sqrt(np.arange(1, size + 4) / 2), 1)
    return np.diag(np.arange(size) + 0.5), np.linalg.matrix_power(x + x.T, 4)[:size, :size]


def test_the_differences_are_bender_and_wus_terms():
    H0, V = oscillator(40)
    series = References(H0, [0 * V]).standard(0.01 * V, 5).energy_series
    terms = np.diff(series, prepend=0) / 0.01 ** np.arange(6)
    assert terms == pytest.approx([1 / 2, 3 / 4, -21 / 8, 333 / 16, -30885 / 128, 916731 / 256], rel=1e-8)


def test_a_line_gives_every_order_at_many_points():
    H0, Gs, _ = random_problem(3)
    line, t = References(H0, Gs, range(1, 3)).line(4), np.array([-0.5, 0.0, 0.4, 1.0])
    for k, alpha in enumerate(zip(1 - t, t, strict=True)):
        G = alpha[0] * Gs[0] + alpha[1] * Gs[1]
        expected = contour.energies(H0, Gs, alpha, G, 9, range(1, 3))
        assert line.energies(t, 9).values[k] == pytest.approx(expected, abs=1e-12)
        for about in (0, 1):
            expected = contour.energies(H0, [Gs[about]], [1], G, 4, range(1, 3))
            assert line.energies(t, 4, about).values[k] == pytest.approx(expected, abs=1e-12)
    with pytest.raises(InputError, match="line of order 5, not 4"):
        line.energies(t, 10)


@pytest.mark.parametrize("solver", SOLVERS)
def test_it_takes_no_further_linear_solve(solver, monkeypatch):
    H0, Gs, W = random_problem(0, size=30)
    refs, solves = References(STORED[solver](H0), list(map(STORED[solver], Gs)), solver=solver), []
    kind = type(refs.expansion.resolvents[0])
    monkeypatch.setattr(kind, "solve", lambda *args, solve=kind.solve: solves.append(1) or solve(*args))
    results = [refs.multipoint([0.5, 0.5], 4), refs.multipoint([0.5, 0.6], 4)]
    results += [refs.multipoint([0.5, 0.5], 4, Gs[0] + W), refs.standard(Gs[0] + W, 4)]
    assert solves
    solves.clear()
    assert all(len(result.energy_series) == len(result.energy_rounding) == 5 for result in results)
    assert not solves


def test_the_rates_are_half_those_of_the_rayleigh_quotient():
    H0, V1, V2, *_ = paper()
    errors = []
    for eps in (0.1, 0.05):
        refs, G = References(H0, [V1, V1 + eps * V2]), V1 + eps / 2 * V2
        results = refs.standard(G, 2), refs.multipoint([0.5, 0.5], 2)
        found = np.array([(result.energy_series[-1], result.energy) for result in results])
        errors.append(abs(found - refs.exact(G).energy))
    assert np.log2(errors[0] / errors[1]) == pytest.approx(np.array([[3, 6], [4, 8]]), abs=0.45)


@pytest.mark.filterwarnings("ignore::mpcore.GapWarning")
@pytest.mark.parametrize(("eps", "alpha"), [(0.894, [0.5, 0.25, 0.25]), (0.89, [0.6, 0.1, 0.3])])
def test_near_a_pole_of_the_recursion_the_line_is_right_and_the_recursion_is_marked(eps, alpha):
    H0, V1, V2, *_ = paper()
    refs, t = References(H0, [V1, V1 + eps * V2]), 1 - alpha[0]
    on_line = refs.multipoint([1 - t, t], 18)
    assert on_line.energy_rounding.max() < 1e-12
    assert on_line.energy_series[-1] == pytest.approx(refs.exact(V1 + t * eps * V2).energy, abs=1e-4)
    with warnings.catch_warnings(action="ignore", category=RoundingWarning):
        # The same series, but with weight on three references it goes through the recursion.
        general = refs.with_references([*refs.G, refs.G[1]]).multipoint(alpha, 18)
    with pytest.warns(RoundingWarning, match=r"moved E_(6|8|10) by") as caught:
        lost = abs(general.energy_series - on_line.energy_series)
    assert caught[0].filename == __file__
    assert lost[18] > 1e-3 and general.energy_rounding[:4].max() < 1e-10
    assert (lost < 3 * general.energy_rounding + 1e-12).all()


def test_a_series_that_diverges_is_not_marked_and_its_rounding_is_estimated():
    # Two levels, turned so that no entry is exact: E = −√(1 + λ²).
    U = np.array([[0.6, -0.8], [0.8, 0.6]])
    refs = References(U @ np.diag([-1.0, 1.0]) @ U.T, [0 * FLIP])
    result = refs.standard(U @ (1.5 * FLIP) @ U.T, 40)
    term, total, expected = Fraction(-1), Fraction(0), []
    for k in range(21):
        total += term
        expected.append(float(total))
        term *= (Fraction(1, 2) - k) / (k + 1) * Fraction(9, 4)
    assert (abs(result.energy_series[::2] - expected) <= 10 * result.energy_rounding[::2]).all()
    assert (result.energy_rounding[::2] < 1e-12 * np.abs(expected)).all()


def test_results_keep_their_series_through_pickle():
    H0, Gs, W = random_problem(1)
    refs = References(H0, Gs)
    for result in refs.multipoint([0.5, 0.5], 3), refs.multipoint([0.5, 0.6], 0), refs.standard(W, 3):
        assert (pickle.loads(pickle.dumps(result)).energy_series == result.energy_series).all()


def test_other_results_say_that_they_have_no_series():
    refs = References(np.diag([0.0, 3.0]), [0 * FLIP])
    for result in refs.exact(FLIP), refs.continuation(FLIP):
        with pytest.raises(InputError, match="multipoint and standard"):
            _ = result.energy_series
