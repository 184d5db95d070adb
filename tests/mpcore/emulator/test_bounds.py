"""No trusted bound lies below the true error, which a dense solve gives."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import linalg, sparse
from scipy.optimize import linprog
from scipy.sparse.linalg import aslinearoperator

from mpcore import ConvergenceError, DegenerateLevelError
from mpcore.emulator import AffineProblem, Emulator
from mpcore.reduction.envelope import ConcaveEnvelope
from tests import contour
from tests.mpcore.emulator.audit import audit as audit_function
from tests.mpcore.emulator.audit import check_fewer_points
from tests.problems import paper, random_hermitian

# Many of these boxes hold a crossing, where tol cannot be met.
pytestmark = pytest.mark.filterwarnings("ignore:After .* solves:RuntimeWarning")

LADDER, FIRST = np.diag(np.arange(100.0)), np.diag(np.eye(100)[0])
FORMS = {"dense": np.asarray, "sparse": sparse.csr_array, "free": lambda A: aslinearoperator(np.asarray(A))}


def audit(model, H0, A, points, S=None):
    if S is None:
        return audit_function(model, lambda *theta: H0 + np.tensordot(theta, A, 1), points)
    root = linalg.cholesky(S)
    inverse = np.linalg.inv(root)
    H0, *A = (inverse.conj().T @ M @ inverse for M in (H0, *A))
    return audit_function(model, lambda *theta: H0 + np.tensordot(theta, A, 1), points, root)


def sectors(rng, parameters, complex_):
    """Three symmetry sectors, two of them equal, whose levels run through each other; in a random basis."""

    def operator(diagonal, strength):
        one, two = (np.diag(d) + strength * random_hermitian(rng, 24, complex_) for d in diagonal)
        return linalg.block_diag(one, two, two)

    rungs = np.arange(24.0)
    H0 = operator([rungs, rungs + rng.uniform(-0.5, 0.5)], 0.5)
    A = [operator(np.outer(rng.uniform(-0.7, 0.7, 2), np.ones(24)), 0.4) for _ in range(parameters)]
    U = np.linalg.eigh(random_hermitian(rng, 72, complex_))[1]
    return [U @ M @ U.conj().T for M in (H0, *A)]


@pytest.mark.parametrize("seed", range(24))
def test_crossings_and_repeated_levels_in_any_unit(seed, monkeypatch):
    check_fewer_points(monkeypatch)
    rng = np.random.default_rng(seed)
    parameters, unit = 1 + seed % 4, 10.0 ** rng.choice([-20, 0, 12])
    H0, *A = (unit * M for M in sectors(rng, parameters, complex_=seed % 3 == 0))
    H0 = H0 + unit * rng.choice([0, 1e4]) * np.eye(72)
    S = None
    if seed % 5 == 0:
        T = np.eye(72) + 0.8 * random_hermitian(rng, 72, seed % 3 == 0)
        S, H0, *A = (T @ M @ T for M in (np.eye(72), H0, *A))
    # A choice of levels that is isolated at the centre, though not all over the box.
    cuts = [0, *1 + np.flatnonzero(np.diff(linalg.eigvalsh(H0, S)) > 1e-6 * unit)]
    first = rng.integers(3)
    levels = range(cuts[first], cuts[first + rng.integers(1, 3)])
    box = [(-0.8 / parameters, 0.8 / parameters)] * parameters
    model = Emulator.train(H0, A, box, level=levels, overlap=S, mu="auto", budget=2**parameters + 6)
    inside = rng.uniform(-0.8, 0.8, (40, parameters)) / parameters
    estimates = audit(model, H0, A, np.concatenate([inside, 4 * inside[:20], model.nodes]), S)[1]
    spectra = [linalg.eigvalsh(H0 + np.tensordot(theta, A, 1), S) for theta in inside]
    gaps = np.diff(spectra, prepend=-np.inf)[:, [levels.start, levels.stop]].min(axis=1)
    assert estimates.trusted[:40].sum() >= (gaps > 0.2 * unit).sum() / 2


@pytest.mark.parametrize("seed", range(12))
def test_any_nodes_with_or_without_derivatives(seed):
    """One node, nodes on a line, repeated nodes, and points outside their hull."""
    rng = np.random.default_rng(seed)
    H0, *A = sectors(rng, 2, complex_=seed % 2 == 0)
    problem = AffineProblem(H0, A, range(3 * (seed % 2), 3 * (seed % 2) + 3))
    nodes = rng.uniform(-0.3, 0.3, (1 + seed // 2, 2))
    if seed % 3 == 0:
        nodes[:, 1] = 0.5 * nodes[:, 0]
    solves = [problem.solve(node) for node in (*nodes, nodes[0])]
    points = np.concatenate([rng.uniform(-1, 1, (30, 2)), nodes + 0.01, nodes])
    for derivatives in (False, True):
        estimates = audit(Emulator.from_solves(problem, solves, derivatives=derivatives), H0, A, points)[1]
        assert estimates.trusted[-len(nodes) :].all()
        assert (estimates.angle[-len(nodes) :] < 1e-9).all()


@pytest.mark.parametrize("form", FORMS)
def test_a_crossing_inside_the_box(form):
    with pytest.warns(RuntimeWarning, match=r"to 0 at θ = \(1\): levels may cross"):
        model = Emulator.train(FORMS[form](LADDER), [FORMS[form](FIRST)], [(0, 2)], budget=8)
    points = np.array([0, 0.5, 1 - 1e-3, 1 + 1e-3, 1.5, 2])
    assert model(points).energy == pytest.approx(np.minimum(points, 1), abs=1e-9)
    assert (audit(model, LADDER, [FIRST], points[:, None])[1].angle < 1e-4).all()
    assert not model.converged
    assert not model(1).error_estimate().trusted
    assert "cross" in model(1).error_estimate().reason


@pytest.mark.parametrize("form", FORMS)
def test_a_crossing_outside_the_box(form):
    model = Emulator.train(FORMS[form](LADDER), [FORMS[form](FIRST)], [(0, 0.5)])
    assert model.converged
    assert ("assumes" in model(0.2).error_estimate().reason) == (form == "free")
    beyond = model(1.5).error_estimate()
    assert beyond.residual < 1e-8  # the old ground state is still an eigenstate
    assert not beyond.trusted
    assert "outside" in beyond.reason
    assert audit(model, LADDER, [FIRST], np.linspace(-1, 3, 41)[:, None])[1].trusted[10:17].all()


def test_a_bound_that_reaches_zero_is_no_evidence_of_a_crossing():
    """At θ = 1, Weyl's inequality lets the gap of 1 close, but only the top level moves."""
    problem = AffineProblem(LADDER, [-np.diag(np.eye(100)[99])])
    estimate = Emulator.from_solves(problem, [problem.solve([0])])(1).error_estimate()
    assert not estimate.trusted
    assert "cross" not in estimate.reason


