"""Error curves of a two-level system, whose ground state is known in closed form."""

import numpy as np
import pytest

from mpcore import References
from mpcore.comparison import Family, error_curve

H0, FLIP = np.diag([0.0, 2.0]), np.array([[0.0, 1.0], [1.0, 0.0]])
X = np.array([0.01, 0.1, 0.5])


def unperturbed_error(coupling):
    """Of the projector on (1, 0) as the ground state of H0 + coupling · FLIP: it turns by half of arctan."""
    return np.sqrt(2) * np.sin(np.arctan(coupling) / 2)


@pytest.mark.parametrize(
    ("variable", "coupling"),
    [("spacing", 0.1 * X + 0.002), ("offset", 0.1 + X / 2 + 0.002), ("eta", 0.1 + 0.1 * X)],
)
def test_each_variable_moves_G_as_documented(variable, coupling):
    family = Family(References(H0, [0 * FLIP, FLIP]), 0.1 * FLIP, kappa=0)
    curve = error_curve(family, np.array([0.9, 0.1, 0.02]), {"P": 0}, variable, X[::-1])
    assert np.array_equal(curve.x, X)
    assert curve.errors["P"] == pytest.approx(unperturbed_error(coupling))


def test_a_degenerate_reference_leaves_a_gap():
    family = Family(References(H0, [0.0 * FLIP, np.diag([1.0, 0.0])]))
    curve = error_curve(family, np.array([0.5, 0.5]), {"D": 2}, x=[1, 2, 3])
    assert np.isnan(curve.errors["D"]).tolist() == [False, True, False]
