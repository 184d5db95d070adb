import numpy as np
import pytest
from scipy.special import mathieu_a, mathieu_b, mathieu_cem

from mpcore import DegenerateLevelError, InputError
from mpcore.studies.model import Model
from mpcore.studies.potentials import profile


def test_the_mathieu_profile_is_the_special_function():
    found = profile(Model("mathieu"))
    assert found.energy == pytest.approx(mathieu_a(0, 1))
    assert found.gap == pytest.approx(mathieu_b(1, 1) - mathieu_a(0, 1))
    assert found.state == pytest.approx(mathieu_cem(0, 1, np.degrees(found.x))[0] / np.sqrt(np.pi), abs=1e-9)


def test_the_kinetic_term_doubles_the_laplacian():
    # 2(−Δ) + 2 cos 2x is twice Mathieu's operator at q = ½.
    assert profile(Model("mathieu", kinetic=True)).energy == pytest.approx(2 * mathieu_a(0, 0.5))


def test_refusals():
    with pytest.raises(InputError, match="no potential 'V9'"):
        Model("V9").references()
    with pytest.raises(InputError, match="1 to 6 references"):
        Model().references(7)
    with pytest.raises(DegenerateLevelError):
        profile(Model("flat", level=1))
