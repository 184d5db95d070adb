"""Both errors along a path δ = ε^p through the regime diagram, with their slopes."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from mpcore.errors import InputError
from mpcore.progress import ProgressOption, as_callback
from mpcore.regimes.expected import scales
from mpcore.regimes.pixels import evaluate
from mpcore.regimes.problem import RegimeProblem, checked_orders, real_number
from mpcore.solvers.matrices import Array, norm_bound, real_vector
from mpcore.theory.slopes import fit_slope, slope_along

SCALED_SPACINGS = np.geomspace(1e-4, 0.3, 15)


@dataclass(frozen=True, eq=False)
class PathErrors:
    """One method's errors along a path."""

    errors: Array
    noise: Array  # where they are lost in rounding
    slope: float  # at the three least spacings that are not marked; NaN if there are fewer
    predicted: float  # a symmetry of the problem can make the true slope steeper


@dataclass(frozen=True, eq=False)
class PowerPath:
    """A path through the regime diagram, and the errors along it."""

    spacings: Array
    offsets: Array
    gap_fails: Array
    standard: PathErrors
    multipoint: PathErrors


def along(
    problem: RegimeProblem,
    power: float,
    spacings: Any = None,
    order: int = 2,
    *,
    standard_order: int | None = None,
    scaled: bool = False,
    progress: ProgressOption = None,
) -> PowerPath:
    """Both errors along δ = ε^power, with the slopes in ε that are measured and predicted.

    Parameters
    ----------
    problem : RegimeProblem
    power : float
        Not negative.
    spacings : array, optional
        Positive. By default 15 of them, for which the scaled ε runs from 1e-4 to 0.3.
    order, standard_order, progress
        As for `regime_map`.
    scaled : bool
        Whether δ = ε^power holds between the scaled ε and δ. The powers 1 and 2 then follow `boundaries`.

    Examples
    --------
    >>> H0, flip = np.diag([0.0, 1.0]), np.array([[0.0, 1.0], [1.0, 0.0]])
    >>> path = along(RegimeProblem(H0, 0.3 * flip, [flip]), 1.5, scaled=True)
    >>> path.multipoint.predicted, round(path.multipoint.slope, 1), round(path.standard.slope, 1)
    (3.5, 3.5, 3.0)
    """
    order, standard_order = checked_orders(order, standard_order)
    if (power := real_number(power, "power")) < 0:
        raise InputError(f"The power must not be negative, but it is {power:g}.")
    if spacings is None:
        spacings = SCALED_SPACINGS / (scales(problem, 1).spread or 1)
    if (spacings := real_vector(spacings, "spacings")).min() <= 0:
        raise InputError(f"The spacings of a path must be positive, but one is {spacings.min():g}.")

    if scaled:
        sizes = [scales(problem, spacing) for spacing in spacings]
        offsets = np.array([size.spread**power / (size.per_offset or 1) for size in sizes])
    else:
        offsets = spacings**power
        if problem.off_plane is None and not norm_bound(problem.base):
            power += 1  # δ multiplies references that are themselves of the size ε
    pixels = evaluate(problem, spacings, offsets[:, None], order, standard_order, as_callback(progress))
    gap_fails = pixels.gap_fails[:, 0]

    def path_errors(column: Array, predicted: float) -> PathErrors:
        errors, noise = column[:, 0], pixels.noisy(column)[:, 0]
        usable = ~noise & ~gap_fails
        return PathErrors(errors, noise, fit_slope(spacings[usable], errors[usable], floor=0), predicted)

    return PowerPath(
        spacings,
        offsets,
        gap_fails,
        standard=path_errors(pixels.standard, slope_along("P", standard_order, power)),
        multipoint=path_errors(pixels.multipoint, slope_along("D", order, power)),
    )
