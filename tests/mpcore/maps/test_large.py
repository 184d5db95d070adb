"""Maps of large problems from a reduced basis, against LAPACK at every pixel; and rounding on maps."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import sparse
from scipy.linalg import eigh

import mpcore
from mpcore.comparison import Family
from mpcore.maps.eigensolves import MapEigensolves
from mpcore.maps.exact_states import ExactStates
from mpcore.maps.grid import CORNERS, WeightGrid
from mpcore.reduction.basis import ReducedBasis
from mpcore.reduction.neighbours import NextLevelBound
from mpcore.reduction.ritz import RitzPairs
from mpcore.solvers import choose_solver
from tests.problems import chain, paper, random_problem

pytestmark = pytest.mark.filterwarnings("ignore::mpcore.GapWarning")


@pytest.mark.parametrize(("half", "kappa", "most"), [(0.2, 1, 15), (0.6, 1, 25), (0.2, 0, 15), (0.2, -1, 15)])
def test_a_spin_chain_keeps_the_promise_with_few_solves(half, kappa, most, solved):
    H0, base, direction, _ = mpcore.ising_chain(8)
    G, axis = [base, base + 0.2 * direction], np.linspace(0.5 - half, 0.5 + half, 21)
    maps = mpcore.error_maps(mpcore.References(H0, G), axis, axis, kappa=kappa)
    assert sum(solved) <= most
    i, j = np.nonzero(np.arange(21**2).reshape(21, 21) % 4 == 0)
    dense = Family(mpcore.References(H0.toarray(), [A.toarray() for A in G]), kappa=kappa)
    direct = dense.errors(np.column_stack([axis[i], axis[j]]), 2)
    for key, values in maps.items():
        np.testing.assert_allclose(values[i, j], direct[key], rtol=1e-3, atol=1e-10)


@settings(max_examples=8)
@given(st.integers(0, 10**6), st.integers(0, 1), st.integers(1, 2), st.booleans(), st.integers(0, 1))
def test_a_ritz_state_is_within_its_bound_and_its_tolerance(seed, first, count, with_overlap, kappa):
    rng, N, levels = np.random.default_rng(seed), 150, range(first, first + count)
    unit, x = 10 ** rng.uniform(-6, 6), np.linspace(0, np.pi, N)
    twist = sparse.diags_array(np.full(N - 1, 0.1j * rng.integers(2)), offsets=1)
    H0 = unit * (200 * (chain(N) + twist + twist.conj().T) + sparse.diags_array(20 * (x - 1.5) ** 2))
    G = [unit * sparse.diags_array(np.cos(np.outer(x, range(5))) @ rng.standard_normal(5)) for _ in range(3)]
    S = sparse.diags_array([1.0, 4, 1], offsets=[-1, 0, 1], shape=(N, N)) / 6 if with_overlap else None
    family = Family(mpcore.References(H0, G, levels, overlap=S, mu="auto"), kappa=kappa)
    grid = WeightGrid(*[np.linspace(0, 1, 9)] * 2, (0, 2), np.array([0, 0.3, 0]), 3)
    points, tolerances = grid.points().reshape(-1, 3), 10 ** rng.uniform(-7, -3, 81)
    with MapEigensolves(family, None, None, lambda: None) as eigensolves:
        solutions, bounds = ExactStates(family, grid, eigensolves).solutions(points, tolerances)
    assert (bounds <= tolerances).all() and bounds.any()

    S = np.eye(N) if S is None else S.toarray()
    root = np.linalg.cholesky(H0.toarray() + family.refs.metric.mu * S if kappa else S).conj().T
    for k in np.argsort(bounds)[-12:]:
        H = (H0 + sum(a * A for a, A in zip(points[k], G, strict=True))).toarray()
        exact, ritz = root @ eigh(H, S, subset_by_index=[first, levels[-1]])[1], root @ solutions.states[k].T
        P, Q = exact @ exact.conj().T, ritz @ ritz.conj().T
        assert np.linalg.norm(P - Q) <= (bounds[k] + 1e-11) * np.linalg.norm(Q)


def near_a_pole():
    """The first reference's level nearly equals the next level of the second, where K_12 has a pole."""
    H0, V1, V2, *_ = paper()
    return mpcore.References(H0, [V1, V1 + 0.894 * V2])


