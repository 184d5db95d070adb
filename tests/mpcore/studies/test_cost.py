from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse

from mpcore import References
from mpcore.solvers.deflated import DeflatedResolvent
from mpcore.studies import counting
from mpcore.studies.cost import Cost, Operations, Prices, multipoint_cost, standard_cost
from mpcore.studies.model import Model


def test_the_totals_in_the_papers_text():
    online = ["m", "3m + 2p + 2q", "12m + 14p + 14q", "52m + 74p + 74q"]
    assert [str(standard_cost(order).online) for order in range(4)] == online
    for n in (1, 2, 5):
        assert multipoint_cost(0, n) == multipoint_cost(1, n) == Cost(online=Operations(n))
        assert multipoint_cost(2, n) == Cost(n**3 * Operations(3, 12, 12), Operations(n * (1 + 6 * n**2)))


def test_one_reference_off_the_plane_costs_as_standard_theory_does():
    assert multipoint_cost(1, 1, off_plane=True) == standard_cost(1)
    assert multipoint_cost(2, 1, off_plane=True) == standard_cost(2) + Cost(
        Operations(3, 12, 12), Operations(6)
    )


operations = st.builds(Operations, *[st.integers(0, 9)] * 3)
costs = st.builds(Cost, operations, operations)


@given(costs, costs)
def test_break_even_against_adding_up(cost, baseline):
    prices, queries = Prices(1, 2, 5), np.arange(1, 200)
    cheaper = prices.total(cost, queries) < prices.total(baseline, queries)
    expected = queries[~cheaper].max(initial=0) + 1 if cheaper[-1] else np.inf
    assert prices.break_even(cost, baseline) == expected


@pytest.mark.parametrize("n", [2, 3])
@pytest.mark.parametrize("order", range(5))
def test_solves_follow_from_the_recursion(n, order):
    anew = counting.measure(Model(), n, order).anew
    assert anew["P"] == Operations(order + 1, order, order)
    assert anew["D"].q == 2 * n**2 * (order // 2)  # X and Y, each K_ij, even orders only
    assert anew["EC"].q == n * order


def test_the_counts_are_those_of_a_sparse_problem(monkeypatch):
    model, solves, solve = replace(Model(), M=counting.M), [], DeflatedResolvent.solve
    counted = counting.measure(model, 2, 2)
    refs = References(sparse.csr_array(model.H0), list(model.operators()))

    def spy(self, shifts, rows):
        solves.append(rows[..., 0].size)
        return solve(self, shifts, rows)

    def solves_of(query, *args):
        solves.clear()
        query(*args)
        return sum(solves)

    monkeypatch.setattr(DeflatedResolvent, "solve", spy)
    G = model.operators().mean(axis=0)
    assert solves_of(refs.offline, 2) == counted.stored.offline.q > 0
    assert len(refs.offline(2).basis) == counted.stored.online.m
    assert solves_of(refs.multipoint, [0.3, 0.7], 2) == counted.stored.online.q
    assert solves_of(refs.standard, G, 2) == counted.anew["P"].q
    assert solves_of(refs.continuation, G, 2) == counted.anew["EC"].q
    error = refs.distance(refs.exact(G), refs.multipoint([0.5, 0.5], 2))
    assert counted.errors["D"] == pytest.approx(error)
