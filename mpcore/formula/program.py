"""A parsed formula, and its evaluation."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from mpcore.errors import InputError
from mpcore.formula.functions import OPERATIONS
from mpcore.solvers.matrices import Array


class Call(NamedTuple):
    operation: str
    arity: int


# In postfix order: a number or a name pushes its value, and a call replaces its arguments.
Steps: TypeAlias = tuple[float | str | Call, ...]


@dataclass(frozen=True)
class Formula:
    """A real function of x. `parameters` lists its further names, each of which is 1 unless given."""

    text: str
    parameters: tuple[str, ...]
    steps: Steps = field(repr=False)

    def __call__(self, x: ArrayLike, parameters: Mapping[str, float] | None = None) -> Array:
        points = _real(x, "x")
        given = {name.lower(): value for name, value in (parameters or {}).items()}
        names = {name: _real(given.get(name, 1.0), name) for name in self.parameters}
        values = np.array(np.broadcast_to(run(self.steps, {**names, "x": points}), points.shape), dtype=float)
        bad = np.flatnonzero(~np.isfinite(values))
        if bad.size:
            problem = "is infinite" if np.isinf(values.flat[bad[0]]) else "is undefined or not real"
            raise InputError(f"“{' '.join(self.text.split())}” {problem} at x = {points.flat[bad[0]]:.6g}.")
        return values


def run(steps: Steps, names: Mapping[str, Array]) -> Any:
    stack: list[Any] = []
    with np.errstate(all="ignore"):
        for step in steps:
            if isinstance(step, Call):
                stack[-step.arity :] = [OPERATIONS[step.operation].call(*stack[-step.arity :])]
            else:
                stack.append(names[step] if isinstance(step, str) else np.float64(step))
    return stack[0]


def _real(value: Any, name: str) -> Array:
    array = np.asarray(value)
    if array.dtype.kind not in "biuf" or not np.isfinite(array).all():
        raise InputError(f"{name} must be real and finite.")
    return array.astype(float)
