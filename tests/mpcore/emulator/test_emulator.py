"""Training, queries, and resuming; also on a real local Dask cluster."""

import pickle
import shutil
import threading
from concurrent.futures import ThreadPoolExecutor
from operator import attrgetter, methodcaller
from pathlib import Path

import numpy as np
import pytest
from distributed import Client, LocalCluster
from scipy import sparse
from scipy.linalg import eigh, eigvalsh
from scipy.sparse.linalg import aslinearoperator

from mpcore import InputError, References
from mpcore.emulator import AffineProblem, Emulator
from tests.problems import paper

X = np.linspace(-1, 1, 90)
H0 = 40 * (2 * np.eye(90) - np.eye(90, k=1) - np.eye(90, k=-1))
A = [np.diag(X**2), np.diag(X)]
BOX = [(0.5, 10), (-4, 5)]
POINTS = np.random.default_rng(0).uniform(*np.transpose(BOX), (12, 2))


@pytest.fixture(scope="module")
def model():
    return Emulator.train(H0, A, BOX, observables={"x": A[1], "kinetic": sparse.csr_array(H0)})


def exact(theta):
    values, vectors = np.linalg.eigh(H0 + theta[0] * A[0] + theta[1] * A[1])
    return values[0], vectors[:, 0]


def assert_same(first, second):
    np.testing.assert_array_equal(first.nodes, second.nodes)
    np.testing.assert_array_equal(first.basis, second.basis)
    np.testing.assert_array_equal(first.bounds, second.bounds)


class Interrupt:
    """A progress callback that stops the training once the folder holds some solves."""

    def __init__(self, folder, solves):
        self.folder, self.solves = folder, solves

    def __call__(self, fraction):
        if len(list(self.folder.iterdir())) >= self.solves:
            raise KeyboardInterrupt


def test_training_meets_the_tolerance_where_it_says(model):
    assert model.converged
    assert {tuple(node) for node in model.nodes[:4]} == {(a, b) for a in BOX[0] for b in BOX[1]}
    assert 4 < len(model.nodes) <= 16
    assert len(model.checked) > 2000
    assert model(model.checked).error_estimate().angle == pytest.approx(model.bounds, rel=1e-4)
    assert model.bounds.max() <= 1e-4


def test_a_query_against_a_dense_solve(model):
    for theta in POINTS:
        result, (energy, state) = model(theta), exact(theta)
        assert isinstance(result.energy, float)
        assert result.error_estimate().trusted is True
        assert abs(result.energy - energy) <= result.energy_error < 1e-7
        assert np.linalg.norm(result.state(like=state) - state) <= result.error_estimate().angle < 2e-4
        assert result.expectation("x") == pytest.approx(state @ A[1] @ state, abs=1e-4)
        assert result.expectation("kinetic") == pytest.approx(state @ H0 @ state, abs=1e-4)
        assert result @ X == pytest.approx(state * (state @ X), abs=1e-4)


def test_many_points_at_once(model):
    results = model(POINTS.reshape(3, 4, 2))
    assert results.energy.shape == results.error_estimate().reason.shape == (3, 4)
    assert results.energy.ravel() == pytest.approx([exact(theta)[0] for theta in POINTS])
    assert results.state()[2, 1] == pytest.approx(model(POINTS[9]).state(), abs=1e-10)
    assert (results.state() @ model(model.nodes[0]).state() > 0).all()
    assert results[2][1].expectation("x") == results[2, 1].expectation("x") == results.expectation("x")[2, 1]
    assert pickle.loads(pickle.dumps(model))(POINTS).energy == pytest.approx(results.energy.ravel())


def test_expectation_values_of_a_complex_group():
    hop = np.eye(40, k=1)
    H, current = np.diag(np.arange(40.0)) + 0.3 * (hop + hop.T), 1j * (hop - hop.T)
    result = Emulator.train(H, [current], (0, 1), 1e-7, level=range(1, 3), observables=[current])(0.4)
    states = np.linalg.eigh(H + 0.4 * current)[1][:, 1:3]
    assert result.expectation(0) == pytest.approx(np.trace(states.conj().T @ current @ states).real, abs=1e-6)
    with pytest.raises(InputError, match="no single state"):
        result.state()


