"""The entry point of the maps: its checks, and the marks on the result."""

from collections.abc import Callable
from concurrent.futures import Executor
from dataclasses import astuple
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from mpcore.comparison.family import Family
from mpcore.errors import InputError
from mpcore.maps import marks as marking
from mpcore.maps.plane import Plane
from mpcore.maps.sweep import Sweep
from mpcore.references import References
from mpcore.solvers.levels import whole_number
from mpcore.solvers.matrices import Array, real_vector

MAX_ORDER = 16
MAX_VALUES = 200_000_000  # pixels times maps


def error_maps(
    refs: References,
    alpha1: Any,
    alpha2: Any,
    order: int = 2,
    *,
    W: Any = None,
    axes: tuple[int, int] = (0, 1),
    fixed: Any = None,
    rule: str = "best",
    kappa: float = 1,
    continuation: bool = False,
    marks: bool = False,
    progress: Callable[[float], None] | None = None,
    executor: Executor | None = None,
    checkpoint: str | PathLike[str] | None = None,
) -> dict[str, Array]:
    """The error of each method and order at G = Σ α_j G_j + W, each within 0.1 % + 1e-10.

    `result["D2"][i, j]` is at (alpha1[i], alpha2[j]). The keys run from "P0" and "D0" up to `order`. A
    value is NaN where the level is degenerate, and for multipoint where Σα = 0.

    axes, fixed: the two α_j that vary, and a whole α that gives the others (0 by default).
    rule: standard theory starts from the "best" or the "nearest" reference.
    continuation: adds "EC0", … for eigenvector continuation.
    marks: adds the masks "gap_fails" and "crossing".
    progress: called with the fraction done; it may raise to stop the sweep.
    executor: runs the exact solves. checkpoint: a folder that keeps them, so that a sweep can resume.
    """
    n, order = len(refs.G), whole_number(order, "order", MAX_ORDER + 1)
    if n < 2:
        raise InputError("A map needs at least two references.")
    if np.shape(axes) != (2,) or len({whole_number(axis, "An axis", n) for axis in axes}) != 2:
        raise InputError(f"axes must name two different references, not {axes!r}.")
    x, rows = np.unique(real_vector(alpha1, "alpha1"), return_inverse=True)
    y, columns = np.unique(real_vector(alpha2, "alpha2"), return_inverse=True)
    if len(rows) * len(columns) * (2 * order + 10) > MAX_VALUES:
        raise InputError(f"{len(rows)} × {len(columns)} pixels are too many at order {order}. Use fewer.")
    origin = np.zeros(n) if fixed is None else real_vector(fixed, "fixed", n)
    origin[list(axes)] = 0

    family = Family(refs, W, kappa=kappa, rule=rule)
    plane = Plane(x, y, axes, origin if W is None else np.append(origin, 1), n)
    report, folder = progress or (lambda fraction: None), None if checkpoint is None else Path(checkpoint)
    sweep = Sweep(
        family, plane, order, continuation=continuation, progress=report, executor=executor, checkpoint=folder
    )
    sweep.run()
    maps = sweep.errors
    if marks:
        common = np.array(astuple(refs.gap()))
        maps["gap_fails"] = marking.gap_fails(common, sweep.edges, sweep.edge_error, sweep.exact_edges)
        maps["crossing"] = marking.crossings(sweep.edges, sweep.isolated)
    report(1.0)
    for axis, index in enumerate((rows, columns)):
        if not np.array_equal(index, np.arange(len(index))):
            maps = {key: values.take(index, axis) for key, values in maps.items()}
    return maps
