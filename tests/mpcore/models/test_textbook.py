"""The textbook's operators against quadrature, closed forms and known series."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import special

import mpcore
from mpcore import InputError, models


def terms(operators, order, level=0):
    """The Rayleigh–Schrödinger coefficients."""
    H0, V, _ = operators
    sums = mpcore.References(H0, [0 * V], level).standard(V, order).energy_series
    return np.diff(sums, prepend=0)


def levels(operators, value):
    return np.linalg.eigvalsh(operators[0] + value * operators[1])


QUARTIC = [1 / 2, 3 / 4, -21 / 8, 333 / 16, -30885 / 128, 916731 / 256, -65518401 / 1024]


@pytest.mark.parametrize(
    ("operators", "expected"),
    [
        (models.two_levels(2), [-2, 0, -1 / 4, 0, 1 / 64, 0, -1 / 512]),
        (models.oscillator(), QUARTIC),
        (models.oscillator(frequency=2), np.array(QUARTIC) * 2 / 8.0 ** np.arange(7)),
        (models.oscillator(power=1), [1 / 2, 0, -1 / 2, 0, 0]),
        (models.oscillator(power=2), [1 / 2, 1 / 2, -1 / 4, 1 / 4, -5 / 16]),
        (models.oscillator(power=3), [1 / 2, 0, -11 / 8, 0, -465 / 32]),
        (models.box_in_field(), [1, 0, -(15 - np.pi**2) / 48, 0, 0.0020799335]),
        (models.rigid_rotor(), [0, 0, -1 / 6, 0, 11 / 1080, 0, -47 / 34020]),
        (models.rigid_rotor(m=1), [2, 0, -1 / 20]),
        (models.hubbard_dimer(), [-2, 1 / 2, -1 / 16, 0, 1 / 1024]),
    ],
)
@pytest.mark.filterwarnings("ignore::mpcore.GapWarning")  # λ = 1 only scales the terms
def test_the_series_of_the_ground_state(operators, expected):
    assert_allclose(terms(operators, len(expected) - 1), expected, rtol=1e-11, atol=1e-10)


@pytest.mark.parametrize(
    ("operators", "expected"),
    [
        (models.two_levels(0.7), 0.7j),
        (models.box_in_field(), 3.1767647j),
        (models.rigid_rotor(), 1.8994517j),
        (models.hubbard_dimer(0.5), 2j),
    ],
)
def test_the_nearest_exceptional_point(operators, expected):
    H0, V, _ = operators
    nearest = min(mpcore.exceptional_points(H0, 0 * V, V, (0, 0)).points, key=abs)
    assert complex(nearest.real, abs(nearest.imag)) == pytest.approx(expected, abs=1e-7)


@pytest.mark.parametrize(("size", "expected"), [(20, -0.018), (40, -0.0079)])
def test_the_oscillators_nearest_point_moves_with_the_basis(size, expected):
    H0, V, _ = models.oscillator(size)
    nearest = min(mpcore.exceptional_points(H0, 0 * V, V, (0, 0), warn=False).points, key=abs)
    assert nearest == pytest.approx(expected, rel=0.03)


def test_the_oscillators_series_diverge_stall_and_converge():
    H0, V, _ = operators = models.oscillator(80)
    assert [levels(operators, x)[0] for x in (0.1, 0.2)] == pytest.approx([0.5591463272, 0.6024051637], 2e-10)

    taylor = mpcore.References(H0, [0 * V]).standard(0.1 * V, 8).energy_series
    expected = [0.5, 0.575, 0.54875, 0.5695625, 0.5454336, 0.5812434, 0.5172606, 0.650234, 0.335752]
    assert_allclose(taylor, expected, rtol=0, atol=5e-7)

    def halfway(first, second):
        return mpcore.References(H0, [first * V, second * V]).multipoint([0.5, 0.5], 8).energy_series[::2]

    expected = [0.5512026, 0.5602675, 0.5587921, 0.5593149, 0.5590408]
    assert_allclose(halfway(0, 0.2), expected, rtol=0, atol=5e-8)
    assert_allclose(halfway(0.1, 0.3) - 0.6024051637, [-3.8e-3, 1.6e-4, -1.3e-5, 1.3e-6, -1.6e-7], rtol=0.04)


@pytest.mark.parametrize(
    ("k", "expected"),
    [(0, [-0.3784892213, 0.9180581766, 1.2931662833]), (0.5, [-0.3476691253, 0.5947999701, 2.2851569344])],
)
def test_blochs_levels(k, expected):
    assert_allclose(levels(models.bloch_bands(), k)[:3] + k**2, expected, rtol=0, atol=1e-10)


def test_the_bands_at_another_depth_are_mathieus_characteristic_values():
    expected = np.array([special.mathieu_a(0, 6), special.mathieu_b(2, 6), special.mathieu_a(2, 6)]) / 4
    assert_allclose(levels(models.bloch_bands(21, depth=3), 0)[:3], expected, rtol=1e-10)


def test_the_dimers_levels_and_spins():
    t, U = 0.7, 3.0
    H0, V, observables = models.hubbard_dimer(t)
    values, states = np.linalg.eigh(H0 + U * V)
    root = np.hypot(U, 4 * t)
    assert_allclose(values, [(U - root) / 2, 0, U, (U + root) / 2], atol=1e-14)
    double, spins = (
        (states.T @ observables[key] @ states).diagonal() for key in ("double occupancy", "S₁·S₂")
    )
    assert double[0] == pytest.approx((1 - U / root) / 2)
    assert spins[:2] == pytest.approx([-0.75 * (1 - double[0]), 0.25])
    assert levels(models.hubbard_dimer(t, bias=1.5), 0)[0] == pytest.approx(-np.hypot(1.5, 2 * t))


def assert_matrices(functions, weights, pairs):
    """Each matrix, to its last row, is that of multiplication by its values."""
    for matrix, values in [(np.eye(functions.shape[1]), 1), *pairs]:
        integrals = functions.conj().T * (weights * values) @ functions
        assert_allclose(matrix, integrals, rtol=0, atol=1e-12 * abs(matrix).max())


@pytest.mark.parametrize("power", range(1, 7))
def test_the_oscillators_matrix_elements(power):
    x, step = np.linspace(-10, 10, 401, retstep=True)
    _, V, seen = models.oscillator(8, 1.3, power)
    assert_matrices(models.oscillator_functions(x, 8, 1.3), step, [(V, x**power), (seen["x²"], x**2)])


def test_the_matrix_elements_of_the_box_the_rotor_and_the_bands():
    nodes, weights = np.polynomial.legendre.leggauss(80)
    V = models.box_in_field(9, 2)[1]
    assert_matrices(models.box_functions(nodes + 1, 9, 2), weights, [(V, nodes)])
    for m in (0, 3):
        _, V, seen = models.rigid_rotor(7, m)
        functions = models.rotor_functions(np.arccos(nodes), 7, m)
        assert_matrices(functions, weights, [(V, -nodes), (seen["cos² θ"], nodes**2)])
    x, step = np.linspace(0, 2 * np.pi, 32, endpoint=False, retstep=True)
    assert_matrices(models.bloch_functions(x, 6), step, [(models.bloch_bands(6)[2]["cos x"], np.cos(x))])


def test_the_boxs_energies_scale_with_its_width():
    wide, narrow = levels(models.box_in_field(width=2 * np.pi), 1), levels(models.box_in_field(), 8)
    assert_allclose(4 * wide, narrow, rtol=1e-11)


@pytest.mark.parametrize(
    ("model", "name", "value"),
    [
        (models.oscillator, "size", 1),
        (models.oscillator, "frequency", 0),
        (models.oscillator, "power", 2.5),
        (models.box_in_field, "width", np.nan),
        (models.rigid_rotor, "m", -1),
        (models.bloch_bands, "size", 10**6),
    ],
)
def test_a_bad_argument_is_named(model, name, value):
    with pytest.raises(InputError, match=f"^{name} must"):
        model(**{name: value})
