"""The entry point of the maps: its checks, and the marks on the result."""

from concurrent.futures import Executor
from dataclasses import astuple
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from mpcore.comparison.family import Family
from mpcore.errors import InputError
from mpcore.maps.marks import GapMask, crossings
from mpcore.maps.plane import Plane
from mpcore.maps.sweep import Sweep
from mpcore.progress import Progress, quiet
from mpcore.references import References
from mpcore.solvers.levels import whole_number
from mpcore.solvers.long_work import check_progress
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
    progress: Progress | None = None,
    executor: Executor | None = None,
    checkpoint: str | PathLike[str] | None = None,
) -> dict[str, Array]:
    """The error of each method and order at G = Σ α_j G_j + W, as two of the α_j vary.

    Parameters
    ----------
    refs : References
    alpha1, alpha2 : array
        The values of the two weights, in any order.
    order : int
        The highest order, up to 16.
    W : operator, optional
    axes : (int, int)
        The two weights that vary.
    fixed : array, optional
        A whole α, which gives the other weights. By default they are 0.
    rule : {"best", "nearest"}
        The reference that standard theory starts from.
    kappa : float
        The norm, as in `References.distance`.
    continuation : bool
        Adds "EC0", … for eigenvector continuation.
    marks : bool
        Adds the masks "gap_fails" and "crossing".
    progress : callable, optional
        Called with the fraction done. It may raise to stop the sweep.
    executor : concurrent.futures.Executor, optional
        Runs the eigensolves.
    checkpoint : path, optional
        A folder that keeps the eigensolves, so that a sweep can resume.

    Returns
    -------
    dict of arrays
        "P0", "D0", … up to `order`, with [i, j] at (alpha1[i], alpha2[j]). Each is within 0.1 % + 1e-10 of
        direct evaluation. A value is NaN where the level is degenerate, and for multipoint where Σα = 0.

    Examples
    --------
    >>> flip = np.array([[0.0, 1.0], [1.0, 0.0]])
    >>> refs = References(np.diag([0.0, 3.0]), [1.9 * flip, 2.1 * flip])
    >>> maps = error_maps(refs, [0.5, 1.0], [0.0, 0.5])
    >>> (maps["D2"] < maps["P2"] / 10).tolist()
    [[False, True], [False, False]]
    """
    if not isinstance(refs, References):
        raise InputError(f"refs must be a References, not a {type(refs).__name__}.")
    check_progress(progress or quiet)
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
    report = progress or quiet
    folder = None if checkpoint is None else Path(checkpoint)
    sweep = Sweep(
        family, plane, order, continuation=continuation, progress=report, executor=executor, checkpoint=folder
    )
    sweep.run()
    maps = sweep.errors
    if marks:
        common = np.array(astuple(refs.gap()))
        mask = GapMask(common, plane, sweep.snapshots, sweep.edges, sweep.edge_error, sweep.exact)
        maps["gap_fails"] = mask.find()
        maps["crossing"] = crossings(sweep.edges, sweep.isolated)
    report(1.0)
    for axis, index in enumerate((rows, columns)):
        if not np.array_equal(index, np.arange(len(index))):
            maps = {key: values.take(index, axis) for key, values in maps.items()}
    return maps
