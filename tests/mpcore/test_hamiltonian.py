"""A problem given as a function: its references, its emulator and its trajectory."""

import pickle

import numpy as np
import pytest
from scipy import linalg, sparse
from scipy.sparse.linalg import aslinearoperator

from mpcore import Emulator, Hamiltonian, InputError, References
from mpcore.motion import Trajectory
from tests.mpcore.emulator.audit import audit, check_fewer_points
from tests.problems import random_hermitian

Z, X = np.diag([1.0, -1.0]), np.array([[0.0, 1.0], [1.0, 0.0]])
LADDER, HOP = np.diag(np.arange(20.0)), np.eye(20, k=1) + np.eye(20, k=-1)
BOX = {"bias": (-1, 1), "hop": (0.5, 1)}


def spin(bias, hop):
    return bias * Z + hop * X


def molecule(R):
    """Two equal atoms. With s = exp(−R), the levels are (−1 ∓ 2s) / (1 ± s)."""
    return -np.eye(2) - 2 * np.exp(-R) * X


def molecule_overlap(R):
    return np.eye(2) + np.exp(-R) * X


def test_it_tells_its_parameters_and_evaluates_at_a_point():
    H = Hamiltonian(spin, BOX, observables={"z": Z, "force": lambda hop, bias: hop * X})
    assert (H.names, H.box.tolist(), H.overlap) == (("bias", "hop"), [[-1, 1], [0.5, 1]], None)
    assert repr(H) == "<Hamiltonian of dimension 2, with bias in [-1, 1], hop in [0.5, 1]>"
    assert H((3, 4)).tolist() == [[3, 4], [4, -3]]
    assert H.H0.tolist() == [[0, 0.75], [0.75, 0]]
    assert H.perturbation((3, 4)).tolist() == [[3, 3.25], [3.25, -3]]
    assert (H.observable("z", (3, 4)) == Z).all() and (H.observable("force", (3, 4)) == 4 * X).all()
    assert (H.lowdin((3, 4)) @ np.array([1.0, 2.0])).tolist() == [1, 2]


@pytest.mark.parametrize(
    "f",
    [
        lambda hop, bias: spin(bias, hop),
        lambda *, hop, bias, unused=0: spin(bias, hop),
        lambda a, b: spin(a, b),
        lambda *arguments, **_: spin(*arguments),
    ],
)
def test_a_function_is_called_by_name_if_it_can_be_and_else_by_position(f):
    assert Hamiltonian(f, BOX).references((3, 4)).eigenvalues[0] == pytest.approx([-5])


def test_with_one_parameter_a_number_is_a_point():
    H = Hamiltonian(lambda t: spin(t, 4), [(0, 5)])
    assert H.names == ("θ1",) and (H(3) == H([3])).all()
    for points in ([0, 3], [[0], [3]]):
        assert H.references(points, level=1).eigenvalues.ravel() == pytest.approx([4, 5])
    assert H.references(3, near=4).eigenvalues[0] == pytest.approx([5])


def test_the_series_see_the_chord_and_h0_sets_only_the_norm():
    def f(t):
        return spin(np.cos(t), 0.2)

    for H0 in (None, np.diag([0.0, 7.0])):
        H = Hamiltonian(f, {"t": (0, 1)}, H0=H0)
        refs = H.references([0.4, 0.6])
        assert ((f(0.5) if H0 is None else H0) == refs.H0).all()
        chord = (np.cos(0.4) + np.cos(0.6)) / 2
        assert refs.multipoint([0.5, 0.5], 6).energy == pytest.approx(-np.hypot(chord, 0.2), abs=1e-12)
        on_path = refs.multipoint([0.5, 0.5], 6, H.perturbation(0.5))
        assert on_path.energy == pytest.approx(-np.hypot(np.cos(0.5), 0.2), abs=1e-12)


@pytest.mark.parametrize("form", [sparse.csr_matrix, aslinearoperator])
@pytest.mark.parametrize("given_H0", [False, True])
def test_large_operators_keep_their_form(form, given_H0):
    """A ladder with the uniform hopping t has the lowest level that a small truncation gives."""
    N = 400
    ladder, hop = (
        sparse.diags_array(np.arange(float(N))),
        sparse.eye_array(N, k=1) + sparse.eye_array(N, k=-1),
    )
    H = Hamiltonian(
        lambda t: form(ladder + np.sin(t) * hop),
        {"t": (0, 1)},
        overlap=form(2 * sparse.eye_array(N)),
        observables={"n": form(ladder)},
        H0=ladder.toarray() if given_H0 else None,
    )
    refs = H.references([0.2, 0.5])
    assert refs.is_sparse
    assert not any(isinstance(A, np.ndarray) for A in (H.perturbation(0.2), H.observable("n", 0), H.overlap))
    wanted = [linalg.eigvalsh(LADDER + np.sin(t) * HOP)[0] / 2 for t in (0.2, 0.5)]
    assert refs.eigenvalues.ravel() == pytest.approx(wanted, abs=1e-9)


