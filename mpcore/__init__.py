"""Multipoint perturbation theory for Hermitian eigenvalue problems, beside its rivals.

After Dusson, Garrigue and Stamm, "A multipoint perturbation formula for eigenvalue problems".
"""

from mpcore.errors import ConvergenceError, DegenerateLevelError, GapWarning, InputError, InputWarning
from mpcore.maps import error_maps
from mpcore.planewaves import PlaneWaves
from mpcore.references import References

__all__ = [
    "ConvergenceError",
    "DegenerateLevelError",
    "GapWarning",
    "InputError",
    "InputWarning",
    "PlaneWaves",
    "References",
    "error_maps",
]
