"""What is the same in every public function."""

import inspect
import pkgutil
from importlib import import_module

import numpy as np
import pytest
from scipy import sparse
from scipy.sparse.linalg import aslinearoperator

import mpcore
from mpcore import Emulator, InputError, References, exceptional_points, regime_map, regimes
from mpcore.comparison import Family
from mpcore.motion import Trajectory
from mpcore.placement import Method, Placement, Plane
from tests import contour

H0, FLIP, LIFT = np.diag([0.0, 3.0]), np.array([[0.0, 1.0], [1.0, 0.0]]), np.diag([0.0, 1.0])
G = [0.3 * FLIP, 0.4 * FLIP]
REFS = References(H0, G)
PATH = Trajectory(REFS, lambda t: t * FLIP)
PROBLEM = regimes.RegimeProblem(H0, G[0], [FLIP])
PLANE, POINTS = Plane(REFS, FLIP, LIFT), [[0.1, 0.2]]
PLACED = Placement(PLANE, [PLANE.solve((0, 0), 2)])

# The arguments of each public callable that takes `progress`.
CALLS = {
    "References": (H0, G),
    "References.with_references": (REFS, G),
    "References.exact": (REFS, G[0]),
    "References.standard": (REFS, G[1]),
    "References.multipoint": (REFS, [0.5, 0.5]),
    "References.continuation": (REFS, G[0]),
    "Hamiltonian.follow": (mpcore.Hamiltonian(lambda t: H0 + t * FLIP, [(0, 1)]), [0, 0.5, 1]),
    "Emulator.train": (H0, [FLIP], [(0, 1)]),
    "Emulator.from_function": (lambda t: H0 + np.sin(t) * FLIP, [(0, 1)]),
    "error_maps": (REFS, [0.4, 0.5], [0.4, 0.5]),
    "error_curve": (Family(REFS), np.array([0.5, 0.5]), {"D": 2}),
    "exceptional_points": (REFS,),
    "regime_map": (REFS, [1], [0]),
    "work_precision": (mpcore.Hamiltonian(lambda t: H0 + t * FLIP, [(0, 1)]), np.linspace(0, 1, 9)),
    "measure": (PROBLEM, [0.1], [0]),
    "along": (PROBLEM, 1.5),
    "RegimeProblem.reduced": (PROBLEM, 0.1, 0.1),
    "Trajectory.errors": (PATH, 0.5, 0.1),
    "avoided_crossings": (PATH, [0, 0.5, 1]),
    "Plane.solve": (PLANE, (0, 1), 2),
    "Plane.exact": (PLANE, POINTS),
    "Plane.reduced": (PLANE, POINTS),
    "Placement.errors": (PLACED, Method("D"), PLANE.exact(POINTS)),
    "Placement.bounds": (PLACED, Method("D"), POINTS),
    "Placement.next_node": (PLACED, Method("D"), POINTS),
}


def taking_progress():
    """Of all that mpcore and its packages export, and of the public methods of those classes."""
    names = [f"mpcore.{info.name}" for info in pkgutil.iter_modules(mpcore.__path__) if info.ispkg]
    packages = [mpcore, *(import_module(name) for name in names if name != "mpcore.solvers")]  # not public
    found = {name: getattr(package, name) for package in packages for name in getattr(package, "__all__", ())}
    for name, kind in [*found.items()]:
        if inspect.isclass(kind):
            found |= {f"{name}.{member}": getattr(kind, member) for member in vars(kind) if member[0] != "_"}

    def takes(value):
        function = value.__init__ if inspect.isclass(value) else value
        is_ours = inspect.isfunction(function) or inspect.ismethod(function)
        return is_ours and "progress" in inspect.signature(function).parameters

    return {name: value for name, value in found.items() if takes(value)}


PUBLIC = taking_progress()


def test_every_public_callable_with_progress_is_tried():
    assert PUBLIC.keys() == CALLS.keys()


