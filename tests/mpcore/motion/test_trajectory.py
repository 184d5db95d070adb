"""Predictions along a path, against contour quadrature and known values."""

from functools import cache

import numpy as np
import pytest

import mpcore
from mpcore import InputError
from mpcore.motion import (
    Trajectory,
    avoided_crossings,
    extrapolation_weights,
)
from mpcore.solvers.resolvents import Eigenbasis
from mpcore.theory import fit_slope
from tests import contour
from tests.problems import paper

WAVES = mpcore.PlaneWaves(30)


def wells(R):
    return WAVES.potential(
        lambda x: -5 * np.exp(-((x - R / 2) ** 2) / 0.2) - 4 * np.exp(-((x + R / 2) ** 2) / 0.2)
    )


@cache
def along(G):
    return Trajectory(mpcore.References(WAVES.kinetic, [G(1.0)]), G)


def two_levels(G):
    return Trajectory(mpcore.References(np.zeros((2, 2)), [np.diag([0.0, 1.0])]), G)


@pytest.mark.parametrize(
    ("n", "alpha", "blend", "second", "fitted", "rival"),
    [
        (1, [1], 7.2402e-2, 1.0891e-4, 1.0891e-4, 3.1e-5),
        (2, [2, -1], 7.8879e-3, 1.5932e-5, 1.5635e-5, 6.8e-7),
        (3, [3, -3, 1], 1.1190e-3, 2.7031e-7, 2.0931e-7, 4.7e-8),
        (4, [4, -6, 4, -1], 2.1570e-4, 1.2350e-8, 6.2107e-9, 4.3e-9),
    ],
)
def test_two_wells_that_part_have_the_known_errors(n, alpha, blend, second, fitted, rival):
    plain = along(wells).predict(1.2, 0.05, n, fit=False)
    assert plain.weights.tolist() == alpha
    known = {"P0": 7.2402e-2, "P2": 1.0891e-4, "D0": blend, "D2": second}
    assert {key: plain.errors[key] for key in known} == pytest.approx(known, rel=5e-5)
    assert plain.errors["EC2"] == pytest.approx(rival, rel=0.02)
    assert along(wells).predict(1.2, 0.05, n).errors["D2"] == pytest.approx(fitted, rel=5e-5)


@pytest.mark.parametrize("n", [2, 3, 4, 5])
def test_the_rates_are_n_and_twice_n(n):
    steps = 0.1 * 2.0 ** (-np.arange(12) / 2)
    found = along(wells).errors(1.2, steps, n)
    slopes = {key: fit_slope(steps, errors, found.rounding[key]) for key, errors in found.errors.items()}
    assert [slopes[key] for key in ("P0", "P2", "D0")] == pytest.approx([1, 3, n], abs=0.05)
    assert slopes["D2"] == pytest.approx(2 * n, rel=0.05)


def test_a_straight_path_keeps_the_rate_although_its_weights_are_not_unique():
    def breathing(t):
        return (1 + np.sin(t) / 2) * wells(1.2)

    long, short = along(breathing).errors(0.4, [0.04, 0.02], n=4).errors["D0"]
    assert np.log2(long / short) == pytest.approx(4, abs=0.15)