def test_a_curve_of_crossings_between_the_checked_points():
    hop = np.diag(np.arange(99) > 0, 1) + np.diag(np.arange(99) > 0, -1) * 1.0  # leaves the first site alone
    model = Emulator.train(LADDER, [FIRST, hop], [(0, 2), (0.1, 1.6)])
    curve = np.array([(np.linalg.eigvalsh((LADDER + t * hop)[1:, 1:])[0], t) for t in np.linspace(0.2, 1, 9)])
    assert not model(curve).error_estimate().trusted.any()
    for step in (1e-9, 1e-5, 1e-3, 0.1):
        beside = np.concatenate([curve - np.array([step, 0]), curve + np.array([step, 0])])
        estimates = audit(model, LADDER, [FIRST, hop], beside)[1]
    assert (estimates.angle < 1e-3).all()


@pytest.mark.parametrize("level", [1, 2])
def test_a_level_that_no_corner_sees_is_found(level):
    """One level comes down from far above and goes far below, so at the middle it takes the place."""
    H0, A = LADDER.copy(), np.zeros((100, 100))
    H0[50, 50], A[50, 50] = 20.5, -41.0
    model = Emulator.train(H0, [A], [(0, 1)], level=level, budget=12)
    points = np.linspace(0, 1, 201)[:, None]
    assert audit(model, H0, [A], points)[1].trusted.mean() > 0.95
    assert model(19.9 / 41).energy == pytest.approx({1: 0.6, 2: 1}[level])


def test_inexact_solves_are_charged_to_the_bound(monkeypatch):
    """The state above is mixed with a higher one, so that its energy comes out too high."""
    problem, states = AffineProblem(LADDER, [FIRST]), np.eye(100)[:2]
    states[1, 1:3] = np.sqrt([0.9, 0.1])

    def inexact(H, levels):
        return problem.solver.residual_bounds(H, np.diag(states @ H @ states.T), states)

    monkeypatch.setattr(problem.solver, "eigenpairs", inexact)
    model = Emulator.from_solves(problem, [problem.solve([theta], derivatives=False) for theta in (0, 0.5)])
    points = np.linspace(0, 1.2, 25)
    estimates = audit(model, LADDER, [FIRST], points[:, None])[1]
    assert estimates.trusted[:11].all()
    assert (estimates.gap <= np.maximum(1 - points, 0)).all()


def test_a_solve_that_missed_the_lowest_level_is_refuted():
    problem = AffineProblem(LADDER, [FIRST])
    missed = replace(problem.solve([1.5]), lower_bounds=np.array([1.5, 2]), states=np.eye(100)[:1])
    with pytest.raises(ConvergenceError, match=r"missed a low level at θ = \[1.5\]"):
        Emulator.from_solves(problem, [missed, problem.solve([2])])


