"""Overlaps, operators without a matrix, and levels inside the spectrum."""

from types import SimpleNamespace

import numpy as np
import pytest
import skfem
from numpy.testing import assert_allclose
from scipy import sparse
from scipy.linalg import eigh, eigh_tridiagonal
from scipy.sparse.linalg import LinearOperator, splu
from skfem.models.poisson import laplace, mass

import mpcore
from mpcore import References
from mpcore.comparison import Family, errors_across, inspect
from mpcore.models import ising_chain
from mpcore.solvers import choose_solver, factorization
from tests import contour
from tests.problems import SOLVERS, chain, dimerised

pytestmark = pytest.mark.filterwarnings("ignore::mpcore.GapWarning")


def finite_elements(element=skfem.ElementTriP1, points=11):
    """−Δ on a graded mesh of the unit square: stiffness, three potentials and mass, and the free nodes."""
    x = np.linspace(0, 1, points) ** 1.3
    basis = skfem.Basis(skfem.MeshTri.init_tensor(x, x), element())
    shapes = (lambda x, y: 30 * x * y, lambda x, y: 4 * np.sin(5 * x), lambda x, y: np.cos(4 * y))
    V = [skfem.BilinearForm(lambda u, v, w, f=f: f(*w.x) * u * v).assemble(basis) for f in shapes]
    return [laplace.assemble(basis), *V, mass.assemble(basis)], basis.complement_dofs(basis.get_dofs())


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize("levels", [range(1), range(1, 3)])
def test_finite_elements_answer_as_in_lowdins_basis(levels, solver):
    matrices, free = finite_elements()
    K, base, direction, third, S = (A[free][:, free] for A in matrices)
    G, alpha = [base, base + direction], [0.4, 0.7]
    target = 0.4 * G[0] + 0.7 * G[1] + third
    root = contour.inverse_root(S.toarray())
    h0, g1, g2, g = (root @ A.toarray() @ root for A in (K, *G, target))
    refs, plain = References(K, G, levels, overlap=S, solver=solver), References(h0, [g1, g2], levels)
    exact, D = (
        contour.projector(h0 + g, levels),
        contour.multipoint(h0, [g1, g2], alpha, g, 3, levels, 90)[-1],
    )
    for result, expected in (
        (refs.exact(target), exact),
        (refs.multipoint(alpha, 3, target), D),
        (refs.multipoint(alpha, 2), np.asarray(plain.multipoint(alpha, 2))),
        (refs.standard(target, 3, about=1), contour.multipoint(h0, [g2], [1], g, 3, levels, 90)[-1]),
        (refs.continuation(target, 1), np.asarray(plain.continuation(g, 1))),
    ):
        assert_allclose(result, root @ expected @ root, atol=1e-8)
        assert_allclose(result.states.T @ S @ result.states, np.eye(len(levels)), atol=1e-12)
    result = refs.multipoint(alpha, 3, target)
    assert result.energy == pytest.approx(plain.multipoint(alpha, 3, g).energy)
    for kappa in (-1, 0, 1):
        error = contour.distance(h0, exact, D, kappa)
        assert refs.distance(refs.exact(target), result, kappa=kappa) == pytest.approx(error, rel=1e-5)
        assert refs.distance(root @ exact @ root, result, kappa=kappa) == pytest.approx(error, rel=1e-5)
        assert refs.smallness(alpha, target, kappa=kappa) == pytest.approx(
            plain.smallness(alpha, g, kappa=kappa), rel=1e-5
        )
    assert refs.fit_alpha(target) == pytest.approx(plain.fit_alpha(g), abs=1e-7)
    estimate = result.error_estimate()
    assert estimate.trusted == (solver != "iterative") and error < estimate.error < 100 * error
    assert result.error_estimate(verify=True).error == pytest.approx(error, rel=1e-4)

    grid, options = np.array([0.2, 0.5, 0.9]), {"continuation": True, "marks": True, "rule": "nearest"}
    expected = mpcore.error_maps(plain, grid, grid, **options)
    for key, values in mpcore.error_maps(refs, grid, grid, **options).items():
        assert_allclose(values, expected[key], rtol=1e-3, atol=1e-9, err_msg=key)
    found, report = (
        inspect(Family(r), np.array(alpha), 2, {"D": 2}, continuation=False) for r in (refs, plain)
    )
    assert found.errors == pytest.approx(report.errors, abs=1e-9)
    assert found.energies == pytest.approx(report.energies)
    across = errors_across([Family(refs.with_references(G))] * 2, np.array(alpha), 2)
    assert across["D2"] == pytest.approx([report.errors["D2"]] * 2, rel=1e-5)


