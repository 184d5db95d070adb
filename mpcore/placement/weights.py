"""Weights for any nodes of a plane, however few or badly placed they are."""

import numpy as np

from mpcore.errors import InputError
from mpcore.solvers import Array
from mpcore.theory.weights import FLAT, MAX_TOTAL, moment_weights


class AffineHull:
    """The point, line or plane that the nodes span."""

    def __init__(self, nodes: Array) -> None:
        self._origin = nodes[0]
        _, spreads, axes = np.linalg.svd(nodes - self._origin, full_matrices=False)
        self._axes = axes[spreads > FLAT * spreads[0]]
        self.dimension = len(self._axes)
        self._nodes = self._inside(nodes)

    def _inside(self, points: Array) -> Array:
        return points if self.dimension == 2 else (points - self._origin) @ self._axes.T

    def weights(self, points: Array, degree: int) -> tuple[Array, Array, Array]:
        """For each point: α, the blend Σ α_j θ_j, and the degree, which is lowered where it must be.

        Off the hull, they are those of the nearest point in it.
        """
        if not self.dimension:
            count = len(points)
            return np.ones((count, 1)), np.tile(self._origin, (count, 1)), np.zeros(count, int)
        inside = self._inside(points)
        alpha, degrees = np.full((len(points), len(self._nodes)), np.nan), np.zeros(len(points), int)
        for tried in range(degree, 0, -1):
            if (missing := np.isnan(alpha[:, 0])).any():
                alpha[missing] = moment_weights(self._nodes, inside[missing], tried, strict=False)
                degrees[missing] = tried
        return alpha, points if self.dimension == 2 else self._origin + inside @ self._axes, degrees

    def caution(self, points: Array, degree: int) -> str:
        """Why the weights fall short at some of the points, and what would help; empty if they do not."""
        if not self.dimension:
            return "With one reference, multipoint theory is standard theory. Add two more, not in a line."
        if self.dimension == 1:
            return (
                "The references lie on one line. Off it no blend of them is the new problem, so multipoint "
                "theory loses its advantage. Add one beside the line."
            )
        alpha, _, degrees = self.weights(points, degree)
        if (total := abs(alpha).sum(axis=1).max()) > MAX_TOTAL:
            return (
                f"The references are clustered or nearly on one line, so Σ|α| reaches {total:,.0f}. "
                "Spread them out."
            )
        try:
            moment_weights(self._nodes, points, degree)
        except InputError as error:
            share = (degrees < degree).mean()
            where = "" if share > 0.8 else f" on {max(share, 0.01):.0%} of the map"
            return f"{error} A lower degree stands in{where}: add references, or spread them out."
        return ""