@pytest.mark.parametrize("form", [sparse.csr_array, aslinearoperator])
@pytest.mark.parametrize("overlap", [False, True])
def test_every_kind_of_operator_against_a_dense_solve(form, overlap):
    S = np.eye(90) + (np.eye(90, k=1) + np.eye(90, k=-1)) / 4 if overlap else None
    model = Emulator.train(
        form(H0), [form(A[0])], (1, 2), overlap=S if S is None else form(S), observables=[form(A[0])]
    )
    assert model.converged
    state = eigh(H0 + 1.2 * A[0], S)[1][:, 0]
    assert abs(model(1.2).expectation(0) - state @ A[0] @ state) <= model(1.2).expectation_error(0) < 1e-3
    for theta in (1.2, 1.7):
        assert (
            abs(model(theta).energy - eigvalsh(H0 + theta * A[0], S)[0]) <= model(theta).energy_error < 1e-7
        )


def test_given_nodes_are_eigenvector_continuation():
    K, V1, V2, _, V4 = paper()
    nodes, problem = [(0, 0), (0.2, 0), (0, 0.2)], AffineProblem(K + V1, [V2, V4])
    refs, solves = References(K + V1, [x * V2 + y * V4 for x, y in nodes]), [*map(problem.solve, nodes)]
    for order in (0, 1):
        model = Emulator.from_solves(problem, solves, derivatives=bool(order), box=[(0, 0.2)] * 2)
        assert model.basis.shape[1] == 3 * (1 + 2 * order)
    plain = Emulator.from_solves(problem, solves, derivatives=False)
    assert np.asarray(plain([0.1, 0.05])) == pytest.approx(
        np.asarray(refs.continuation(0.1 * V2 + 0.05 * V4))
    )
    assert model.next_node().tolist() == [0.2, 0.2]
    assert model.next_node([(0.01, 0), (0.1, 0.07)]).tolist() == [0.1, 0.07]
    assert model.next_node(nodes) is None


def test_the_budget_ends_with_what_was_reached():
    with pytest.warns(RuntimeWarning, match="largest trusted bound is .* budget of 5 solves"):
        model = Emulator.train(H0, A, [(0.5, 3), (0, 0.5)], tol=1e-8, budget=5)
    assert len(model.nodes) == 5
    assert not model.converged
    assert 1e-8 < model.bounds.max() < 1


def test_a_parameter_may_be_held_fixed():
    model = Emulator.train(H0, A, [(1, 1), (0, 0.5)])
    assert model.converged
    assert model([1, 0.2]).energy == pytest.approx(exact([1, 0.2])[0])


def test_progress(capsys, monkeypatch):
    monkeypatch.setattr("mpcore.progress.QUIET_SECONDS", 0)
    fractions = []
    Emulator.train(H0, A, BOX, progress=fractions.append)
    assert fractions == sorted(fractions)
    assert len(set(fractions)) > 4
    assert fractions[-1] == 1
    assert not capsys.readouterr().err
    Emulator.train(H0, A, BOX)
    assert "Solve 5 of at most 60" in capsys.readouterr().err


def test_resuming_repeats_no_solve_but_a_damaged_one(model, tmp_path, monkeypatch):
    with pytest.raises(KeyboardInterrupt):
        Emulator.train(H0, A, BOX, checkpoint=tmp_path, progress=Interrupt(tmp_path, 5))
    damaged = min(tmp_path.iterdir())
    damaged.write_bytes(damaged.read_bytes()[:-100])
    calls = count_solves(monkeypatch)
    with ThreadPoolExecutor(2) as threads:
        assert_same(Emulator.train(H0, A, BOX, checkpoint=tmp_path, executor=threads), model)
    assert len(calls) == len(model.nodes) - 4


def count_solves(monkeypatch):
    calls, solve = [], AffineProblem.solve
    monkeypatch.setattr(AffineProblem, "solve", lambda *given: calls.append(given[1]) or solve(*given))
    return calls


@pytest.mark.parametrize("batch", [2, 1])
def test_a_released_checkpoint_resumes(batch, tmp_path, monkeypatch):
    """It was written with batch=2. Another batch chooses other points, and still uses the stored ones."""
    shutil.copytree(Path(__file__).parent / "fixtures" / "checkpoint-1", tmp_path, dirs_exist_ok=True)
    ladder, hop, calls = (
        np.diag(np.arange(12.0)),
        np.eye(12, k=1) + np.eye(12, k=-1),
        count_solves(monkeypatch),
    )
    model = Emulator.train(ladder, [hop], [(0, 1)], checkpoint=tmp_path, batch=batch)
    assert not calls
    assert model.converged
    assert batch == 1 or model.nodes.ravel() == pytest.approx([0, 1, 0.40411229, 0.80859375])
    assert abs(model(0.3).energy - eigvalsh(ladder + 0.3 * hop)[0]) <= model(0.3).energy_error < 1e-8


