"""Every pixel of a map against direct evaluation, and direct evaluation against quadrature."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.linalg import block_diag

import mpcore
from mpcore.comparison.family import Family
from mpcore.maps import padua
from mpcore.theory.expansion import Expansion
from tests import contour
from tests.problems import paper, random_problem

pytestmark = pytest.mark.filterwarnings("ignore::mpcore.GapWarning")
H0, V1, V2, V3, V4 = paper()
PAIR = [V1, V1 + V2 / 5]


def around(x, y, half, size=37):
    return np.linspace(x - half, x + half, size), np.linspace(y - half, y + half, size)


def excess(refs, x, y, order, W=None, axes=(0, 1), fixed=None, continuation=False, against=None, **options):
    """The worst pixel's deviation from direct evaluation, in units of the promise."""
    maps = mpcore.error_maps(
        refs, x, y, order, W=W, axes=axes, fixed=fixed, continuation=continuation, **options
    )
    points = np.tile(
        [*(np.zeros(len(refs.G)) if fixed is None else fixed), *[1.0] * (W is not None)], (len(x) * len(y), 1)
    )
    points[:, axes] = np.stack(np.meshgrid(x, y, indexing="ij"), axis=-1).reshape(-1, 2)
    direct = Family(against or refs, W, **options).errors(points, order, continuation=continuation)
    found, expected = np.array([(values.ravel(), direct[key]) for key, values in maps.items()]).swapaxes(0, 1)
    assert np.array_equal(np.isnan(found), np.isnan(expected))
    return np.nanmax(abs(found - expected) / (1e-3 * expected + 1e-10), initial=0)


def test_pixels_match_quadrature_and_the_index_order():
    H, Gs, W = random_problem(5, n=3)
    x, y = np.linspace(0.8, 0.2, 31), np.linspace(-0.1, 0.6, 25)
    maps = mpcore.error_maps(mpcore.References(H, Gs, 1), x, y, 3, W=W, axes=(2, 0), fixed=[9, 0.25, 9])
    assert set(maps) == {f"{method}{p}" for method in "PD" for p in range(4)}
    for i, j in ((0, 0), (30, 3), (11, 24), (17, 9)):
        alpha = [y[j], 0.25, x[i]]
        G = np.tensordot(alpha, Gs, 1) + W
        exact = contour.projector(H + G, [1])
        series = [
            contour.multipoint(H, *pair, G, 3, range(1, 2))
            for pair in ((Gs, alpha), *(([G_j], [1]) for G_j in Gs))
        ]
        errors = np.array([[contour.distance(H, exact, A) for A in sums] for sums in series])
        assert [maps[f"D{p}"][i, j] for p in range(4)] == pytest.approx(errors[0], rel=1e-3)
        assert [maps[f"P{p}"][i, j] for p in range(4)] == pytest.approx(errors[1:].min(axis=0), rel=1e-3)


@pytest.mark.parametrize(
    "window",
    [
        (0.5, 0.5, 50),
        (0.5, 0.5, 4),
        (0.5, 0.5, 0.6),
        (-2, 3, 0.4),
        (0.5, 0.5, 5e-5),
        (1, 0, 1e-3),
        (3, -3, 0.01),
    ],
)
@pytest.mark.parametrize("order", [2, 8])
def test_the_papers_problem(window, order):
    assert excess(mpcore.References(H0, PAIR), *around(*window, size=49), order) < 1


@pytest.mark.parametrize(
    ("Gs", "level", "options"),
    [
        (PAIR, 1, {}),
        (PAIR, 4, {}),
        (PAIR, range(3), {}),
        (PAIR, 0, {"W": 0.1 * V3, "kappa": 0.4, "rule": "nearest"}),
        (PAIR, 0, {"continuation": True}),
        ([V1, V1 + 1e-3 * V2], 0, {}),
        ([V1, V1], 0, {}),
        ([V1, V1 + V2 / 10, V1 + V3 / 10, V1 + V4 / 10], 0, {"axes": (1, 3), "fixed": [-0.3, 0, 0.3, 0]}),
        ([V1, V1 + 0.5 * V3], 1, {}),  # even potentials: an even and an odd level cross
    ],
)
def test_other_settings(Gs, level, options):
    assert excess(mpcore.References(H0, Gs, level), *around(0.5, 0.5, 0.75), 3, **options) < 1


