"""Multipoint perturbation theory for Hermitian eigenvalue problems, beside the standard one.

After Dusson, Garrigue and Stamm, "A multipoint perturbation formula for eigenvalue problems".
"""

from mpcore.convergence import exceptional_points
from mpcore.emulator import Emulator
from mpcore.errors import (
    ConvergenceError,
    CostWarning,
    DegenerateLevelError,
    GapWarning,
    InputError,
    InputWarning,
    RoundingWarning,
)
from mpcore.formula import parse_potential
from mpcore.hamiltonian import Hamiltonian
from mpcore.maps import error_maps
from mpcore.models import PlaneWaves, drawn_potential, example_2d, ising_chain, named_potential
from mpcore.precision import work_precision
from mpcore.readers import ChoiceNeeded, read_matrix, read_potential
from mpcore.references import References, Smallness
from mpcore.regimes import regime_map
from mpcore.solvers import Gap
from mpcore.theory import ErrorEstimate, Projector

__version__ = "0.2.0"

__all__ = [
    "ChoiceNeeded",
    "ConvergenceError",
    "CostWarning",
    "DegenerateLevelError",
    "Emulator",
    "ErrorEstimate",
    "Gap",
    "GapWarning",
    "Hamiltonian",
    "InputError",
    "InputWarning",
    "PlaneWaves",
    "Projector",
    "References",
    "RoundingWarning",
    "Smallness",
    "drawn_potential",
    "error_maps",
    "example_2d",
    "exceptional_points",
    "ising_chain",
    "named_potential",
    "parse_potential",
    "read_matrix",
    "read_potential",
    "regime_map",
    "work_precision",
]
