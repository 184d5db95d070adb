"""`multipoint sweep`, in one process and on a real local Dask cluster."""

import os

import numpy as np
import psutil
import pytest
from distributed import Client, LocalCluster
from scipy import io, linalg, sparse

import mpcore
from mpcore.maps import eigensolves
from mpcore.storage import Checkpoint
from multipoint_explorer import cache
from multipoint_explorer.cli.main import main
from multipoint_explorer.scenario import scenario_file
from multipoint_explorer.scenario.settings import Scenario
from tests import contour
from tests.elements import membrane


@pytest.fixture
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    H0, base, direction, _ = mpcore.example_2d(15)
    for name, matrix in (("H0", H0), ("a", base), ("b", base + 0.2 * direction)):
        io.mmwrite(f"{name}.mtx", matrix)
    return ["H0.mtx", "a.mtx", "b.mtx", "--resolution", "21", "--window", "0.3", "0.7", "0.3", "0.7"]


def sweep(*arguments):
    cache._values.clear()  # as in a new process
    return main(["sweep", *arguments])


def maps(folder):
    with np.load(f"{folder}/maps.npz") as arrays:
        return dict(arrays)


def same(first, second):
    return all(np.array_equal(values, maps(second)[key]) for key, values in maps(first).items())


def test_a_scenario_file_and_no_overwriting(tmp_path, capsys):
    (file := tmp_path / "s.multipoint").write_bytes(scenario_file.save(Scenario(resolution=31)))
    out = tmp_path / "out"
    assert sweep(str(file), "--out", str(out)) == 0
    assert maps(out)["D2"][15, 15] == pytest.approx(1.940859e-4, rel=1e-3)
    assert (out / "maps.png").read_bytes().startswith(b"\x89PNG")
    assert "100%" in capsys.readouterr().err

    assert sweep(str(file), "--out", str(out), "--order", "3") == 1
    assert "--force" in capsys.readouterr().err and "D3" not in maps(out)
    assert sweep(str(out / "scenario.multipoint"), "--out", str(out), "--order", "3", "--force") == 0
    assert "D3" in maps(out) and {path.name for path in tmp_path.iterdir()} == {"out", "s.multipoint"}
    (out / "notes.txt").touch()
    assert sweep(str(file), "--out", str(out), "--force") == 1
    assert (out / "notes.txt").exists()


def test_matrix_files_and_resuming(files, monkeypatch, tmp_path):
    counts, original = [], eigensolves.solve_chunk
    monkeypatch.setattr(eigensolves, "solve_chunk", lambda *task: counts.append(1) or original(*task))
    assert sweep(*files, "--out", "whole") == 0
    H0, *Gs = (io.mmread(name, spmatrix=False).toarray() for name in files[:3])
    G = 0.3 * Gs[0] + 0.7 * Gs[1]
    expected = contour.multipoint(H0, Gs, [0.3, 0.7], G, 2, nodes=40)[-1]
    assert maps("whole")["D2"][0, -1] == pytest.approx(
        contour.distance(H0, contour.projector(H0 + G), expected), rel=1e-3
    )

    total = len(counts)

    def interrupted(*task):
        if len(counts) == total + 12:
            raise KeyboardInterrupt
        counts.append(1)
        return original(*task)

    monkeypatch.setattr(eigensolves, "solve_chunk", interrupted)
    assert sweep(*files, "--out", "again") == 130
    assert not (tmp_path / "again").exists()
    counts.clear()
    assert sweep(*files, "--out", "again") == 0
    assert len(counts) == total - 12 and same("whole", "again")


