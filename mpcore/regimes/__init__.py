"""The errors of both theories against the spacing ε and the offset δ, and the three regimes."""

from mpcore.regimes.diagram import measure, regime_map
from mpcore.regimes.expected import Boundaries, Regime, boundaries, locate
from mpcore.regimes.parts import LeftOut, Part, left_out
from mpcore.regimes.paths import Descent, Path, along
from mpcore.regimes.problem import RegimeProblem

__all__ = [
    "Boundaries",
    "Descent",
    "LeftOut",
    "Part",
    "Path",
    "Regime",
    "RegimeProblem",
    "along",
    "boundaries",
    "left_out",
    "locate",
    "measure",
    "regime_map",
]
