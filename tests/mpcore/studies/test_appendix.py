import numpy as np
import pytest
from scipy.special import mathieu_a

from mpcore import References
from mpcore.studies.convergence import eigenvalue_errors, method_errors
from mpcore.studies.model import Model
from mpcore.studies.pseudoinverse import condition, conditions, pseudo_inverse, series_errors
from tests.mpcore.studies import oracle

pytestmark = oracle.lost_gaps


def test_eigenvalue_error_against_mathieus_value():
    # With |m| ≤ 2 the ground state of −Δ + 2 cos 2x mixes 1 and cos 2x only.
    small, exact = 2 - np.sqrt(6), mathieu_a(0, 1)
    (found,) = eigenvalue_errors(Model("mathieu", "flat"), np.array([4]))
    assert found == pytest.approx(abs(small / exact - 1))


def test_method_errors_in_a_small_basis():
    small = Model(M=10)
    expected = oracle.multipoint2_error(
        small.H0, small.operators(), [0.5, 0.5], small.operators().mean(axis=0)
    )
    assert method_errors(Model(), 2).at(10)["D2"] == pytest.approx(expected)


def test_pseudo_inverse_against_numpys():
    refs = Model(level=1).references()
    H = refs.H0 + refs.G[1]
    Q = np.eye(len(H)) - oracle.projector(H, 1)
    expected = np.linalg.pinv(Q @ (refs.eigenvalues[0] * np.eye(len(H)) - H) @ Q, rcond=1e-10)
    assert pseudo_inverse(refs, 0, 1) == pytest.approx(expected, abs=1e-10)


@pytest.mark.parametrize("shift", [0.5, -0.9, 1.5])
def test_two_levels_give_a_geometric_series(shift):
    refs = References(np.diag([0.0, 1]), [shift * np.eye(2), np.zeros((2, 2))])
    assert condition(refs, 0, 1) == pytest.approx((abs(shift), abs(shift)))
    assert series_errors(refs, 0, 1, 6) == pytest.approx(abs(shift) ** np.arange(1, 7))


def test_a_wildly_diverging_series_stops_short_of_overflow():
    refs = References(np.diag([0.0, 1e-9]), [np.eye(2), np.zeros((2, 2))])
    errors = series_errors(refs, 0, 1, 40)
    assert errors[1] > errors[0] > 1
    assert np.isnan(errors[-1])


def test_the_papers_condition_is_sufficient():
    sufficient, rate = conditions(Model(), np.geomspace(0.01, 10, 7))
    assert (sufficient > rate).all()
    assert rate[0] < 1 < rate[-1]
