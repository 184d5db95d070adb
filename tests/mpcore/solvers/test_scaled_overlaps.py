"""Overlaps whose diagonal spans twelve orders of magnitude, on all three solvers.

Each pencil is (D K D + c S, S) with S = D B D. All entries are dyadic and D holds powers of two, so this is
exact, and the truth is that of the well-conditioned pencil (K, B), shifted by c.
"""

import warnings
from typing import NamedTuple

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import linalg, sparse
from scipy.sparse.linalg import aslinearoperator

import mpcore
from mpcore.convergence.reduced import singularity_near
from mpcore.solvers import AffineFamily, choose_solver

SOLVERS = ["dense", "factorised", "iterative"]
SCALINGS = ["one light", "one heavy", "graded", "scattered"]


def dyadic(values):
    return np.round(values * 1024) / 1024


def band(diagonal, above):
    return np.diag(diagonal) + np.diag(above, 1) + np.diag(above.conj(), -1)


class Problem(NamedTuple):
    K: np.ndarray
    V: np.ndarray
    B: np.ndarray
    d: np.ndarray

    @classmethod
    def draw(cls, seed, scaling, N=40):
        """A chain with one site that is all but cut off from it, and holds one of the lowest levels."""
        random = np.random.default_rng(seed)
        site = random.integers(N)
        powers = {
            "one light": np.where(np.arange(N) == site, -20, 0),
            "one heavy": np.where(np.arange(N) == site - 1, 20, 0),
            "graded": np.roll(np.linspace(-20, 0, N).round(), site),
            "scattered": np.where(np.arange(N) == site, -20, random.integers(-20, 1, N)),
        }[scaling]
        links = np.ones(N - 1)
        links[max(site - 1, 0) : site + 1] = random.choice([0, 2.0**-10])
        phases = 1 + 0.5j * random.normal(size=N - 1) if seed % 3 == 2 else 1
        diagonal = 2 + random.permutation(N) / 2
        diagonal[site] = random.uniform(0, 3)
        K = band(dyadic(diagonal), dyadic(random.uniform(0.2, 0.5, N - 1) * phases) * links)
        V = band(dyadic(random.normal(size=N)), dyadic(random.normal(size=N - 1)) * links)
        B = band(np.ones(N), links * (seed % 2) / 4)
        return cls(K, V, B, 2.0 ** (powers + random.integers(-10, 10)))

    def scaled(self, A):
        return sparse.csr_array(self.d[:, None] * A * self.d)

    def references(self, steps, level, solver, constant=0.0):
        H0, G = self.scaled(self.K + constant * self.B), [self.scaled(t * self.V) for t in steps]
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", mpcore.GapWarning)
            return mpcore.References(H0, G, level, overlap=self.scaled(self.B), solver=solver, mu="auto")

    def truth(self, t):
        return linalg.eigh(self.K + t * self.V, self.B)


def lowest(H, S, count, kind, **options):
    solver = choose_solver(H, overlap=S, kind=kind, **options)
    assert solver.kind == kind
    return solver.eigenpairs(solver.operator(H), range(count))


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize("scaling", SCALINGS)
@pytest.mark.parametrize("seed", range(3))
def test_no_level_is_missed(seed, scaling, solver):
    problem = Problem.draw(seed, scaling)
    pairs = lowest(problem.scaled(problem.K), problem.scaled(problem.B), 4, solver)
    assert pairs.errors.max() < 1e-10
    assert (abs(pairs.values - problem.truth(0)[0][:4]) <= pairs.errors + 1e-14).all()


@pytest.mark.parametrize("given", ["no matrix", "a poor preconditioner"])
@pytest.mark.parametrize("scaling", SCALINGS)
@pytest.mark.parametrize("seed", range(2))
def test_the_iterative_solver_misses_no_level_whatever_it_is_given(seed, scaling, given):
    problem = Problem.draw(seed, scaling)
    H, S, (values, _) = problem.scaled(problem.K), problem.scaled(problem.B), problem.truth(0)
    H = aslinearoperator(H) if given == "no matrix" else H
    M = sparse.diags_array(problem.d**-2) if given == "a poor preconditioner" else None
    solver = choose_solver(H, overlap=S, kind="iterative", preconditioner=M)
    assert_allclose(solver.eigenpairs(solver.operator(H), range(4)).values, values[:4], atol=1e-11)


