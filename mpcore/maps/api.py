"""`error_maps`: checks the arguments, computes the errors at every pixel, and adds the masks."""

import warnings
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from mpcore.comparison.family import Family
from mpcore.errors import InputError, RoundingWarning
from mpcore.maps.eigensolves import MapEigensolves
from mpcore.maps.exact_states import ExactStates
from mpcore.maps.grid import WeightGrid
from mpcore.maps.masks import GapMask, crossings
from mpcore.maps.sweep import PixelProgress, Sweep
from mpcore.progress import ProgressOption, as_callback
from mpcore.references import References
from mpcore.solvers.levels import whole_number
from mpcore.solvers.matrices import Array, real_vector

MAX_ORDER = 16
MAX_VALUES = 200_000_000  # pixels times the numbers stored for each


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
    progress: ProgressOption = None,
    executor: Any = None,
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
        It is added to every G.
    axes : (int, int)
        The two weights that vary.
    fixed : array, optional
        One weight α_j for each reference. The two entries at `axes` are ignored. By default all are 0.
    rule : {"best", "nearest"}
        The reference that standard theory starts from: that of the least error, or that nearest to G.
    kappa : float
        The norm weighs vectors with (H0 + μ)^(κ/2): 0 is the Euclidean norm, and 1 the energy norm. The
        shift μ is that of `refs`, and makes H0 + μ positive.
    continuation : bool
        Adds "EC0", … for eigenvector continuation.
    marks : bool
        Adds boolean masks. "gap_fails" is where no one interval isolates the level for the references and
        G, and "crossing" is where it meets another level. "rounding/D8", and so on, is where rounding is
        more than 0.1 % of that error; it is left out if there is no such pixel.
    progress : bool or callable, optional
        As for `References`.
    executor : concurrent.futures.Executor or distributed.Client, optional
        Runs the eigensolves.
    checkpoint : path, optional
        A folder that keeps the eigensolves. The same call, with the same solver, resumes from it.

    Returns
    -------
    dict of arrays
        "P0", "P1", … for standard theory and "D0", "D1", … for multipoint, up to `order`, with
        [i, j] at (alpha1[i], alpha2[j]). Each is within 0.1 % + 1e-10 of direct evaluation.
        A value is NaN where the level is degenerate, and for multipoint where Σα = 0.

    Warns
    -----
    RoundingWarning
        Without `marks`, if rounding is more than 0.1 % of an error.

    Examples
    --------
    >>> flip = np.array([[0.0, 1.0], [1.0, 0.0]])
    >>> refs = References(np.diag([0.0, 3.0]), [1.9 * flip, 2.1 * flip])
    >>> maps = error_maps(refs, [0.25, 0.5], [0.25, 0.5])
    >>> (maps["D2"] < maps["P2"] / 10).tolist()
    [[False, False], [False, True]]
    """
    if not isinstance(refs, References):
        raise InputError(f"refs must be a References, not a {type(refs).__name__}.")
    report = as_callback(progress)
    n, order = len(refs.G), whole_number(order, "order", MAX_ORDER + 1)
    if n < 2:
        raise InputError("A map needs at least two references.")
    if np.shape(axes) != (2,) or len({whole_number(axis, "An axis", n) for axis in axes}) != 2:
        raise InputError(f"axes must name two different references, not {axes!r}.")
    x, rows = np.unique(real_vector(alpha1, "alpha1"), return_inverse=True)
    y, columns = np.unique(real_vector(alpha2, "alpha2"), return_inverse=True)
    # A pixel holds 2 (order + 1) errors, the four eigenvalues around its gaps, and their four errors.
    # Continuation and temporary arrays are not counted.
    if len(rows) * len(columns) * (2 * order + 10) > MAX_VALUES:
        raise InputError(f"{len(rows)} × {len(columns)} pixels are too many at order {order}. Use fewer.")
    origin = np.zeros(n) if fixed is None else real_vector(fixed, "fixed", n)
    origin[list(axes)] = 0

    # The operators H(α), with the direct evaluation of each method's error on them.
    family = Family(refs, W, kappa=kappa, rule=rule)
    grid = WeightGrid(x, y, axes, origin if W is None else np.append(origin, 1), n)
    pixel_progress, folder = PixelProgress(report), None if checkpoint is None else Path(checkpoint)
    with MapEigensolves(family, executor, folder, pixel_progress.tick) as eigensolves:
        states = ExactStates(family, grid, eigensolves)
        sweep = Sweep(family, grid, states, order, continuation=continuation, progress=pixel_progress)
        sweep.run()
        maps = sweep.errors
        if marks:
            maps["gap_fails"] = GapMask(refs.gap(), grid, states, sweep).find()
            maps["crossing"] = crossings(sweep.endpoints, sweep.isolated, grid)
            maps |= {f"rounding/{key}": marked for key, marked in sweep.rounding_masks.items()}
    if sweep.rounding_masks and not marks:
        marked_pixels = np.any(list(sweep.rounding_masks.values()), axis=0).sum()
        warnings.warn(
            f"Rounding is more than 0.1 % of the error of {', '.join(sweep.rounding_masks)} at "
            f"{marked_pixels:,} pixel(s), since the terms of the series cancel there. marks=True shows which "
            "they are.",
            RoundingWarning,
            stacklevel=2,
        )
    report(1.0)
    for axis, index in enumerate((rows, columns)):
        if not np.array_equal(index, np.arange(len(index))):
            maps = {key: values.take(index, axis) for key, values in maps.items()}
    return maps
