"""Training says when it will not pay."""

import numpy as np
import pytest
from scipy import sparse

from mpcore import CostWarning, Emulator

pytestmark = pytest.mark.filterwarnings("error::mpcore.CostWarning")


def ladder(N):
    return sparse.diags_array(np.arange(float(N))), sparse.diags_array(
        [1.0, 1.0], offsets=[-1, 1], shape=(N, N)
    )


@pytest.mark.parametrize("N", [2, 40, 96])
def test_a_small_problem_is_named_once_at_the_caller(N):
    H0, A = ladder(N)
    for train in (
        lambda **options: Emulator.train(H0, [A], [(0, 0.3)], **options),
        lambda **options: Emulator.from_function(lambda t: H0 + np.sin(t) * A, [(0, 0.3)], **options),
    ):
        with pytest.warns(CostWarning, match=f"too small .* dimension {N},") as caught:
            assert train().converged
        assert [warning.filename for warning in caught] == [__file__]
        assert train(warn=False).converged


def test_the_size_of_the_basis_counts():
    H0, A = ladder(110)
    assert Emulator.train(H0, [A], [(0, 1)]).converged
    with pytest.warns(CostWarning):
        Emulator.train(H0, [A], [(0, 10)], level=range(15))


def test_warn_false_also_silences_a_missed_tolerance():
    H0, A = ladder(200)
    assert not Emulator.train(H0, [A], [(0, 5)], budget=2, warn=False).converged
