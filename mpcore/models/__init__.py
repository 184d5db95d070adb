"""Built-in problems."""

from mpcore.models.catalogue import POTENTIALS, drawn_potential, knots, named_potential
from mpcore.models.grid2d import axis, example_2d
from mpcore.models.planewaves import MAX_M, PlaneWaves, Potential

__all__ = [
    "MAX_M",
    "POTENTIALS",
    "PlaneWaves",
    "Potential",
    "axis",
    "drawn_potential",
    "example_2d",
    "knots",
    "named_potential",
]
