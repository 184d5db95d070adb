from collections import deque

import numpy as np
import pytest
from scipy import sparse
from scipy.sparse.linalg import aslinearoperator

from mpcore import InputError, InputWarning, References
from mpcore.motion import Trajectory, extrapolation_weights, lagrange_weights

BOHR = 0.529177210903
STORED = {
    "four decimals": lambda x: x.round(4),
    "eight decimals": lambda x: x.round(8),
    "single": lambda x: x.astype(np.float32),
    "single, widened": lambda x: (1e-9 * x).astype(np.float32).astype(float),
    "decimals in single": lambda x: x.round(4).astype(np.float32),
    "complex single": lambda x: (x * (1 + 2j)).astype(np.complex64),
}


def miss(alpha, times):
    """The error of the blend for a state that turns at three rates. `times[0]` is the one to predict."""
    states = np.exp(1j * np.outer(times, [0.5, 1, 1.5]))
    return np.linalg.norm(alpha @ states[1:] - states[0])


def scans(coordinates, bend=0.0, count=40):
    random = np.random.default_rng(coordinates)
    for _ in range(count):
        times = -random.uniform(0.01, 0.05) * np.arange(random.integers(4, 8))
        start, velocity, acceleration = random.normal(size=(3, coordinates))
        yield times, start + np.outer(times, velocity) + bend * np.outer(times**2, acceleration)


@pytest.mark.parametrize("store", STORED.values(), ids=STORED)
@pytest.mark.parametrize("coordinates", [2, 3, 9, 60])
@pytest.mark.parametrize("bend", [0, 0.01])
def test_the_rounding_of_a_stored_scan_is_not_fitted(store, coordinates, bend):
    for times, path in scans(coordinates, bend):
        now, *past = store(path)
        assert miss(extrapolation_weights(past, now), times) < 2 * miss(lagrange_weights(len(past)), times)


@pytest.mark.parametrize(
    "store",
    [lambda x: x.round(5) / BOHR, lambda x: np.char.mod("%.5e", 1e-20 * x).astype(float)],
    ids=["converted", "significant digits"],
)
@pytest.mark.parametrize("coordinates", [12, 60])
def test_nor_is_rounding_that_no_longer_shows_in_the_decimals(store, coordinates):
    for _, path in scans(coordinates):
        now, *past = store(path)
        assert extrapolation_weights(past, now).tolist() == lagrange_weights(len(past)).tolist()


@pytest.mark.parametrize("store", [np.asarray, STORED["eight decimals"], STORED["single"]])
@pytest.mark.parametrize("seed", range(20))
def test_uneven_steps_on_a_curve_are_still_fitted(store, seed):
    random = np.random.default_rng(seed)
    times = -0.2 * np.cumsum(random.uniform(0.7, 1.3, 5))
    now, *past = store(np.vander(times, 4) @ random.normal(size=(4, 7)))
    nodes = times[1:]  # a cubic is met by Lagrange's polynomials on the true times, and by no other weights
    wanted = [np.prod([(times[0] - b) / (a - b) for b in nodes if b != a]) for a in nodes]
    assert extrapolation_weights(past, now) == pytest.approx(wanted, rel=1e-2)


def test_round_numbers_are_not_taken_for_rounded_ones():
    assert extrapolation_weights([[0.2], [0.1]], [0.4]) == pytest.approx([3, -2])
    assert extrapolation_weights([[3, 9], [1, 1], [0, 0]], [4, 16]) == pytest.approx([2, -2, 1])


@pytest.mark.parametrize("creep", [0, 1e-11, 1e-7])
@pytest.mark.parametrize("seed", range(10))
def test_a_stalled_history_gives_a_warning_and_modest_weights(creep, seed):
    random = np.random.default_rng(seed)
    n, size, unit = random.integers(2, 7), random.integers(1, 40), 10.0 ** random.integers(-8, 8)
    past = random.normal(size=size) + creep * random.normal(size=(n, size))
    with pytest.warns(InputWarning, match="stalled"):
        alpha = extrapolation_weights(unit * past, unit * (past[0] + 0.1 * random.normal(size=size)))
    assert alpha.sum() == pytest.approx(1) and abs(alpha).sum() <= 100 * (2**n - 1)


def test_the_steps_that_did_move_are_still_used():
    past = [[1, 1e-9], [1, 0], [0, 0]]
    with pytest.warns(InputWarning, match="stalled"):
        assert extrapolation_weights(past, [1.5, 0.01]) @ past == pytest.approx([1.5, 0], abs=1e-8)
    assert extrapolation_weights(past, [1.5, 0.01], exact=True) == pytest.approx([1e7, 1.5 - 1e7, -0.5])


def test_a_trajectory_measures_the_large_weights_of_a_motion_that_turns_back():
    def G(t):
        return t**2 * np.array([[0.0, 1.0], [1.0, 0.0]])

    path = Trajectory(References(np.diag([0.0, 5.0]), [G(0)]), G)
    now, newer, older = np.array([0.150001, 0.050001, -0.049999]) ** 2
    assert path.predict(0.150001, 0.1, n=2).weights[0] == pytest.approx((now - older) / (newer - older))


@pytest.mark.parametrize("seed", range(10))
def test_sparse_matrices_of_any_pattern_give_the_constrained_least_squares_weights(seed):
    random = np.random.default_rng(seed)
    steps = (random.normal(size=(5, 6, 6)) + 1j * random.normal(size=(5, 6, 6))) * (
        random.random((5, 6, 6)) < 0.4
    )
    now, *past = steps.reshape(5, -1)
    bordered = np.block([[(np.conj(past) @ np.transpose(past)).real, np.ones((4, 1))], [np.ones(4), 0]])
    wanted = np.linalg.solve(bordered, [*(np.conj(past) @ now).real, 1])[:4]
    kinds = [sparse.csr_array, sparse.csc_matrix, sparse.dia_array, sparse.lil_array, np.asarray]
    now, *past = (kinds[k](step) for k, step in zip(random.permutation(5), steps, strict=True))
    assert extrapolation_weights(deque(past), now) == pytest.approx(wanted)


def test_a_large_sparse_matrix_is_never_made_dense():
    def G(t):
        return sparse.coo_array(([t, t * t], ([0, 999_999], [5, 999_998])), shape=(10**6, 10**6))

    assert extrapolation_weights([G(3), G(1), G(0)], G(4)) == pytest.approx([2, -2, 1])
    assert extrapolation_weights([sparse.csr_array((9, 9))] * 2, sparse.csr_array((9, 9))).tolist() == [2, -1]


@pytest.mark.parametrize(
    ("past", "now", "message"),
    [
        ([aslinearoperator(np.eye(2))], aslinearoperator(np.eye(2)), "arrays or sparse matrices"),
        ([sparse.eye_array(2) * np.nan], sparse.eye_array(2), "finite"),
        ([sparse.eye_array(3)], sparse.eye_array(2), "shape"),
        (3, [1], "one or more"),
    ],
)
def test_what_cannot_be_fitted_is_refused(past, now, message):
    with pytest.raises(InputError, match=message):
        extrapolation_weights(past, now)
