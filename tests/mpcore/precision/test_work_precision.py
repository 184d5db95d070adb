"""`work_precision`, on clocks that count calls and so give the same table on every machine."""

import re
from itertools import count
from math import inf, isnan

import numpy as np
import pytest
from scipy import linalg, sparse
from scipy.sparse.linalg import aslinearoperator

import mpcore
from mpcore import Hamiltonian, InputError, work_precision
from mpcore.precision import Row, Table
from mpcore.precision.table import with_break_even

pytestmark = pytest.mark.filterwarnings("error")  # also the warning that an emulator never pays

METHODS = ["direct", "warm start", "standard", "multipoint", "continuation", "emulator"]
X, Z = np.array([[0.0, 1.0], [1.0, 0.0]]), np.diag([1.0, -1.0])
LINE = np.linspace(0, 1, 60)


def ticking(step=0.03):
    """Each reading is a step later."""
    readings = count()
    return lambda: step * next(readings)


class Charged:
    """A clock on which only the calls of a function take time."""

    def __init__(self, f, seconds=1.0):
        self.f, self.seconds, self.calls = f, seconds, 0

    def function(self, t):
        self.calls += 1
        return self.f(t)

    def __call__(self):
        return self.seconds * self.calls


def measured(H, points, level=0, tol=1e-6, sample=10):
    """No method is stopped."""
    return work_precision(H, points, level, tol, sample=sample, clock=ticking(), stop_early=False)


def hermitian(random, size, dtype=float):
    A = random.normal(size=(size, size)) + (1j * random.normal(size=(size, size)) if dtype is complex else 0)
    return (A + A.conj().T) / np.sqrt(8 * size)


def angles(row, H, points, levels):
    """Of a full run, against LAPACK on the dense matrices."""
    N = H.H0.shape[0]
    S = np.eye(N) if H.overlap is None else H.overlap @ np.eye(N)
    root, found = linalg.cholesky(S), []
    for point, states in zip(points, row.states(), strict=True):
        exact = linalg.eigh(H(point) @ np.eye(N), S)[1][:, levels]
        assert states.conj().T @ S @ states == pytest.approx(np.eye(len(levels)), abs=1e-8)
        found.append(np.linalg.norm(np.sin(linalg.subspace_angles(root @ exact, root @ states))))
    return np.array(found)


def family(kind, seed):
    """H, its points and its levels, in a random unit and with a random zero of energy."""
    random = np.random.default_rng(seed)
    N, unit = (
        80 if kind in ("sparse", "matrix-free", "interior", "large") else 12,
        10.0 ** random.integers(-6, 7),
    )
    D = np.diag(np.arange(N) + random.uniform(-20, 20))
    A, B, C = (hermitian(random, N, complex if seed % 2 else float) for _ in range(3))
    if kind in ("sparse", "interior"):
        D, A, B = (sparse.csr_array(np.triu(np.tril(M, 3), -3)) for M in (D, 3 * A, 3 * B))
    box, plane, S = [(0, 1)], random.random((40, 2)), np.eye(N) + 0.2 * C
    line, curve = (lambda t: unit * (D + t * A)), (lambda t: unit * (D + np.sin(t) * A + t**2 * B / 4))
    flat = lambda a, b: unit * (D + a * A / 3 + b * B / 3)  # noqa: E731
    return {
        "line": (Hamiltonian(line, box), LINE, range(1)),
        "curve": (Hamiltonian(curve, box), LINE[:24], range(1, 2)),
        "group": (Hamiltonian(line, box, overlap=S), LINE, range(1, 4)),
        "plane": (Hamiltonian(flat, box * 2, overlap=S), plane, range(2)),
        "diagonal": (Hamiltonian(flat, box * 2), np.column_stack([LINE, 1 - LINE]), range(1)),
        "moving overlap": (Hamiltonian(line, box, overlap=lambda t: S + t * B / 50), LINE[:24], range(1)),
        "large": (Hamiltonian(line, box, overlap=S), LINE[:24], range(1, 3)),
        "sparse": (Hamiltonian(flat, box * 2), plane, range(1)),
        "interior": (Hamiltonian(line, box), LINE[:24], range(40, 41)),
        "matrix-free": (Hamiltonian(lambda t: aslinearoperator(line(t)), box), LINE[:14], range(1)),
    }[kind]


KINDS = [
    "line",
    "curve",
    "group",
    "plane",
    "diagonal",
    "moving overlap",
    "large",
    "sparse",
    "interior",
    "matrix-free",
]


