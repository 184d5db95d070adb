"""The studies that draw errors along one parameter, against quadrature."""

import numpy as np
import pytest

import mpcore
from mpcore.solvers.lapack import DenseSolver
from mpcore.studies import offplane, twostep
from mpcore.studies.approach import approach
from mpcore.studies.closing import closing_in, weights
from mpcore.studies.curves import errors_at, first_excess
from mpcore.studies.model import Model
from mpcore.studies.windows import WINDOWS, window_maps
from tests.mpcore.studies import oracle

pytestmark = oracle.lost_gaps

MODEL = Model()
H0, PAIR = MODEL.H0, MODEL.operators()


def test_first_excess_is_exact_for_a_power_law():
    x = np.geomspace(1e-3, 1, 7)
    assert first_excess(x, x**2, 0.02 * x) == pytest.approx(0.02)
    assert first_excess(x, x, 1e-9) == x[0]
    assert np.isnan(first_excess(x, x, 2))
    assert np.isnan(first_excess(x, np.where(x < 0.5, np.nan, x), 0.01))


def test_closing_in():
    alphas = weights([0.4, 0.3, 0.6], 1.2)
    assert alphas == pytest.approx(np.array([[-0.3, 0.4, 0.3, 0.6], [-0.4, 0.5, 0.4, 0.7]]))
    references = [MODEL.operator("V1") + 0.1 * (j > 1) * MODEL.operator(f"V{j}") for j in (1, 2, 3, 4)]
    for alpha, curves in zip(alphas, closing_in(MODEL, alphas, 2, np.array([0.05, 0.1])), strict=True):
        G, found = np.tensordot(alpha, references, 1), curves.at(0.1)
        assert found["D2"] == pytest.approx(oracle.multipoint2_error(H0, references, alpha, G))
        assert found["P2"] == pytest.approx(oracle.standard2_error(H0, references, G))


def test_a_window_has_alpha1_along_its_first_axis():
    found = window_maps(MODEL.references(), WINDOWS["outside"], 2, 5)
    alpha = [found.x[0], found.y[3]]
    assert alpha == pytest.approx([-2.4, 3.2])
    expected = oracle.multipoint2_error(H0, PAIR, alpha, np.tensordot(alpha, PAIR, 1))
    assert found.maps["D2"][0, 3] == pytest.approx(expected, rel=1e-3)


def test_the_plateau_its_end_and_the_overtaking():
    found = approach(MODEL, 0.4, 2)

    def errors(offset):
        alpha = np.array([0.6, 0.4]) + offset
        G = np.tensordot(alpha, PAIR, 1)
        return oracle.multipoint2_error(H0, PAIR, alpha, G), oracle.standard2_error(H0, PAIR, G)

    assert found.plateau["D2"] == pytest.approx(errors(0)[0])
    assert errors(found.plateau_end("D2"))[0] == pytest.approx(2 * errors(0)[0], rel=0.02)
    assert np.divide(*errors(found.overtaken("D2", "P2"))) == pytest.approx(1, rel=0.02)


@pytest.mark.parametrize("dependent", [False, True])
@pytest.mark.parametrize("xi", [0, 1, np.inf])
def test_off_the_plane(xi, dependent):
    ray, k = offplane.Ray(MODEL, (0.3, 1.2), dependent=dependent), 10
    G = 0.3 * PAIR[0] + 1.2 * PAIR[1] + offplane.AMPLITUDES[k] * (PAIR[0] + MODEL.operator("V3") / 5)
    found, references = offplane.fitted(ray, xi, 2), ray.references().G
    assert found.alpha.shape[1] == 2 + dependent
    assert found.error[k] == pytest.approx(oracle.multipoint2_error(H0, references, found.alpha[k], G))
    assert ray.baselines(2).errors["P2"][k] == pytest.approx(oracle.standard2_error(H0, references, G))
    W = oracle.weighted(H0, G - np.tensordot(found.alpha[k], references, 1), -1)
    assert found.delta_W[k] == pytest.approx(np.linalg.norm(W, 2))


def test_a_fit_that_sums_to_zero_leaves_a_hole():
    refs, G = MODEL.references(), PAIR[1] - PAIR[0]
    assert np.isnan(errors_at(refs, refs.fit_alpha(G), G, 2)["D2"])


def test_two_steps_are_quadrature_about_the_block_diagonal_middle_point(monkeypatch):
    refs, alpha, W = MODEL.references(), np.array([0.3, 0.7]), 0.1 * MODEL.operator("V4")
    middle = np.tensordot(alpha, PAIR, 1)
    first = oracle.multipoint2(H0, PAIR, alpha, middle).real
    P = oracle.projector(first, -1)
    Q = np.eye(len(P)) - P
    start = P @ (H0 + middle) @ P + Q @ (H0 + middle) @ Q - H0
    expected = first + oracle.multipoint2(H0, [start], [1], start + W) - P
    monkeypatch.setattr(DenseSolver, "resolvent", lambda *args: pytest.fail("an eigensolve"))
    assert twostep.two_step(refs, alpha, middle + W, 2) == pytest.approx(expected, abs=1e-11)


def test_two_steps_follow_the_worse_step():
    curves = twostep.off_the_plane(MODEL, 0.5, "V3", 2)
    plateau = oracle.multipoint2_error(H0, PAIR, [0.5, 0.5], PAIR.mean(axis=0))
    assert curves.at(0)["two steps"] == pytest.approx(plateau, rel=1e-4)
    assert curves.at(1)["two steps"] == pytest.approx(curves.at(1)["exact middle"], rel=0.01)
    assert twostep.off_the_line(MODEL, 0.5, 2).slope("exact middle") == pytest.approx(3, abs=0.02)


@pytest.mark.filterwarnings("ignore::mpcore.GapWarning")
def test_two_steps_give_no_result_once_the_first_has_reached_another_level():
    B = np.diag([1.0, 0, 0])
    refs = mpcore.References(np.diag([0.0, 1, 5]), [0 * B, 0.2 * B])
    with pytest.raises(mpcore.ConvergenceError, match="another level"):
        twostep.two_step(refs, np.array([-6.5, 7.5]), 1.5 * B, 2)
