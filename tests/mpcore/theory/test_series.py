"""The recursion against the paper's formulas, contour quadrature, known series and pymablock."""

from itertools import combinations, product
from math import comb

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import mpcore
from mpcore.theory.slopes import fit_slope, predicted_slope
from tests import contour
from tests.problems import paper, pymablock_projector, random_hermitian, random_problem

pytestmark = pytest.mark.filterwarnings("ignore::mpcore.GapWarning")
seeds = st.integers(0, 10**6)


def weights(seed, n):
    rng = np.random.default_rng(seed)
    alpha = rng.uniform(-0.5, 1, n)
    return alpha + (rng.uniform(0.6, 1.4) - alpha.sum()) / n


@given(seeds, st.integers(1, 4))
def test_resolvent_identity_and_its_form_in_the_recursion(seed, n):
    H0, Gs, W = random_problem(seed, n=n)
    alpha, z = weights(seed, n), 0.3 + 0.7j
    G = np.tensordot(alpha, Gs, 1) + W
    L, H, first = contour.pieces(H0, Gs, alpha, G, z)
    assert_allclose(L @ np.linalg.inv(np.eye(7) + H - first), contour.resolvent(H0 + G, z), atol=1e-12)

    expansion = mpcore.References(H0, Gs).expansion.with_offset(W)
    _, couplings = expansion.multipoint_couplings(np.append(alpha, 1)[None])
    R = [contour.resolvent(H0 + G_j, z) for G_j in Gs]
    for C, expected in zip(couplings, (first, -H), strict=True):
        assert_allclose(np.einsum("jk,kab,jbc->ac", C[0], expansion.operators, R), expected, atol=1e-13)


class Paper:
    """P_j, K_ij and the integrals of Proposition 4.1."""

    def __init__(self, H0, Gs, level):
        values, vectors = np.linalg.eigh(H0 + np.array(Gs))
        self.P = [np.outer(U[:, level], U[:, level].conj()) for U in vectors]
        others = np.arange(len(H0)) != level
        self.K = {
            (i, j): vectors[j][:, others]
            / (values[i, level] - values[j, others])
            @ vectors[j][:, others].conj().T
            for i, j in product(range(len(Gs)), repeat=2)
        }

    def two(self, a, b, A):
        return self.P[a] @ A @ self.K[a, b] + self.K[b, a] @ A @ self.P[b]

    def three(self, a, b, c, A, B):
        P, K = self.P, self.K
        return (
            P[a] @ A @ K[a, b] @ B @ K[a, c]
            + K[b, a] @ A @ P[b] @ B @ K[b, c]
            + K[c, a] @ A @ K[c, b] @ B @ P[c]
            - P[a] @ A @ P[b] @ B @ K[a, c] @ K[b, c]
            - P[a] @ A @ K[a, b] @ K[c, b] @ B @ P[c]
            - K[b, a] @ K[c, a] @ A @ P[b] @ B @ P[c]
        )


@pytest.mark.parametrize(("level", "complex_"), [(0, False), (2, True)])
def test_closed_forms_of_multipoint(level, complex_):
    H0, Gs, W = random_problem(1, n=3, complex_=complex_)
    alpha, of, js = np.array([0.5, -0.2, 0.9]), Paper(H0, Gs, level), range(3)
    s = alpha.sum()
    w, first = alpha / s, [W + (s - 1) * G_j for G_j in Gs]
    terms = [
        sum(w[j] * of.P[j] for j in js),
        sum(w[i] * w[j] * of.two(i, j, first[j]) for i, j in product(js, js)),
        sum(w[i] * w[j] * w[k] * of.three(i, j, k, first[j], first[k]) for i, j, k in product(js, js, js))
        - sum(
            s * w[j] * w[a] * w[b] * of.three(j, b, a, Gs[a] - Gs[b], Gs[a] - Gs[b])
            for j, (a, b) in product(js, combinations(js, 2))
        ),
    ]
    refs = mpcore.References(H0, Gs, level)
    for order, expected in enumerate(np.cumsum(terms, axis=0)):
        assert_allclose(refs.multipoint(alpha, order, np.tensordot(alpha, Gs, 1) + W), expected, atol=1e-14)


def test_closed_forms_of_standard_theory():
    H0, Gs, W = random_problem(2)
    of = Paper(H0, Gs, 1)
    refs = mpcore.References(H0, Gs, 1)

    def word(powers):  # Kato: each word with powers of K that add up to the order, and P for the power 0
        factors = [np.linalg.matrix_power(of.K[1, 1], k) if k else -of.P[1] for k in powers]
        return -np.linalg.multi_dot([np.eye(7), *(F @ W for F in factors[:-1]), factors[-1]])

    expected = 0
    for order, count in enumerate((1, 2, 6, 20)):
        words = [powers for powers in product(range(order + 1), repeat=order + 1) if sum(powers) == order]
        assert len(words) == count  # as the paper lists for T_0..T_3
        expected = expected + sum(map(word, words))
        assert_allclose(refs.standard(Gs[1] + W, order, about=1), expected, atol=1e-14)


