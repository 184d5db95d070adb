"""References.fit_alpha, against a derivative-free search on the paper's own objective."""

import numpy as np
import pytest
from scipy import sparse
from scipy.optimize import minimize

from mpcore import InputError, References
from mpcore.studies.model import Model
from tests.mpcore.studies import oracle

pytestmark = oracle.lost_gaps

MODEL = Model(M=12)
G1, G2 = MODEL.operators()
TARGET = 0.3 * G1 + 1.2 * G2 + 0.4 * MODEL.towards("V3")
PENALTIES = [0, 0.03, 1, 50, np.inf]


def objective(refs, G, xi, alpha):
    misfit = oracle.distance(refs.H0, G, np.tensordot(alpha, refs.G, 1), -1) ** 2
    return misfit if np.isinf(xi) else misfit + xi * (1 - sum(alpha)) ** 2


def search(refs, G, xi):
    def full(x):
        return np.append(x, 1 - x.sum()) if np.isinf(xi) else x

    starts = np.random.default_rng(0).uniform(-1, 2, (3, len(refs.G) - np.isinf(xi)))
    options = {"xatol": 1e-8, "fatol": 1e-14}
    runs = (
        minimize(lambda x: objective(refs, G, xi, full(x)), x, method="Nelder-Mead", options=options)
        for x in starts
    )
    best = min(runs, key=lambda run: run.fun)
    return full(best.x), best.fun


@pytest.mark.parametrize("xi", PENALTIES)
def test_the_fit_is_the_minimiser(xi):
    refs = MODEL.references()
    assert refs.fit_alpha(TARGET, xi) == pytest.approx(search(refs, TARGET, xi)[0], abs=1e-5)


@pytest.mark.parametrize("xi", PENALTIES)
def test_complex_operators(xi):
    random = np.random.default_rng(1)
    A = random.normal(size=(4, 6, 6)) + 1j * random.normal(size=(4, 6, 6))
    *G, other = 0.1 * (A + A.conj().swapaxes(1, 2))
    refs, target = References(np.diag(np.arange(6.0) ** 2), G), 0.9 * G[0] - 0.5 * G[1] + 0.5 * other
    assert refs.fit_alpha(target, xi) == pytest.approx(search(refs, target, xi)[0], abs=1e-5)


@pytest.mark.parametrize("xi", PENALTIES)
@pytest.mark.parametrize("G", [[G1, G2, (G1 + G2) / 2], [G1, G2, G1 + G2], [G1, G1], [G1, 2 * G1]])
def test_dependent_references_reach_the_minimum_with_modest_weights(G, xi):
    refs = MODEL.solve(G)
    alpha = refs.fit_alpha(TARGET, xi)
    assert objective(refs, TARGET, xi, alpha) == pytest.approx(search(refs, TARGET, xi)[1], rel=1e-6)
    assert abs(alpha).max() < 5
    assert xi < np.inf or alpha.sum() == pytest.approx(1)


def test_the_objective_is_not_plain_least_squares():
    rows = np.array([oracle.weighted(MODEL.H0, A, -1).ravel() for A in (G1, G2, MODEL.operator("V4"))])
    refs, plain = MODEL.references(), np.linalg.lstsq(rows[:2].T, rows[2])[0]
    G = MODEL.operator("V4")
    assert objective(refs, G, 0, refs.fit_alpha(G)) < 0.99 * objective(refs, G, 0, plain)


@pytest.mark.parametrize("xi", PENALTIES)
def test_a_point_of_the_affine_space_is_found_for_every_penalty(xi):
    assert MODEL.references().fit_alpha(-2 * G1 + 3 * G2, xi) == pytest.approx([-2, 3])


def test_sparse_references_give_the_same_fit():
    model = Model(M=70)
    G, refs = model.towards("V3"), References(sparse.csr_array(model.H0), list(model.operators()))
    assert refs.is_sparse
    assert refs.fit_alpha(G, 1) == pytest.approx(model.references().fit_alpha(G, 1), abs=1e-7)


@pytest.mark.parametrize("xi", [-1, np.nan, "1", None, 1j])
def test_a_bad_penalty_is_refused(xi):
    with pytest.raises(InputError, match="ξ must be"):
        MODEL.references().fit_alpha(TARGET, xi)