@pytest.mark.parametrize(("seed", "kind"), list(enumerate(KINDS)))
def test_each_error_is_that_of_a_full_run(kind, seed):
    H, points, levels = family(kind, seed)
    table = measured(H, points, levels, tol=1e-5, sample=len(points))
    assert [row.method for row in table] == METHODS
    for row in table:
        if row.method == "warm start" and kind not in ("large", "sparse", "matrix-free"):
            assert row.note.startswith("Not run") and isnan(row.time) and not row.meets
            continue
        assert row.meets, row
        assert row.error == pytest.approx(angles(row, H, points, levels).max(), rel=0.01, abs=1e-9), (
            row.method
        )


def test_the_error_and_the_solves_of_a_known_series():
    # The ground state of Z + tX is (−u, 1) with u = tan(atan(t) / 2), whose series to order 2 is t / 2.
    H = Hamiltonian(lambda t: Z + t * X, [(-0.2, 0.2)])
    table = measured(H, np.linspace(-0.2, 0.2, 41), tol=2e-3)
    row = table["standard"]
    assert (row.setting, row.eigensolves, row.linear_solves) == ("order 2, 1 reference", 1, 2)
    assert row.error == pytest.approx(np.sin(np.arctan(0.1) - np.arctan(0.2) / 2), rel=1e-6)
    assert (table["direct"].eigensolves, table["direct"].linear_solves) == (41, 0)
    assert (table["multipoint"].eigensolves, table["multipoint"].linear_solves) == (2, 2)


def test_on_a_curve_each_point_takes_its_own_linear_solves():
    H = Hamiltonian(lambda t: Z + np.sin(t) * X, [(-0.2, 0.2)])
    row = measured(H, np.linspace(-0.2, 0.2, 40), tol=2e-3)["standard"]
    assert (row.setting, row.eigensolves, row.linear_solves) == ("order 2, 1 reference", 1, 2 * 40)


def costly(points, **options):
    clock = Charged(lambda t: np.diag(np.arange(6.0)) + np.sin(t) * (np.eye(6, k=1) + np.eye(6, k=-1)))
    table = work_precision(Hamiltonian(clock.function, [(0, 1)]), points, sample=8, clock=clock, **options)
    return table, clock


def test_training_pays_for_many_points_and_the_projected_times_are_those_of_a_full_run():
    table, clock = costly(np.linspace(0, 1, 2000))
    best, direct = table.best, table["direct"]
    assert (best.method, best.time_per_point, table.plain) == ("emulator", 0, direct)
    assert direct.projected and direct.time == 2000 and clock.calls < 2000
    assert best.break_even == best.setup_time > 100
    for row in (best, direct):
        before = clock()
        assert len(list(row.states())) == 2000
        assert clock() - before == row.time
    assert f"the emulator is the quickest: {float(f'{best.time:.2g}'):g} s" in table.summary
    assert f"pays from {best.time:.0f} points" in table.summary
    assert table["continuation"].break_even == inf  # it calls H at each point, too


def test_for_few_points_the_plain_solver_wins_and_the_training_is_cut_short():
    table, _ = costly(LINE[:20])
    assert table.best is table["direct"] and table.best.is_plain
    assert "the plain solver is the quickest" in table.summary
    stopped = table["emulator"]
    assert stopped.stopped and not stopped.meets and isnan(stopped.error) and isnan(stopped.break_even)
    assert stopped.time == 1.5 * 20 + 1  # at the first call past the limit
    assert re.search(r"emulator .* >31 s", repr(table)) and "Stopped early" in repr(table)

    patient, _ = costly(LINE[:20], stop_early=False)
    assert patient["emulator"].meets and patient.best.method == "direct"
    assert f"would pay from {patient['emulator'].setup_time:.0f} points" in patient.summary


def test_a_time_is_projected_only_if_points_were_left_out():
    assert not costly(LINE[:8])[0]["direct"].projected
    assert "~" not in repr(costly(LINE[:3])[0])
    assert re.search(r"direct .* ~20 s", repr(costly(LINE[:20])[0]))


def two_sectors(t):
    """Their ground states cross at t = 1/2."""
    H0, base, direction, _ = mpcore.example_2d(7)
    sector = H0 + base + 0.1 * t * direction
    return sparse.block_diag([sector + (t - 0.5) * sparse.eye_array(49), sector], format="csr")


@pytest.mark.parametrize("count", [21, 22], ids=["on the crossing", "around it"])
def test_no_method_that_misses_a_crossing_is_said_to_meet_the_tolerance(count):
    H, points = Hamiltonian(two_sectors, [(0, 1)]), np.linspace(0, 1, count)
    table = measured(H, points, sample=count if count % 2 else 8)
    assert table.degenerate == count % 2 and ("degenerate" in table.notes[1]) == count % 2
    assert table["direct"].meets and table["continuation"].meets and not table["multipoint"].meets
    assert table["warm start"].setting.endswith("2 more levels")
    for row in table:
        if row.meets:
            assert angles(row, H, points, range(1))[points != 0.5].max() < 3e-6, row.method
        else:
            assert row.note


