"""Potentials typed as formulas. The text is parsed here and never reaches `eval`."""

from mpcore.formula.parser import MAX_DEPTH, MAX_LENGTH, MAX_PARAMETERS, MAX_POWER, parse_potential
from mpcore.formula.program import Formula
from mpcore.formula.tokens import FormulaError

__all__ = [
    "MAX_DEPTH",
    "MAX_LENGTH",
    "MAX_PARAMETERS",
    "MAX_POWER",
    "Formula",
    "FormulaError",
    "parse_potential",
]