def test_an_overlap_a_nearby_energy_a_unit_and_a_solver(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    K, V, S = membrane()
    for name, matrix in (("K", K), ("a", V), ("b", 1.2 * V), ("S", S)):
        io.mmwrite(f"{name}.mtx", matrix)
    root = np.linalg.inv(linalg.sqrtm(S.toarray()))
    H0, first = (root @ A.toarray() @ root for A in (K, V))
    near = str(np.linalg.eigvalsh(H0 + first)[0] + 3)
    flags = ["--overlap", "S.mtx", "--near", near, "--mu", "1", "--solver", "dense", "--resolution", "11"]
    assert sweep("K.mtx", "a.mtx", "b.mtx", *flags, "--window", "0", "1", "0", "1", "--out", "out") == 0
    assert "is level 0" in capsys.readouterr().err
    expected = contour.multipoint(H0, [first, 1.2 * first], [0.5, 0.5], 1.1 * first, 2, nodes=40)[-1]
    error = contour.distance(H0, contour.projector(H0 + 1.1 * first), expected)
    assert maps("out")["D2"][5, 5] == pytest.approx(error, rel=1e-3)
    saved, _ = scenario_file.load((tmp_path / "out/scenario.multipoint").read_bytes(), "saved")
    assert (saved.mu, saved.solver, saved.record.has_overlap) == (1, "dense", True)


@pytest.mark.parametrize(("kind", "size", "level"), [("factorised", 40, 20), ("iterative", 20, 1)])
def test_an_overlap_and_a_level_inside_the_spectrum(kind, size, level, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    sites, hops = np.arange(float(size)), np.eye(size, k=1) + np.eye(size, k=-1)
    H0, V, S = np.diag(sites + 0.2 * np.cos(2 * sites)), 0.1 * hops, np.diag(1 + sites / 5000)
    for name, matrix in (("H0", H0), ("a", V), ("b", 2 * V), ("S", S)):
        io.mmwrite(f"{name}.mtx", sparse.coo_array(matrix))
    used, solve = set(), eigensolves.solve_chunk
    monkeypatch.setattr(
        eigensolves, "solve_chunk", lambda *task: used.add(task[0].solver.kind) or solve(*task)
    )
    flags = f"--overlap S.mtx --near {level} --mu 3 --solver {kind} --resolution 11 --window 0 1 0 1"
    assert sweep("H0.mtx", "a.mtx", "b.mtx", *flags.split(), "--out", "out") == 0
    assert used == {kind}

    H0, V = (A / np.sqrt(np.outer(S.diagonal(), S.diagonal())) for A in (H0, V))
    levels = range(level, level + 1)
    expected = contour.multipoint(H0, [V, 2 * V], [0.5, 0.5], 1.5 * V, 2, levels, nodes=60)[-1]
    error = contour.distance(H0, contour.projector(H0 + 1.5 * V, levels), expected, mu=3)
    assert maps("out")["D2"][5, 5] == pytest.approx(error, rel=1e-3)


def test_negative_numbers_in_any_notation_are_values(monkeypatch):
    seen = []
    monkeypatch.setattr("multipoint_explorer.cli.sweeping.sweep", seen.append)
    main(["sweep", "a", "--out", "b", "--near", "-1e-3", "--window", "-1e-1", "1", "-.5", "1"])
    assert (float(seen[0].near), seen[0].window) == (-1e-3, [-0.1, 1, -0.5, 1])


def test_other_units_are_noticed(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    C = np.ones((3, 3)) - np.eye(3)
    for name, matrix in (("H0", np.diag([-1, 2, 5])), ("a", 0.1 * C), ("b", 0.3 * C)):
        np.save(name, 1e-19 * matrix)
    common = ["H0.npy", "a.npy", "b.npy", "--resolution", "11", "--near", "2.1e-19"]
    assert sweep(*common, "--out", "default") == 0
    assert "--mu auto" in capsys.readouterr().err
    assert sweep(*common, "--mu", "auto", "--out", "auto") == 0
    said = capsys.readouterr().err
    assert "--mu auto" not in said and "is level 1" in said


def test_dask_gives_the_same_numbers_also_when_a_worker_is_lost(files, monkeypatch):
    assert sweep(*files, "--out", "here") == 0
    options = {"n_workers": 2, "threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None}
    with LocalCluster(**options) as cluster, Client(cluster, set_as_default=False) as client:
        remote = [*files, "--scheduler", cluster.scheduler_address]
        assert sweep(*remote, "--out", "there") == 0
        assert sum(client.run(lambda dask_worker: dask_worker.state.executed_count).values()) > 10

        workers, saved, save = client.run(os.getpid), [], Checkpoint.save

        def lose_a_worker(self, *part):
            saved.append(save(self, *part))
            if len(saved) == 2:  # with the rest of this batch still under way
                psutil.Process(min(workers.values())).kill()

        monkeypatch.setattr(Checkpoint, "save", lose_a_worker)
        assert sweep(*remote, "--out", "despite") == 0
        assert set(client.run(os.getpid).values()) != set(workers.values())
    for folder in ("there", "despite"):
        for key, values in maps("here").items():
            np.testing.assert_allclose(maps(folder)[key], values, rtol=1e-6, atol=1e-12)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["H0.mtx", "a.mtx"], "at least two references"),
        (["H0.mtx"], "not a scenario file"),
        (["H0.mtx", "a.mtx", "absent.mtx"], "absent.mtx"),
        (["H0.mtx", "a.mtx", "b.mtx", "--order", "9"], "Order ℓ"),
        (["H0.mtx", "a.mtx", "b.mtx", "--level", "1"], "--level 1 --group 2"),
        (["H0.mtx", "a.mtx", "b.mtx", "--level", "1", "--near", "2"], "not both"),
        (["H0.mtx", "a.mtx", "b.mtx", "--near", "nan"], "nan"),
        (["H0.mtx", "a.mtx", "b.mtx", "--mu", "often"], "Energy unit"),
        (["H0.mtx", "a.mtx", "b.mtx", "--solver", "guess"], "none of auto, dense"),
        (["H0.mtx", "a.mtx", "b.mtx", "--overlap", "a.mtx"], "a.mtx: The overlap is not positive"),
        (["H0.mtx", "a.mtx", "b.mtx", "--scheduler", "nonsense://127.0.0.1"], "scheduler"),
    ],
)
def test_refusals_leave_nothing_behind(files, arguments, message, capsys, tmp_path):
    assert sweep(*arguments, "--out", "out") == 1
    assert message in capsys.readouterr().err
    assert not list(tmp_path.glob("out*"))
