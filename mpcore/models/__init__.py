"""Built-in problems."""

from mpcore.models.catalogue import POTENTIALS, drawn_potential, knots, named_potential
from mpcore.models.grid2d import axis, example_2d
from mpcore.models.ising import MAX_SPINS, ising_chain, magnetisation
from mpcore.models.planewaves import MAX_M, PlaneWaves, Potential
from mpcore.models.textbook import (
    bloch_bands,
    bloch_functions,
    box_functions,
    box_in_field,
    hubbard_dimer,
    oscillator,
    oscillator_functions,
    rigid_rotor,
    rotor_functions,
    two_levels,
)

__all__ = [
    "MAX_M",
    "MAX_SPINS",
    "POTENTIALS",
    "PlaneWaves",
    "Potential",
    "axis",
    "bloch_bands",
    "bloch_functions",
    "box_functions",
    "box_in_field",
    "drawn_potential",
    "example_2d",
    "hubbard_dimer",
    "ising_chain",
    "knots",
    "magnetisation",
    "named_potential",
    "oscillator",
    "oscillator_functions",
    "rigid_rotor",
    "rotor_functions",
    "two_levels",
]