@settings(max_examples=25)
@given(
    st.integers(0, 10**6),
    st.integers(2, 9),
    st.integers(2, 3),
    st.booleans(),
    st.integers(0, 6),
    st.floats(-3, 1.5),
)
def test_random_problems(seed, size, n, complex_, order, decades):
    rng = np.random.default_rng(seed)
    H, Gs, W = random_problem(seed, size, n, complex_, spread=10 ** rng.uniform(-2, 0.5))
    start = rng.integers(size)
    refs = mpcore.References(H, Gs, range(start, min(size, start + rng.integers(1, 3))))
    grid = around(*rng.uniform(-1, 2, 2), 10**decades, 31)
    assert excess(refs, *grid, order, W if rng.random() < 0.5 else None, fixed=rng.uniform(-0.5, 0.5, n)) < 1


@pytest.mark.parametrize(
    ("Gs", "level", "window", "order"),
    [
        (PAIR, 0, (0.5, 0.5, 0.6), 2),
        (PAIR, 0, (0.5, 0.5, 4), 2),
        (PAIR, 0, (1, 0, 1e-3), 1),
        (PAIR, 1, (0.5, 0.5, 0.3), 2),
        (PAIR, range(3), (0.5, 0.5, 0.6), 1),
        ([V1, V1 + 1e-3 * V2], 0, (0.5, 0.5, 0.5), 2),
        ([V1, V1], 0, (0.5, 0.5, 0.5), 2),
        ([0 * V1, V2 / 5], 0, (0.5, 0.5, 0.5), 4),
    ],
)
def test_continuation(Gs, level, window, order):
    assert excess(mpcore.References(H0, Gs, level), *around(*window, size=25), order, continuation=True) < 1


@settings(max_examples=15)
@given(st.integers(0, 10**6), st.integers(2, 14), st.integers(2, 3), st.booleans(), st.integers(0, 3))
def test_continuation_on_random_problems(seed, size, n, complex_, order):
    rng = np.random.default_rng(seed)
    H, Gs, W = random_problem(seed, size, n, complex_, spread=10 ** rng.uniform(-2, 0.3))
    refs = mpcore.References(H, Gs, int(rng.integers(size)) * int(rng.integers(2)))
    grid = around(*rng.uniform(-1, 2, 2), 10 ** rng.uniform(-2, 0.7), 21)
    offset, fixed = W if rng.random() < 0.5 else None, rng.uniform(-0.5, 0.5, n)
    assert excess(refs, *grid, order, offset, fixed=fixed, continuation=True) < 1


def test_continuation_of_one_level_needs_few_small_eigensolves(monkeypatch):
    counts, original = [], Expansion.continuation

    def counted(self, points, *arguments, **options):
        counts.append(len(points))
        return original(self, points, *arguments, **options)

    monkeypatch.setattr(Expansion, "continuation", counted)
    maps = mpcore.error_maps(mpcore.References(H0, PAIR), *around(0.5, 0.5, 0.6, 101), continuation=True)
    assert [maps[f"EC{p}"][50, 50] for p in range(3)] == pytest.approx([4.4e-3, 7.1e-6, 4.5e-9], rel=0.02)
    assert sum(counts) < 101**2 / 50


@pytest.mark.parametrize("coupling", [0, 1e-6, 1e-3])
def test_a_small_island_where_another_level_is_lowest(coupling):
    # The 3 × 3 block's level peaks in a small disc, and only there lies above the lone level.
    X, Y = np.zeros((2, 3, 3))
    X[0, 1] = X[1, 0] = Y[0, 2] = Y[2, 0] = 1
    H = block_diag(np.diag([0.0, 3, 3]) - 0.37 * X - 0.58 * Y, -4e-4)
    H[0, 3] = H[3, 0] = coupling
    refs = mpcore.References(H, [block_diag(X, 0), block_diag(Y, 0)])
    assert excess(refs, *around(0.5, 0.5, 0.4, 61), 1) < 1


def test_marks():
    # The levels are α₁ and 0.5 + 0.2 α₂, so they cross on a line, and the references' are 0 to 0.5.
    refs = mpcore.References(np.diag([0, 0.5, 9]), [np.diag([0.3, 0, 0]), np.diag([0, 0.1, 0])])
    x, y = np.linspace(-1, 3, 57), np.linspace(-3, 2, 41)
    maps = mpcore.error_maps(refs, x, y, 0, marks=True)
    a, b = np.broadcast_arrays(0.3 * x[:, None], 0.5 + 0.1 * y)
    margin = np.minimum(np.maximum(a, b), 0.5) - np.maximum(np.minimum(a, b), 0.3)
    clear = abs(margin) > 1e-9
    assert np.array_equal(maps["gap_fails"][clear], margin[clear] < 0)
    assert maps["crossing"].any(axis=0).all()
    assert abs(a - b)[maps["crossing"]].max() < 0.3 * (x[1] - x[0])


