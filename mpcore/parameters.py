"""The parameters θ of a problem, their box, and calls of a user's function of them."""

import inspect
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from mpcore.errors import InputError
from mpcore.solvers.matrices import EPS, Array, Matrix
from mpcore.solvers.operators import unwrap


class PointError(InputError):
    """It names its θ in full already, so a function that only fixes some parameters passes it on."""


def real_array(value: Any, name: str) -> Array:
    """A finite copy in double precision."""
    try:
        array = np.asarray(value)
    except ValueError:
        array = np.asarray(None)
    if array.dtype.kind not in "iuf":
        raise InputError(f"{name} must be an array of real numbers.")
    if not array.size:
        raise InputError(f"{name} is empty.")
    if not np.isfinite(array).all():
        raise InputError(f"{name} must be finite, but it holds {array[~np.isfinite(array)][0]}.")
    return array.astype(float)


def as_point(value: Any, count: int, names: tuple[str, ...] = ()) -> Array:
    point = np.atleast_1d(real_array(value, "θ"))
    if point.shape != (count,):
        listed = f" = ({', '.join(names)})" if names else ""
        raise InputError(f"θ{listed} must have the shape ({count},), not {point.shape}.")
    return point


def point_text(theta: Array, names: tuple[str, ...] = (), significant_digits: int = 6) -> str:
    """A point as messages name it."""
    labels = [f"{name} = " for name in names] or [""] * len(theta)
    entries = (f"{label}{value:.{significant_digits}g}" for label, value in zip(labels, theta, strict=True))
    return f"θ = ({', '.join(entries)})"


class Parameters(NamedTuple):
    box: Array  # a row (low, high) for each
    names: tuple[str, ...]  # empty if they have none

    @classmethod
    def of(cls, value: Any) -> "Parameters":
        """From a dict of ranges, a list of them, or a single one."""
        names = tuple(value) if isinstance(value, Mapping) else ()
        for name in names:
            if not isinstance(name, str) or not name:
                raise InputError(f"A parameter's name must be a string, not {name!r}.")
            if real_array(value[name], f"The range of {name}").shape != (2,):
                raise InputError(f"The range of {name} must be a pair (low, high), not {value[name]!r}.")
        box = real_array(list(value.values()) if isinstance(value, Mapping) else value, "box")
        box = box[None] if box.shape == (2,) else box
        if box.shape[1:] != (2,):
            raise InputError("The box needs one pair (low, high) for each parameter.")
        for k, (low, high) in enumerate(box):
            if low > high:
                name = names[k] if names else f"θ{k + 1}"
                raise InputError(
                    f"The range of {name} must go from low to high, not from {low:g} to {high:g}."
                )
        return cls(box, names)


class UserFunction:
    """A function with one argument for each parameter. Every error names the θ at which it arose."""

    def __init__(self, function: Any, name: str, parameters: Parameters) -> None:
        if not callable(function):
            raise InputError(f"{name} must be a function of the parameters, not {type(function).__name__}.")
        self._function, self.name, self.parameters = function, name, parameters
        self._by_name = _takes_keywords(function, name, parameters.names)

    def __call__(self, point: Any) -> Matrix:
        return self.evaluate(as_point(point, len(self.parameters.box), self.parameters.names))[0]

    def evaluate(self, theta: Array) -> tuple[Any, float]:
        """The value, and its relative rounding error. A subclass checks the value."""
        try:
            if self._by_name:
                value = self._function(**dict(zip(self.parameters.names, theta.tolist(), strict=True)))
            else:
                value = self._function(*theta.tolist())
        except PointError:
            raise
        except Exception as error:
            raise InputError(
                f"{self.name} fails at {self.place(theta)}, with {type(error).__name__}: {error}"
            ) from error
        items = value if isinstance(value, list | tuple) else [value := unwrap(value)]
        arrays = (np.asarray(item) if hasattr(item, "__array__") else item for item in items)
        single_precision = any(getattr(A, "dtype", None) in (np.float32, np.complex64) for A in arrays)
        return value, float(np.finfo(np.float32).eps) if single_precision else EPS

    def place(self, theta: Array) -> str:
        return point_text(theta, self.parameters.names)


def _takes_keywords(function: Any, name: str, names: tuple[str, ...]) -> bool:
    """Whether the function has an argument of each name, so that their order need not match."""
    try:
        arguments = inspect.signature(function).parameters
    except (TypeError, ValueError):  # a compiled function may have no signature
        return False
    keywords = {
        key for key, one in arguments.items() if one.kind in (one.POSITIONAL_OR_KEYWORD, one.KEYWORD_ONLY)
    }
    if names and keywords >= set(names):
        return True
    if any(key in names and key != wanted for key, wanted in zip(arguments, names, strict=False)):
        raise InputError(
            f"{name} takes ({', '.join(arguments)}), but the parameters are ({', '.join(names)}). Give it "
            "one argument for each parameter, of the same name."
        )
    return False
