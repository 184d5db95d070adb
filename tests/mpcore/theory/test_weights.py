"""Moment weights, against Lagrange's polynomials, the optimality conditions, and known errors."""

from itertools import product

import numpy as np
import pytest

from mpcore import InputError, InputWarning, References
from mpcore.theory import moment_weights
from tests import contour
from tests.problems import paper, random_hermitian

H0, V1, V2, V3, V4 = paper()
TRIANGLE = [(0, 0), (0.5, 0), (1, 0), (0, 0.5), (0.5, 0.5), (0, 1)]


def family(theta, spacing=0.2):
    return V1 + spacing * sum(t * V for t, V in zip(np.atleast_1d(theta), (V2, V4), strict=False))


def lagrange(nodes, x):
    return [np.prod([(x - b) / (a - b) for b in nodes if b != a]) for a in nodes]


def error(refs, alpha, G, order):
    return contour.distance(H0, np.asarray(refs.multipoint(alpha, order)), contour.projector(H0 + G))


@pytest.mark.parametrize(
    ("nodes", "theta", "degree", "alpha", "D0", "D2"),
    [
        ([0, 1], 0.37, 1, [0.63, 0.37], 1.1128e-2, 1.6217e-4),
        ([0, 0.5, 1], 0.37, 2, [0.1638, 0.9324, -0.0962], 3.4440e-4, 2.1045e-7),
        ([0, 1 / 3, 2 / 3, 1], 0.37, 3, lagrange([0, 1 / 3, 2 / 3, 1], 0.37), 7.5390e-6, 1.2605e-10),
        (TRIANGLE, (0.3, 0.2), 2, [0, 0.6, -0.12, 0.4, 0.24, -0.12], 4.8927e-4, 5.1529e-7),
    ],
)
def test_known_weights_and_errors(nodes, theta, degree, alpha, D0, D2):
    refs, G = References(H0, [family(node) for node in nodes]), family(theta)
    found = refs.fit_alpha(G, degree=degree)
    assert found == pytest.approx(alpha, abs=1e-10)
    assert [error(refs, found, G, order) for order in (0, 2)] == pytest.approx([D0, D2], rel=2e-4)


def test_without_a_degree_the_weights_are_the_least_norm_ones():
    refs, G = References(H0, [family(node) for node in (0, 0.5, 1)]), family(0.37)
    assert error(refs, refs.fit_alpha(G), G, 2) == pytest.approx(6.5e-5, rel=0.01)


@pytest.mark.parametrize(("degree", "spacings"), [(1, (0.01, 0.02)), (2, (0.03, 0.06)), (3, (0.1, 0.14))])
def test_the_rates_of_D2_are_4_6_and_8(degree, spacings):
    errors = []
    for spacing in spacings:
        # About a fixed target, so that the constant of the error stays put.
        refs = References(H0, [family(node - 0.37, spacing) for node in np.linspace(0, 1, degree + 1)])
        errors.append(error(refs, refs.fit_alpha(V1, degree=degree), V1, 2))
    rate = np.log(errors[1] / errors[0]) / np.log(spacings[1] / spacings[0])
    assert rate == pytest.approx(2 * (degree + 1), abs=0.25)


@pytest.mark.parametrize(("parameters", "degree"), [(1, 0), (1, 4), (2, 1), (2, 3), (3, 2), (5, 1)])
def test_the_weights_solve_the_stated_minimisation(parameters, degree):
    rng = np.random.default_rng(parameters + degree)
    powers = [k for k in product(range(degree + 1), repeat=parameters) if sum(k) <= degree]
    nodes = rng.uniform(-1, 1, (2 * len(powers) + 3, parameters))
    targets = rng.uniform(-0.5, 0.5, (2, 3, parameters))
    found = moment_weights(1e-9 * nodes + 3e-9, 1e-9 * targets + 3e-9, degree)
    for index in np.ndindex(2, 3):
        steps = nodes - targets[index]
        moments = np.array([(steps**k).prod(axis=1) for k in powers])
        price = np.linalg.norm(steps, axis=1) ** (degree + 1)
        best = np.linalg.lstsq(moments / price, np.eye(len(powers))[0])[0] / price
        assert found[index] == pytest.approx(best, abs=1e-7)


def test_a_target_on_a_node_takes_that_node():
    nodes = np.random.default_rng(0).uniform(size=(12, 2))
    assert moment_weights(nodes, nodes, 2) == pytest.approx(np.eye(12), abs=1e-9)
    twice = moment_weights([[0], [0], [1], [2]], [0], 2)
    assert [twice[:2].sum(), *twice[2:]] == pytest.approx([1, 0, 0], abs=1e-9)
    assert abs(twice).max() < 1.01


@pytest.mark.parametrize("unit", [1e-20, 1, 1e15])
def test_coordinates_come_from_complex_matrices_in_any_unit(unit):
    rng = np.random.default_rng(3)
    base, A, B = (0.1 * unit * random_hermitian(rng, 6) for _ in range(3))
    refs = References(
        unit * np.diag(np.arange(1.0, 7)), [base + x * A + y * B for x, y in TRIANGLE], mu="auto"
    )
    assert refs.fit_alpha(base + 0.3 * A + 0.2 * B, degree=2) == pytest.approx(
        [0, 0.6, -0.12, 0.4, 0.24, -0.12], abs=1e-9
    )


@pytest.mark.parametrize(
    ("nodes", "theta", "degree", "message"),
    [
        ([0, 0.5, 1], 0.37, 5, "one parameter needs 6 .* only 3. Degree 2 would work"),
        ([0], 0.37, 1, "needs 2 .* only 1. Degree 0 would work"),
        (TRIANGLE[:5], (0.3, 0.2), 2, "2 parameters needs 6 .* Degree 1 would work"),
        ([0, 1e-5, 1], 0.37, 2, "explode.* Degree 1 would work"),
        ([0, 1e-5, 0.5, 1], 0.2, 3, "explode.* Degree 2 would work"),
        ([(np.cos(t), np.sin(t)) for t in range(7)], (0.3, 0.2), 2, "curve.* Degree 1 would work"),
    ],
)
@pytest.mark.filterwarnings("ignore::mpcore.GapWarning")
def test_a_refusal_names_the_degree_that_works(nodes, theta, degree, message):
    refs = References(H0, [family(node) for node in nodes])
    with pytest.raises(InputError, match=message):
        refs.fit_alpha(family(theta), degree=degree)


def test_a_map_gets_nan_where_there_are_no_weights():
    alpha = moment_weights([(0, 0), (1, 1), (2, 2)], [(0.5, 0.5), (0.5, 0.6), (90, 90)], 2, strict=False)
    assert alpha[0] == pytest.approx(lagrange([0, 1, 2], 0.5))
    assert np.isnan(alpha[1:]).all()


def test_a_target_off_the_references_is_pointed_out():
    refs = References(H0, [family(node) for node in (0, 0.5, 1)])
    with pytest.warns(InputWarning, match="no affine combination"):
        alpha = refs.fit_alpha(family(0.37) + 1e-4 * V3, degree=2)
    assert alpha == pytest.approx(lagrange([0, 0.5, 1], 0.37), abs=1e-3)


@pytest.mark.parametrize("degree", [-1, 1.5, "2", True, 13])
def test_a_bad_degree_is_refused(degree):
    with pytest.raises(InputError, match="degree must be"):
        moment_weights([[0], [1]], [0.5], degree)
