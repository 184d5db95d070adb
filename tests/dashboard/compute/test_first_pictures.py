"""The estimates that a large problem shows first are kept apart from the true results, and are near them."""

import numpy as np
import pytest

from mpcore.progress import quiet
from multipoint_explorer.compute import many, regimes, results
from multipoint_explorer.scenario.presets import PRESETS
from multipoint_explorer.scenario.settings import Scenario

LARGE = Scenario().changed(problem="ising", spins=8)


def test_regimes():
    assert regimes.can_estimate(LARGE, quiet) and not regimes.can_estimate(Scenario(), quiet)
    estimate = regimes.diagram(LARGE, 3, quiet, estimated=True)
    assert not regimes.is_ready(LARGE, 3)
    true = regimes.diagram(LARGE, 3, quiet)
    estimate, true = estimate.ranking, true.ranking
    assert regimes.is_ready(LARGE, 3) and not np.array_equal(estimate.gain, true.gain)
    assert estimate.gain[~true.dominated] == pytest.approx(true.gain[~true.dominated], rel=0.01)


def test_many_references():
    assert many.estimate(Scenario(), quiet) is many.estimate(LARGE.changed(measure="bound"), quiet) is None
    estimate, true = (
        each.survey("higher", 4) for each in (many.estimate(LARGE, quiet), many.ManyResults(LARGE))
    )
    assert not np.array_equal(estimate.values, true.values)
    assert estimate.values == pytest.approx(true.values, rel=0.01, abs=1e-11)


@pytest.mark.parametrize("name", ["Ising chain", "Sparse 2D wells"])
def test_the_large_presets_open_on_21_pixels_a_side(name):
    assert results.preview_size(PRESETS[name]) == 21 > results.preview_size(PRESETS[name].changed(level=100))
