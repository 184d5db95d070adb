"""`multipoint train`, from files to a saved emulator."""

from pathlib import Path

import numpy as np
import pytest
from distributed import LocalCluster
from scipy import io, linalg, sparse

from mpcore.emulator import AffineProblem, Emulator
from multipoint_explorer.cli.main import main

X = np.linspace(-1, 1, 80)
HOP = np.eye(80, k=1) + np.eye(80, k=-1)
H0, WELL, TILT, S = 40 * (2 * np.eye(80) - HOP), np.diag(X**2), np.diag(X), np.eye(80) + HOP / 4
COMMAND = "train H0.mtx terms.npz:well terms.npz:tilt --box 1 10 --box -3e0 4 --out model"


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    io.mmwrite("H0.mtx", sparse.coo_array(H0))
    np.savez("terms.npz", well=WELL, tilt=TILT, S=S, twice=np.kron(np.eye(2), H0[:40, :40]), one=np.eye(80))


def run(more=""):
    return main(f"{COMMAND} {more}".split())


def test_the_saved_model_agrees_with_a_dense_solve(capsys):
    assert run("--level 1 --group 2 --overlap terms.npz:S --observable x terms.npz:tilt") == 0
    assert "checked points. Wrote model" in capsys.readouterr().out
    assert not Path("model.partial").exists()
    result = Emulator.load("model")([2, -0.1])
    values, states = linalg.eigh(H0 + 2 * WELL - 0.1 * TILT, S, subset_by_index=(1, 2))
    assert result.energy == pytest.approx(values.sum())
    assert result.expectation("x") == pytest.approx(np.trace(states.T @ TILT @ states), abs=1e-4)
    assert run() == 1
    assert "--force" in capsys.readouterr().err


def test_an_interrupted_command_resumes_on_a_cluster(monkeypatch, capsys):
    solve = AffineProblem.solve

    def interrupt(problem, theta):
        if len(list(Path("model.partial").iterdir())) == 3:
            raise KeyboardInterrupt
        return solve(problem, theta)

    with monkeypatch.context() as patch:
        patch.setattr(AffineProblem, "solve", interrupt)
        assert run() == 130
    assert "resume" in capsys.readouterr().err
    assert not Path("model").exists()
    Path("model.partial/.cut-short.partial").touch()  # as a kill leaves it
    loopback = {"host": "127.0.0.1", "protocol": "tcp", "dashboard_address": None}
    with LocalCluster(n_workers=1, processes=False, **loopback) as cluster:
        assert run(f"--scheduler {cluster.scheduler_address}") == 0
        remote = cluster.workers[0].state.executed_count
    assert not Path("model.partial").exists()
    assert run("--out whole") == 0
    resumed, whole = Emulator.load("model"), Emulator.load("whole")
    assert remote == len(whole.nodes) - 3
    np.testing.assert_array_equal(resumed.nodes, whole.nodes)


def test_a_spent_budget_writes_what_was_reached_and_fails(capsys):
    assert run("--budget 4") == 1
    assert "After 4 solves" in capsys.readouterr().err
    assert not Emulator.load("model").converged
    options = "--box 0 1 --out model --force"
    assert main(f"train terms.npz:twice terms.npz:one {options}".split()) == 1
    assert len(list(Path("model.partial").iterdir())) == 4  # a mistaken command loses no solve
    assert run("--force") == 0
    assert Emulator.load("model").converged


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("H0.mtx terms.npz", "Name one as in terms.npz:"),
        ("H0.mtx absent.mtx", "absent.mtx"),
        ("H0.mtx terms.npz:well terms.npz:tilt", "once for each of the 2"),
        ("H0.mtx terms.npz:well --tol 2", "between 0 and 1"),
        ("H0.mtx terms.npz:well --group 0", "--group"),
        ("H0.mtx terms.npz:well --level -1", "levels 0 to 79"),
        ("H0.mtx terms.npz:well --observable x H0.mtx --observable x terms.npz:tilt", "the name 'x'"),
        ("H0.mtx terms.npz:well --out .", "is a folder"),
        ("terms.npz:twice terms.npz:one", "--level 0 --group 2"),
    ],
)
def test_bad_input_leaves_nothing_behind(arguments, message, capsys):
    assert main(f"train --box 0 1 --out model {arguments}".split()) == 1
    assert message in capsys.readouterr().err
    assert sorted(path.name for path in Path().iterdir()) == ["H0.mtx", "terms.npz"]
