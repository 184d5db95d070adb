"""Levels that come from further away, and enter the gap only between the points that a map solves."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import sparse
from scipy.linalg import block_diag

import mpcore
from mpcore.comparison.family import Family
from mpcore.maps.gap_bounds import GapBounds
from mpcore.maps.grid import CORNERS, WeightGrid
from tests.problems import random_hermitian, random_problem

pytestmark = pytest.mark.filterwarnings("ignore::mpcore.GapWarning")
FLIP = np.array([[0.0, 1], [1, 0]])


def grid_points(x, y):
    return np.stack(np.meshgrid(x, y, indexing="ij"), axis=-1).reshape(-1, 2)


def spectra(H, Gs, points):
    return np.linalg.eigvalsh(H + np.tensordot(points, Gs, 1))


def compare(H, Gs, levels, x, y, form=np.asarray, **options):
    """The worst pixel in units of the promise, and the number of wrong gap marks away from their boundary."""
    refs = mpcore.References(form(H), [form(G) for G in Gs], levels, **options)
    maps = mpcore.error_maps(refs, x, y, 1, marks=True)
    points = grid_points(x, y)
    direct = Family(mpcore.References(H, Gs, levels)).errors(points, 1)
    found, expected = (
        np.array([errors[key].ravel() for key in ("P1", "D0", "D1")]) for errors in (maps, direct)
    )
    assert np.array_equal(np.isnan(found), np.isnan(expected))

    values, own = (
        np.pad(spectra(H, Gs, at), ((0, 0), (1, 1)), constant_values=(-np.inf, np.inf))
        for at in (points, np.eye(2))
    )
    margin = np.min(
        [
            np.minimum(values[:, k + 1], own[:, k + 1].min()) - np.maximum(values[:, k], own[:, k].max())
            for k in (levels.start, levels.stop)
        ],
        axis=0,
    )
    wrong = (maps["gap_fails"].ravel() != (margin <= 0)) & (abs(margin) > 1e-9)
    return np.nanmax(abs(found - expected) / (1e-3 * expected + 1e-10)), wrong.sum()


def planted(seed, *, from_above, group=1, coupling=0.0, spectators=0):
    """Three or four slow levels, and a fast block whose level pokes through the selection in a small spot."""
    rng = np.random.default_rng(seed)
    spacing, spot = 10 ** rng.uniform(-2.5, -1.5), rng.uniform(0.15, 0.85, 2)
    slow = np.diag(spacing * np.arange(-1, group + 1))
    slow_G = [0.1 * spacing * random_hermitian(rng, group + 2, False) for _ in range(2)]

    # Its eigenvalues are a, far and far, pushed apart by a coupling that vanishes at the spot.
    sign = -1 if from_above else 1
    tip = spacing * ((group - 1 if from_above else 0) + sign * rng.uniform(-0.15, 0.6))
    far, steep = sign * rng.uniform(2, 7), rng.uniform(2, 5, 2)
    fast_G = np.zeros((2, 3, 3))
    for k in range(2):
        fast_G[k, 0, k + 1] = fast_G[k, k + 1, 0] = steep[k]
    fast = np.diag([tip, far, 1.1 * far]) - np.tensordot(spot, fast_G, 1)

    rest = np.diag(np.linspace(30, 40, spectators))
    H = block_diag(slow, fast, rest)
    H[1, group + 2] = H[group + 2, 1] = coupling * spacing
    Gs = np.array([block_diag(slow_G[k], fast_G[k], 0 * rest) for k in range(2)])
    first = 3 if from_above else 2
    return H, Gs, range(first, first + group)


def test_a_level_from_further_below():
    H = block_diag(np.diag([0.001, 7]) - 2.2 * FLIP, -0.002, np.diag([0, 2]))
    Gs = [block_diag(4 * FLIP, 0, 0.01 * FLIP), block_diag(0 * FLIP, 0, 0.03 * FLIP)]
    x, y = np.linspace(0, 1, 151), np.linspace(0.2, 1, 151)
    maps = mpcore.error_maps(mpcore.References(H, Gs, 2), x, y, marks=True)
    assert (x[82], y[40]) == pytest.approx((0.5467, 0.4133), abs=1e-4)
    assert maps["D2"][82, 40] == pytest.approx(1.41422, abs=1e-5)
    assert maps["gap_fails"][82, 40] and not maps["gap_fails"][30, 40]
    assert np.array_equal((maps["D2"] > 1)[:, 40], spectra(H[:2, :2], [4 * FLIP], x[:, None])[:, 0] > 0)


@settings(max_examples=20)
@given(st.integers(0, 10**6), st.booleans(), st.integers(1, 2), st.sampled_from([0, 1e-7, 1e-4, 1e-2]))
def test_planted_dips(seed, from_above, group, coupling):
    axis = np.linspace(0, 1, 45)
    worst, wrong = compare(*planted(seed, from_above=from_above, group=group, coupling=coupling), axis, axis)
    assert worst < 1 and not wrong


@pytest.mark.parametrize(("seed", "from_above", "group"), [(2, False, 1), (3, True, 2)])
def test_planted_dips_in_a_large_problem(seed, from_above, group):
    axis = np.linspace(0, 1, 21)
    problem = planted(seed, from_above=from_above, group=group, spectators=170)
    worst, wrong = compare(*problem, axis, axis, sparse.csr_array, solver="factorised")
    assert worst < 1 and not wrong


def test_a_sector_that_no_solved_state_sees():
    # Each of many lone levels is the lowest in one direction only, so a few solves cannot have met them all.
    angles = 2 * np.pi * np.arange(40) / 40
    pushes = np.cos(angles), np.sin(angles)
    H = np.diag([0, 0.01, *(1 + 0.55 * np.sum(pushes, axis=0)), *np.linspace(5, 6, 100)])
    Gs = np.array([np.diag([0, 0, *(-1.1 * push), *np.zeros(100)]) for push in pushes])
    Gs[:, 0, -1] = Gs[:, -1, 0] = 0.01
    x, y = (np.array([0.5 + 0.95 * np.cos(angles[k]) for k in range(0, 21, 2)]),) * 2
    worst, wrong = compare(H, Gs, range(1), x, y, sparse.csr_array, solver="factorised")
    assert worst < 1 and not wrong


@settings(max_examples=30)
@given(st.integers(0, 10**6), st.integers(3, 8), st.booleans(), st.booleans())
def test_the_bounds_never_promise_too_wide_a_gap(seed, size, complex_, weyl):
    rng = np.random.default_rng(seed)
    H, Gs, _ = random_problem(seed, size, 2, complex_, spread=10 ** rng.uniform(-1, 1))
    start = int(rng.integers(1, size - 1))
    family = Family(mpcore.References(H, Gs, range(start, min(size - 1, start + int(rng.integers(1, 3))))))
    levels = family.refs.levels
    if weyl:  # as for a level deep in a large spectrum, without the levels below
        family.solved_levels = (
            range(max(start - 1, 1), levels.stop + 1) if start > 1 else family.solved_levels
        )
    grid = WeightGrid(np.array([-1.0, 2]), np.array([0.0, 1]), (0, 1), np.zeros(2), 2)
    solved = grid.from_square(np.concatenate([CORNERS, rng.uniform(-1, 1, (rng.integers(30), 2))]))
    values, vectors = np.linalg.eigh(H + np.tensordot(solved, Gs, 1))
    bounds = GapBounds(family, grid)
    samples = bounds.samples(
        solved, values[:, family.solved_levels], vectors.swapaxes(1, 2)[:, family.solved_levels]
    )

    points = np.concatenate([solved, grid.from_square(rng.uniform(-1, 1, (300, 2)))])
    true = spectra(H, Gs, points)[:, [levels.start - 1, levels.start, levels.stop - 1, levels.stop]]
    mesh, coordinates = bounds.mesh(samples), grid.to_square(points)
    slack = (mesh.endpoint_bounds(coordinates, mesh.triangle_of(coordinates)) - true) * [1, -1, 1, -1]
    assert slack.min() > -1e-9
    assert slack[: len(solved)].max() < 1e-9
