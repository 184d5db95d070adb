"""The plane-wave model and the 2D grid against known spectra."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.integrate import quad
from scipy.special import mathieu_a, mathieu_b

import mpcore
from mpcore.models.catalogue import POTENTIALS, knots


@pytest.mark.parametrize("q", [1, 5])
def test_mathieu_eigenvalues(q):
    waves = mpcore.PlaneWaves(60)
    G = q * waves.potential(mpcore.named_potential("mathieu"))
    known = sorted([mathieu_a(m, q) for m in range(5)] + [mathieu_b(m, q) for m in range(1, 5)])
    found = [mpcore.References(waves.kinetic, [G], level).eigenvalues.item() for level in range(7)]
    assert found == pytest.approx(known[:7], abs=1e-11)


@pytest.mark.parametrize("name", POTENTIALS)
def test_matrix_elements_are_integrals(name):
    waves, V = mpcore.PlaneWaves(9), mpcore.named_potential(name)
    matrix = waves.potential(V)
    for i, j in ((0, 0), (0, 3), (1, 2), (4, 8), (7, 7)):

        def integrand(x, i=i, j=j):
            return V(np.array([x]))[0] * waves.functions([x])[0, [i, j]].prod()

        assert matrix[i, j] == pytest.approx(
            quad(integrand, -np.pi, np.pi, limit=200, points=[0])[0], abs=1e-9
        )


def test_a_kink_at_the_ends_does_not_alias():
    # x² has the cosine coefficients π²/3 and 4 (−1)^m / m².
    matrix = mpcore.PlaneWaves(6).potential(np.square)
    assert_allclose(
        matrix[0], [np.pi**2 / 3, *np.ravel([[8**0.5 * (-1) ** m / m**2, 0] for m in (1, 2, 3)])], atol=1e-7
    )


def test_the_unresolved_share():
    assert mpcore.PlaneWaves(10).unresolved(lambda x: 3 * np.cos(x) + 4 * np.sin(11 * x)) == pytest.approx(
        0.8
    )
    assert mpcore.PlaneWaves(10).unresolved(lambda x: 0 * x + 2) == 0


def test_a_drawing_passes_through_its_points_and_is_periodic():
    V = mpcore.drawn_potential([1, -2, 0.5, 4])
    assert_allclose(V(knots(4) + 2 * np.pi), [1, -2, 0.5, 4], atol=1e-12)


def test_the_empty_box():
    H0, *_ = mpcore.example_2d(20)
    h = 2 * np.pi / 21
    found = mpcore.References(H0, [0 * H0]).eigenvalues.item()
    assert found == pytest.approx(8 * np.sin(h / 4) ** 2 / h**2, rel=1e-11)
