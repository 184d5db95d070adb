"""What the theory expects of each regime, against what is measured and against quadrature."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import linalg

from mpcore.regimes import RegimeProblem, along, boundaries, left_out, locate, measure
from mpcore.theory.slopes import predicted_slopes
from tests import contour
from tests.problems import paper, random_hermitian, random_problem

H0, V1, V2, V3, _ = paper()
PAPER = RegimeProblem(H0, V1, [V2])


def test_the_mixed_term_gives_the_slope_ten_thirds():
    path = along(PAPER, 4 / 3, [0.1, 0.01, 0.001])
    assert path.multipoint.errors == pytest.approx([2.4982e-4, 9.8557e-8, 4.490e-11], rel=3e-4)
    assert not path.multipoint.noise.any()
    assert path.multipoint.predicted == pytest.approx(10 / 3)
    assert np.log10(path.multipoint.errors[1] / path.multipoint.errors[2]) == pytest.approx(10 / 3, abs=0.01)


@pytest.mark.parametrize(
    ("order", "power", "standard", "multipoint"),
    [
        (2, 0.5, 1.5, 1.5),
        (2, 1, 3, 3),
        (2, 1.5, 3, 3.5),
        (2, 3, 3, 4),
        (0, 1.5, 1, 1.5),
        (1, 1.5, 2, 2),
        (3, 3, 4, 4),
    ],
)
@pytest.mark.parametrize("third", [None, V3], ids=["off the line", "off the plane"])
def test_slopes_along_paths(order, power, standard, multipoint, third):
    path = along(RegimeProblem(H0, V1, [V2], third=third), power, order=order, scaled=True)
    assert (path.standard.predicted, path.multipoint.predicted) == (standard, multipoint)
    assert [path.standard.slope, path.multipoint.slope] == pytest.approx([standard, multipoint], abs=0.15)


def test_noise_is_left_out_of_the_fit():
    path = along(PAPER, 3, np.geomspace(1e-7, 0.1, 13))
    assert path.multipoint.noise[:6].all() and path.multipoint.slope == pytest.approx(4, abs=0.1)
    assert np.isnan(along(PAPER, 3, np.geomspace(1e-8, 1e-6, 5)).multipoint.slope)


def test_without_a_base_the_offset_is_smaller_by_the_spacing():
    path = along(RegimeProblem(H0, 0 * V1, [V2]), 0.5, np.geomspace(1e-4, 1e-2, 5))
    assert path.multipoint.predicted == 3.5 and path.multipoint.slope == pytest.approx(3.5, abs=0.15)


@pytest.mark.parametrize("order", range(4))
def test_the_slopes_of_a_curve_against_the_offset(order):
    offsets = np.geomspace(1e-8, 0.1, 57)
    maps = measure(PAPER, [0.003 if order < 3 else 0.01], offsets, order)
    for method in "PD":
        local = np.diff(np.log(maps[f"{method}{order}"][0])) / np.diff(np.log(offsets))
        slopes = predicted_slopes(method, order, "offset")
        assert [local[0], local[-1]] == pytest.approx([slopes[0], slopes[-1]], abs=0.3)
        assert ((abs(local - 1) < 0.15).sum() >= 6) == (1 in slopes)


@settings(max_examples=15)
@given(st.integers(0, 10**6), st.floats(-4, 4), st.floats(-4, 4), st.booleans(), st.sampled_from([0, 2]))
def test_the_expected_gain_holds_for_operators_of_any_size(seed, log_direction, log_third, plane, order):
    H, (base, other), W = random_problem(seed)
    direction, third = 10**log_direction * (other - base), 10**log_third * W if plane else None
    problem = RegimeProblem(H, base, [direction], third=third)
    spacing = 0.03 / 10**log_direction
    found = boundaries(problem, [spacing])
    near, off = found.near[0], found.off[0]
    offsets = [near / 30, np.sqrt(near * off), 30 * off]
    regimes = [locate(problem, spacing, offset, order) for offset in offsets]
    assert [(regime.name, regime.law) for regime in regimes] == [("on", "1/ε"), ("near", "ε/δ"), ("off", "1")]
    maps = measure(problem, [spacing], offsets, order)
    measured = maps[f"P{order}"][0] / maps[f"D{order}"][0]
    assert abs(np.log(measured / [regime.gain for regime in regimes])).max() < np.log(4)


def test_odd_orders_and_unequal_ones():
    assert [locate(PAPER, 0.01, offset, 3).gain for offset in (0, 1e-3, 0.1)] == pytest.approx([1, 1, 1])
    laws = [locate(PAPER, 0.01, offset, 2, standard_order=3).law for offset in (0, 1e-3, 0.1)]
    assert laws == ["1", "ε²/δ", "δ"]
    assert locate(PAPER, 0.01, -1e-3) == locate(PAPER, 0.01, 1e-3)
    assert locate(PAPER, 0.01, 0).small and not locate(PAPER, 10, 0).small
    assert locate(RegimeProblem(H0, V1, [V2], [1, 0]), 0.1, 0).gain == 1


def parts_by_quadrature(H, Gs, alpha, G, order, nodes=64):
    """The series Σ 𝕃 (first − ℍ)^k, sorted by how often each of the two occurs."""
    spectra = np.linalg.eigvalsh(H + np.array(Gs))
    centre, radius = spectra[:, 0].mean(), (spectra[:, 1].min() - spectra[:, 0].mean()) / 2
    parts = {}
    for step in radius * np.exp(2j * np.pi * np.arange(nodes) / nodes):
        L, second, first = contour.pieces(H, Gs, alpha, G, centre + step)
        words = {}
        for total in range(order + 3):
            for even in range(0, total + 1, 2):
                a = total - even
                word = words.get((a - 1, even), 0 * L) @ first - words.get((a, even - 2), 0 * L) @ second
                words[a, even] = word if total else L
                parts[a, even] = parts.get((a, even), 0) + words[a, even] * step / nodes
    return parts


@settings(max_examples=12)
@given(st.integers(0, 10**6), st.integers(2, 3), st.booleans(), st.integers(0, 4), st.floats(-2, -0.2))
def test_the_parts_left_out_match_quadrature(seed, n, plane, order, log_offset):
    H, Gs, W = random_problem(seed, 5, n)
    weights, offset = np.array([0.7, 0.5, -0.2] if n == 3 else [0.3, 0.7]), (-1) ** seed * 10**log_offset
    problem = RegimeProblem(H, Gs[0], [G - Gs[0] for G in Gs[1:]], weights, W if plane else None, kappa=0)
    found = left_out(problem, 1, offset, order)

    alpha = weights * (1 if plane else 1 + offset)
    G = np.tensordot(alpha, Gs, 1) + plane * offset * W
    parts = parts_by_quadrature(H, Gs, alpha, G, order)
    kept, exact = sum(A for powers, A in parts.items() if sum(powers) <= order), contour.projector(H + G)
    scale = (np.linalg.norm(kept) + np.linalg.norm(exact)) / 2
    expected = {powers: np.linalg.norm(A) / scale for powers, A in parts.items() if sum(powers) > order}
    sizes = {(part.offset_power, part.spacing_power): part.size for part in found.parts}
    assert sizes == pytest.approx(expected, rel=1e-5, abs=1e-15)
    assert found.error == pytest.approx(contour.distance(H, exact, kept, 0), rel=1e-3, abs=1e-14)


@pytest.mark.parametrize(
    ("offset", "cause"), [(0, "spacing"), (1e-6, "spacing"), (3e-4, "both"), (0.05, "offset")]
)
def test_each_regime_has_its_own_largest_part(offset, cause):
    found = left_out(PAPER, 0.01, offset)
    assert max(found.parts, key=lambda part: part.size).cause == cause
    assert found.together == pytest.approx(found.error, rel=0.02)


def test_nothing_is_left_out_where_multipoint_is_undefined():
    assert np.isnan([part.size for part in left_out(PAPER, 0.1, -1).parts]).all()
    lift = np.diag([1.0, 0])
    assert np.isnan(left_out(RegimeProblem(np.diag([0.0, 1]), 0 * lift, [lift]), 1, 0.1).error)


@pytest.mark.parametrize("leak", [0, 1e-12, 1e-6])
def test_the_parts_where_the_offset_is_a_conserved_quantity(leak):
    """Like a field along a conserved spin, it shifts the sectors and turns the state by rounding alone."""
    rng = np.random.default_rng(0)
    H, A = (linalg.block_diag(random_hermitian(rng, 3), random_hermitian(rng, 3)) for _ in range(2))
    H, charge = H + np.diag(3 * np.arange(6)), np.diag([1.0, 1, 1, -1, -1, -1]) + leak * A
    U = np.linalg.eigh(random_hermitian(rng, 6))[1]
    H, A, charge = (U @ M @ U.conj().T for M in (H, A, charge))
    found = left_out(RegimeProblem(H, 0 * A, [A], third=charge, kappa=0), 0.2, 0.01)

    G = 0.1 * A + 0.01 * charge
    parts = parts_by_quadrature(H, [0 * A, 0.2 * A], np.array([0.5, 0.5]), G, 2)
    kept = sum(M for powers, M in parts.items() if sum(powers) <= 2)
    assert found.error == pytest.approx(contour.distance(H, contour.projector(H + G), kept, 0), rel=1e-3)
    for part in found.parts:
        expected = np.linalg.norm(parts[part.offset_power, part.spacing_power])
        assert part.size == pytest.approx(expected, rel=1e-3, abs=1e-15)
