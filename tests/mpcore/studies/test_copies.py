import numpy as np
import pytest

from mpcore.models import named_potential
from mpcore.studies.model import CELL, Model
from mpcore.studies.symmetry import Copy, Mixture, blurred, evenly_spaced, fit_copies, from_copies
from tests.mpcore.studies import oracle

MODEL = Model("V4")  # its mirror image is none of its translates, unlike that of V2


@pytest.mark.parametrize("copy", [Copy(0.7), Copy(-2.1, reflected=True)])
def test_a_copy_of_the_matrix_is_the_matrix_of_the_copy(copy):
    expected = MODEL.basis.potential(lambda x: copy.values(named_potential("V4"), x))
    assert copy.of(MODEL.basis, MODEL.operator("V4")) == pytest.approx(expected, abs=1e-12)


def test_blurring_damps_each_wave_by_a_gaussian():
    # Of −cos x + sin 4x, the odd part cancels against its mirror image.
    found = blurred(0.4, 0.3, mirrored=0.5).values(MODEL)
    assert found == pytest.approx(-np.exp(-(0.3**2) / 2) * np.cos(CELL - 0.4), abs=1e-5)


def test_the_fit_recovers_hidden_shifts_reflections_and_weights():
    hidden = Mixture(np.array([0.3, 0.7]), [Copy(-0.83, True), Copy(1.27)])
    solved, G = MODEL.references(1), hidden.operator(MODEL)
    copies = fit_copies(solved, MODEL.basis, G, 2)[-1]
    assert np.array(copies) == pytest.approx(np.array(hidden.copies), abs=1e-5)
    assert from_copies(solved, MODEL.basis, copies, G, 0).mixture.weights == pytest.approx(
        [0.3, 0.7], abs=1e-5
    )


def test_a_slight_blur_is_fitted_by_gauss_hermite_quadrature():
    model, width = Model(), 0.02
    solved, G = model.references(1), blurred(1, width).operator(model)
    copies = fit_copies(solved, model.basis, G, 2)[-1]
    assert [(copy.shift - 1) / width for copy in copies] == pytest.approx([-1, 1], abs=0.02)


def test_errors_from_copies():
    solved, G = MODEL.references(1), blurred(0.1, 0.1).operator(MODEL)
    found = from_copies(solved, MODEL.basis, evenly_spaced(0.2, 2)[-1], G, 2)
    references = [MODEL.basis.potential(lambda x, a=a: named_potential("V4")(x - a)) for a in (0, 0.2)]
    expected = oracle.multipoint2_error(MODEL.H0, references, found.mixture.weights, G)
    assert found.errors["D2"] == pytest.approx(expected)
    assert found.errors["P2"] == pytest.approx(oracle.standard2_error(MODEL.H0, references, G))


def test_mirror_images_alternate():
    assert evenly_spaced(0.5, 3, mirrors=True)[-1] == [Copy(0), Copy(0, True), Copy(0.5)]
