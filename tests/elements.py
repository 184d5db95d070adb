"""Finite-element matrices, assembled by scikit-fem."""

import numpy as np
from scipy import sparse
from skfem import Basis, BilinearForm, ElementTriP1, MeshTri
from skfem.models import laplace, mass


def membrane():
    """Stiffness, potential and mass matrices of a clamped 1 × 1.3 rectangle, with 225 unknowns."""
    basis = Basis(MeshTri.init_tensor(np.linspace(0, 1, 17), np.linspace(0, 1.3, 17)), ElementTriP1())
    well = BilinearForm(lambda u, v, w: 60 * (w.x[0] ** 2 + w.x[1] / 2) * u * v)
    inside = basis.complement_dofs(basis.get_dofs())
    return [sparse.csr_array(form.assemble(basis))[inside][:, inside] for form in (laplace, well, mass)]