@settings(max_examples=30)
@given(
    seeds,
    st.integers(1, 4),
    st.sampled_from([range(1), range(2, 3), range(2), range(1, 4)]),
    st.booleans(),
    st.booleans(),
)
def test_contour_quadrature_through_order_8(seed, n, levels, complex_, equal):
    H0, Gs, W = random_problem(seed, n=n, complex_=complex_)
    if equal:  # the same eigenvalue in every reference
        Gs = [
            G_j - (np.linalg.eigvalsh(H0 + G_j)[levels[0]] - np.linalg.eigvalsh(H0)[levels[0]]) * np.eye(7)
            for G_j in Gs
        ]
    alpha = weights(seed, n)
    G = np.tensordot(alpha, Gs, 1) + W
    refs = mpcore.References(H0, Gs, levels)
    standard = contour.multipoint(H0, Gs[-1:], [1], G, 8, levels)
    for order, expected in enumerate(contour.multipoint(H0, Gs, alpha, G, 8, levels)):
        found = np.asarray(refs.multipoint(alpha, order, G))
        assert_allclose(found, expected, atol=1e-12)
        assert_allclose(found, found.conj().T, atol=1e-13)
        assert_allclose(refs.standard(G, order, about=n - 1), standard[order], atol=1e-12)


@pytest.mark.parametrize("levels", [range(1), range(1, 2), range(3)])
def test_slopes_on_the_line(levels):
    H0, (base, _), direction = random_problem(3)
    spacings, alpha, errors = np.geomspace(0.05, 5, 17), [0.3, 0.7], []
    for spacing in spacings:
        refs = mpcore.References(H0, [base, base + spacing * direction], levels)
        G = base + 0.7 * spacing * direction
        exact = contour.projector(H0 + G, levels)
        results = [*(refs.standard(G, p) for p in range(5)), *(refs.multipoint(alpha, p) for p in range(5))]
        errors.append([contour.distance(H0, exact, np.asarray(result)) for result in results])
    expected = [1, 2, 3, 4, 5, 2, 2, 4, 4, 6]
    assert [fit_slope(spacings, column) for column in np.transpose(errors)] == pytest.approx(
        expected, abs=0.1
    )
    assert [predicted_slope(method, p) for method in "PD" for p in range(5)] == expected


def test_two_levels_follow_the_binomial_series():
    # The ground state of σz + t σx has P = (1 − (σz + t σx)/√(1 + t²))/2.
    z, x, t = np.diag([1.0, -1]), np.array([[0, 1.0], [1, 0]]), 0.4
    refs = mpcore.References(z, [0 * x])
    for order in range(21):
        terms = [
            comb(p - p % 2, p // 2) * (-t * t / 4) ** (p // 2) * (t * x if p % 2 else z)
            for p in range(order + 1)
        ]
        assert_allclose(refs.standard(t * x, order), (np.eye(2) - sum(terms)) / 2, atol=1e-15)


@pytest.mark.parametrize("order", [1, 3, 8])
def test_pymablock_agrees(order):
    H0, V1, V2, *_ = paper()
    found = mpcore.References(H0, [V1]).standard(V1 + V2 / 10, order)
    assert_allclose(found, pymablock_projector(H0, V1, V1 + V2 / 10, order), atol=1e-13)


def test_a_degenerate_level_works_as_a_group():
    H0, rng = np.diag([0.0, 0, 2, 3, 3, 5]), np.random.default_rng(4)
    Gs = [0 * H0, 0.2 * random_hermitian(rng, 6)]
    expected = contour.multipoint(H0, Gs, [0.4, 0.7], 0.7 * Gs[1], 5, range(2))[-1]
    assert_allclose(mpcore.References(H0, Gs, range(2)).multipoint([0.4, 0.7], 5), expected, atol=1e-13)


@given(seeds, st.integers(0, 2), st.booleans())
def test_continuation_is_rayleigh_ritz(seed, order, twice):
    H0, Gs, W = random_problem(seed, size=12, spread=0.8)
    G = 0.4 * Gs[0] + 0.6 * Gs[1] + W
    # Truncated standard series, applied to ψ_j, span the same space as its corrections.
    columns = []
    for G_j in Gs:
        psi = np.linalg.eigh(H0 + G_j)[1][:, 0]
        columns += list(
            np.diff(contour.multipoint(H0, [G_j], [1], G, order, nodes=80) @ psi, axis=0, prepend=0)
        )
    Q = np.linalg.qr(np.transpose(columns))[0]
    state = Q @ np.linalg.eigh(Q.conj().T @ (H0 + G) @ Q)[1][:, 0]
    found = mpcore.References(H0, Gs + Gs[:twice]).continuation(G, order)
    assert_allclose(found, np.outer(state, state.conj()), atol=1e-10)