@pytest.mark.parametrize("size", [3, 41])
def test_the_line_keeps_its_digits_beside_a_pole(size):
    axis = np.linspace(0.25, 0.75, size)
    maps = mpcore.error_maps(near_a_pole(), axis, axis, 8, marks=True)
    assert maps["D8"][size // 2, size // 2] == pytest.approx(1.7432e-2, rel=1e-4)
    assert not np.fliplr(maps.get("rounding/D8", np.zeros((1, 1)))).diagonal().any()


def test_rounding_off_the_line_is_marked_or_warned_of():
    # So near the line, the true error is that on it.
    refs, x, y = near_a_pole(), np.full(1, 0.5), 0.5 + np.array([0, 1e-13, 1e-12])
    maps = mpcore.error_maps(refs, x, y, 8, marks=True)
    wrong = abs(maps["D8"] / 1.7432e-2 - 1) > 1e-2
    assert wrong.any() and maps["rounding/D8"][wrong].all() and not maps["rounding/D8"][0, 0]
    assert "rounding/D0" not in maps
    with pytest.warns(mpcore.RoundingWarning, match=r"D8 at \d pixel"):
        mpcore.error_maps(refs, x, y, 8)


@settings(max_examples=25)
@given(st.integers(0, 10**6), st.integers(2, 3), st.floats(-8, 0))
def test_the_next_level_is_never_below_its_bound(seed, count, noise):
    rng = np.random.default_rng(seed)
    H0, G, _ = random_problem(seed, 8, 2, bool(seed % 2), spread=10 ** rng.uniform(-1, 0.5))
    nodes, points = np.concatenate([(CORNERS + 1) / 2, rng.random((12, 2))]), rng.random((40, 2))
    sums = np.linalg.eigvalsh(H0 + np.tensordot(nodes, G, 1)).cumsum(axis=1)
    bound = NextLevelBound(nodes, sums[:, count - 1 : count + 1])

    # Ritz pairs of perturbed eigenvectors, which at every other point miss the highest wanted level.
    H = H0 + np.tensordot(points, G, 1)
    exact, vectors = np.linalg.eigh(H)
    vectors[::2, :, count - 1] = vectors[::2, :, count]
    V = np.linalg.qr(vectors[..., :count] + 10**noise * rng.standard_normal((40, 8, count)))[0]
    values, mix = np.linalg.eigh(V.conj().swapaxes(1, 2) @ H @ V)
    residuals = np.linalg.norm(H @ V @ mix - V @ mix * values[:, None], axis=1)
    lower, _ = bound(points, RitzPairs(values, mix, residuals))
    assert (lower <= exact[:, count - 1] + 1e-12).all()


def test_the_residuals_of_a_basis_of_eigenstates_are_true():
    # Their images under the operators are linearly dependent, up to rounding.
    operators = mpcore.ising_chain(7)[:3]
    weights = np.column_stack([np.ones(12), np.random.default_rng(0).uniform(-0.2, 2, (12, 2))])
    H = np.tensordot(weights, [A.toarray() for A in operators], 1)
    basis = ReducedBasis(choose_solver(H[0]), operators)
    for states in np.linalg.eigh(H[:8])[1][..., :2].swapaxes(1, 2).reshape(2, 8, -1):
        basis.extend(states, 1e-14)
    ritz = basis.projected.ritz_pairs(weights, 2)
    states = basis.states(ritz.coordinates)
    true = np.linalg.norm(states @ H - ritz.values[..., None] * states, axis=2)
    np.testing.assert_allclose(ritz.residuals, true, atol=1e-12)
    assert true[:8].max() < 1e-12 < true[8:].min()


@pytest.mark.parametrize("spacing", [0.6, 0.55])
def test_a_nearly_singular_overlap(spacing):
    # Gaussians for the harmonic oscillator in a field θ, whose ground state has the energy 1 − θ²/4.
    centres = spacing * (np.arange(30) - 14.5)
    d, m = centres[:, None] - centres, (centres[:, None] + centres) / 2
    S = np.exp(-(d**2) / 4)
    refs = mpcore.References(S * (1 - d**2 / 4 + m**2), [0 * S, S * m], overlap=S)
    np.testing.assert_allclose(refs.eigenvalues.ravel(), [1, 0.75], atol=1e-9)
    theta = np.linspace(0.05, 0.45, 21)
    maps = mpcore.error_maps(refs, 1 - theta, theta, 0, kappa=0, marks=True)
    # The field displaces the Gaussian by θ/2, so the two states have the squared overlap exp(−θ²/8).
    np.testing.assert_allclose(maps["P0"][0], np.sqrt(2 - 2 * np.exp(-(theta**2) / 8)), rtol=1e-3)
    assert not maps["gap_fails"].any() and not maps["crossing"].any()


@pytest.mark.parametrize(("kappa", "level", "mu"), [(1, 0, 1e-6), (0.5, 0, 1e-6), (-1, 1, 1e-8)])
def test_a_norm_that_amplifies_a_tiny_angle(kappa, level, mu):
    # H0 + μ is nearly singular, so the norm weighs the error of a state far more than the state itself.
    N, axis = 150, np.linspace(0.05, 1, 9)
    energies = np.append([0, 0.5][: level + 1], np.linspace(1, 2, N - level - 1))
    noise = np.random.default_rng(0).standard_normal((2, N, N))
    G = (1e-4 if level else 3e-4) * (noise + noise.swapaxes(1, 2)) / np.sqrt(2 * N)
    family = Family(mpcore.References(np.diag(energies), list(G), level, mu=mu), kappa=kappa)
    grid = WeightGrid(axis, axis, (0, 1), np.zeros(2), 2)
    points = grid.points().reshape(-1, 2)
    with MapEigensolves(family, None, None, lambda: None) as eigensolves:
        solutions, _ = ExactStates(family, grid, eigensolves).solutions(points, 1e-11)

    weight = (energies + mu) ** (kappa / 2)
    for point, (state,) in zip(points, solutions.states, strict=True):
        # The fixed point of ψ = e_level + (λ − H0)⁻¹ G ψ, in the other entries, is accurate entry by entry.
        V, psi, others = np.tensordot(point, G, 1), np.eye(N)[level], np.arange(N) != level
        for _ in range(8):
            psi[others] = (V @ psi)[others] / (energies[level] + V[level] @ psi - energies[others])
        exact, ritz = weight * psi / np.linalg.norm(psi), weight * state
        assert np.linalg.norm(np.outer(exact, exact) - np.outer(ritz, ritz)) < 4e-11 * (exact @ exact)