def test_rounding_is_allowed_for_and_ends_the_training():
    H0, V1, V2, *_ = paper()
    with pytest.warns(RuntimeWarning, match="No further solve would help"):
        model = Emulator.train(H0 + V1, [V2], [(0, 0.1)], tol=1e-16)
    estimates = audit(model, H0 + V1, [V2], np.linspace(0, 0.1, 20)[:, None])[1]
    assert len(model.nodes) < 15
    assert estimates.angle.max() < 1e-9


@pytest.mark.parametrize("form", ["dense", "sparse"])
def test_a_hard_wall_costs_no_accuracy(form):
    x = np.linspace(-1, 1, 120)
    inside, hop = abs(x) < 0.8, np.eye(120, k=1) + np.eye(120, k=-1)
    H0, A = np.diag(np.where(inside, 200, 1e14)) - 100 * hop, np.diag(x)
    model = Emulator.train(FORMS[form](H0), [FORMS[form](A)], [(-2, 3)])
    state = np.linalg.eigh((H0 + 0.7 * A)[np.ix_(inside, inside)])[1][:, 0]
    found = model(0.7).state()[inside]
    assert model.converged
    assert np.linalg.norm(found - (found @ state) * state) <= model(0.7).error_estimate().angle + 1e-12


@pytest.mark.parametrize("level", [0, range(3)])
def test_the_distance_of_the_paper_is_bounded_too(level):
    H0, V1, V2, _, V4 = paper()
    problem = AffineProblem(H0, [V1, V2 / 5, V4 / 5], level)
    nodes = [(1, x, y) for x in (0, 0.5) for y in (0, 0.5)]
    model = Emulator.from_solves(problem, [problem.solve(node) for node in nodes], derivatives=False)
    for x, y in np.random.default_rng(0).uniform(0, 0.5, (10, 2)):
        result, exact = model([1, x, y]), contour.projector(H0 + V1 + x * V2 / 5 + y * V4 / 5, model.levels)
        error = contour.distance(H0, np.asarray(result), exact)
        assert error < result.error_estimate().error < 100 * error


def test_the_state_in_a_gap_deep_inside_the_spectrum():
    N = 301
    hops = np.where((np.arange(N - 1) % 2 == 0) == (np.arange(N - 1) < N // 2), 1.0, 0.4)
    H0 = sparse.diags_array([hops, hops], offsets=[1, -1])
    A = sparse.diags_array(np.exp(-(((np.arange(N) - N // 2) / 3) ** 2)))
    model = Emulator.train(H0, [A], [(-0.3, 0.4)], near=0.03)
    assert model.levels == range(150, 151)
    assert model.converged
    assert model.basis.shape[1] < 30
    estimates = audit(model, H0.toarray(), [A.toarray()], np.linspace(-1.5, 1.5, 31)[:, None])[1]
    assert estimates.trusted[12:19].all()
    assert not estimates.trusted[0]


def test_the_whole_spectrum_and_the_top_level():
    H0, A = np.diag([0.0, 1, 3]), 0.3 * np.ones((3, 3))
    for level in (2, range(3)):
        model = Emulator.train(H0, [A], [(0, 1)], level=level)
        assert audit(model, H0, [A], np.linspace(-1, 2, 7)[:, None])[1].trusted.all()


def test_a_level_that_is_repeated_all_over_names_its_group():
    H0, A = (np.kron(np.eye(2), M) for M in (LADDER[:30, :30], np.eye(30, k=1) + np.eye(30, k=-1)))
    with pytest.raises(DegenerateLevelError) as caught:
        Emulator.train(H0, [A], [(0, 1)])
    assert Emulator.train(H0, [A], [(0, 1)], level=caught.value.group).converged


@pytest.mark.parametrize("parameters", [1, 2, 3, 4])
def test_the_envelope_is_the_best_convex_combination(parameters):
    rng = np.random.default_rng(parameters)
    nodes = np.concatenate([list(np.ndindex((2,) * parameters)), rng.uniform(size=(9, parameters))])
    heights, points = 1e6 - rng.uniform(size=len(nodes)), rng.uniform(size=(15, parameters))
    points[:5, 0] = 1  # on a face
    envelope = ConcaveEnvelope(nodes, heights)
    reached, found = envelope.interpolate(nodes, points), envelope.interpolate(heights[:, None], points)[:, 0]
    conditions = np.vstack([nodes.T, np.ones(len(nodes))])
    best = [1e6 - linprog(1e6 - heights, A_eq=conditions, b_eq=[*point, 1]).fun for point in points]
    assert reached == pytest.approx(points, abs=1e-12)
    assert found == pytest.approx(best, abs=1e-7)
