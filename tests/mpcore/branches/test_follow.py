"""Branches with closed forms: H(t) = U(t) diag(E(t)) U(t)†, whose states are the columns of U(t)."""

import numpy as np
import pytest
from scipy import linalg, sparse
from scipy.sparse.linalg import aslinearoperator

from mpcore import Hamiltonian, InputError

Z, X = np.diag([1.0, -1.0]), np.array([[0.0, 1.0], [1.0, 0.0]])
BOX = {"t": (-1, 1)}


class Hidden:
    """The levels `energies(t)` in a basis that turns with t, in random units, real or complex by the seed."""

    def __init__(self, seed, energies, overlap=None):
        random, N = np.random.default_rng(seed), len(energies(0.0))
        self.energies, self.unit = energies, 10.0 ** random.integers(-9, 10)

        def matrix():
            return random.normal(size=(N, N)) + (1j * random.normal(size=(N, N)) if seed % 2 else 0)

        self.Q, K, A, B = linalg.qr(matrix())[0], matrix(), matrix(), matrix()
        # No part between equal levels, so that the columns of U(t) are transported in parallel.
        self.K = (K - K.conj().T) * (energies(0.123)[:, None] != energies(0.123)) / (2 * np.sqrt(N))
        self.A = A + A.conj().T
        self.root = lambda t: np.eye(N)
        if overlap:
            R = linalg.expm((B + B.conj().T) / (2 * np.sqrt(N)))
            self.root = lambda t: R + (overlap == "moving") * t * t * np.eye(N)
        S = {None: None, "constant": self.S(0), "moving": self.S}[overlap]
        observables = {"A": lambda t: (2 + t) * self.root(t) @ self.A @ self.root(t)}
        self.H = Hamiltonian(self.f, BOX, overlap=S, observables=observables)

    def U(self, t):
        return self.Q @ linalg.expm(t * self.K)

    def S(self, t):
        return self.root(t) @ self.root(t)

    def f(self, t):
        W = self.root(t) @ self.U(t)
        return self.unit * (W * self.energies(t)) @ W.conj().T

    def check(self, points, level, columns, accuracy=1e-6):
        branches = self.H.follow(points, level)
        assert branches.resolved.all()
        wanted = np.array([self.energies(t)[columns] for t in points])
        assert branches.energies / self.unit == pytest.approx(wanted, abs=1e-9)
        exact = np.array([(2 + t) * (U := self.U(t)[:, columns]).conj().T @ self.A @ U for t in points])
        # One phase for each branch, the same at all points. Discrete transport errs by the step squared.
        found = branches.matrix("A")
        assert abs(found) == pytest.approx(abs(exact), abs=accuracy * abs(exact).max())
        phases = np.sign(found[0] * exact[0].conj())
        assert (
            abs(found - phases * exact).max()
            <= (0.02 if np.iscomplexobj(exact) else accuracy) * abs(exact).max()
        )
        return branches


@pytest.mark.parametrize("overlap", [None, "constant", "moving"])
@pytest.mark.parametrize("seed", range(6))
def test_random_curves_keep_their_identity_and_their_signs(seed, overlap):
    a, b, c = np.random.default_rng(seed).normal(size=(3, 9))

    def energies(t):
        return a + 2 * b * t + c * np.sin(2 * t)

    points, first = np.linspace(-1, 1, 21), seed % 3
    columns = np.argsort(energies(-1))[first : first + 3]
    branches = Hidden(seed, energies, overlap).check(points, range(first, first + 3), columns)
    ranks = [np.argsort(np.argsort(energies(t)))[columns] for t in points]
    assert (branches.indices == ranks).all() and branches.indices.max() >= first + 3


@pytest.mark.parametrize("overlap", [None, "constant", "moving"])
@pytest.mark.parametrize("seed", range(4))
def test_samples_exactly_on_crossings(seed, overlap):
    """Three levels meet at 0, and the first meets others at 1/4, 1/2 and the last point."""
    model = Hidden(seed, lambda t: np.array([t, 0, -2 * t, 0.25, 0.5, 1, 4]) + 3, overlap)
    model.check(np.linspace(-1, 1, 17), range(2), [0, 1])
    model.check(np.linspace(-1, 1, 9), 0, [0], accuracy=1e-5)


