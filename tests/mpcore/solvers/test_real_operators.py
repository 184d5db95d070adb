"""Operators that people really have: every number is right, or marked."""

import gc
import pickle
import warnings
from concurrent.futures import ThreadPoolExecutor

import mpmath
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import sparse
from scipy.sparse.linalg import SuperLU, aslinearoperator

import mpcore
from mpcore import References
from mpcore.comparison import Family, fit_target, inspect
from tests import contour
from tests.problems import SOLVERS, chain, paper

K, V = chain(100), sparse.diags_array(np.linspace(-1, 1, 100) ** 2)
every_solver = pytest.mark.parametrize("solver", SOLVERS)


@every_solver
def test_an_estimate_that_cannot_name_the_level_shows_no_small_number(solver):
    H0, B = sparse.diags_array(np.arange(100.0)), sparse.diags_array(np.eye(100)[0])
    with warnings.catch_warnings(action="ignore", category=mpcore.GapWarning):
        result = References(H0, [0 * B, 0.2 * B], solver=solver).multipoint([-6.5, 7.5])
    guess, settled = result.error_estimate(), result.error_estimate(verify=True)
    assert (guess.error, guess.angle, guess.trusted) == (2, 1, False) and "verify=True" in guess.reason
    assert settled.error == pytest.approx(2 * 5**0.5 / 3) and settled.angle == pytest.approx(1)
    assert settled.trusted == (solver != "iterative") and "another level" in settled.reason


def test_verifying_at_a_degenerate_level_says_so():
    refs = References(np.diag([0.0, 1]), [np.zeros((2, 2))])
    estimate = refs.continuation(np.diag([1.0, 0])).error_estimate(verify=True)
    assert not estimate.trusted and estimate.error == 2 and "degenerate" in estimate.reason


@pytest.mark.filterwarnings("ignore::mpcore.GapWarning")
@every_solver
def test_given_pairs_of_another_level_are_named(solver):
    G = [V, 1.2 * V]
    spectra = [np.linalg.eigh((K + G_j).toarray()) for G_j in G]
    with pytest.warns(mpcore.InputWarning, match="holds level 1, but you asked for level 0"):
        refs = References(K, G, eigenpairs=[(e[1], U[:, 1]) for e, U in spectra], solver=solver)
    assert_allclose(refs.multipoint([1, 0], 0), contour.projector((K + V).toarray()), atol=1e-10)
    with pytest.warns(mpcore.InputWarning, match="level 0 and others further up"):
        References(
            K, [V], range(2), eigenpairs=[(spectra[0][0][:3:2], spectra[0][1][:, :3:2])], solver=solver
        )


@every_solver
def test_given_pairs_get_gap_warnings(solver):
    G = [V, V + sparse.eye_array(100)]
    pairs = [(e[0], U[:, 0]) for e, U in (np.linalg.eigh((K + G_j).toarray()) for G_j in G)]
    with pytest.warns(mpcore.GapWarning):
        References(K, G, eigenpairs=pairs, solver=solver)


@every_solver
@pytest.mark.parametrize("level", [1, 3, 33])
def test_the_pairs_of_a_ring(level, solver):
    ring = chain(128, closed=True)
    with pytest.raises(mpcore.DegenerateLevelError, match="2-fold") as caught:
        References(ring, [0 * ring], level, solver=solver)
    assert caught.value.group == range(level, level + 2)
    found = References(ring, [0 * ring], caught.value.group, solver=solver).eigenvalues
    assert_allclose(found, -2 * np.cos(np.pi * (level + 1) / 128), atol=1e-13)


@every_solver
@pytest.mark.parametrize("unit", [1e-22, 1e7, 1e17])
def test_a_target_on_the_line_is_fitted_there_in_any_units(unit, solver):
    with warnings.catch_warnings(action="ignore", category=mpcore.GapWarning):
        refs = References(unit * K, [unit * V, 1.2 * unit * V], solver=solver)
    assert refs.fit_alpha(1.1 * unit * V) == pytest.approx([0.5, 0.5], abs=1e-12)


def small_problem(unit, zero=0.0):
    C = np.ones((3, 3)) - np.eye(3)
    return unit * (np.diag([-1.0, 2, 5]) + zero * np.eye(3)), [0.1 * unit * C, 0.3 * unit * C]


