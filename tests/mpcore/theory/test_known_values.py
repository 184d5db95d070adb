"""Errors D_e at orders 0 to 6 with M = 30, known from contour quadrature of the paper's definitions."""

import numpy as np
import pytest

import mpcore
from tests.problems import paper

H0, V1, V2, V3, V4 = paper()
FOUR = [V1, V1 + 0.1 * V2, V1 + 0.1 * V3, V1 + 0.1 * V4]
# references, α, the amplitude of V3 off the plane, level, eigenvalue, multipoint errors, standard errors
CASES = {
    "midpoint": (
        [V1, V1 + V2 / 5],
        [0.5, 0.5],
        0,
        0,
        -0.80185147002,
        [0.01237858, 0.01237858, 0.0001940859, 0.0001940859, 3.735595e-06, 3.735595e-06, 8.082493e-08],
        [0.1009406, 0.01017338, 0.001093652, 0.0001260134, 1.556512e-05, 1.962865e-06, 2.451706e-07],
    ),
    "just off the line": (
        [V1, V1 + V2 / 5],
        [0.51, 0.51],
        0,
        0,
        -0.82698123102,
        [0.02968954, 0.0120033, 0.0005115211, 0.000195451, 9.558053e-06, 4.164392e-06, 3.309123e-07],
        [0.08568768, 0.00878532, 0.0008990493, 9.584787e-05, 1.102639e-05, 1.331001e-06, 1.601977e-07],
    ),
    "off the line": (
        [V1, V1 + V2 / 5],
        [0.3, 0.9],
        0,
        0,
        -1.09759723892,
        [0.2043084, 0.01856516, 0.005197692, 0.0008681796, 0.0002455834, 5.079887e-05, 1.277138e-05],
        [0.1300926, 0.01398627, 0.001433523, 0.0002113074, 2.736749e-05, 4.155054e-06, 6.650161e-07],
    ),
    "extrapolation": (
        [V1, V1 + V2 / 5],
        [-2, 3],
        0,
        0,
        -1.35143014044,
        [0.4781886, 0.4781886, 0.1778414, 0.1778414, 0.08547607, 0.08547607, 0.04761067],
        [0.7958503, 0.3822082, 0.2030926, 0.1203365, 0.07600148, 0.05175027, 0.03515792],
    ),
    "off the plane": (
        [V1, V1 + V2 / 5],
        [0.3, 0.9],
        0.1,
        0,
        -1.05481391735,
        [0.146057, 0.01377044, 0.003043053, 0.0003969844, 0.0001054156, 2.00632e-05, 3.186208e-06],
        [0.1241327, 0.01717454, 0.002454501, 0.0003686693, 5.580707e-05, 9.707549e-06, 1.558733e-06],
    ),
    "four references, sum 1": (
        FOUR,
        [-0.3, 0.4, 0.3, 0.6],
        0,
        0,
        -0.79897296816,
        [0.004741304, 0.004741304, 2.770779e-05, 2.770779e-05, 2.216569e-07, 2.216569e-07, 1.652804e-09],
        [0.03621395, 0.001640988, 6.548479e-05, 4.285068e-06, 2.345145e-07, 1.39423e-08, 8.952344e-10],
    ),
    "four references, sum 1.2": (
        FOUR,
        [-0.4, 0.5, 0.4, 0.7],
        0,
        0,
        -1.07231893611,
        [0.1962443, 0.01627264, 0.002466764, 0.000445667, 7.645729e-05, 1.436541e-05, 2.227666e-06],
        [0.1326767, 0.00850957, 0.0005938778, 4.891467e-05, 4.553483e-06, 4.911527e-07, 5.26428e-08],
    ),
    "first excited level": (
        [V1, V1 + V2 / 20],
        [0.5, 0.5],
        0,
        1,
        0.51625169154,
        [0.00365443, 0.00365443, 2.501675e-05, 2.501675e-05, 1.739828e-07, 1.739828e-07, 1.707574e-09],
        [0.04036679, 0.003110601, 0.0002469785, 1.882951e-05, 1.406896e-06, 1.088069e-07, 9.2283e-09],
    ),
    "kinetic term in each G": (
        [H0 + V1, H0 + V1 + (H0 + V2) / 5],
        [0.5, 0.5],
        0,
        0,
        -0.57724294272,
        [0.006198438, 0.006198438, 2.047586e-05, 2.047586e-05, 1.362244e-07, 1.362244e-07, 7.621139e-10],
        [0.09031475, 0.005740898, 0.0003398225, 1.789229e-05, 1.151562e-06, 9.689758e-08, 7.399836e-09],
    ),
}


@pytest.mark.filterwarnings("ignore::mpcore.GapWarning")
@pytest.mark.parametrize("name", CASES)
def test_errors_and_eigenvalue(name):
    G, alpha, eta, level, eigenvalue, multipoint, standard = CASES[name]
    refs = mpcore.References(H0, G, level)
    target = np.tensordot(alpha, G, 1) + eta * V3
    exact = refs.exact(target)
    assert exact.energy == pytest.approx(eigenvalue, abs=1e-10)
    found = [refs.distance(exact, refs.multipoint(alpha, p, target if eta else None)) for p in range(7)]
    assert found == pytest.approx(multipoint, rel=1e-6, abs=1e-12)
    found = [min(refs.distance(exact, refs.standard(target, p, j)) for j in range(len(G))) for p in range(7)]
    assert found == pytest.approx(standard, rel=1e-6, abs=1e-12)

    maps = mpcore.error_maps(refs, alpha[:1], alpha[1:2], 6, fixed=alpha, W=eta * V3)
    assert [maps[f"D{p}"].item() for p in range(7)] == pytest.approx(multipoint, rel=1e-6, abs=1e-12)
    assert [maps[f"P{p}"].item() for p in range(7)] == pytest.approx(standard, rel=1e-6, abs=1e-12)


def test_four_references_lose_their_gap_between_073_and_075():
    assert mpcore.References(H0, [V1, *(V1 + 0.73 * V for V in (V2, V3, V4))]).gap().holds
    with pytest.warns(mpcore.GapWarning, match="No interval isolates level 0"):
        refs = mpcore.References(H0, [V1, *(V1 + 0.75 * V for V in (V2, V3, V4))])
    assert not refs.gap().holds
