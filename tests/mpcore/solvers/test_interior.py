"""Inside a spectrum, the offline stage's small problem can have levels that the true one has not."""

import numpy as np
import pytest
from scipy import sparse

import mpcore


def hopping(bonds):
    return sparse.diags_array([bonds, bonds], offsets=[1, -1], format="csr")


CASES = {
    "ladder": (sparse.diags_array(np.arange(70.0)), hopping(np.ones(69)), 17),
    "gap state": (hopping(np.where(np.arange(80) % 2, 1.0, 0.4)), hopping(np.cos(np.arange(80.0)) / 2), 40),
}


@pytest.mark.parametrize("name", CASES)
def test_a_spectrum_that_is_symmetric_about_the_level(name):
    H0, V, level = CASES[name]
    refs = mpcore.References(H0, [0.1 * V, 0.2 * V], level, solver="factorised")
    dense = mpcore.References(H0, [0.1 * V, 0.2 * V], level, solver="dense")
    for order in (2, 3, 4):
        ours, theirs = (np.asarray(one.multipoint([0.5, 0.5], order)) for one in (refs, dense))
        assert abs(ours - theirs).max() < 1e-11


@pytest.mark.parametrize("seed", range(4))
def test_a_zero_mode_whose_corrections_all_lie_on_one_sublattice(seed):
    random = np.random.default_rng(seed)
    H0 = hopping(np.where(np.arange(110) % 2, 1.0, random.uniform(0.4, 0.7)))
    G, alpha = [hopping(0.03 * random.normal(size=110)) for _ in range(3)], random.dirichlet([1, 1, 1])
    ours, theirs = (
        np.asarray(mpcore.References(H0, G, 55, solver=kind).multipoint(alpha, 6))
        for kind in ("factorised", "dense")
    )
    assert abs(ours - theirs).max() < 1e-11
