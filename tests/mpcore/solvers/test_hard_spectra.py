"""Clusters, rows of zeros and stiff operators, against a dense solve."""

import numpy as np
import pytest
import skfem
from numpy.testing import assert_allclose
from scipy import sparse
from scipy.linalg import eigh
from scipy.sparse.linalg import LinearOperator, aslinearoperator
from skfem.models.poisson import laplace, mass

import mpcore
from mpcore import References
from tests import contour
from tests.problems import chain

pytestmark = pytest.mark.filterwarnings("ignore::mpcore.GapWarning")


def test_an_impurity_state_below_a_landau_level():
    across = sparse.kron(sparse.diags_array(np.exp(0.2j * np.pi * np.arange(20))), sparse.eye_array(20, k=1))
    H0 = sparse.kron(chain(20), sparse.eye_array(20)) - across - across.conj().T
    V = sparse.diags_array(-2 * np.eye(400)[210])
    refs = References(H0, [V], solver="iterative")
    values, vectors = eigh((H0 + V).toarray())
    assert_allclose(refs.exact(V), np.outer(vectors[:, 0], vectors[:, 0].conj()), atol=1e-12)
    assert refs.gap().above == pytest.approx(values[1], abs=1e-4)
    assert refs.metric.mu == pytest.approx(1 - eigh(H0.toarray())[0][0], abs=1e-8)


def test_a_tunnel_splitting_smaller_than_the_spacing_of_the_references():
    x, step = np.linspace(-8, 8, 400, retstep=True)
    H0, V = (chain(400) + 2 * sparse.eye_array(400)) / step**2, sparse.diags_array((x**2 - 9) ** 2 / 4)
    change = sparse.diags_array(0.01 * x**2)
    result = References(H0, [V, V + change], solver="iterative").multipoint([0.4, 0.6])
    assert_allclose(result, contour.projector((H0 + V + 0.6 * change).toarray()), atol=1e-7)


@pytest.mark.parametrize("seed", range(4))
def test_the_level_above_the_zero_modes_of_vacancies(seed):
    rng = np.random.default_rng(seed)
    kept = sparse.diags_array(1.0 * (rng.random(400) > 0.03))
    H0 = kept @ (sparse.kronsum(chain(20), chain(20)) + 5 * sparse.eye_array(400)) @ kept
    V, level = 0.006 * kept @ sparse.diags_array(rng.uniform(-1, 1, 400)), int((kept.diagonal() == 0).sum())
    refs = References(H0, [0 * V], near=1.0)
    assert refs.levels == range(level, level + 1)
    assert_allclose(refs.exact(V), contour.projector((H0 + V).toarray(), refs.levels), atol=1e-11)
    with pytest.raises(mpcore.DegenerateLevelError, match=rf"{level}-fold degenerate \(eigenvalue 0\)"):
        References(H0, [V])


def test_a_mass_matrix_that_is_only_a_product_keeps_all_digits():
    basis = skfem.Basis(skfem.MeshTet().refined(3), skfem.ElementTetP1())
    K, S = laplace.assemble(basis), mass.assemble(basis)
    V = skfem.BilinearForm(lambda u, v, w: 0.6 * w.x[0] * u * v).assemble(basis)
    refs = References(aslinearoperator(K), [0 * V], overlap=aslinearoperator(S))
    state = eigh((K + V).toarray(), S.toarray(), subset_by_index=[0, 0])[1][:, 0]
    assert_allclose(refs.exact(aslinearoperator(V)).state(like=state), state, atol=1e-10)


def test_products_in_single_precision_are_named():
    H0, base, *_ = mpcore.ising_chain(8)
    single = base.astype(np.float32)
    rough = LinearOperator(H0.shape, lambda v: single @ v.astype(np.float32), dtype=np.float32)
    with pytest.raises(mpcore.ConvergenceError, match="double precision"):
        References(H0, [rough])