@pytest.mark.parametrize("zero", [0, 1e3, -1e3])
@pytest.mark.parametrize("unit", [1e-22, 1, 1e9, 1e17])
def test_mu_auto_knows_neither_units_nor_the_zero_of_energy(unit, zero):
    H0, G = small_problem(1)
    values, vectors = np.linalg.eigh(H0 + G[0])
    mu = vectors[:, 0] @ (H0 + np.eye(3)) @ vectors[:, 0] + values[1] - values[0] + 1
    weight, target = np.diag((H0.diagonal() + mu) ** -0.5), 2 * G[0] + np.diag([0.1, 0, 0.2])
    plain = References(H0, G, mu=mu)
    refs = References(*small_problem(unit, zero), mu="auto")
    assert refs.metric.mu == pytest.approx(unit * (mu - zero))
    delta = np.linalg.norm(weight @ (G[1] - G[0]) @ weight, 2) / 2
    assert refs.smallness([0.5, 0.5]).delta_G == pytest.approx(delta)
    assert refs.fit_alpha(unit * target) == pytest.approx(plain.fit_alpha(target))
    assert fit_target(*small_problem(unit, zero), unit * target, mu="auto")[0] == pytest.approx(
        plain.fit_alpha(target)
    )
    exact, D = contour.projector(H0 + 2 * G[0]), contour.multipoint(H0, G, [0.5, 0.5], 2 * G[0], 2)[-1]
    assert refs.distance(refs.exact(2 * unit * G[0]), refs.multipoint([0.5, 0.5])) == pytest.approx(
        contour.distance(H0, exact, D, mu=mu), rel=1e-6
    )


@pytest.mark.filterwarnings("ignore::mpcore.GapWarning")
@pytest.mark.parametrize("unit", [1e-22, 1e9, 1e17])
def test_the_default_mu_warns_in_other_units_and_still_answers(unit):
    ring = chain(100, closed=True) + 2 * sparse.eye_array(100)  # singular, which rounding makes negative
    for H0, G in (small_problem(unit), *((unit * A, [unit * V, 1.2 * unit * V]) for A in (K, ring))):
        refs = References(H0, G)
        with pytest.warns(mpcore.InputWarning, match='mu="auto"'):
            assert 0 < refs.smallness([0.5, 0.5]).delta_G < np.inf


@pytest.mark.filterwarnings("error::mpcore.InputWarning")
def test_the_default_mu_is_quiet_on_the_papers_model():
    for M, depth in ((2, 1), (14, 1), (30, 0), (30, 1e-6), (200, 1)):
        H0, V1, *_ = paper(M)
        for level in range(3 if depth else 1):
            References(H0, [depth * V1], level).smallness([1])
    # A tunnel splitting is no measure of the units.
    H0 = np.array([[0, -1e-7, 0], [-1e-7, 0, 0], [0, 0, 1]])
    References(H0, [0 * H0]).smallness([1])


@pytest.mark.parametrize("wall", [1e13, -1e13, 1e30])
def test_a_wall_makes_no_level_degenerate(wall):
    H0, level = np.diag([1, 2, wall]), int(wall < 0)
    flip = np.array([[0, 1, 0], [1, 0, 0], [0, 0, 0]])
    refs = References(H0, [0 * flip, 0.1 * flip], level, mu="auto")
    assert refs.eigenvalues[:, 0] == pytest.approx([1, 1.5 - 0.26**0.5], rel=1e-13)
    report = inspect(Family(refs, kappa=0), np.array([0.5, 0.5]), 2, {"D": 2}, continuation=False)
    assert report.energies["exact"] == pytest.approx(1.5 - 0.2525**0.5, rel=1e-13)
    assert 0 < report.errors["D2"] < 1e-4


