"""Read potentials and matrices from files, telling the formats apart by their content."""

from mpcore.readers.archives import unpack_zip
from mpcore.readers.blocks import ALL_BLOCKS
from mpcore.readers.choice import ChoiceNeeded
from mpcore.readers.matrix import LoadedMatrix, load_matrix, read_matrix
from mpcore.readers.potential import SampledPotential, load_potential, read_potential
from mpcore.readers.typed import parse_matrix

__all__ = [
    "ALL_BLOCKS",
    "ChoiceNeeded",
    "LoadedMatrix",
    "SampledPotential",
    "load_matrix",
    "load_potential",
    "parse_matrix",
    "read_matrix",
    "read_potential",
    "unpack_zip",
]
