"""The regime diagram against contour quadrature, and its marks against known spectra."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import sparse
from scipy.linalg import block_diag

import mpcore
from mpcore.regimes import RegimeProblem, locate, measure, regime_map
from tests import contour
from tests.problems import paper, random_hermitian, random_problem

H0, V1, V2, V3, _ = paper()
FLIP = np.array([[0.0, 1], [1, 0]])


def quadrature(H, base, directions, weights, third, spacing, offset, orders, levels=range(1), kappa=1):
    """The errors of standard theory about each reference, and that of multipoint."""
    Gs = [base, *(base + spacing * direction for direction in directions)]
    alpha = np.array(weights) * (1 + offset if third is None else 1)
    G = np.tensordot(alpha, Gs, 1) + (0 if third is None else offset * third)
    exact = contour.projector(H + G, levels)

    def error(references, alpha, order):
        found = contour.multipoint(H, references, alpha, G, order, levels, nodes=64 * len(levels))[-1]
        return contour.distance(H, exact, found, kappa)

    return [error([G_j], [1], orders[0]) for G_j in Gs], error(Gs, alpha, orders[1])


def promised(expected):
    return pytest.approx(expected, rel=1e-3, abs=1e-12)


@pytest.mark.parametrize("third", [None, V3], ids=["off the line", "off the plane"])
def test_all_three_regimes_match_quadrature(third):
    spacings, offsets = [0.03, 0.1], [0, 1e-7, 1e-5, 3e-3, -3e-3, 0.02, 0.3]
    maps = regime_map(H0, V1, V2, spacings, offsets, position=0.4, third=third)
    assert not maps["noise"].any() and not maps["gap_fails"].any()
    problem, met = RegimeProblem(H0, V1, [V2], [0.6, 0.4], third), set()
    for i, j in [(0, 0), (0, 2), (0, 3), (0, 6), (1, 1), (1, 4), (1, 5)]:
        standard, multipoint = quadrature(H0, V1, [V2], [0.6, 0.4], third, spacings[i], offsets[j], (2, 2))
        assert [maps["P2"][i, j], maps["D2"][i, j]] == promised([min(standard), multipoint])
        met.add(locate(problem, spacings[i], offsets[j]).name)
    assert met == {"on", "near", "off"}


@settings(max_examples=15)
@given(
    st.integers(0, 10**6), st.integers(2, 4), st.booleans(), st.integers(0, 5), st.sampled_from([0, 0.5, 1])
)
def test_random_problems_match_quadrature(seed, n, complex_, order, kappa):
    rng = np.random.default_rng(seed)
    H, (base, *others), W = random_problem(seed, 6, n, complex_)
    directions, weights = [G - base for G in others], rng.uniform(-0.3, 1, n)
    weights += (1 - weights.sum()) / n
    third, start = W if rng.random() < 0.5 else None, int(rng.integers(3))
    levels = range(start, start + int(rng.integers(1, 3)))
    spacings, offsets = 10 ** rng.uniform(-3, 0, 3), rng.choice([-1, 1], 8) * 10 ** rng.uniform(-6, -0.3, 8)
    problem = RegimeProblem(H, base, directions, weights, third, level=levels, kappa=kappa)
    maps = measure(problem, spacings, offsets, order, standard_order=order + 1)
    for i, j in zip(range(3), rng.permutation(8), strict=False):
        standard, multipoint = quadrature(
            H, base, directions, weights, third, spacings[i], offsets[j], (order + 1, order), levels, kappa
        )
        assert [maps[f"P{order + 1}"][i, j], maps[f"D{order}"][i, j]] == promised([min(standard), multipoint])


def test_the_nearest_rule_keeps_to_one_reference():
    # G is nearer to the second reference, in any norm.
    H, (base, other), _ = random_problem(3)
    maps = regime_map(H, base, other - base, [0.1, 1], [0], position=0.51, rule="nearest")
    for i, spacing in enumerate([0.1, 1]):
        standard, _ = quadrature(H, base, [other - base], [0.49, 0.51], None, spacing, 0, (2, 2))
        assert maps["P2"][i, 0] == promised(standard[1])


@settings(max_examples=25)
@given(st.integers(0, 10**6), st.floats(0, 10), st.floats(-12, 12), st.booleans(), st.integers(0, 4))
def test_a_pixel_is_right_or_marked_however_stiff_and_in_any_units(seed, stiffness, units, complex_, order):
    # Levels that lie far above and couple to nothing change no error, but in a random basis they add noise.
    rng = np.random.default_rng(seed)
    H, (base, other), _ = random_problem(seed, 4, complex_=complex_)
    grid = np.geomspace(1e-5, 1, 8), np.geomspace(1e-9, 0.3, 9)
    true = regime_map(H, base, other - base, *grid, order, mu="auto")
    U = np.linalg.eigh(random_hermitian(rng, 9, complex_))[1]
    high = np.diag(10 + 10**stiffness * rng.uniform(0.5, 1, 5))
    blocks = block_diag(H, high), block_diag(base, 0 * high), block_diag(other - base, 0 * high)
    found = regime_map(*(10**units * U @ A @ U.conj().T for A in blocks), *grid, order, mu="auto")
    for key in (f"P{order}", f"D{order}"):
        assert found[key][~found["noise"]] == promised(true[key][~found["noise"]])
        assert (abs(found[key] - true[key]) <= found["floor"] + 1e-4 * true[key]).all()
    # And no more is marked than the conditioning explains.
    least = np.minimum(true[f"P{order}"], true[f"D{order}"])
    assert not found["noise"][least > 1e-10 * 10**stiffness].any()


def test_a_fine_grid_is_not_judged_by_its_norm():
    size = 400
    x = np.linspace(0, 1, size + 2)[1:-1]
    K = (size + 1) ** 2 * sparse.diags_array([-1.0, 2, -1], offsets=[-1, 0, 1], shape=(size, size))
    base, direction = sparse.diags_array(40 * x**2), sparse.diags_array(60 * np.sin(5 * x))
    spacings = np.geomspace(1e-4, 0.1, 7)
    maps = regime_map(K, base, direction, spacings, [0], mu="auto")
    errors, noise = maps["D2"][:, 0], maps["noise"][:, 0]
    assert noise[0] and not noise[3:].any()
    assert errors[3] == pytest.approx(errors[4] / 100, rel=0.03)  # the slope is 4
    assert maps["floor"].max() < 1e-16 * 4 * size**2


def test_errors_that_are_truly_zero_are_noise_and_no_tie():
    maps = regime_map(np.diag([0.0, 3, 5]), np.diag([1.0, 0, 0]), np.diag([0, 1.0, 0]), [0.1], [0, 0.1])
    assert maps["noise"].all() and not maps["gap_fails"].any()


def test_a_failed_gap_and_degenerate_pixels():
    # The levels are 0.25 + ε/2 + δ and 1; the second reference's are 0.25 + ε and 1.
    H, lift = np.diag([0.0, 1, 9]), np.diag([1.0, 0, 0])
    spacings, offsets = np.array([0.25, 0.75, 1.0]), np.array([0, 1e-9, 1e-4, 0.01, 0.3, 0.625, 0.8, -2])
    maps = regime_map(H, 0.25 * lift, lift, spacings, offsets, third=lift)
    degenerate = np.zeros((3, 8), bool)
    degenerate[1], degenerate[0, 5] = True, True
    assert np.array_equal(np.isnan(maps["D2"]), degenerate) and np.array_equal(
        np.isnan(maps["P2"]), degenerate
    )
    own = np.sort(np.broadcast_arrays(0.25 + spacings[:, None] / 2 + offsets, 1), axis=0)
    assert np.array_equal(maps["gap_fails"], (own[0] >= 1) | (spacings[:, None] >= 0.75))
    assert maps["P2"][0, 6] > 1  # the exact state is the other one


def test_the_gap_mark_of_the_papers_model():
    spacings, offsets = np.linspace(0.5, 2, 11), np.geomspace(1e-6, 3, 15)
    found = regime_map(H0, V1, V2, spacings, offsets, 0)["gap_fails"]
    for row, spacing in zip(found, spacings, strict=True):
        own = np.linalg.eigvalsh(H0 + np.array([V1, V1 + spacing * V2]))
        values = np.linalg.eigvalsh(H0 + (1 + offsets[:, None, None]) * (V1 + spacing / 2 * V2))
        assert np.array_equal(
            row, np.maximum(values[:, 0], own[:, 0].max()) >= np.minimum(values[:, 1], own[:, 1].min())
        )
    assert found[-1, 0] and not found[0, 0]


def test_multipoint_is_undefined_where_the_weights_vanish():
    maps = regime_map(H0, V1, V2, [0, 0.1], [-1, 0.1])
    assert np.isnan(maps["D2"]).tolist() == [[True, False]] * 2 and np.isfinite(maps["P2"]).all()
    assert maps["D2"][0, 1] == pytest.approx(maps["P2"][0, 1], rel=1e-9)  # one reference, twice


def test_the_whole_spectrum_and_the_highest_order():
    assert regime_map(np.diag([0.0, 1]), FLIP, FLIP, [0.1], np.geomspace(1e-5, 1, 7), level=range(2))[
        "noise"
    ].all()
    maps = regime_map(np.diag([0.0, 1]), 0.1 * FLIP, FLIP, [0.4], [0.01], 16, standard_order=17)
    standard, multipoint = quadrature(
        np.diag([0.0, 1]), 0.1 * FLIP, [FLIP], [0.5, 0.5], None, 0.4, 0.01, (17, 16)
    )
    assert [maps["P17"][0, 0], maps["D16"][0, 0]] == promised([min(standard), multipoint])


def test_long_rows_and_progress():
    offsets, fractions = np.geomspace(1e-6, 1, 1500), []
    whole = regime_map(np.diag([0.0, 1]), 0.3 * FLIP, FLIP, [0.1, 0.2], offsets, progress=fractions.append)
    assert fractions == sorted(fractions) and fractions[-1] == 1
    standard, multipoint = quadrature(np.diag([0.0, 1]), 0.3 * FLIP, [FLIP], [0.5, 0.5], None, 0.2, 1, (2, 2))
    assert [whole["P2"][1, -1], whole["D2"][1, -1]] == promised([min(standard), multipoint])


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"order": 17}, "order must be a whole number"),
        ({"position": np.nan}, "position must be a finite real number"),
        ({"spacings": []}, "spacings must be a flat"),
        ({"offsets": [np.inf]}, "offsets must be finite"),
        ({"third": np.eye(2)}, "third has the shape"),
        ({"rule": "worst"}, "'best' or 'nearest'"),
        ({"spacings": np.ones(3000), "offsets": np.ones(3000)}, "Use fewer"),
        ({"eigenpairs": [None]}, "cannot be given"),
        ({"progress": "yes"}, "progress must be"),
    ],
)
def test_bad_input(change, message):
    with pytest.raises(mpcore.InputError, match=message):
        regime_map(H0, V1, V2, **{"spacings": [0.1], "offsets": [0.1]} | change)


def test_weights_off_the_line_are_refused():
    with pytest.raises(mpcore.InputError, match=r"sum 1, not 1\.2"):
        RegimeProblem(H0, V1, [V2], [0.6, 0.6])
