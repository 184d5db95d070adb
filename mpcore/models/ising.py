"""A chain of spins ½ with open ends: the transverse-field Ising model."""

import numpy as np
from scipy import sparse

from mpcore.errors import InputError
from mpcore.solvers.levels import whole_number
from mpcore.solvers.matrices import Array, Matrix

MAX_SPINS = 20
FIELD = 1.5  # above the critical 1, so the ground state is not degenerate and its gap stays above 1


def _along_z(spins: int, site: int) -> Array:
    """σᶻ of one site on each basis state. The first site is the highest bit, and a bit of 0 is up."""
    return 1.0 - 2 * (np.arange(2**spins) >> (spins - 1 - site) & 1)


def ising_chain(spins: int = 10) -> tuple[Matrix, Matrix, Matrix, Matrix]:
    """The coupling of neighbouring spins, and three fields.

    H0 + a · base + b · direction is the chain in a transverse field 1.5 a and a longitudinal field b / 4.

    Parameters
    ----------
    spins : int
        From 2 to 20. The dimension is 2 to this power.

    Returns
    -------
    H0, base, direction, off_plane : sparse arrays
        −Σ σᶻ_i σᶻ_(i+1); the transverse field −1.5 Σ σˣ_i; the longitudinal field −¼ Σ σᶻ_i; and −σᶻ of the
        first spin alone.

    Examples
    --------
    >>> H0, base, direction, off_plane = ising_chain(2)
    >>> H0.diagonal()
    array([-1.,  1.,  1., -1.])
    """
    if whole_number(spins, "spins", MAX_SPINS + 1) < 2:
        raise InputError(f"The chain needs at least 2 spins, not {spins}.")
    N = 2**spins
    bonds, total, previous = np.zeros(N), np.zeros(N), np.zeros(N)
    for site in range(spins):
        z = _along_z(spins, site)
        bonds, total, previous = bonds + previous * z, total + z, z
    flipped = np.sort(np.arange(N, dtype=np.int32)[:, None] ^ (1 << np.arange(spins, dtype=np.int32)), axis=1)
    starts = np.arange(N + 1, dtype=np.int32) * spins
    base = sparse.csr_array((np.full(N * spins, -FIELD), flipped.ravel(), starts), (N, N))
    H0, direction, off_plane = (
        sparse.diags_array(-V, format="csr") for V in (bonds, total / 4, _along_z(spins, 0))
    )
    return H0, base, direction, off_plane


def magnetisation(states: Array) -> tuple[Array, Array]:
    """⟨σᶻ_i⟩ and ⟨σˣ_i⟩ on each site of the chain.

    Parameters
    ----------
    states : ndarray
        One state, or several as columns, whose mean is taken.

    Examples
    --------
    >>> magnetisation(np.array([0, 1, 0, 0]))  # up, down
    (array([ 1., -1.]), array([0., 0.]))
    """
    states = np.asarray(states)
    spins = len(states).bit_length() - 1 if states.ndim in (1, 2) else 0
    if spins < 1 or len(states) != 2**spins or not states.any():
        raise InputError(
            f"A state of spins has 2, 4, 8, … entries, not all 0. This has the shape {states.shape}."
        )
    along, across = np.empty((2, spins))
    for site in range(spins):
        up, down = states.reshape(2**site, 2, -1).swapaxes(0, 1)
        along[site], across[site] = np.vdot(up + down, up - down).real, 2 * np.vdot(up, down).real
    weight = np.vdot(states, states).real
    return along / weight, across / weight
