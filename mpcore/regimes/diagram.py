"""The regime diagram: both errors on a grid of spacings and offsets."""

from typing import Any

import numpy as np

from mpcore.errors import InputError
from mpcore.progress import ProgressOption, as_callback
from mpcore.references import takes_references
from mpcore.regimes.pixels import evaluate
from mpcore.regimes.problem import RegimeProblem, checked_orders, real_number
from mpcore.solvers.matrices import Array, real_vector

MAX_PIXELS = 4_000_000


@takes_references
def regime_map(
    H0: Any,
    base: Any,
    direction: Any,
    spacings: Any,
    offsets: Any,
    order: int = 2,
    position: float = 0.5,
    off_plane: Any = None,
    *,
    standard_order: int | None = None,
    progress: ProgressOption = None,
    **options: Any,
) -> dict[str, Array]:
    """The errors of standard and of multipoint theory, against the spacing ε and the offset δ.

    The references are base and base + ε · direction, and α = (1 + δ) · (1 − position, position).

    In ``regime_map(refs, spacings, offsets)``, base is the first reference and ε = 1 gives the second. `refs`
    then also gives the level, the overlap, μ, the solver and the preconditioner.

    Parameters
    ----------
    H0, base, direction : matrix
        Any operators that `References` takes.
    spacings, offsets : array
        The values of ε and of δ, in any order. Offsets may be zero or negative.
    order : int
        Of both theories, up to 16.
    position : float
        Where G lies along the line, from 0 at the first reference to 1 at the second.
    off_plane : matrix, optional
        If given, α stays on the line and G gains δ · off_plane.
    standard_order : int, optional
        Another order for standard theory.
    progress : bool or callable, optional
        As for `References`.
    **options
        `kappa` and `rule` as for `error_maps`, and the options of `References`, such as `level`.

    Returns
    -------
    dict of arrays
        Each has [i, j] at (spacings[i], offsets[j]).

        - "P2" and "D2", or those of the orders asked for: the errors. They are NaN where the level is
          degenerate, and for multipoint where Σα = 0. Those not marked are right to 0.1 % + 1e-12.
        - "noise": where one of the two is lost in rounding, so that their ratio means nothing.
        - "gap_fails": where no one interval isolates the level for the references and G.
        - "floor": how far rounding may have moved either error.

    Examples
    --------
    >>> H0, flip = np.diag([0.0, 1.0]), np.array([[0.0, 1.0], [1.0, 0.0]])
    >>> maps = regime_map(H0, 0.3 * flip, flip, [0.01], [1e-6, 1e-3, 0.3])
    >>> (maps["P2"] / maps["D2"]).round().tolist()
    [[122.0, 6.0, 1.0]]
    """
    position = real_number(position, "position")
    problem = RegimeProblem(H0, base, [direction], [1 - position, position], off_plane, **options)
    return measure(problem, spacings, offsets, order, standard_order=standard_order, progress=progress)


def measure(
    problem: RegimeProblem,
    spacings: Any,
    offsets: Any,
    order: int = 2,
    *,
    standard_order: int | None = None,
    progress: ProgressOption = None,
) -> dict[str, Array]:
    """`regime_map` for a problem that is set up already, and that may have more than two references.

    The other parameters and the result are those of `regime_map`.

    Examples
    --------
    >>> H0, flip = np.diag([0.0, 1.0]), np.array([[0.0, 1.0], [1.0, 0.0]])
    >>> problem = RegimeProblem(H0, 0.3 * flip, [flip, -flip], [0.5, 0.3, 0.2])
    >>> maps = measure(problem, [1e-5, 0.1], [0.0], standard_order=3)
    >>> sorted(maps), maps["noise"].tolist()
    (['D2', 'P3', 'floor', 'gap_fails', 'noise'], [[True], [False]])
    """
    order, standard_order = checked_orders(order, standard_order)
    spacings, offsets = real_vector(spacings, "spacings"), real_vector(offsets, "offsets")
    if len(spacings) * len(offsets) > MAX_PIXELS:
        raise InputError(f"{len(spacings)} × {len(offsets)} pixels are more than {MAX_PIXELS:,}. Use fewer.")
    table = np.tile(offsets, (len(spacings), 1))
    pixels = evaluate(problem, spacings, table, order, standard_order, as_callback(progress))
    return {
        f"P{standard_order}": pixels.standard,
        f"D{order}": pixels.multipoint,
        "noise": pixels.noisy(pixels.standard) | pixels.noisy(pixels.multipoint),
        "gap_fails": pixels.gap_fails,
        "floor": pixels.floor,
    }
