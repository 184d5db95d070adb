"""Training says when it will not pay, and saves work on a small problem."""

import numpy as np
import pytest
from scipy import sparse

from mpcore import CostWarning, Emulator
from mpcore.emulator.reduced import ReducedProblem
from tests.mpcore.emulator.audit import audit
from tests.mpcore.emulator.families import OSCILLATOR, fluxonium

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
    H0, A = ladder(100)
    assert Emulator.train(H0, [A], [(0, 1)]).converged
    with pytest.warns(CostWarning):
        Emulator.train(H0, [A], [(0, 20)], level=range(10))


def test_warn_false_also_silences_a_missed_tolerance():
    H0, A = ladder(200)
    assert not Emulator.train(H0, [A], [(0, 5)], budget=2, warn=False).converged


def test_a_fluxonium_is_checked_everywhere_with_few_reduced_eigensolves(monkeypatch):
    def H(flux, E_J):
        return OSCILLATOR + E_J / 8.9 * (fluxonium(flux) - OSCILLATOR)

    counts, lowest = [], ReducedProblem.lowest

    def counted(reduced, weights, count):
        counts.append(len(np.atleast_2d(weights)))
        return lowest(reduced, weights, count)

    monkeypatch.setattr(ReducedProblem, "lowest", counted)
    with pytest.warns(CostWarning):
        model = Emulator.from_function(H, [(0, 0.5), (5, 10)], level=range(3))
    assert model.converged and len(model.checked) > 2000
    assert sum(counts) < 2 * len(model.checked) and model.basis.shape[1] < 60
    # The stored bounds are the final model's own, and they hold.
    assert model(model.checked[::7]).error_estimate().angle == pytest.approx(model.bounds[::7], rel=1e-4)
    points = np.random.default_rng(0).uniform(*model.box.T, (30, 2))
    assert audit(model, H, np.concatenate([points, model.nodes[-5:]]))[1].trusted.all()
