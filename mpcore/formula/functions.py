"""The constants, operators and functions that a formula may use."""

from collections.abc import Callable
from functools import reduce
from typing import Any, NamedTuple

import numpy as np
from scipy import special


class Function(NamedTuple):
    call: Callable[..., Any]
    fewest: int = 1
    most: int = 1


def _comparison(test: np.ufunc) -> Function:
    # NumPy answers False for an undefined operand, which would hide it.
    return Function(lambda a, b: np.where(np.isnan(a) | np.isnan(b), np.nan, test(a, b)), 2, 2)


def _where(condition: Any, yes: Any, no: Any) -> Any:
    return np.where(np.isnan(condition), np.nan, np.where(condition, yes, no))


CONSTANTS = {"pi": np.pi, "e": np.e}

COMPARISONS = {
    "<": _comparison(np.less),
    "<=": _comparison(np.less_equal),
    ">": _comparison(np.greater),
    ">=": _comparison(np.greater_equal),
}

OPERATORS = {
    "+": Function(np.add, 2, 2),
    "-": Function(np.subtract, 2, 2),
    "*": Function(np.multiply, 2, 2),
    "/": Function(np.divide, 2, 2),
    "%": Function(np.mod, 2, 2),
    "^": Function(np.power, 2, 2),
    "negate": Function(np.negative),
    **COMPARISONS,
}

_NUMPY_NAMES = (
    *("sin", "cos", "tan", "arcsin", "arccos", "arctan", "sinh", "cosh", "tanh"),
    *("arcsinh", "arccosh", "arctanh", "exp", "expm1", "log", "log2", "log10", "log1p"),
    *("sqrt", "cbrt", "square", "abs", "sign", "floor", "ceil", "round"),
)

FUNCTIONS = {name: Function(getattr(np, name)) for name in _NUMPY_NAMES} | {
    "sec": Function(lambda x: 1 / np.cos(x)),
    "csc": Function(lambda x: 1 / np.sin(x)),
    "cot": Function(lambda x: 1 / np.tan(x)),
    "sech": Function(lambda x: 1 / np.cosh(x)),
    "csch": Function(lambda x: 1 / np.sinh(x)),
    "coth": Function(lambda x: 1 / np.tanh(x)),
    "sinc": Function(lambda x: np.sinc(x / np.pi)),
    "np.sinc": Function(np.sinc),
    "erf": Function(special.erf),
    "erfc": Function(special.erfc),
    "heaviside": Function(lambda x, at_zero=0.5: np.heaviside(x, at_zero), 1, 2),
    "max": Function(lambda *values: reduce(np.maximum, values), 2, 100),
    "min": Function(lambda *values: reduce(np.minimum, values), 2, 100),
    "pow": OPERATORS["^"],
    "mod": OPERATORS["%"],
    "arctan2": Function(np.arctan2, 2, 2),
    "hypot": Function(np.hypot, 2, 2),
    "clip": Function(np.clip, 3, 3),
    "where": Function(_where, 3, 3),
}

_ALIASES = {
    **{"a" + name.removeprefix("arc"): name for name in FUNCTIONS if name.startswith("arc")},
    "ln": "log",
    "sgn": "sign",
    "step": "heaviside",
    "fabs": "abs",
    "absolute": "abs",
    "maximum": "max",
    "minimum": "min",
    "power": "pow",
    "if": "where",
}
FUNCTIONS |= {alias: FUNCTIONS[name] for alias, name in _ALIASES.items()}

OPERATIONS = OPERATORS | FUNCTIONS
