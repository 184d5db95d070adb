"""The Hermite form on the line, and the measure of rounding elsewhere."""

import numpy as np
import pytest
from scipy import sparse
from scipy.interpolate import BPoly
from scipy.special import factorial

import mpcore
from mpcore.comparison import Family, error_curve, inspect
from mpcore.placement import Method, Placement, Plane
from mpcore.theory import hermite_weights, lost_to_rounding
from tests import contour
from tests.problems import SOLVERS, paper, random_hermitian, random_problem

# Near a pole of K_ij the references have lost their common gap, which the Hermite form does not need.
pytestmark = pytest.mark.filterwarnings("ignore::mpcore.GapWarning")
NEAR_THE_POLE = [(0.894, 8, 1.7432e-2), (0.89, 20, 3.6458e-4), (0.8, 48, 3.364e-9)]


def taylor(H, step, count, levels, radius):
    """The Taylor coefficients of the projector of H + z · step, by Cauchy's integral in z."""
    samples = []
    for z in radius * np.exp(2j * np.pi * np.arange(128) / 128):
        values, vectors = np.linalg.eig(H + z * step)
        chosen = np.argsort(values.real)[levels]
        samples.append(vectors[:, chosen] @ np.linalg.inv(vectors)[chosen])
    return np.fft.fft(samples, axis=0)[:count] / 128 / radius ** np.arange(count)[:, None, None]