@pytest.mark.parametrize("solver", SOLVERS)
def test_the_square_by_quadratic_elements_with_a_penalty_on_its_boundary(solver):
    (K, *_, S), free = finite_elements(skfem.ElementTriP2, 8)
    penalty = sparse.diags_array(1e13 * ~np.isin(np.arange(K.shape[0]), free))
    (found,) = References(K + penalty, [0 * K], overlap=S, solver=solver).eigenvalues[0]
    assert found == pytest.approx(
        eigh(K[free][:, free].toarray(), S[free][:, free].toarray())[0][0], rel=1e-10
    )
    assert found == pytest.approx(2 * np.pi**2, rel=2e-3)


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize("shift", [1.9, 2.0, -3.0])
def test_an_overlap_that_is_not_positive_is_refused_by_name(shift, solver):
    ring = chain(70, closed=True)
    with pytest.raises(mpcore.InputError, match="overlap is not positive"):
        References(ring, [0 * ring], overlap=ring + shift * sparse.eye_array(70), solver=solver)


def without_matrix(A):
    def act(v):
        assert v.ndim == 1 and (A.dtype.kind == "c" or not np.iscomplexobj(v))
        return A @ v

    return LinearOperator(A.shape, act, dtype=A.dtype)


@pytest.mark.parametrize("helped", [False, True])
@pytest.mark.parametrize(("level", "field"), [(0, 0), (range(1, 3), 0), (0, 0.1j)])
def test_operators_without_a_matrix_are_never_factorised(level, field, helped, monkeypatch):
    H0, base, direction, third = mpcore.example_2d(10)
    hop = sparse.diags_array([field * np.sin(np.arange(99.0))], offsets=[1])
    G, alpha = [base, base + 0.1 * direction + hop + hop.conj().T], [0.4, 0.7]
    target = 0.4 * G[0] + 0.7 * G[1] + 0.05 * third
    plain = References(H0.toarray(), [A.toarray() for A in G], level)
    M = LinearOperator(H0.shape, splu(sparse.csc_array(H0)).solve, dtype=float) if helped else None
    monkeypatch.setattr(factorization, "splu", None)
    refs, free = (
        References(without_matrix(H0), map(without_matrix, G), level, preconditioner=M),
        without_matrix(target),
    )
    assert refs.solver.kind == "iterative"
    for query in (
        lambda r, G: r.exact(G),
        lambda r, G: r.multipoint([0.3, 0.7], 4),
        lambda r, G: r.multipoint(alpha, 2),
        lambda r, G: r.continuation(G, 1),
        lambda r, G: r.standard(G, 3),
        lambda r, G: r.multipoint(alpha, 3, G),
    ):
        assert_allclose(result := query(refs, free), query(plain, target), atol=1e-9)
    estimate, error = result.error_estimate(), plain.distance(plain.exact(target), np.asarray(result))
    assert not estimate.trusted and estimate.error > error
    assert refs.fit_alpha(free) == pytest.approx(plain.fit_alpha(target), abs=1e-7)
    assert refs.smallness(alpha, free) == pytest.approx(plain.smallness(alpha, target), rel=1e-5)
    found, expected = (mpcore.error_maps(r, [0.3, 0.5], [0.6]) for r in (refs, plain))
    assert_allclose(found["D2"], expected["D2"], rtol=1e-3)