@pytest.mark.parametrize("power", [1, 2])
@pytest.mark.parametrize("level", [range(1), range(1, 2), range(1, 4)])
@pytest.mark.parametrize("seed", range(2))
def test_a_degenerate_first_point_is_numbered_as_it_splits(seed, level, power):
    # The lowest two cross again within the first step.
    model = Hidden(seed, lambda t: np.array([t**power * (30 * t - 1), 0, t**power, 2, 50]))
    model.check(np.linspace(0, 0.5, 6), level, list(level), accuracy=1e-6 if power == 1 else 1e-4)


@pytest.mark.parametrize("seed", range(4))
def test_levels_that_split_only_later_are_turned_to_suit_from_the_start(seed):
    model = Hidden(seed, lambda t: np.array([-max(t, 0), max(t, 0), 2, 3]))
    model.K[:2, :2] = 0
    model.check(np.linspace(-0.5, 0.5, 21), range(3), [0, 1, 2], accuracy=1e-3)


@pytest.mark.parametrize("seed", range(4))
def test_pairs_that_stay_degenerate_are_transported_in_parallel_through_crossings(seed):
    model = Hidden(seed, lambda t: np.repeat([t, 0.13, 0.5, 3], 2))
    points = np.linspace(-1, 1, 41)
    branches = model.H.follow(points, range(3))
    assert branches.energies / model.unit == pytest.approx(np.array([[t, t, 0.13] for t in points]), abs=1e-9)
    coordinates = np.array([model.U(t).conj().T for t in points]) @ branches.states
    assert abs(coordinates - coordinates[0]).max() < 2e-3
    assert abs(coordinates[:, 2:, :2]).max() < 1e-6 and branches.solves < 70


@pytest.mark.parametrize("gap", [0.3, 1e-3, 1e-6, 1e-9])
@pytest.mark.parametrize("count", [2, 8, 9])
@pytest.mark.parametrize("seed", range(2))
def test_an_avoided_crossing_is_adiabatic_however_coarse_the_step(seed, count, gap):
    model = Hidden(seed, lambda t: np.arange(5.0))

    def f(t):
        return model.U(t) @ linalg.block_diag(np.sinh(t) * Z + gap * X, 3, 4, 5) @ model.U(t).conj().T

    points = np.linspace(-1, 1, count)
    branches = Hamiltonian(lambda t: model.unit * f(t), BOX).follow(points)
    assert branches.energies[:, 0] / model.unit == pytest.approx(-np.hypot(np.sinh(points), gap), abs=1e-12)
    angles = np.arctan2(gap, np.sinh(points)) / 2
    exact = [model.U(t)[:, :2] @ [np.sin(a), -np.cos(a)] for t, a in zip(points, angles, strict=True)]
    overlaps = np.vecdot(exact, branches.states[..., 0])
    assert abs(overlaps) == pytest.approx(1) and (overlaps / overlaps[0]).real.min() > 0.5
    assert branches.solves < 150


def test_one_step_over_true_and_avoided_crossings():
    def f(t):
        H = np.diag([10 * t, *range(-4, 5)])
        H[0, 8] = H[8, 0] = 1e-7  # the rising level crosses all but the one at 3
        return H

    assert Hamiltonian(f, BOX).follow([-1, 1]).energies[:, 0] == pytest.approx([-10, 3])


def test_a_coupling_that_vanishes_at_the_points_is_seen():
    H = Hamiltonian(lambda t: t * Z + 1e-3 * (1 - t * t) * X, BOX)
    assert H.follow([-1, 1]).energies[:, 0] == pytest.approx([-1, -1])


def test_a_loop_gives_the_berry_phase():
    Y = np.array([[0, -1j], [1j, 0]])
    H = Hamiltonian(lambda x, y, z: x * X + y * Y + z * Z, [(-1, 1)] * 3)
    angles = np.linspace(0, 2 * np.pi, 201)
    for height in (0, 0.6):
        loop = np.column_stack([np.cos(angles), np.sin(angles), np.full(201, height)])
        first, *_, last = H.follow(loop).states[..., 0]
        solid_angle = 2 * np.pi * (1 - height / np.hypot(1, height))
        assert np.vdot(first, last) == pytest.approx(np.exp(0.5j * solid_angle), abs=1e-3)