def two_point(H0, G, t, order, levels, radius=1.5):
    """SciPy's polynomial with those derivatives at 0 and 1."""
    powers = np.arange(order // 2 + 1)[:, None, None]
    ends = [factorial(powers) * taylor(H0 + G_j, G[1] - G[0], len(powers), levels, radius) for G_j in G]
    flat = np.reshape(ends, (2, len(powers), -1)).view(float)
    return BPoly.from_derivatives([0, 1], flat)(t).view(complex).reshape(H0.shape)


def coinciding(seed, miss, size=7):
    """References in which the ground level of the second lies `miss` below the next level of the first."""
    H0, G, _ = random_problem(seed, size, complex_=bool(seed % 2), spread=0.25)
    shift = np.linalg.eigvalsh(H0 + G[0])[1] - np.linalg.eigvalsh(H0 + G[1])[0] - miss
    return H0, [G[0], G[1] + shift * np.eye(size)]


@pytest.mark.parametrize(("spacing", "order", "right"), NEAR_THE_POLE)
def test_known_errors_near_a_pole_by_every_route(spacing, order, right):
    H0, V1, V2, *_ = paper()
    refs, alpha = mpcore.References(H0, [V1, V1 + spacing * V2]), np.array([0.5, 0.5])
    exact, family = refs.exact(V1 + spacing / 2 * V2), Family(refs)
    report = inspect(family, alpha, order, {"D": order}, continuation=False)
    curve = error_curve(family, alpha, {"D": order}, x=[0.5, 1])
    found = [refs.distance(exact, refs.multipoint(alpha, order)), report.errors[f"D{order}"]]
    assert [*found, curve.errors["D"][1]] == pytest.approx([right] * 3, rel=2e-4)
    assert not report.lost_to_rounding(f"D{order}") and not curve.lost_to_rounding["D"].any()
    assert np.linalg.norm(report.states["D"] - report.states["exact"]) < 3 * right
    if order <= 16:
        maps = mpcore.regime_map(H0, V1, V2, [spacing, 0.1], [0, 0.1], order)
        assert maps[f"D{order}"][0, 0] == pytest.approx(right, rel=2e-4) and not maps["noise"][0, 0]


@pytest.mark.parametrize("seed", range(8))
def test_levels_that_nearly_coincide_cost_no_digits_on_the_line(seed):
    rng = np.random.default_rng(seed)
    H0, G = coinciding(seed, 10 ** rng.uniform(-9, -1))
    order, t, unit = int(rng.integers(8, 25)), rng.uniform(-0.1, 1.1), 10.0 ** rng.integers(-9, 9)
    expected = two_point(H0, G, t, order, range(1))
    refs = mpcore.References(unit * H0, [unit * A for A in G], mu="auto")
    assert np.asarray(refs.multipoint([1 - t, t], order)) == pytest.approx(expected, abs=1e-11)


@pytest.mark.parametrize("solver", SOLVERS)
def test_a_group_with_an_overlap_on_one_edge_of_three_references(solver):
    H0, G, _ = random_problem(5, size=24, n=3)
    S = np.eye(24) + 0.5 * random_hermitian(np.random.default_rng(0), 24)
    root, levels = np.linalg.inv(contour.inverse_root(S)), range(1, 3)
    H0_S, *G_S = (sparse.csr_array(root @ A @ root) for A in (H0, *G))
    refs = mpcore.References(H0_S, G_S, levels, overlap=S, solver=solver)
    expected = contour.multipoint(H0, G, [0.7, 0, 0.3], 0.7 * G[0] + 0.3 * G[2], 5, levels)
    for order in (5, 2):
        assert root @ np.asarray(refs.multipoint([0.7, 0, 0.3], order)) @ root == pytest.approx(
            expected[order], abs=1e-10
        )
    line, observable = refs.line(2, (0, 2)), random_hermitian(np.random.default_rng(1), 24)
    values = (hermite_weights([0.3], 4) * line.coefficients(root @ observable @ root)).sum()
    assert values == pytest.approx(np.trace(observable @ expected[4]).real, abs=1e-10)


def test_far_outside_close_references_the_recursion_keeps_the_digits():
    H0, G, _ = random_problem(2, spread=1e-4)
    refs, alpha = mpcore.References(H0, G), np.array([-49.0, 50.0])
    exact = refs.exact(np.tensordot(alpha, G, 1))
    assert refs.distance(exact, refs.multipoint(alpha, 8)) < 1e-11
    assert refs.line(4).multipoint([50], 8).rounding > 1e-3
    errors = Family(refs).errors(np.array([alpha, [0.5, 0.5], [0.5, 0.6], [1, -1]]), 8)["D8"]
    assert (errors[:3] < 1e-11).all() and np.isnan(errors[3])


@pytest.mark.parametrize("seed", range(4))
def test_off_the_line_the_loss_is_measured_and_marked(seed):
    """A reference that is given twice changes nothing but the route, so the right value is known."""
    H0, G = coinciding(seed, 0.02)
    refs, alpha = mpcore.References(H0, [*G, G[1]]), np.array([0.5, 0.25, 0.25])
    right, errors = two_point(H0, G, 0.5, 14, range(1)), Family(refs).errors(alpha[None], 14)
    with pytest.warns(mpcore.RoundingWarning, match="D_14"):
        lost = contour.distance(H0, np.asarray(refs.multipoint(alpha, 14)), right)
    assert lost / 30 < errors["rounding/D14"] < 30 * lost
    assert lost_to_rounding(errors["D14"], errors["rounding/D14"])
    assert not lost_to_rounding(errors["D2"], errors["rounding/D2"])
    refs.multipoint(alpha, 2)
    curve = error_curve(Family(refs), alpha, {"D": 14, "P": 14}, x=[0.1, 1])
    assert curve.lost_to_rounding["D"].tolist() == [False, True] and not curve.lost_to_rounding["P"].any()


def test_a_map_of_many_references_marks_the_loss():
    H0, G = coinciding(0, 0.02)
    plane = Plane(mpcore.References(H0, G[:1]), G[1] - G[0], np.diag(np.arange(7) / 70))
    exact = plane.exact([[0.5, 0], [1e-4, 0]])
    placement = Placement(plane, [plane.solve(theta, 14) for theta in [(0, 0), (1, 0), (0, 1)]])
    assert placement.errors(Method("D"), exact).lost_to_rounding.tolist() == [True, False]


def test_multipoint_converges_where_both_standard_series_diverge():
    H0, step = np.array([[0, 0.05, 0.05], [0.05, 0.3, 0], [0.05, 0, 1.3]]), np.diag([0.0, 1, -1])
    refs, exact = mpcore.References(H0, [0 * step, step]), contour.projector(H0 + step / 2)
    results = refs.multipoint([0.5, 0.5], 40), refs.standard(step / 2, 40)
    errors = [np.linalg.norm(np.asarray(result) - exact) for result in results]
    assert errors == pytest.approx([1.04e-6, 2.3e6], rel=0.02)