@pytest.mark.parametrize("name", CALLS)
def test_progress_is_none_true_false_or_a_callback(name, capsys, monkeypatch):
    monkeypatch.setattr("mpcore.progress.QUIET_SECONDS", 0)
    call, arguments, fractions = PUBLIC[name], CALLS[name], []
    for silent in (None, False, fractions.append):
        call(*arguments, progress=silent)
    assert capsys.readouterr() == ("", "")
    assert fractions == sorted(fractions) and 0 <= fractions[0] <= fractions[-1] <= 1

    call(*arguments, progress=True)
    printed = capsys.readouterr()
    assert printed.err and not printed.out

    def stop(fraction):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        call(*arguments, progress=stop)
    with pytest.raises(InputError, match="progress must be"):
        call(*arguments, progress="yes")


def test_quick_work_prints_nothing(capsys, monkeypatch):
    monkeypatch.setattr("mpcore.progress.QUIET_SECONDS", np.inf)
    Emulator.train(H0, [FLIP], [(0, 1)], progress=True)
    assert capsys.readouterr() == ("", "")


def hermitian(random, size):
    A = random.normal(size=(size, size)) + 1j * random.normal(size=(size, size))
    return (A + A.conj().T) / np.sqrt(8 * size)


@pytest.mark.parametrize("order", range(4))
@pytest.mark.parametrize("seed", range(3))
def test_continuation_has_one_order_on_a_line_and_on_a_plane(seed, order):
    random = np.random.default_rng(seed)
    H, V = np.diag(2 * np.arange(30.0)), 4 * hermitian(random, 30)
    columns = []
    for z in (0, 1):  # the Taylor coefficients of P(z + h) ψ, by Cauchy's formula
        state, circle = np.linalg.eigh(H + z * V)[1][:, 0], 0.05 * np.exp(2j * np.pi * np.arange(32) / 32)
        images = []
        for h in circle:
            values, right = np.linalg.eig(H + (z + h) * V)
            lowest = values.real.argmin()
            images.append(right[:, lowest] * np.linalg.solve(right, state)[lowest])
        columns += [circle**-k @ images for k in range(order + 1)]
    basis, target = np.linalg.qr(np.transpose(columns))[0], H + 2.5 * V
    ritz = basis @ np.linalg.eigh(basis.conj().T @ target @ basis)[1][:, :1]
    state = np.linalg.eigh(target)[1][:, :1]
    wanted = contour.distance(H, state @ state.conj().T, ritz @ ritz.conj().T)

    refs = References(H, [0 * V, V])
    assert refs.distance(refs.exact(2.5 * V), refs.continuation(2.5 * V, order)) == pytest.approx(
        wanted, 1e-5
    )
    plane = Plane(refs, V, 0 * V)
    exact = plane.exact([[2.5, 0]])
    for kind, solved_for in (("continuation", order), ("EC", 2 * order), ("EC", 2 * order + 1)):
        placement = Placement(plane, [plane.solve((z, 0), solved_for) for z in (0, 1)])
        assert placement.errors(Method(kind), exact).worst == pytest.approx(wanted, 1e-5)
        assert placement.cost(Method(kind)).eigenproblem == len(columns)


def test_continuation_of_the_full_order_is_bounded_as_sharply_as_it_predicts():
    H, base, direction, off_plane = mpcore.example_2d(12)
    plane = Plane(References(H, [base]), direction / 20, off_plane / 20)
    placement = Placement(plane, [plane.solve(theta, 2) for theta in [(0, 0), (1, 0), (0, 1)]])
    full, half, exact = Method("continuation"), Method("EC"), plane.exact(POINTS)
    assert placement.errors(full, exact).worst <= placement.bounds(full, POINTS).worst
    assert placement.bounds(full, POINTS).worst < placement.bounds(half, POINTS).worst / 10
    assert (placement.cost(full).linear_solves, placement.cost(half).linear_solves) == (3 * 5, 3 * 2)