def test_a_qobj_is_known_by_its_members():
    H0, base, direction, _ = ising_chain(7)

    def qobj(A, data):
        return SimpleNamespace(dims=[[2] * 7] * 2, shape=A.shape, full=A.toarray, data=data)

    G = [qobj(base, sparse.csr_matrix(base)), qobj(base + direction, None)]
    refs = References(qobj(H0, SimpleNamespace(as_scipy=lambda: H0.astype(complex))), G)
    assert refs.is_sparse
    assert_allclose(refs.exact(G[1]), contour.projector((H0 + base + direction).toarray()), atol=1e-11)
    state = 1j * eigh((H0 + base).toarray())[1][:, :1]
    ket, result = qobj(sparse.csr_array(state), None), refs.exact(G[0])
    assert_allclose(result @ ket, state, atol=1e-11)
    assert_allclose(result.state(like=ket), state[:, 0], atol=1e-11)
    with pytest.raises(mpcore.InputError, match="length 128"):
        result.state(like=[1, 0])


def test_the_solver_follows_the_operator():
    def cube(side):
        return sparse.kronsum(sparse.kronsum(chain(side), chain(side)), chain(side))

    assert choose_solver(chain(50_000)).kind == choose_solver(mpcore.example_2d(350)[0]).kind == "factorised"
    assert [choose_solver(cube(side)).kind for side in (4, 12, 24)] == ["dense", "factorised", "iterative"]
    assert choose_solver(cube(24), levels=range(500, 501)).kind == "factorised"
    assert (
        choose_solver(np.eye(300)).kind
        == choose_solver(without_matrix(chain(300)), levels=None).kind
        == "dense"
    )


def test_progress_rises_to_one_and_can_stop_the_work():
    H0, base, direction, _ = ising_chain(11)
    seen = []
    refs = References(H0, [base, base + 0.1 * direction], progress=seen.append)
    assert len(seen) > 50 and seen == sorted(seen) and seen[-1] == 1
    with pytest.raises(ZeroDivisionError):
        refs.multipoint([0.5, 0.5], progress=lambda fraction: 1 / 0)


@pytest.mark.parametrize("choice", [{"near": 0.0}, {"level": 10_000}])
def test_the_edge_state_of_a_long_chain(choice):
    H0, G = dimerised(20_001)
    refs = References(H0, G, **choice)
    assert refs.levels == range(10_000, 10_001)
    # The state is gone within 100 sites, so a short chain has the same one.
    h0, g = dimerised(101)
    h0, g = h0.toarray(), [A.toarray() for A in g]
    target = 0.4 * g[0] + 0.6 * g[1]
    D, result = (
        contour.multipoint(h0, g, [0.4, 0.6], target, 2, range(50, 51), 60)[-1],
        refs.multipoint([0.4, 0.6]),
    )
    left, right = result.factors
    assert_allclose(left[:101] @ right[:101].T, D, atol=1e-10)
    estimate, error = (
        result.error_estimate(),
        contour.distance(h0, contour.projector(h0 + target, range(50, 51)), D),
    )
    assert estimate.trusted and error < estimate.error < 30 * error


@pytest.mark.parametrize("level", [17, 1500, 2999])
def test_any_level_of_a_disordered_chain(level):
    V = np.random.default_rng(level).uniform(-1, 1, 3000)
    values = eigh_tridiagonal(V, -np.ones(2999), eigvals_only=True)
    for choice in ({"level": level}, {"near": values[level] + 1e-7}):
        refs = References(chain(3000), [sparse.diags_array(V)], **choice)
        assert refs.levels == range(level, level + 1)
        gap, padded = refs.gap(), np.append(values, np.inf)
        assert [gap.below, gap.lowest, gap.above] == pytest.approx(padded[level - 1 : level + 2], abs=1e-12)


def test_maps_of_a_level_inside_the_spectrum():
    H0, G = dimerised(201)
    large, small = References(H0, G, near=0.0), References(H0.toarray(), [A.toarray() for A in G], 100)
    found, expected = (mpcore.error_maps(r, [0.3, 0.6], [0.4, 0.7], marks=True) for r in (large, small))
    for key in expected:
        assert_allclose(found[key], expected[key], rtol=1e-3, atol=1e-10)


def test_a_level_beside_a_flat_band():
    H0 = sparse.diags_array(np.r_[-1.0, np.zeros(2000), np.arange(1, 50)])
    assert References(H0, [0 * H0]).gap().above == pytest.approx(0, abs=1e-9)
    with pytest.raises(mpcore.DegenerateLevelError, match="2000-fold"):
        References(H0, [0 * H0], near=0.1)
