"""The problems of the page, one record each."""

from multipoint_explorer.scenario.problems.grid import Grid
from multipoint_explorer.scenario.problems.ising import Ising
from multipoint_explorer.scenario.problems.matrices import Matrices
from multipoint_explorer.scenario.problems.record import ProblemRecord
from multipoint_explorer.scenario.problems.textbook import Bands, Box, Hubbard, Oscillator, Rotor, TwoLevels
from multipoint_explorer.scenario.problems.typed import Typed
from multipoint_explorer.scenario.problems.waves import Waves

__all__ = ["PROBLEMS", "ProblemRecord"]

# By their names in links, in the order of the menu.
PROBLEMS: dict[str, type[ProblemRecord]] = {
    "waves": Waves,
    "grid": Grid,
    "ising": Ising,
    "two-levels": TwoLevels,
    "oscillator": Oscillator,
    "box": Box,
    "rotor": Rotor,
    "bands": Bands,
    "hubbard": Hubbard,
    "typed": Typed,
    "matrices": Matrices,
}
