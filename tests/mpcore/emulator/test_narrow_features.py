"""A feature of the width that the manual states is resolved or refused, wherever it lies."""

import re

import numpy as np
import pytest
from scipy.spatial import KDTree

from mpcore import Emulator, InputError
from mpcore.emulator import greedy
from tests.mpcore.emulator.audit import audit, check_fewer_points

Z, X = np.diag([0.0, 3.0]), np.array([[0.0, 1.0], [1.0, 0.0]])
WIDTHS = {1: 0.01, 2: 0.08, 3: 0.2, 4: 0.35}  # as in docs/emulator.md
BOX = np.array([[-3.0, 5.0], [0.0, 1e-3], [10.0, 11.0], [-1.0, 0.0]])


def bump(offset, width):
    """Smooth, of height 1, and exactly 0 outside a ball of this diameter."""
    squared_radius = (offset @ offset) * (2 / width) ** 2
    return np.exp(1 - 1 / (1 - squared_radius)) if squared_radius < 1 else 0.0


def fractions(theta):
    box = BOX[: len(theta)]
    return (theta - box[:, 0]) / np.ptp(box, axis=1)


def place_of(error):
    return fractions(np.array(re.findall(r"θ = \((.*?)\)", str(error))[0].split(","), float))


@pytest.mark.parametrize(
    ("parameters", "axes", "width"),
    [(1, [0], 0.01), (1, [0], 0.03), (2, [0], 0.01), (2, [1], 0.01), (2, [0, 1], WIDTHS[2])],
)
@pytest.mark.parametrize("given", ["function", "terms"])
def test_a_bump_at_a_random_place_is_named(parameters, axes, width, given):
    for centre in np.random.default_rng(0).uniform(width / 2, 1 - width / 2, (4, len(axes))):

        def coefficients(*theta, centre=centre):
            x = fractions(np.array(theta))
            return [x.sum() / 4, bump(x[axes] - centre, width)]

        with pytest.raises(InputError, match="smaller box") as caught:
            if given == "terms":
                Emulator.train(Z, [X, Z], BOX[:parameters], coefficients=coefficients)
            else:
                Emulator.from_function(
                    lambda *theta, c=coefficients: Z + np.tensordot(c(*theta), [X, Z], 1), BOX[:parameters]
                )
        assert abs(place_of(caught.value)[axes] - centre).max() <= width


@pytest.mark.parametrize("parameters", WIDTHS)
def test_every_ball_of_the_stated_width_holds_a_sample(parameters, monkeypatch):
    check_fewer_points(monkeypatch)
    samples, width = [], WIDTHS[parameters]

    def H(*theta):
        samples.append(fractions(np.array(theta)))
        return Z + samples[-1].sum() / 4 * X

    Emulator.from_function(H, BOX[:parameters])
    centres = np.random.default_rng(0).uniform(width / 2, 1 - width / 2, (100_000, parameters))
    assert KDTree(samples).query(centres)[0].max() < 0.97 * width / 2
    assert np.diff(np.sort(samples, axis=0), axis=0).max() < 0.0097
    assert len(samples) - len(np.unique(samples, axis=0)) <= 1  # only the centre is sampled twice


@pytest.mark.parametrize("seed", range(4))
def test_a_ridge_that_the_series_can_follow_is_resolved(seed, monkeypatch):
    monkeypatch.setattr(greedy, "SCATTERED", 50)
    centre = np.random.default_rng(seed).uniform(0.1, 0.9)

    def H(a, b):
        return Z + a * X - np.exp(-(((b - centre) / 0.02) ** 2)) * Z / 4

    model = Emulator.from_function(H, [(0, 1), (0, 1)], accuracy=1e-6)
    assert audit(model, H, [[0.3, centre], [0.8, centre + 0.01]])[1].trusted.all()
