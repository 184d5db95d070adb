"""Multipoint perturbation theory for Hermitian eigenvalue problems, beside its rivals.

After Dusson, Garrigue and Stamm, "A multipoint perturbation formula for eigenvalue problems".
"""

from mpcore.catalogue import drawn_potential, named_potential
from mpcore.errors import ConvergenceError, DegenerateLevelError, GapWarning, InputError, InputWarning
from mpcore.formula import parse_potential
from mpcore.grid2d import example_2d
from mpcore.maps import error_maps
from mpcore.planewaves import PlaneWaves
from mpcore.readers import read_matrix, read_potential
from mpcore.references import References

__all__ = [
    "ConvergenceError",
    "DegenerateLevelError",
    "GapWarning",
    "InputError",
    "InputWarning",
    "PlaneWaves",
    "References",
    "drawn_potential",
    "error_maps",
    "example_2d",
    "named_potential",
    "parse_potential",
    "read_matrix",
    "read_potential",
]