def test_the_gap_mask_of_a_wide_window():
    x, y = around(0.5, 0.5, 4, 75)
    found = mpcore.error_maps(mpcore.References(H0, PAIR), x, y, 0, marks=True)["gap_fails"]
    own = np.linalg.eigvalsh(H0 + np.array(PAIR))
    values = np.linalg.eigvalsh(H0 + x[:, None, None, None] * PAIR[0] + y[:, None, None] * PAIR[1])
    expected = np.maximum(values[..., 0], own[:, 0].max()) >= np.minimum(values[..., 1], own[:, 1].min())
    assert expected.any() and np.array_equal(found, expected)


def test_multipoint_wins_on_nine_percent_and_needs_few_solves(solved):
    maps = mpcore.error_maps(mpcore.References(H0, PAIR), *around(0.5, 0.5, 0.6, 151))
    assert (maps["D2"] < maps["P2"]).mean() == pytest.approx(0.09, abs=0.005)
    assert np.isnan(maps["D2"]).sum() == 26  # the pixels with Σα = 0
    assert sum(solved) < 151**2 / 20


def test_unsorted_repeated_and_single_coordinates():
    refs, x = mpcore.References(H0, PAIR), np.random.default_rng(0).choice(np.linspace(0, 1, 600), 900)
    assert excess(refs, x, [0.4], 2) < 1


@pytest.mark.parametrize(
    ("level", "options"), [(0, {}), (range(1, 3), {"rule": "nearest"}), (0, {"continuation": True})]
)
def test_sparse_maps(level, options, solved):
    H, base, direction, third = mpcore.example_2d(14)
    Gs = [base, base + 0.2 * direction]
    dense = mpcore.References(H.toarray(), [G.toarray() for G in Gs], level)
    refs = mpcore.References(H, Gs, level)
    assert excess(refs, *around(0.5, 0.5, 0.3, 21), 2, W=0.05 * third, against=dense, **options) < 1
    assert sum(solved) < 100


def test_an_interrupted_sweep_resumes(tmp_path, solved):
    H, base, direction, _ = mpcore.example_2d(14)
    refs, grid = mpcore.References(H, [base, base + 0.2 * direction]), around(0.5, 0.5, 0.3, 21)
    fractions = []
    whole = mpcore.error_maps(refs, *grid, progress=fractions.append)
    total = sum(solved)
    assert fractions == sorted(fractions) and fractions[-1] == 1

    def interrupt(fraction):
        if sum(solved) >= total + 7:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        mpcore.error_maps(refs, *grid, progress=interrupt, checkpoint=tmp_path)
    next(tmp_path.iterdir()).write_bytes(b"cut short")
    solved.clear()
    with ThreadPoolExecutor(2) as pool:
        resumed = mpcore.error_maps(refs, *grid, checkpoint=tmp_path, executor=pool)
    assert sum(solved) == total - 6
    assert all(np.array_equal(whole[key], resumed[key]) for key in whole)


def test_another_solver_takes_nothing_from_a_checkpoint(tmp_path, solved):
    H, base, direction, _ = mpcore.example_2d(12)
    for kind in ("iterative", "factorised"):
        solved.clear()
        refs = mpcore.References(H, [base, base + 0.2 * direction], solver=kind)
        mpcore.error_maps(refs, [0.4], [0.5, 0.6], checkpoint=tmp_path)
        assert sum(solved) == 2


@pytest.mark.parametrize(
    "change", [{"refs": [np.eye(2)]}, {"progress": "yes"}, {"executor": 4}, {"checkpoint": __file__}]
)
def test_a_bad_argument_is_named(change):
    refs = mpcore.References(np.diag([0, 3]), [np.zeros((2, 2)), np.ones((2, 2))])
    with pytest.raises(mpcore.InputError, match=next(iter(change))):
        mpcore.error_maps(**{"refs": refs, "alpha1": [0.5], "alpha2": [0.5]} | change)


@pytest.mark.parametrize("degree", [1, 2, 7, 12])
def test_padua_interpolation_recovers_polynomials(degree):
    (x, y), (a, b) = np.arccos(padua.nodes(degree)).T, padua.exponents(degree)
    values = np.cos(np.outer(x, a)) * np.cos(np.outer(y, b))
    assert padua.transform(degree) @ values == pytest.approx(np.eye(len(a)), abs=1e-12)