@pytest.mark.filterwarnings("ignore::mpcore.GapWarning")
@every_solver
@pytest.mark.parametrize("wall", [1e13, 1e20])
def test_a_penalty_acts_as_removing_its_sites(wall, solver):
    shuffle = np.random.default_rng(0).permutation(100)
    H, W = (sparse.csr_array(A)[shuffle][:, shuffle] for A in (K, V))
    inside = (shuffle >= 20) & (shuffle < 85)
    refs = References(H + sparse.diags_array(wall * ~inside), [W, 1.05 * W], solver=solver)
    H0, G = (A.toarray()[inside][:, inside] for A in (H, W))
    exact, D = (
        contour.projector(H0 + 1.02 * G),
        contour.multipoint(H0, [G, 1.05 * G], [0.6, 0.4], 1.02 * G, 2)[-1],
    )
    result = refs.multipoint([0.6, 0.4])
    assert_allclose(np.asarray(refs.exact(1.02 * W))[inside][:, inside], exact, atol=1e-10)
    assert_allclose(np.asarray(result)[inside][:, inside], D, atol=1e-10)
    assert result.energy == pytest.approx(np.linalg.eigvalsh(H0 + 1.02 * G)[0], abs=1e-9)
    error = contour.distance(H0, exact, D)
    assert refs.distance(refs.exact(1.02 * W), result) == pytest.approx(error, rel=0.05)
    assert error < result.error_estimate().error < 1e-2
    if solver != "iterative":
        assert mpcore.error_maps(refs, [0.6], [0.4])["D2"].item() == pytest.approx(error, rel=0.05)


@pytest.mark.parametrize("wrap", [sparse.csr_array, aslinearoperator])
def test_references_and_results_can_be_pickled(wrap):
    H0, base, direction, third = mpcore.example_2d(21)
    refs, G = References(wrap(H0), [wrap(base), base + 0.1 * direction]), base + 0.05 * third
    results = [
        refs.standard(G),
        refs.multipoint([0.5, 0.5]),
        refs.multipoint([0.5, 0.5], 1, G),
        refs.exact(G),
    ]
    results[0].error_estimate(), refs.smallness([0.5, 0.5])
    twin, twins = pickle.loads(pickle.dumps((refs, results)))
    assert_allclose(twin.standard(G).state(), results[0].state(), atol=1e-11)
    for result, copy in zip(results, twins, strict=True):
        assert copy.error_estimate().error == pytest.approx(result.error_estimate().error)


def test_no_factorization_is_left_for_another_thread_to_free():
    """SuperLU would leak it."""

    def work():
        H0, base, direction, third = mpcore.example_2d(21)
        refs = References(H0, [base, base + 0.1 * direction])
        refs.smallness([0.5, 0.5]), refs.multipoint([0.5, 0.5])
        with pytest.raises(StopIteration) as stopped:  # its traceback keeps the frames of a solve
            refs.multipoint([0.5, 0.6], 3, progress=lambda _, left=iter(range(3)): next(left))  # noqa: B008
        return refs, refs.standard(base + 0.1 * third), stopped

    with ThreadPoolExecutor(1) as pool:
        kept = pool.submit(work).result()
    assert kept and not any(isinstance(item, SuperLU) for item in gc.get_referents(*gc.get_objects()))


@pytest.mark.parametrize("order", [0, 4, 12])
def test_a_trusted_estimate_bounds_errors_at_the_level_of_rounding(order):
    H0, V1, V2, *_ = paper(10)
    G = [V1, V1 + (1e-3 if order else 1e-7) * V2]
    with mpmath.workdps(40):
        H = mpmath.matrix(H0.tolist()) + (mpmath.matrix(G[0].tolist()) + mpmath.matrix(G[1].tolist())) / 2
        state = mpmath.eigsy(H)[1][:, 0]
        exact = np.array((state * state.T).tolist(), float)
    result = References(H0, G).multipoint([0.5, 0.5], order)
    for estimate in (result.error_estimate(), result.error_estimate(verify=True)):
        assert estimate.trusted and contour.distance(H0, exact, np.asarray(result)) <= estimate.error < 2e-12


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"mu": "large"}, 'mu must be "auto" or a finite number'),
        ({"mu": 1}, "mu must be above 1.999"),
        ({"near": 0.0, "level": 3}, "either level or near"),
        ({"near": np.nan}, "near must be a finite"),
        ({"solver": "fast"}, "solver must be one of"),
        ({"solver": "dense", "preconditioner": V}, "Only the iterative solver"),
        ({"preconditioner": np.eye(3)}, "preconditioner must be a function"),
        ({"preconditioner": -sparse.eye_array(100)}, "preconditioner must be positive"),
        ({"overlap": np.eye(3)}, "The overlap has the shape"),
        ({"overlap": aslinearoperator(V), "solver": "factorised"}, "no matrix to factorise"),
        ({"overlap": aslinearoperator(sparse.triu(K))}, "The overlap is not Hermitian"),
    ],
)
def test_bad_options_are_named(options, message):
    with pytest.raises(mpcore.InputError, match=message):
        References(K, [V], **options)