def test_a_level_that_is_always_repeated_has_a_direct_row_and_reasons_in_the_others():
    H = Hamiltonian(lambda t: np.kron(Z + t * X, np.eye(3)), [(0, 1)])
    table = measured(H, LINE)
    assert table["direct"].meets and table.degenerate == table.sample
    assert all("take levels 0 to 2 as a group" in table[name].note for name in ("standard", "emulator"))
    assert all(row.meets for row in measured(H, LINE, range(3)) if row.method != "warm start")


def test_a_method_that_fails_says_why():
    table = measured(Hamiltonian(lambda t: Z + abs(t - 0.3) * X, [(0, 1)]), LINE)
    assert "smooth" in table["emulator"].note and table.best.meets
    assert table["emulator"].note in table._repr_html_().replace("&#x27;", "'")

    many = Hamiltonian(lambda *theta: Z + np.sin(sum(theta)) * X, [(0, 1)] * 5)
    assert "1 to 4 parameters" in measured(many, np.random.default_rng(0).random((30, 5)))["emulator"].note


@pytest.mark.parametrize("points", [0.3, [0.3] * 9, [0.1, 0.2], LINE.reshape(6, 10, 1)], ids=str)
@pytest.mark.parametrize("f", [lambda t: [[t]], lambda t: Z, lambda t: 0 * Z, lambda t: Z + t * X])
def test_the_smallest_tasks_have_an_answer(f, points):
    table = work_precision(Hamiltonian(f, [(0, 1)]), points, clock=ticking(1e-3))
    assert table.best.meets and table.points == np.size(points)


def test_a_tolerance_below_rounding_is_met_by_no_method():
    table = work_precision(Hamiltonian(lambda t: Z + t * X, [(0, 1)]), LINE[:6], tol=1e-17, clock=ticking())
    assert table.best is table["direct"] and not table.best.meets
    assert "no method is accurate enough" in table.summary and "*" not in repr(table)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"H": lambda t: Z}, "must be a mpcore.Hamiltonian"),
        ({"points": []}, "points is empty"),
        ({"points": [[0, 1]]}, r"must list \(t\)"),
        ({"points": [0.5, -1]}, r"fails at θ = \(t = -1\)"),
        ({"level": 2}, "level must be"),
        ({"tol": 0}, "between 0 and 1"),
        ({"sample": 0}, "sample must be"),
        ({"clock": 3}, "clock must be"),
    ],
)
def test_bad_input_is_named(arguments, message):
    H = Hamiltonian(lambda t: Z + X / (t + 1), {"t": (0, 1)})
    with pytest.raises(InputError, match=message):
        work_precision(**{"H": H, "points": LINE} | arguments)


@pytest.mark.parametrize("when", [0.2, 0.5, 0.85])
def test_what_the_progress_callback_raises_is_no_failure_of_a_method(when):
    calls = []

    def stop(fraction):
        calls.append(fraction)
        if sum(seen > when for seen in calls) == 2:  # once, and inside a trial
            raise RuntimeError("enough")

    with pytest.raises(RuntimeError, match="enough"):
        work_precision(*family("sparse", 0), sample=8, clock=ticking(), stop_early=False, progress=stop)


def table_of(*rows):
    return Table(with_break_even(rows), rows, 100, 10, 0, range(1), 1e-6)


def row(method, setup, each, error=1e-9):
    return Row(method, "<x>", setup + 100 * each, setup, each, error=error, meets=error <= 1e-6)


def test_the_best_meets_the_tolerance_and_is_judged_against_the_quicker_plain_solver():
    plain = row("direct", 0, 1), row("warm start", 2, 0.5)
    table = table_of(*plain, row("standard", 1, 0, error=1e-3), row("continuation", 12, 0.01))
    assert table["continuation"].break_even == 21 and isnan(table["standard"].break_even)
    assert table.summary == (
        "For 100 points within 1e-06, eigenvector continuation is the quickest: 13 s, 4× quicker than the "
        "plain solver with a warm start. Its set-up pays from 21 points."
    )
    assert "<b>continuation</b>" in table.to_html() and "<x>" not in table.to_html()
    assert table_of(*plain, row("standard", 2.5, 0))["standard"].break_even == 3  # at 2, direct is quicker
    assert "about the same as the plain" in table_of(*plain, row("emulator", 50, 0)).summary
    assert "No other method was found to repay" in table_of(*plain, row("emulator", 5, 0.6)).summary
    with pytest.raises(KeyError, match="no method 'exact'"):
        table["exact"]