@pytest.mark.parametrize("seed", range(6))
def test_random_curves_agree_with_contour_quadrature(seed):
    """Complex operators in other units, with an overlap, inside the spectrum and for groups."""
    random = np.random.default_rng(seed)
    unit, N, n, order = 10.0 ** random.integers(-9, 9), 7, seed % 3 + 2, seed % 4 + 1
    levels = range(seed % 2, seed % 2 + 1 + seed // 4)
    parts = random.normal(size=(5, N, N)) + 1j * random.normal(size=(5, N, N))
    A, B, C, D, E = (parts + parts.conj().swapaxes(1, 2)) / 12
    H0, S = unit * np.diag(3.0 * np.arange(N)), np.eye(N) + E / 20

    def G(t):
        return unit * (np.cos(t) * A + np.sin(t) * B + t**2 * C + np.exp(-t) * D)

    origin = mpcore.References(H0, [G(0)], levels, overlap=S, mu=unit)
    found = Trajectory(origin, G).predict(0.7, 0.25, n, order)
    root = contour.inverse_root(S)
    H0, now, *past = (root @ M @ root / unit for M in (H0, *(G(0.7 - 0.25 * j) for j in range(n + 1))))
    exact = contour.projector(H0 + now, levels)
    for method, references, alpha in (("P", past[:1], [1]), ("D", past, found.weights)):
        sums = contour.multipoint(H0, references, alpha, now, order, levels)
        for p in (0, order):
            wanted = contour.distance(H0, exact, sums[p], mu=1)
            assert found.errors[f"{method}{p}"] == pytest.approx(wanted, rel=1e-6, abs=1e-12)
    assert np.asarray(found.blend) == pytest.approx(root @ sums[0] @ root, abs=1e-10)
    assert np.asarray(found.exact) == pytest.approx(root @ exact @ root, abs=1e-12)


def deepening(t):
    return t * wells(1.2)


@pytest.mark.parametrize("path", [wells, deepening])
@pytest.mark.parametrize(("n", "order"), [(1, 2), (3, 0), (3, 1), (4, 2), (2, 2), (3, 5)])
def test_the_linear_solves_are_those_that_each_query_does(path, n, order, monkeypatch):
    refs, G = mpcore.References(WAVES.kinetic, [path(1.2 - 0.05 * j) for j in range(1, n + 1)]), path(1.2)
    found = along(path).predict(1.2, 0.05, n, order)
    solve, counts = Eigenbasis.solve, []

    def counted(self, shifts, rows):
        counts[-1] += rows.size // WAVES.dimension
        return solve(self, shifts, rows)

    monkeypatch.setattr(Eigenbasis, "solve", counted)
    queries = {
        "P": lambda p: refs.standard(G, p),
        "D": lambda p: refs.multipoint(found.weights, p, G),
        "EC": lambda p: refs.continuation(G, p),
    }
    for key, stated in found.solves.items():
        counts.append(0)
        refs = refs.with_references(refs.G)  # which has kept no series
        queries[key[:-1]](int(key[-1]))
        assert counts[-1] == stated, key


@pytest.mark.parametrize("n", [4, 6])
def test_errors_that_can_only_be_rounding_are_known_as_such(n):
    """At these steps the true errors are below 1e-16, and at h = 0.1 all are far above it."""
    found = along(wells).errors(1.2, [1e-5, 3e-5, 0.1], n, order=4)
    for key in ("D0", "P4", "D4", "EC4"):
        assert (found.errors[key][:2] < found.rounding[key][:2]).all(), key
    assert all(found.errors[key][2] > 1e4 * found.rounding[key][2] for key in ("P0", "D0", "P4"))


@pytest.mark.parametrize("bend", [0, 1e-13])
def test_near_a_pole_of_the_recursion_the_error_is_right_or_marked(bend):
    """From V1 and V1 + 0.894 V2 to their midpoint, the recursion loses all digits of D_8."""
    H0, V1, V2, V3, _ = paper()
    path = Trajectory(
        mpcore.References(H0, [V1]), lambda t: V1 + [0, 0.894, 0.447][int(t)] * V2 + bend * (t == 2) * V3
    )
    found = path.predict(2, 1, n=2, order=8)
    assert (found.errors["D8"] <= found.rounding["D8"]) == bool(bend)
    assert bend or found.errors["D8"] == pytest.approx(1.7432e-2, rel=5e-5)


def test_the_weights_solve_the_constrained_least_squares_problem():
    random = np.random.default_rng(0)
    now, *past = random.normal(size=(5, 3, 3)) + 1j * random.normal(size=(5, 3, 3))
    rows = np.reshape(past, (4, -1))
    bordered = np.block([[(rows.conj() @ rows.T).real, np.ones((4, 1))], [np.ones(4), 0]])
    wanted = np.linalg.solve(bordered, [*(rows.conj() @ now.ravel()).real, 1])[:4]
    assert extrapolation_weights(past, now) == pytest.approx(wanted)
    assert extrapolation_weights([now] * 3, now).tolist() == [3, -3, 1]


def test_an_avoided_crossing_is_a_narrow_gap_and_an_exchange_of_states():
    times = np.linspace(0, 3.5, 71)
    sweep = two_levels(lambda t: [[np.cos(2 * t), 0.05], [0.05, -np.cos(2 * t)]])
    found = avoided_crossings(sweep, times)
    assert [one.time for one in found] == pytest.approx([np.pi / 4, 3 * np.pi / 4], abs=0.025)
    assert all(0.1 <= one.gap < 0.15 and one.start < one.time < one.end for one in found)
    assert avoided_crossings(two_levels(lambda t: np.diag([0, 0.01 + (t - 2) ** 2])), times) == []
    (true,) = avoided_crossings(two_levels(lambda t: np.diag([0, t - 2])), times)
    assert true == pytest.approx((2, 0, 1.95, 2.05))


def test_a_degenerate_step_leaves_a_hole_in_a_curve_and_is_named_in_a_prediction():
    path = two_levels(lambda t: np.diag([0, t - 2]))
    errors = path.errors([1.9, 2.0, 2.1, 2.2, 2.3], 0.1, n=2).errors["D0"]
    assert np.isnan(errors).tolist() == [False, True, True, True, False]
    with pytest.raises(mpcore.DegenerateLevelError, match=r"H0 \+ G\(2\)"):
        path.predict(2.1, 0.1)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: along(wells).predict(1, 0), "no step may be 0"),
        (lambda: along(wells).predict(np.nan, 0.1), "finite"),
        (lambda: along(wells).predict(1, 0.1, n=0), "from 1 to 12"),
        (lambda: along(wells).errors([1, 2], [1, 2, 3]), "one length"),
        (lambda: two_levels(lambda t: [[0, t], [0, 1]]).predict(1, 0.1), r"G\(1\).*Hermitian"),
        (lambda: two_levels(lambda t: [[0, t], [0, 1]]).errors([1, 2], 0.1), r"G\(1\).*Hermitian"),
        (lambda: extrapolation_weights([], [1]), "one or more"),
        (lambda: extrapolation_weights([[1, 2]], [1]), "shape"),
    ],
)
def test_bad_input_is_refused_with_its_cause(call, message):
    with pytest.raises(InputError, match=message):
        call()