def ring(flux, sites=120):
    """Its levels are −2 cos((2πk − flux) / sites), which cross at each multiple of π."""
    hop = np.exp(-1j * flux / sites) * (sparse.eye_array(sites, k=1) + sparse.eye_array(sites, k=1 - sites))
    return -(hop + hop.conj().T).tocsr()


@pytest.mark.parametrize(
    ("form", "solver", "level"),
    [
        (sparse.csr_array.toarray, "auto", range(3)),
        (sparse.csr_array, "auto", range(3)),
        (sparse.csr_array, "auto", range(21, 23)),
        (sparse.csr_array, "iterative", range(2)),
        (aslinearoperator, "auto", range(1)),
    ],
    ids=["dense", "sparse", "interior", "iterative", "matrix-free"],
)
def test_a_ring_in_every_form(form, solver, level, monkeypatch):
    if form is sparse.csr_array:
        monkeypatch.setattr("mpcore.solvers.lapack.DenseSolver.eigenpairs", None)
    H = Hamiltonian(lambda flux: form(ring(flux, 80)), {"flux": (0, 7)})
    fluxes = np.array([0, 1, np.pi, 4, 7])
    k = np.array([(j + 1) // 2 * (-1) ** (j + 1) for j in level])
    branches = H.follow(fluxes, level, solver=solver)
    assert branches.energies == pytest.approx(-2 * np.cos((2 * np.pi * k - fluxes[:, None]) / 80), abs=1e-11)
    waves = np.exp(2j * np.pi * np.outer(np.arange(80), k) / 80) / np.sqrt(80)
    assert abs(branches.states - waves).max() < 1e-6


def test_single_precision_does_not_turn_a_crossing_into_an_avoided_one():
    model = Hidden(0, lambda t: np.array([t, 0.03, 2, 3]))
    H = Hamiltonian(lambda t: model.f(t).astype(np.float32), BOX)
    assert H.follow(np.linspace(-1, 1, 11)).energies[-1] / model.unit == pytest.approx(1, abs=1e-5)


def test_a_jump_is_reported_with_its_place():
    H = Hamiltonian(lambda t: Z if t < 0.3 else X, BOX)
    with pytest.warns(RuntimeWarning, match=r"between θ = \(t = 0\) and θ = \(t = 0.5\)") as caught:
        branches = H.follow([-0.5, 0, 0.5, 1], range(2))
    assert branches.resolved.tolist() == [True, True, False, True] and branches.solves < 70
    assert caught[0].filename == __file__ and "1 step(s) unresolved" in repr(branches)


def test_a_corner_on_a_conical_intersection_is_reported():
    H = Hamiltonian(lambda x, z: x * X + z * Z, [(-1, 1)] * 2)
    assert H.follow([(0, 1), (0, 0), (0, -1)]).energies[:, 0] == pytest.approx([-1, 0, 1])
    with pytest.warns(RuntimeWarning, match="could not be followed"):
        assert not H.follow([(0, 1), (0, 0), (1, 0)]).resolved[2]


def test_one_point_repeated_points_and_a_path_that_turns_back():
    H = Hamiltonian(lambda t: t * Z, BOX)
    assert H.follow(0.5).energies.tolist() == [[-0.5]]
    points = np.array([0, 0, 1, 1, 0, 0, -1, 1])
    assert H.follow(points, range(2)).energies == pytest.approx(np.outer(points, [-1, 1]))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda H: H.follow([]), "points is empty"),
        (lambda H: H.follow([1, np.nan]), "must be finite"),
        (lambda H: H.follow([[1, 2]]), r"shape \(1,\)"),
        (lambda H: H.follow([1], range(3)), "has the levels 0 to 1"),
        (lambda H: H.follow([1, 0]), r"fails at θ = \(t = 0\)"),
        (lambda H: H.follow([1]).matrix("n"), "no observable 'n'"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(InputError, match=message):
        call(Hamiltonian(lambda t: 1 / t * Z, {"t": (1, 2)}))
