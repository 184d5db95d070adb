"""Rayleigh–Ritz, and refined Ritz vectors for levels inside a spectrum.

There a Ritz value says little about its vector: a mixture of lower and higher states can have the same value,
and with chiral symmetry the projected H can vanish altogether. The residual tells such vectors apart.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from mpcore.solvers.matrices import Array, adjoint


def refined_ritz(basis: Array, images: Array, shift: Array | float, count: int) -> tuple[Array, Array]:
    """The `count` states in a subspace V that minimise ‖(H − shift · S) V y‖, with their Rayleigh quotients.

    They span the lowest right singular vectors of (H − shift · S) V. That is Rayleigh–Ritz for the lowest
    levels of (H − shift)², so it has no spurious solutions, and the shift need only be nearer to the wanted
    levels than to any other. For a group, take the midpoint of its lowest and highest level.

    `basis` holds V as orthonormal rows, in coordinates in which S is the identity, and `images` holds S⁻¹H on
    each row. Leading axes are a batch.

    It gives ascending values and orthonormal coordinates. H is diagonal among ``coordinates @ basis``.

    Examples
    --------
    >>> H = np.array([[0.0, 1.0, 0.0], [1.0, 0.0, 2.0], [0.0, 2.0, 0.0]])
    >>> basis = np.eye(3)[[0, 2]]  # H vanishes on this span, which holds its zero mode
    >>> values, coordinates = refined_ritz(basis, basis @ H, 0.0, 1)
    >>> values, (coordinates**2).round(12)
    (array([0.]), array([[0.8, 0.2]]))
    """
    residuals = images - np.asarray(shift)[..., None, None] * basis
    # The SVD of the triangular factor is cheaper, and unlike a Gram matrix it keeps all digits.
    triangle = np.asarray(np.linalg.qr(residuals.swapaxes(-1, -2), mode="r"))
    least = np.linalg.svd(triangle)[2][..., -count:, :].conj()
    values, mix = np.linalg.eigh((least @ images) @ adjoint(least @ basis))
    return values, adjoint(mix) @ least


class Interior(NamedTuple):
    """What it takes to find levels inside a spectrum, where the Ritz values have no index."""

    references: Array  # (batch, r, columns): states that the wanted ones resemble
    is_spurious: Callable[[Array], Array]  # from the distance to the nearest other Ritz value
    unprojected: Callable[[], list[Array]]  # gives the `basis` and `images` of `refined_ritz`


def ritz_vectors(H: Array, vectors: Array, count: int, interior: Interior | None, tolerance: float) -> Array:
    """Rayleigh–Ritz in the span of the columns of `vectors`, without singular values below `tolerance`.

    Gives `count` rows for each matrix H of a batch: the lowest Ritz vectors, or else those most like the
    references. The error of a Ritz vector grows like the inverse distance to the next Ritz value (Saad), so
    where that is small the refined vectors take their place.
    """
    U, sizes, _ = np.linalg.svd(vectors, full_matrices=False)
    dependent = sizes < tolerance  # the last few, both here and among the Ritz pairs
    U = U * ~dependent[:, None]
    small = adjoint(U) @ H @ U
    values, mix = np.linalg.eigh(small + _lifted(dependent, abs(small).sum(axis=2).max(axis=1)))
    ritz = (U @ mix).swapaxes(1, 2)
    if interior is None:
        return ritz[:, :count]

    size = H.shape[1]
    overlaps = (abs(ritz.conj() @ interior.references[:, :size]) ** 2).sum(axis=2)
    chosen, others = np.split(np.argsort(-overlaps, axis=1), [count], axis=1)
    result = np.take_along_axis(ritz, chosen[..., None], axis=1)
    wanted = np.take_along_axis(values, chosen, axis=1)
    rest = np.take_along_axis(np.where(dependent, np.inf, values), others, axis=1)
    distance = abs(wanted[:, :, None] - rest[:, None]).min(axis=(1, 2), initial=np.inf)
    if (close := interior.is_spurious(distance)).any():
        kept, dropped = U[close].swapaxes(1, 2), dependent[close]
        basis, images = (kept @ rows[close, :size] for rows in interior.unprojected())
        # Each dropped direction gets a coordinate of its own, as an eigenvector far above the others.
        basis = np.concatenate([basis, dropped[:, None] * np.eye(size)], axis=2)
        images = np.concatenate([images, _lifted(dropped, 2 * np.linalg.norm(images, axis=(1, 2)))], axis=2)
        shift = (wanted[close].min(axis=1) + wanted[close].max(axis=1)) / 2
        result[close] = refined_ritz(basis, images, shift, count)[1] @ kept
    return result


def _lifted(dependent: Array, norm: Array) -> Array:
    """A diagonal matrix that puts the dependent directions above a spectrum of this `norm`."""
    return (dependent * np.where(norm, 2 * norm, 1)[:, None])[:, None] * np.eye(dependent.shape[1])
