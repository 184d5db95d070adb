"""The distances of Ritz states from the exact state, without forming a projector at any pixel."""

from dataclasses import dataclass

import numpy as np

from mpcore.maps.interpolant import Compressed
from mpcore.maps.ritz import RitzStates, dot, square
from mpcore.solvers.matrices import Array


@dataclass(frozen=True)
class Comparison:
    """The exact projector P against the approximations A, in the weighted norm, as (order, pixel)."""

    far: Array  # ‖P − A‖²
    length: Array  # ‖A‖²
    doubt: Array  # about the relative error, from the Ritz states
    overlap: Array  # one a pixel: the noise of the interpolant is divided by it


class Meter:
    """Reads the state off the interpolated projector, as its action on one fixed probe.

    `columns` are the coefficients of that polynomial: ⟨probe, P probe⟩, then the coordinates of P probe.
    """

    def __init__(self, exact: Compressed, weighted_basis: Array) -> None:
        # Joint coordinates, which stay nested as the basis of the Ritz states is.
        joint = np.linalg.qr(np.concatenate([weighted_basis, exact.basis]).T, mode="r")
        self._weigh, embed = np.hsplit(np.asarray(joint), [len(weighted_basis)])
        self._stretch = np.linalg.norm(self._weigh, 2)
        mean = np.tensordot(exact.coefficients[0], exact.matrices, 1)
        probe = np.linalg.eigh(mean)[1][:, -1]
        images = exact.coefficients @ (exact.matrices @ probe)
        self.columns = np.column_stack([images @ probe.conj(), images @ embed.T])

    def compare(self, values: Array, found: list[RitzStates]) -> Comparison:
        """`values` are those of `columns`, as (column, pixel)."""
        height = values[0].real
        exact = values[1:] / np.sqrt(height)
        size = square(exact)
        far, length, doubt = np.empty((3, len(found), len(size)))
        for p, ritz in enumerate(found):
            width = len(ritz.coordinates)
            state = self._weigh[:width, :width] @ ritz.coordinates
            # Its part across the exact state is found by subtracting, so that small errors keep their digits.
            share = dot(exact[:width], state) / size
            across = square(state - share * exact[:width]) + abs(share) ** 2 * square(exact[width:])
            own = square(state)
            far[p] = (size - own) ** 2 + 2 * size * across
            length[p] = own**2
            doubt[p] = 2 * ritz.doubt * self._stretch / np.sqrt(size)
        return Comparison(far, length, doubt, height / size)
