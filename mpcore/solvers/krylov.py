"""Rough ends of a spectrum, from a few Lanczos steps."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.linalg import eigh_tridiagonal

from mpcore.solvers.matrices import Array
from mpcore.solvers.watch import tick


def random_rows(count: int, dimension: int, dtype: Any = float, seed: int = 0) -> Array:
    return np.random.default_rng(seed).standard_normal((count, dimension)).astype(dtype, copy=False)


def extremes(
    act: Callable[[Array], Array],
    start: Array,
    steps: int,
    *,
    mass: Callable[[Array], Array] = lambda v: v,
    settled: float = 0.0,
) -> tuple[float, float]:
    """The least and the greatest Ritz value of v → act(mass(v)). Both lie inside its spectrum.

    It stops early once the residual of the least is below `settled` times its size.
    """
    image = mass(start)
    length = np.sqrt(np.vdot(start, image).real)
    v, image, previous = start / length, image / length, start
    diagonal: list[float] = []
    beside = [0.0]
    for step in range(1, steps + 1):
        tick()
        w = act(image) - beside[-1] * previous
        diagonal.append(np.vdot(image, w).real)
        w = w - diagonal[-1] * v
        image = mass(w)
        length = np.sqrt(abs(np.vdot(w, image)))
        if step == steps or length <= 1e-13 * (abs(diagonal[-1]) + beside[-1]):
            break
        if settled and step % (10 + step // 100 * 10) == 0:
            value, vector = eigh_tridiagonal(diagonal, beside[1:], select="i", select_range=(0, 0))
            if length * abs(vector[-1, 0]) <= settled * abs(value[0]):
                break
        beside.append(length)
        previous, v, image = v, w / length, image / length
    least, greatest = (
        eigh_tridiagonal(diagonal, beside[1:], eigvals_only=True, select="i", select_range=(k, k))[0]
        for k in (0, len(diagonal) - 1)
    )
    return float(least), float(greatest)