@pytest.mark.parametrize("solver", ["dense", "factorised", "iterative"])
@pytest.mark.parametrize("level", [range(1), range(2, 4)])
def test_a_resolvent_saves_the_eigensolve(solver, level, monkeypatch):
    problem, nodes = AffineProblem(sparse.csr_array(H0), A[:1], level, solver=solver), (1.0, 1.3)
    resolvents = [problem.solver.resolvent(problem.solver.operator(H0 + t * A[0]), level) for t in nodes]
    for resolvent in resolvents:
        resolvent.exact_endpoints()
    monkeypatch.setattr(problem.solver, "eigenpairs", None)
    solves = [problem.solve([t], resolvent=r) for t, r in zip(nodes, resolvents, strict=True)]
    values = eigvalsh(H0 + A[0])[: level.stop + 1]
    assert (solves[0].lower_bounds <= values).all()
    assert solves[0].lower_bounds == pytest.approx(values, rel=1e-2)
    result = Emulator.from_solves(problem, solves)(1.1)
    assert abs(result.energy - eigvalsh(H0 + 1.1 * A[0])[level].sum()) <= result.energy_error < 1e-3


def test_an_untrusted_number_comes_with_a_warning(model):
    results = model([[1, 0], [-300, 0]])
    assert results.trusted.tolist() == [True, False]
    for read in (
        attrgetter("energy"),
        attrgetter("energies"),
        methodcaller("expectation", "x"),
        methodcaller("matrix", "x"),
    ):
        with pytest.warns(
            RuntimeWarning, match=r"untrusted at 1 of 2 points, such as θ = \(-300, 0\). θ lies outside"
        ):
            read(results)
        with pytest.warns(RuntimeWarning, match=r"untrusted at θ = \(-300, 0\)") as caught:
            read(model([-300, 0]))
        assert caught[0].filename == __file__
        read(results[results.trusted])
    assert "untrusted" in repr(results[1])


def test_an_executor_solves_several_points_at_a_time(monkeypatch):
    meeting, solve = threading.Barrier(2, timeout=60), AffineProblem.solve

    def in_company(problem, theta):
        meeting.wait()
        return solve(problem, theta)

    monkeypatch.setattr(AffineProblem, "solve", in_company)
    with ThreadPoolExecutor(2) as threads, pytest.warns(RuntimeWarning, match="budget"):
        assert len(Emulator.train(H0, A, BOX, tol=1e-9, budget=6, executor=threads).nodes) == 6


def test_a_preconditioner_and_an_energy_in_place_of_a_level():
    calls, inverse = [], np.linalg.inv(H0 + np.eye(90))
    values = np.linalg.eigvalsh(H0 + 1.1 * A[0])
    options = {"near": values[1] + 0.05, "preconditioner": lambda v: calls.append(1) or inverse @ v}
    model = Emulator.train(sparse.csr_array(H0), A[:1], (1, 1.2), **options)
    assert calls
    assert model.levels == range(1, 2)
    assert model(1.1).energy == pytest.approx(values[1])


def test_another_problem_takes_nothing_from_a_checkpoint(tmp_path):
    for form in (np.asarray, sparse.csr_array, aslinearoperator):
        for shift in (0, 1):
            found = Emulator.train(form(H0 + shift * np.eye(90)), A[:1], (1, 1.1), checkpoint=tmp_path)
            assert found(1).energy == pytest.approx(exact([1, 0])[0] + shift)


def test_another_solver_takes_nothing_from_a_checkpoint(tmp_path):
    """Or the advice to change it after a missed level would bring back the same solves, marked as counted."""
    problem = sparse.csr_array(H0), A[:1], (1, 1.1)
    models = [Emulator.train(*problem, solver=kind, checkpoint=tmp_path) for kind in ("iterative", "dense")]
    assert len(list(tmp_path.iterdir())) == sum(len(model.nodes) for model in models)


def test_nodes_that_share_a_large_coordinate():
    problem, large = AffineProblem(np.diag([1, -1]), [[[0, 1], [1, 0]], np.diag([1e-9, -1e-9])]), 1e9 / 7
    model = Emulator.from_solves(problem, [problem.solve([t, large]) for t in np.linspace(0, 1, 7)])
    assert model([0.4, large]).energy == pytest.approx(-np.hypot(8 / 7, 0.4))


def test_solves_of_another_problem_are_refused():
    """The two share their ground state at the node, but only the first has a wide gap."""
    wide, narrow = (AffineProblem(np.diag([0, gap, 9]), [np.diag([1, 0, 0])]) for gap in (5, 1))
    with pytest.raises(InputError, match="another problem"):
        Emulator.from_solves(narrow, [wide.solve([0])])
    with pytest.raises(InputError, match="list of what"):
        Emulator.from_solves(wide, wide.solve([0]))
    copy = pickle.loads(pickle.dumps(wide))
    assert Emulator.from_solves(wide, [copy.solve([0])])(2).energy == pytest.approx(2)