@pytest.mark.filterwarnings("ignore::mpcore.GapWarning")
@pytest.mark.parametrize("seed", range(8))
def test_z_is_zero_at_the_first_reference_and_one_at_the_second(seed):
    random = np.random.default_rng(seed)
    first, second, unused = random.uniform(-3, 3, 3)
    coupling, mass, unit = *random.uniform(0.1, 2, 2), 10.0 ** random.integers(-6, 7)
    # The upper two levels are those of [[x, c], [c, 0]], which coalesce at x = ±2ic.
    root, H = np.diag([1, mass, 1.0]), np.array([[-50, 0, 0], [0, 0, coupling], [0, coupling, 0]])
    H, *G = (unit * root @ A @ root for A in (H, *(np.diag([0, x, 0]) for x in (first, second, unused))))
    refs = References(H, G, level=1, overlap=root**2)
    wanted = -first / (second - first) + 2j * coupling / abs(second - first)
    assert exceptional_points(refs).points == pytest.approx([wanted])
    assert (
        exceptional_points(refs, (-1, 2)).span == exceptional_points(refs=refs, span=(-1, 2)).span == (-1, 2)
    )


@pytest.mark.parametrize(
    ("kind", "options"),
    [
        (np.asarray, {"level": range(1, 3), "mu": "auto"}),
        (sparse.csr_array, {"near": 6.1, "mu": 7.0, "solver": "factorised"}),
        (aslinearoperator, {"preconditioner": sparse.diags_array(1 / np.arange(1.0, 41))}),
    ],
    ids=["dense", "factorised", "iterative"],
)
def test_references_bring_their_level_overlap_norm_and_solver(kind, options):
    random = np.random.default_rng(0)
    H, S = np.diag(np.arange(40.0)), np.diag(random.uniform(0.95, 1.05, 40))
    base, direction, off_plane = (0.3 * hermitian(random, 40) for _ in range(3))
    refs = References(kind(H), [kind(base), kind(base + direction)], overlap=S, **options)

    maps = regime_map(refs, [1.0], [0.2], 3, position=0.25, off_plane=off_plane)
    target = base + 0.25 * direction + 0.2 * off_plane
    error = refs.distance(refs.exact(target), refs.multipoint([0.75, 0.25], 3, target))
    assert maps["D3"][0, 0] == pytest.approx(error, rel=1e-3)
    assert regime_map(refs, [1.0], [0.2], 3, 0.25, third=off_plane)["D3"] == pytest.approx(maps["D3"])

    found = exceptional_points(refs, (0, 0))
    values = np.linalg.eigvals(np.linalg.solve(S, H + base + found[0] * direction))
    assert found.levels == refs.levels and np.sort(abs(values - values[:, None]))[:, 1].min() < 1e-4


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: exceptional_points(References(H0, G[:1])), "at least two"),
        (lambda: exceptional_points(REFS, level=1), "already decide level"),
        (lambda: regime_map(REFS, [1], [0], mu=2, near=0), "already decide mu, near"),
        (lambda: regime_map(REFS, [1], [0], off_plane=LIFT, third=LIFT), "not both"),
    ],
)
def test_what_contradicts_the_references_is_refused(call, message):
    with pytest.raises(InputError, match=message):
        call()


@pytest.mark.filterwarnings("ignore::mpcore.GapWarning")
def test_the_references_of_a_curved_family_give_the_exceptional_point_of_its_chord():
    H = mpcore.Hamiltonian(lambda t: np.array([[np.cos(t), 0.2], [0.2, -np.cos(t)]]), {"t": (1, 2)})
    wanted = (np.cos(1) + 0.2j) / (np.cos(1) - np.cos(2))
    assert list(exceptional_points(H.references([1, 2]))) == pytest.approx([wanted])


def test_what_is_built_on_references_keeps_their_preconditioner():
    energies, calls = np.arange(1.0, 41), []
    hop = sparse.diags_array([0.1, 0.1], offsets=[-1, 1], shape=(40, 40))

    def precondition(v):
        calls.append(1)
        return v / energies

    refs = References(sparse.diags_array(energies), [hop, 2 * hop], preconditioner=precondition)
    for build in (lambda: Plane(refs, hop, hop @ hop), lambda: regime_map(refs, [0.1], [0.0], order=0)):
        calls.clear()
        build()
        assert calls
