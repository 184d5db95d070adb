"""The reduced basis and the theorems around it, against dense eigensolves."""

import numpy as np
import pytest
from scipy import linalg, sparse

from mpcore.reduction import basis as basis_module
from mpcore.reduction.basis import ReducedBasis, farthest_points
from mpcore.reduction.davis_kahan import davis_kahan
from mpcore.reduction.gram_schmidt import extend
from mpcore.reduction.neighbours import KyFanBound, spectral_range, weyl_bounds
from mpcore.reduction.ritz import residuals
from mpcore.solvers import choose_solver


def normal(rng, shape, complex_):
    return rng.normal(size=shape) + (1j * rng.normal(size=shape) if complex_ else 0)


def hermitian(rng, count, N, complex_):
    X = normal(rng, (count, N, N), complex_)
    return X + X.conj().mT


@pytest.mark.parametrize("seed", range(10))
def test_gram_schmidt_spans_graded_rows_and_keeps_tiny_entries(seed):
    rng, wall = np.random.default_rng(seed), np.where(np.arange(40) < 5, 1e-30, 1)
    directions = normal(rng, (12, 40), seed % 2) * np.logspace(0, -11, 12)[:, None] * wall
    rows = rng.normal(size=(30, 12)) @ directions
    basis = extend(extend(np.zeros((0, 40)), rows[:4], 1e-13), rows, 1e-13)
    assert basis @ basis.conj().T == pytest.approx(np.eye(12), abs=1e-14)
    assert abs(rows - rows @ basis.conj().T @ basis).max() < 1e-13
    assert abs(basis[:, :5]).max() < 1e-25


@pytest.mark.parametrize("kind", ["dense", "factorised", "iterative"])
@pytest.mark.parametrize("seed", range(4))
def test_ritz_pairs_and_residuals_with_a_badly_scaled_overlap(seed, kind, monkeypatch):
    if seed > 1:  # as for a large problem
        monkeypatch.setattr(basis_module, "BLOCK_ENTRIES", 1)
    rng, N = np.random.default_rng(seed), 50
    A, M = hermitian(rng, 2, N, seed % 2), np.eye(N) + (np.eye(N, k=1) + np.eye(N, k=-1)) / 4
    d, states, weights = 10 ** rng.uniform(-3, 3, N), normal(rng, (9, N), seed % 2), rng.normal(size=(3, 2))
    *operators, S = (sparse.csr_array(np.outer(d, d) * X) for X in (*A, M))
    solver = choose_solver(operators[0], overlap=S, kind=kind)
    basis = ReducedBasis(solver, [solver.operator(X) for X in operators])
    for rows in (states[:4], states[2:], states[:1]):
        basis.extend(rows / d, 1e-12)
    assert len(basis) == 9

    ritz = basis.projected.ritz_pairs(weights, 2)
    found = basis.full_residuals(residuals(basis.projected.images, weights, ritz.values, ritz.coordinates)[0])
    H, X = np.tensordot(weights[0], A, 1), basis.states(ritz.coordinates[0]) * d
    values = linalg.eigvalsh(states.conj() @ H @ states.T, states.conj() @ M @ states.T)[:2]
    true = X @ H.T - values[:, None] * X @ M
    assert ritz.values[0] == pytest.approx(values, abs=1e-10)
    assert found / d == pytest.approx(true, abs=1e-10)
    assert ritz.residuals[0] ** 2 == pytest.approx(np.vecdot(true, true @ linalg.inv(M)).real, rel=1e-10)


@pytest.mark.parametrize("seed", range(12))
def test_the_bounds_on_the_neighbours_hold_on_a_curve_and_beyond_the_nodes(seed):
    rng, k = np.random.default_rng(seed), 1 + seed % 3
    H0, A = np.diag(np.arange(8.0)), 0.1 * hermitian(rng, 2, 8, seed % 2)
    nodes, points = np.linspace(0, 1, 5)[:, None], np.linspace(-0.5, 1.5, 41)[:, None]
    at_nodes, at_points = (np.hstack([np.cos(2 * theta), np.sin(2 * theta)]) for theta in (nodes, points))
    known, exact = (np.linalg.eigvalsh(H0 + np.tensordot(c, A, 1)) for c in (at_nodes, at_points))
    ranges = np.linalg.eigvalsh(A)[:, [0, -1]]

    below, above = weyl_bounds(known[:, [0, k]], spectral_range(at_points[:, None] - at_nodes, ranges))
    ky_fan = KyFanBound(nodes, known[:, : k + 1].sum(axis=1), at_nodes, ranges)(
        points, exact[:, :k], at_points
    )
    for slack in (below - exact[:, 0], exact[:, k] - above, exact[:, k] - ky_fan):
        assert slack.min() > -1e-12
        assert slack[10:31:5] == pytest.approx(0, abs=1e-12)  # at the nodes


def test_a_huge_end_of_a_spectrum_does_not_round_the_other_away():
    assert spectral_range(np.array([2.0]), np.array([[-1, 1e18]])).tolist() == [-2, 2e18]


def test_davis_kahan_is_sharp_for_two_levels():
    angles = np.array([1e-8, 0.1, 0.4, 0.5, 1.5])  # from the lower state of diag(0, 1)
    sine, cosine = np.sin(angles), np.cos(angles)
    bounds = davis_kahan((sine * cosine)[:, None], cosine[:, None] ** 2)
    assert bounds.trusted.tolist() == [True, True, True, False, False]
    assert bounds.angle == pytest.approx([*np.tan(angles[:3]), 1, 1])
    assert bounds.second_order[:3] == pytest.approx(sine[:3] ** 2)


def test_farthest_points_fill_the_widest_hole_first():
    assert farthest_points(np.arange(9.0)[:, None], np.zeros((1, 1)), 3).tolist() == [8, 4, 2]
