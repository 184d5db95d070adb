"""An orthonormal set of long vectors that grows block by block, in the inner product of an overlap."""

from typing import Any

import numpy as np
from scipy.linalg import qr, solve_triangular

from mpcore.solvers.base import in_overlap
from mpcore.solvers.matrices import Array, Matrix, adjoint, apply


class Frame:
    """Vectors are rows. `scales` are the lengths of the coordinate axes in the `overlap`, if there is one."""

    def __init__(self, overlap: Matrix | None = None, scales: Any = 1.0) -> None:
        self._overlap, self._scales = overlap, scales
        self.blocks: list[Array] = []  # kept apart, as joining them would copy all at every step

    def __len__(self) -> int:
        return sum(len(block) for block in self.blocks)

    def split(self, rows: Array) -> tuple[Array, Array]:
        """The coordinates of `rows`, and what is left of them outside the frame."""
        weighted = adjoint(apply(self._overlap, rows))
        coordinates = [adjoint(block @ weighted) for block in self.blocks]
        for part, block in zip(coordinates, self.blocks, strict=True):
            rows = rows - part @ block
        return np.concatenate([np.zeros((len(rows), 0)), *coordinates], axis=1), rows

    def extend(self, rows: Array, tolerance: float) -> Array:
        """Add what the frame lacks to span `rows`, up to a relative `tolerance` in each, and return that."""
        lengths = np.linalg.norm(rows * self._scales, axis=1)
        new = rows[lengths > 0] / lengths[lengths > 0, None]
        # Directions that were small have lost their orthogonality to rounding, hence the second pass.
        for threshold in (tolerance, 0.5):
            new = _span(self.split(new)[1] * self._scales, threshold) / self._scales
            new = new[: rows.shape[1] - len(self)]
            if not len(new):
                return new
        self.blocks.append(np.ascontiguousarray(in_overlap(in_overlap(new, self._overlap), self._overlap)))
        return self.blocks[-1]


def _span(rows: Array, tolerance: float) -> Array:
    """Nearly orthonormal mixtures of `rows`. Householder's Q would put noise inside a hard wall."""
    R, order = qr(rows.T, mode="raw", pivoting=True, check_finite=False)[1:]
    rank = int((abs(R.diagonal()) > tolerance).sum())
    return solve_triangular(R[:rank, :rank], rows[order[:rank]], trans="T", check_finite=False)
