"""Checks of the arguments that users pass to the emulator."""

from numbers import Real
from typing import Any

import numpy as np

from mpcore.errors import InputError
from mpcore.parameters import Parameters
from mpcore.solvers.matrices import Array

MAX_PARAMETERS = 4  # the grids and triangulations of the box grow exponentially with their number
MAX_BUDGET = 1000  # the most eigensolves of one model; a chosen limit
EXTREME = 1e100  # beyond this magnitude and its inverse, the square of a residual would overflow or underflow


def count_terms(A: Any, *, linear: bool) -> int:
    """The number of operators in A. In a `linear` family each has a parameter of its own."""
    is_list = isinstance(A, list | tuple) or (isinstance(A, np.ndarray) and A.ndim == 3)
    if linear and not (is_list and 1 <= len(A) <= MAX_PARAMETERS):
        raise InputError(
            f"A must be a list of 1 to {MAX_PARAMETERS} operators, one for each parameter. More terms need "
            "coefficients=, a function of the parameters."
        )
    if not (is_list and len(A)):
        raise InputError("A must be a list of operators, one for each coefficient.")
    return len(A)


def as_box(box: Any, parameters: int | None = None) -> Array:
    """One row (low, high) for each parameter. If their number is not given, the box sets it."""
    ends = Parameters.of(box).box
    if parameters is not None and len(ends) != parameters:
        raise InputError(f"The box needs one pair (low, high) for each of the {parameters} parameter(s).")
    if len(ends) > MAX_PARAMETERS:
        raise InputError(f"The box needs one pair (low, high) for each of 1 to {MAX_PARAMETERS} parameters.")
    return ends


def require_fraction(value: Any, name: str, meaning: str) -> None:
    if isinstance(value, bool) or not isinstance(value, Real) or not 0 < float(value) < 1:
        raise InputError(f"{name} is {meaning}, so it must lie between 0 and 1, not {value!r}.")
