"""No bound lies below the true error, with a large constant in H0 and an overlap that is badly scaled.

All entries are small multiples of powers of two, so the constant and the scaling are exact. The truth comes
from the problem without them.
"""

import mpmath
import numpy as np
import pytest
from scipy import linalg, sparse

import mpcore
from tests.mpcore.emulator.audit import check_fewer_points

N, SOLVERS = 24, ["dense", "factorised", "iterative"]


class ScaledProblem:
    """D (K + θ A + constant · M) D with the overlap D M D. D² spans twelve orders of magnitude."""

    def __init__(self, seed, solver, strength=1.0):
        rng = np.random.default_rng(seed)
        B, C = rng.integers(-4, 5, (2, N, N)) / 64 + 1j * (seed % 2) * rng.integers(-2, 3, (2, N, N)) / 64
        self.K, self.A = np.diag(np.arange(N)) + B + B.conj().T, strength * (C + C.conj().T)
        self.M = np.eye(N) + rng.integers(2) * (np.eye(N, k=1) + np.eye(N, k=-1)) / 4
        self.d = 2.0 ** rng.permutation([-10, 10, *rng.integers(-10, 11, N - 2)])
        self.constant = rng.choice([-1, 1]) * 2.0 ** rng.integers(8, 28)
        self.levels = range(first := rng.integers(2), first + rng.integers(1, 4))
        stored = np.asarray if solver == "dense" else sparse.csr_array
        operators = self.K + self.constant * self.M, self.A, self.M
        self.H0, self.term, overlap = (stored(np.outer(self.d, self.d) * X) for X in operators)
        self.options = {"level": self.levels, "overlap": overlap, "mu": "auto", "solver": solver}

    def check(self, result, theta, mu):
        values, vectors = linalg.eigh(self.K + theta * self.A, self.M)
        errors, exact = result.energies - self.constant - values[self.levels], vectors[:, self.levels]
        states, estimate = self.d[:, None] * result.states, result.error_estimate()
        outside = linalg.cholesky(self.M) @ (states - exact @ (exact.conj().T @ self.M @ states))
        assert np.linalg.norm(outside, 2) <= estimate.angle < 0.1
        root = linalg.cholesky(self.K + (self.constant + mu) * self.M)  # of the energy norm's weight
        left, right = (root @ (self.d[:, None] * factor) for factor in result.factors)
        A, P = left @ right.conj().T, root @ exact @ (root @ exact).conj().T
        assert 2 * linalg.norm(A - P) / (linalg.norm(A) + linalg.norm(P)) <= estimate.error
        assert (abs(errors) <= result.energy_errors).all()
        assert result.energy_errors.max() < 1e-3
        return errors, exact


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize("seed", range(12))
def test_the_bounds_of_the_series(seed, solver):
    problem = ScaledProblem(seed, solver, strength=2.0**-8)
    refs = mpcore.References(problem.H0, [0 * problem.term, problem.term], **problem.options)
    for result in (refs.multipoint([0.5, 0.5], 4), refs.standard(problem.term / 2, 4)):
        problem.check(result, 0.5, refs.metric.mu)


@pytest.mark.filterwarnings("ignore:After .* solves:RuntimeWarning")  # where rounding is the limit
@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize("seed", range(8))
def test_the_bounds_of_an_emulator(seed, solver, monkeypatch):
    check_fewer_points(monkeypatch, scattered=20)
    problem = ScaledProblem(seed, solver)
    options = problem.options | {"observables": [problem.term], "budget": 4, "progress": False}
    model = mpcore.Emulator.train(problem.H0, [problem.term], [(0, 1)], 10.0 ** -(3 + seed), **options)
    for result in model([0, 0.125, 0.5, 0.8125, 1]):
        errors, exact = problem.check(result, result.theta[0], model._reduced.mu)
        assert abs(errors.sum()) <= result.energy_error
        assert abs(
            result.expectation(0) - np.vdot(exact, problem.A @ exact).real
        ) <= result.expectation_error(0)


@pytest.mark.filterwarnings("ignore:After .* solves:RuntimeWarning")
@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize("seed", range(3))
def test_the_bounds_of_an_emulator_with_light_masses(seed, solver, monkeypatch):
    """Only the overlap is scaled, so the spectrum spans twelve orders of magnitude."""
    check_fewer_points(monkeypatch, scattered=20)
    rng, size, constant, levels = np.random.default_rng(seed), 14, 2.0 ** (6 * seed), range(seed % 2, 2)
    B, C = rng.integers(-4, 5, (2, size, size)) / 64
    masses = 4.0 ** -np.array([0] * (size - 3) + [rng.integers(5, 15), 18, 20])
    H0, A = np.diag(np.arange(1, size + 1) + constant * masses) + B + B.T, C + C.T
    options = {"overlap": np.diag(masses), "mu": "auto", "solver": solver, "budget": 3, "progress": False}
    model = mpcore.Emulator.train(H0, [A], [(0, 1)], level=levels, **options)
    for result in model([0, 0.375, 0.75]):
        with mpmath.workdps(40):
            scaling = mpmath.diag((masses**-0.5).tolist())
            H = mpmath.matrix(H0.tolist()) + float(result.theta[0]) * mpmath.matrix(A.tolist())
            exact = mpmath.eigsy(scaling * H * scaling, eigvals_only=True)
            errors = np.array([float(exact[k] - e) for k, e in zip(levels, result.energies, strict=True)])
        assert (abs(errors) <= result.energy_errors).all()
        assert abs(errors.sum()) <= result.energy_error < np.inf