@pytest.mark.parametrize(("free", "mass"), [("H", 1e-4), ("H", 1e-12), ("H", 1e12), ("S", 1e-6)])
def test_a_level_on_one_light_entry_is_found_without_matrices(free, mass):
    masses, values = np.ones(100), np.arange(1.0, 101)
    masses[50], values[50] = mass, 0.5
    operators = {"H": sparse.diags_array(values * masses), "S": sparse.diags_array(masses)}
    operators[free] = aslinearoperator(operators[free])
    assert_allclose(lowest(*operators.values(), 2, "iterative").values, [0.5, 1], atol=1e-9)


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize("seed", range(4))
def test_a_light_and_stiff_body_beside_a_chain_of_scattered_masses(seed, solver):
    """The springs do not scale with the masses here, so the spectrum itself spans twelve orders."""
    random, N = np.random.default_rng(seed), 40
    K, masses = band(random.uniform(2.5, 4, N), -np.ones(N - 1)), 10 ** random.uniform(-12, 0, N)
    masses[::8] = random.uniform(0.5, 1, 5)
    chain = 1 / linalg.eigvalsh(np.diag(masses), K)[::-1][:3]  # the largest of the inverse are accurate
    body = 2.0**-40 * (np.eye(2) / 2 + 2.0**12 * band(np.ones(2), -np.ones(1)))  # it moves as one at 1/2
    H, S = sparse.csr_array(linalg.block_diag(K, body)), sparse.diags_array(np.r_[masses, [2.0**-40] * 2])
    assert_allclose(lowest(H, S, 4, solver).values, np.sort([0.5, *chain]), rtol=1e-10)


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize("seed", range(4))
def test_a_far_gershgorin_bound_costs_no_digits(seed, solver):
    """With coupled masses, and springs that do not scale with them, it lies near −1e13."""
    random, N = np.random.default_rng(seed), 20
    d = 2.0 ** np.where(np.arange(N) % 5, random.integers(-20, 1, N), 0)
    S = d[:, None] * band(np.ones(N), np.full(N - 1, 0.25)) * d
    K = band(dyadic(random.uniform(2.5, 8, N)), -np.ones(N - 1))
    pairs = lowest(sparse.csr_array(K + 1e4 * S), sparse.csr_array(S), 2, solver)
    assert_allclose(pairs.values - 1e4, 1 / linalg.eigvalsh(S, K)[::-1][:2], atol=1e-9)
    assert pairs.errors.max() < 1e-5


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize(
    ("seed", "scaling", "level", "constant"),
    [
        (6, "one light", range(3), 2.0**20),
        (12, "one light", range(1, 3), 0),
        (0, "one light", range(2, 3), 2.0**20),
        (2, "one heavy", range(2), 2.0**20),
        (3, "graded", range(1), 0),
        (27, "scattered", range(3), 2.0**20),
        (50, "scattered", range(3), 2.0**20),
    ],
)
def test_no_bound_is_below_the_true_error(seed, scaling, level, constant, solver):
    problem, step, norm = Problem.draw(seed, scaling), 2.0**-6, np.linalg.norm
    refs, G = problem.references([0, 2 * step], level, solver, constant), problem.scaled(step * problem.V)
    values, states = (part[..., level] for part in problem.truth(step))
    R, E = (linalg.cholesky(A) for A in (problem.B, problem.K + (constant + refs.metric.mu) * problem.B))
    exact, P = R @ states, (E @ states) @ (E @ states).conj().T
    results = [
        refs.exact(G),
        refs.standard(G, 3),
        refs.multipoint([0.5, 0.5], 2),
        refs.multipoint([0.5, 0.5], 6),
        refs.continuation(G, 1),
    ]
    for result in results:
        assert result.energy_errors.max() < 1e-6
        # The truth has a rounding error of its own.
        assert (abs(result.energies - constant - values) <= result.energy_errors + 2e-14).all()
        found = np.linalg.qr(R @ (problem.d[:, None] * result.states))[0]
        angle = norm(found - exact @ (exact.conj().T @ found), 2)
        left, right = (E @ (problem.d[:, None] * factor) for factor in result.factors)
        D = left @ right.conj().T
        for verify in (False, True) if result is results[2] else (False,):
            estimate = result.error_estimate(verify=verify)
            assert angle - 1e-13 <= estimate.angle < 1e-3
            assert 2 * norm(D - P) / (norm(D) + norm(P)) - 1e-13 <= estimate.error < 1e-2


@pytest.mark.parametrize("convert", [sparse.csr_array, aslinearoperator])
def test_a_change_on_a_light_entry_is_not_taken_for_rounding(convert):
    masses, values = np.ones(40), np.arange(1.0, 41)
    masses[0], shift = 2.0**-40, 1e-4 * np.eye(40)[0]
    H0, G, target = (convert(sparse.diags_array(masses * v)) for v in (values, 1, 1 + shift))
    refs = mpcore.References(H0, [G], overlap=sparse.diags_array(masses), solver="iterative")
    assert refs.multipoint([1], G=target).energy == pytest.approx(2 + 1e-4, abs=1e-12)


@pytest.mark.parametrize("convert", [sparse.csr_array, aslinearoperator])
def test_a_symmetry_must_hold_on_light_entries_too(convert):
    masses, swap = np.r_[1e-12, 1e-12, np.ones(38)], np.eye(40)[[1, 0, *range(2, 40)]]
    H0, S = convert(sparse.diags_array(masses * np.arange(1, 41))), sparse.diags_array(masses)
    refs = mpcore.References(H0, [S], overlap=S, solver="iterative")
    with pytest.raises(mpcore.InputError, match="must commute with H0"):
        refs.transformed([(0, swap)])


def test_nor_does_it_without_an_overlap():
    """A stiff positive block beside a chain puts Gershgorin's bound at −1e13."""
    N = 100
    chain = sparse.diags_array([-1.0, 2.0, -1.0], offsets=[-1, 0, 1], shape=(N, N))
    H = sparse.block_diag([chain, sparse.csr_array(1e13 * (np.ones((4, 4)) + np.eye(4)))], format="csr")
    pairs = lowest(H, None, 2, "factorised")
    assert_allclose(pairs.values, 2 - 2 * np.cos(np.pi * np.array([1, 2]) / (N + 1)), atol=1e-13)
    assert pairs.errors.max() < 1e-10


def test_an_exceptional_point_in_a_reduced_basis_does_not_depend_on_the_scaling():
    def nearest(problem):
        H, V, S = (problem.scaled(A).toarray() for A in problem[:3])
        return singularity_near(AffineFamily(choose_solver(H, overlap=S), H, [V], range(1, 2)), 0.0).h

    problem = Problem.draw(1, "one light", N=100)
    assert nearest(problem) == pytest.approx(nearest(problem._replace(d=np.ones(100))), rel=1e-8)