def test_the_phase_follows_any_layout_of_like(model):
    states = np.array([exact(theta)[1] for theta in POINTS[:4]]).reshape(2, 2, 90)
    assert model(POINTS[:4].reshape(2, 2, 2)).state(like=-states) == pytest.approx(-states, abs=1e-4)
    assert model(POINTS[0]).state(like=states[0, 0, :, None]) == pytest.approx(states[0, 0], abs=1e-4)
    with pytest.raises(InputError, match="state of 90 numbers"):
        model(POINTS[0]).state(like=[1, 0])


def test_an_interrupted_training_on_a_dask_cluster_resumes_to_the_same_model(tmp_path):
    problem = sparse.csr_array(H0), [sparse.csr_array(M) for M in A], BOX, 1e-7
    options = {"n_workers": 2, "threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None}
    with LocalCluster(**options) as cluster, Client(cluster, set_as_default=False) as client:

        def executed():
            return sum(client.run(lambda dask_worker: dask_worker.state.executed_count).values())

        whole = Emulator.train(*problem, executor=client)
        assert executed() == len(whole.nodes) > 6
        remote = {"executor": client.get_executor(pure=False), "checkpoint": tmp_path}
        with pytest.raises(KeyboardInterrupt):
            Emulator.train(*problem, **remote, progress=Interrupt(tmp_path, 6))
        before = executed()
        assert_same(Emulator.train(*problem, **remote), whole)
        assert len(whole.nodes) - 6 <= executed() - before < len(whole.nodes) - 4
    np.testing.assert_array_equal(Emulator.train(*problem).nodes, whole.nodes)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"A": A[0]}, "list of 1 to 4"),
        ({"A": []}, "list of 1 to 4"),
        ({"A": A * 3}, "list of 1 to 4"),
        ({"A": [A[0], np.eye(3)]}, "A2 has the shape"),
        ({"A": [A[0], np.eye(90, k=1)]}, "A2 is not Hermitian"),
        ({"box": BOX[:1]}, "one pair"),
        ({"box": [(0, 1), (2, 1)]}, "θ2 must go from low to high"),
        ({"box": [(0, 1), (0, np.inf)]}, "finite"),
        ({"box": [(0, 1), (0,)]}, "real numbers"),
        ({"box": []}, "is empty"),
        ({"tol": 0}, "between 0 and 1"),
        ({"tol": "1e-4"}, "between 0 and 1"),
        ({"budget": 3}, "from 4 to"),
        ({"batch": 0}, "batch must be"),
        ({"level": 90}, "from 0 to 89"),
        ({"level": -1}, "from 0 to 89"),
        ({"level": 1, "near": 2}, "not both"),
        ({"H0": 1e-160 * H0, "A": [1e-160 * M for M in A]}, "the norm 1.6e-158"),
        ({"box": [(0, 1), (0, 1e200)]}, "too large"),
        ({"executor": "a cluster"}, "executor must be"),
        ({"overlap": -np.eye(90)}, "positive"),
        ({"observables": {"x": np.eye(2)}}, "observable 'x' has the shape"),
        ({"observables": np.eye(90)}, "dict or a list"),
        ({"checkpoint": __file__}, "is a folder"),
    ],
)
def test_bad_input_to_training(change, message):
    with pytest.raises(InputError, match=message):
        Emulator.train(**{"H0": H0, "A": A, "box": BOX} | change)


@pytest.mark.parametrize("theta", [1, [1, 2, 3], [1, np.nan], [1, 1j], "ab", [], [1e300, 0]])
def test_a_bad_query(model, theta):
    with pytest.raises(InputError, match="θ"):
        model(theta)


def test_an_unknown_observable_names_the_known_ones(model):
    with pytest.raises(InputError, match="'x', 'kinetic'"):
        model([1, 0]).expectation("y")


def test_a_point_whose_residual_would_overflow_is_refused():
    Z, X = 1e90 * np.diag([1.0, -1.0]), 1e90 * np.array([[0.0, 1.0], [1.0, 0.0]])
    model = Emulator.train(Z, [X], [(0, 1)])
    assert model(1e59).energy == pytest.approx(-1e90 * np.hypot(1, 1e59))
    for query in (model, model.next_node):
        with pytest.raises(InputError, match="too far"):
            query([0, 0.37, 1e100])
