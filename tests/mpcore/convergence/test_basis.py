"""Exceptional points that belong to the basis, and levels that never mix."""

import numpy as np
import pytest
from scipy import sparse

import mpcore
from mpcore import InputError, InputWarning, References, exceptional_points
from mpcore.convergence.truncation import at_cutoff
from mpcore.solvers import AffineFamily, choose_solver
from tests.problems import chain, paper, random_hermitian


def oscillator(size):
    x = np.diag(np.sqrt(np.arange(1, size + 4) / 2), 1)
    V = np.linalg.matrix_power(x + x.T, 4)[:size, :size]
    return np.diag(np.arange(size) + 0.5), 0 * V, V


def rotor(size):
    ell = np.arange(size)
    cosine = np.diag(ell[1:] / np.sqrt(4 * ell[1:] ** 2 - 1), 1)
    return np.diag(ell * (ell + 1.0)), 0 * cosine, -cosine - cosine.T


def lipkin(particles):
    m = np.arange(particles + 1) - particles / 2
    up = np.diag(np.sqrt(m[-1] * (m[-1] + 1) - m[:-1] * (m[:-1] + 1)), -1)
    V = -(up @ up + up.T @ up.T) / (2 * particles)
    return np.diag(m), 0 * V, V


def test_the_oscillators_point_moves_and_the_rotors_does_not():
    found = exceptional_points(*oscillator(20), (0, 0), larger=oscillator(40))
    assert found.points.real == pytest.approx([-0.018], abs=5e-4)
    assert found.moves.all() and found.belongs_to_basis(found.limiting(0)) and "larger basis" in repr(found)
    assert exceptional_points(*oscillator(40), (0, 0), larger=oscillator(80)).moves.all()
    found = exceptional_points(*rotor(6), (0, 0), larger=rotor(12))
    assert found.points == pytest.approx([1.8994517j], abs=1e-4)
    assert not found.moves.any() and not found.belongs_to_basis(found.limiting(0))


@pytest.mark.parametrize("unit", [1e-20, 1e9])
def test_the_larger_problem_may_be_references_with_an_overlap(unit):
    def references(problem, size):
        (H0, _, V), d = problem(size), np.diag(np.geomspace(1, 30, size))
        return References(unit * d @ H0 @ d, [0 * V, 0.02 * unit * d @ V @ d], overlap=d @ d, mu="auto")

    for problem, moves in (oscillator, True), (rotor, False):
        found = exceptional_points(references(problem, 14), (0, 0), larger=references(problem, 28))
        assert found.moves.tolist() == found.at_cutoff.tolist() == [moves]


def test_a_narrow_avoided_crossing_stays():
    def problem(M):
        waves = mpcore.PlaneWaves(M)
        well, other = (waves.potential(lambda x, c=c: -np.exp(8 * np.cos(x - c) - 8)) for c in (0, np.pi))
        return waves.kinetic, 30 * well + 20 * other + waves.potential(np.cos), 20 * other

    found, converged = (exceptional_points(*problem(M), larger=problem(2 * M)) for M in (28, 40))
    assert 0 < found[0].imag < 1e-4 and found[0].real == pytest.approx(converged[0].real, abs=1e-3)
    assert not found.moves.any()


def test_a_larger_problem_of_the_wrong_kind_is_named():
    H0, base, V = rotor(6)
    with pytest.raises(InputError, match="larger must be"):
        exceptional_points(H0, base, V, larger=H0)
    with pytest.raises(InputError, match="has 6 basis vectors, and the problem itself 6"):
        exceptional_points(H0, base, V, larger=References(H0, [base, V]))


@pytest.mark.parametrize(("size", "span"), [(12, (0, 0)), (20, (0, 0.2)), (30, (0, 0))])
def test_a_state_on_the_last_basis_vectors_is_warned_of(size, span):
    with pytest.warns(InputWarning, match="last basis vectors") as caught:
        found = exceptional_points(*oscillator(size), span)
    assert found.at_cutoff.any() and caught[0].filename == __file__


@pytest.mark.parametrize(
    ("size", "z"), [(20, -0.018025463), (40, -0.0078894397), (100, -0.0070046066), (100, -0.0083504461)]
)
def test_the_cutoff_is_seen_in_a_large_basis_too(size, z):
    """These are the oscillator's points, which are slow to find. Each state is an even mix of two levels."""
    H0, _, V = oscillator(size)
    energies, states = np.linalg.eigh(H0 + z * V)
    pair = abs(energies - (0.5 + 0.75 * z)).argsort()[:2]
    assert np.ptp(energies[pair]) < 1e-3
    family = AffineFamily(choose_solver(H0, [V]), H0, [V], range(1))
    assert at_cutoff(family, states[:, pair] @ [1, 1j])


def test_the_warning_can_be_turned_off():
    assert exceptional_points(*oscillator(12), (0, 0), warn=False).at_cutoff.all()


def exact_problems():
    flip, hop = np.array([[0.0, 1.0], [1.0, 0.0]]), np.array([[0, -2.0], [-2.0, 0]])
    yield np.diag([-1.0, 1.0]), 0 * flip, flip
    yield hop, 0 * hop, np.diag([0.0, 1.0])  # the Hubbard dimer's singlets
    x = np.linspace(0, 1, 40)  # a tilted grid, whose state jumps to a well on its last points
    yield 1600 * chain(40).toarray(), np.diag(200 * x), np.diag(-900 * np.exp(-(((x - 0.9) / 0.07) ** 2)))
    yield from map(lipkin, (4, 11, 12, 20))
    yield rotor(12)
    H0, V1, V2, *_ = paper(12)
    yield H0, V1, V2
    Z = np.array([[1 - 2 * (k >> j & 1) for j in range(4)] for k in range(16)], float)  # four spins, all flip
    X = np.array([[(a ^ b).bit_count() == 1 for a in range(16)] for b in range(16)], float)
    yield -np.diag((Z[:, 1:] * Z[:, :-1]).sum(axis=1) + 0.2 * Z.sum(axis=1)), 0.2 * X, np.diag(Z.sum(axis=1))


@pytest.mark.parametrize("problem", list(exact_problems()))
def test_exact_matrices_grids_and_converged_points_give_no_warning(problem):
    found = exceptional_points(*problem, (0, 0))
    assert len(found) and not found.at_cutoff.any()


@pytest.mark.parametrize("form", ["dense", "sparse", "turned"])
def test_in_lipkins_model_the_level_of_the_other_parity_is_passed_over(form):
    H0, base, V = lipkin(44)
    low, high = np.linalg.eigvalsh(H0 + 12 * V)[:2]
    assert high - low < 1e-12 * abs(low)
    U = np.linalg.eigh(random_hermitian(np.random.default_rng(0), len(H0)))[1]
    given = {"dense": np.asarray, "sparse": sparse.csr_array, "turned": lambda A: U @ A @ U.conj().T}[form]
    found = exceptional_points(*map(given, (H0, base, V)), (0.5, 12))
    assert not len(found.crossings) and found.levels == range(1)
    # Two levels of the ground state's own parity meet there.
    values = np.sort_complex(np.linalg.eigvals((H0 + found.limiting(0.5, 12) * V)[::2, ::2]))
    assert abs(values[1] - values[0]) < 1e-4 < 0.1 < abs(values[2] - values[0])


def test_a_crossing_into_a_repeated_level_of_another_sector_stays_a_crossing():
    found = exceptional_points(np.diag([0.0, 1.0, 1.0]), np.zeros((3, 3)), np.diag([2.0, 0.0, 0.0]))
    assert found.crossings == pytest.approx([0.5])