def test_an_overlap_that_moves_is_removed_by_its_inverse_square_root():
    H = Hamiltonian(molecule, {"R": (1, 3)}, overlap=molecule_overlap, observables={"z": Z}, H0=np.eye(2))
    H, s = pickle.loads(pickle.dumps(H)), np.exp(-1.5)
    assert H.overlap is None
    assert H.references(1.5, range(2)).eigenvalues[0] == pytest.approx(
        [(-1 - 2 * s) / (1 + s), (-1 + 2 * s) / (1 - s)]
    )
    assert H.lowdin(1.5) == pytest.approx(linalg.inv(linalg.sqrtm(molecule_overlap(1.5))))
    assert H.observable("z", 1.5) == pytest.approx(Z / np.sqrt(1 - s**2))
    assert linalg.inv(molecule_overlap(2)) == pytest.approx(H.H0)


@pytest.mark.parametrize("seed", range(8))
def test_moving_overlaps_that_are_complex_or_badly_scaled(seed):
    """In the basis B(θ) the pencil is (B†AB, B†B), so its levels and expectations are those of A."""
    rng = np.random.default_rng(seed)
    A, V, turn, observable = (random_hermitian(rng, 12, seed % 2) for _ in range(4))
    scales = 10.0 ** rng.uniform(-3 * (seed // 2), 0, 12)

    def in_basis(M, t):
        B = linalg.expm(t * turn / np.linalg.norm(turn, 2)) * scales
        return B.conj().T @ M @ B

    H = Hamiltonian(
        lambda t: in_basis(A + t * V, t),
        {"t": (0, 1)},
        overlap=lambda t: in_basis(np.eye(12), t),
        observables={"o": lambda t: in_basis(observable, t)},
    )
    values, vectors = linalg.eigh(A + 0.8 * V)
    found = H.references(0.8, level=3).exact(H.perturbation(0.8))
    state, wanted = found.state(), vectors[:, 3]
    assert found.energy == pytest.approx(values[3], abs=1e-11)
    assert np.vdot(state, H.observable("o", 0.8) @ state) == pytest.approx(
        np.vdot(wanted, observable @ wanted)
    )
    original = H.lowdin(0.8) @ state
    assert np.vdot(original, in_basis(A + 0.8 * V, 0.8) @ original) == pytest.approx(values[3])


def test_the_emulator_takes_the_box_the_overlap_and_the_observables(monkeypatch):
    check_fewer_points(monkeypatch)
    H = Hamiltonian(spin, BOX, overlap=4 * np.eye(2), observables={"z": Z})
    model = Emulator.from_function(H)
    assert model.box.tolist() == [[-1, 1], [0.5, 1]]
    assert (model((0.6, 0.8)).energy, model((0.6, 0.8)).expectation("z")) == pytest.approx((-0.25, -0.15))
    for box in ({"hop": (2, 3)}, [(-1, 1), (2, 3)]):
        assert Emulator.from_function(H, box)((0, 2.4)).energy == pytest.approx(-0.6)


def test_the_emulator_follows_a_moving_overlap():
    model = Emulator.from_function(Hamiltonian(molecule, {"R": (1, 3)}, overlap=molecule_overlap))
    R = np.linspace(1, 3, 7)
    errors = abs(model(R).energy + (1 + 2 * np.exp(-R)) / (1 + np.exp(-R)))
    assert (errors <= model(R).energy_error).all() and model(R).energy_error.max() < 1e-9


def test_the_emulator_measures_in_the_norm_of_the_given_h0(monkeypatch):
    check_fewer_points(monkeypatch)

    def f(t):
        return LADDER + np.sin(t) * HOP

    H = Hamiltonian(f, {"t": (0, 1)}, H0=np.diag(np.arange(20.0) ** 2))
    model = Emulator.from_function(H, tol=1e-2)
    linear = Emulator.train(H.H0, [LADDER - H.H0, HOP], H.box, 1e-2, coefficients=lambda t: [1, np.sin(t)])
    error = audit(model, f, [[0.4]])[1].error[0]
    assert error == pytest.approx(linear(0.4).error_estimate().error, rel=1e-2)
    refs = H.references(0.4)
    assert refs.distance(refs.exact(H.perturbation(0.4)), np.asarray(model(0.4))) <= error


def test_a_trajectory_of_a_hamiltonian_is_that_of_its_references():
    def G(t):
        return np.sin(t) * HOP + np.cos(t) * HOP @ HOP / 4

    path = Trajectory(Hamiltonian(lambda t: LADDER + G(t), {"t": (0, 2)}, H0=LADDER), level=1)
    released = Trajectory(References(LADDER, [G(0)], 1), G)
    assert path.predict(0.1, 0.2).errors == pytest.approx(released.predict(0.1, 0.2).errors, rel=1e-4)


def test_a_trajectory_sees_a_straight_path_through_rounding_and_leaves_holes():
    line = Trajectory(Hamiltonian(lambda t: 100 * np.eye(20) + LADDER * (1 + t / 7) + t * HOP, {"t": (0, 1)}))
    assert line.predict(0.5, 0.01, n=2, fit=False).solves["D2"] == 2
    crossing = Trajectory(Hamiltonian(lambda t: np.diag([0, t / (t != 2)]), {"t": (-3, 3)}))
    errors = crossing.errors([-1, 0, 1, 2], 0.1, n=2).errors["D0"]
    assert np.isnan(errors).tolist() == [False, True, False, True]


def breaks(bias, hop):
    return spin(bias, 1 / (hop - 1))


def moving(overlap):
    return Hamiltonian(molecule, {"R": (1, 3)}, overlap=overlap)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: Hamiltonian(Z, BOX), "H must be a function"),
        (lambda: Hamiltonian(spin, {}), "box is empty"),
        (lambda: Hamiltonian(spin, {"bias": (0, 1), "hop": 1}), "range of hop must be a pair"),
        (lambda: Hamiltonian(spin, {"bias": (0, 1), "hop": (2, 1)}), "range of hop must go from low to high"),
        (lambda: Hamiltonian(spin, {"bias": (0, np.inf)}), "range of bias must be finite"),
        (lambda: Hamiltonian(spin, {1: (0, 1)}), "name must be a string"),
        (
            lambda: Hamiltonian(spin, {"bias": (0, 1)}),
            r"H fails at θ = \(bias = 0.5\), with TypeError.*'hop'",
        ),
        (
            lambda: Hamiltonian(spin, {"hop": (0, 1), "b": (0, 1)}),
            r"H takes \(bias, hop\), but .* \(hop, b\)",
        ),
        (
            lambda: Hamiltonian(breaks, BOX).references([(0, 2), (0, 1)]),
            r"\(bias = 0, hop = 1\), with ZeroDiv",
        ),
        (lambda: Emulator.from_function(Hamiltonian(breaks, BOX)), r"H fails at θ = \(bias = .*, hop = 1\)"),
        (lambda: Emulator.from_function(lambda x: abs(x) * Z + X, {"x": (-1, 2)}), r"kink at θ = \(x = 0\)"),
        (lambda: Hamiltonian(spin, BOX)(0.5), r"θ = \(bias, hop\) must have the shape \(2,\)"),
        (lambda: Hamiltonian(spin, BOX).references([0, 1, 2]), r"must have the shape \(2,\)"),
        (lambda: Hamiltonian(spin, BOX).references([]), "points is empty"),
        (lambda: Hamiltonian(lambda t: [[0, t], [0, 0]], {"t": (0, 0)})(1), r"\(t = 1\) is not Hermitian"),
        (lambda: Hamiltonian(lambda t: None, {"t": (0, 2)}), r"\(t = 1\) is of the type NoneType"),
        (lambda: Hamiltonian(spin, BOX, H0=LADDER)((0, 1)), r"shape \(2, 2\), but H0 has \(20, 20\)"),
        (lambda: Hamiltonian(spin, BOX, overlap=LADDER), r"overlap has the shape \(20, 20\)"),
        (lambda: Hamiltonian(spin, BOX, observables={"n": LADDER}), "observable 'n' has the shape"),
        (
            lambda: Hamiltonian(spin, BOX, observables=[breaks]).observable(0, (0, 1)),
            "observable '0' fails at",
        ),
        (
            lambda: Hamiltonian(spin, BOX, observables={"z": Z}).observable("x", (0, 1)),
            "no observable 'x'.*'z'",
        ),
        (lambda: moving(molecule_overlap)(0), r"At θ = \(R = 0\): The overlap is not positive definite"),
        (lambda: moving(lambda R: np.eye(3)), r"shape \(2, 2\), but the overlap has \(3, 3\)"),
        (lambda: moving(lambda R: sparse.eye_array(10**5)), "makes every operator dense.*100,000"),
        (lambda: Emulator.from_function(spin), "needs a box"),
        (lambda: Emulator.from_function(Hamiltonian(spin, BOX), {"t": (0, 1)}), "no parameter 't'"),
        (lambda: Emulator.from_function(Hamiltonian(spin, BOX), overlap=Z @ Z), "its own overlap"),
        (lambda: Emulator.from_function(Hamiltonian(lambda *_: Z, [(0, 1)] * 5)), "1 to 4 parameters"),
        (lambda: Trajectory(Hamiltonian(spin, BOX)), "only parameter is the time"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(InputError, match=message):
        call()


def test_the_users_error_is_kept_as_the_cause_and_the_problem_stays_usable():
    H = Hamiltonian(breaks, BOX)
    with pytest.raises(InputError) as caught:
        H((0, 1))
    assert isinstance(caught.value.__cause__, ZeroDivisionError)
    assert (H((0, 2)) == X).all()
