"""The energy levels of a trained emulator along one parameter, with their error bounds."""

from collections.abc import Sequence
from numbers import Integral

import holoviews as hv
import numpy as np

from mpcore import Emulator, InputError
from mpcore.solvers import Array
from multipoint_explorer.plots import build
from multipoint_explorer.plots.style import OTHER_ROLES
from multipoint_explorer.plots.styling import layout

POINTS = 401


def levels(
    model: Emulator, axis: int = 0, *, fixed: Sequence[float] | None = None, label: str | None = None
) -> hv.Layout:
    """The levels of an emulator across its box, beside the bounds on their errors.

    Where the model's result is untrusted, the lines break off and the stretch is shaded. Dots mark the solved
    points on this line, and thin rules show where the others lie along the axis.

    Parameters
    ----------
    model : mpcore.Emulator
    axis : int
        The parameter that varies, counted from 0.
    fixed : sequence of float, optional
        A whole θ, which gives the other parameters. By default the centre of the box.
    label : str, optional
        The name of the parameter.

    Returns
    -------
    holoviews.Layout
        Two overlays. The first layers of each are Curves, one for each level.

    Examples
    --------
    >>> Z, X = np.diag([1.0, -1.0]), np.array([[0.0, 1.0], [1.0, 0.0]])
    >>> energies, bounds = levels(Emulator.train(0.75 * X, [Z], [(-1, 1)], level=range(2)))
    >>> energies.get(1)["y"][[0, 200]].round(10)
    array([1.25, 0.75])
    """
    theta = _line(model, axis, fixed)
    x, results = theta[:, axis], model(theta)
    trusted, errors = results.trusted, results.energy_errors
    energies = np.full(errors.shape, np.nan)
    energies[trusted], errors[~trusted] = results[trusted].energies, np.nan

    lines, bounds = [], []
    for k, level in enumerate(model.levels):
        name, role = f"level {level}", OTHER_ROLES[k % len(OTHER_ROLES)]
        if len(model.levels) > len(OTHER_ROLES):  # too many to tell apart by colour
            name, role = f"levels {model.levels[0]} to {model.levels[-1]}", OTHER_ROLES[0]
        lines.append(build.line(name, x, energies[:, k], role))
        bounds.append(build.line(name, x, errors[:, k], role))

    on_line = (np.delete(model.nodes - theta[0], axis, axis=1) == 0).all(axis=1)
    if (solved := np.isin(x, model.nodes[on_line, axis]) & trusted).any():
        places = np.repeat(x[solved], len(model.levels))
        lines.append(build.line("solved points", places, energies[solved].ravel(), "exact", width=0))
        bounds.append(build.line("solved points", places, errors[solved].ravel(), "exact", width=0))
    marks = [build.rule("x", place) for place in np.unique(model.nodes[~on_line, axis])]
    marks += [build.band("x", start, end, "untrusted") for start, end in _stretches(x, ~trusted)]

    title = "Energy levels" if trusted.all() else "Energy levels; shaded where untrusted"
    label = label or ("θ" if len(model.box) == 1 else f"θ{axis + 1}")
    return layout(
        [
            build.curves(title, label, "energy", lines + marks),
            build.curves("Bound on each level's error", label, "bound", bounds + marks, log_y=True),
        ]
    )


def _line(model: Emulator, axis: int, fixed: Sequence[float] | None) -> Array:
    """Even points across the box along one axis, and the places of the nodes on that axis."""
    if not isinstance(model, Emulator):
        raise InputError(f"model must be an Emulator, not {type(model).__name__}.")
    parameters = len(model.box)
    if isinstance(axis, bool) or not isinstance(axis, Integral) or not 0 <= axis < parameters:
        raise InputError(f"axis must be a whole number from 0 to {parameters - 1}, not {axis!r}.")
    low, high = model.box[axis]
    if low == high:
        raise InputError(f"The box holds θ{axis + 1} fixed at {low:g}. Choose another axis.")
    through = model.box.mean(axis=1) if fixed is None else model(fixed).theta
    if through.shape != (parameters,):
        raise InputError(f"fixed must be one θ of {parameters} number(s), not of the shape {through.shape}.")
    x = np.union1d(np.linspace(low, high, POINTS), model.nodes[:, axis])
    theta = np.tile(through, (len(x), 1))
    theta[:, axis] = x
    return theta


def _stretches(x: Array, marked: Array) -> list[tuple[float, float]]:
    """Each run of marked points, widened to the unmarked point on either side."""
    changes = np.flatnonzero(np.diff(marked, prepend=False, append=False)).reshape(-1, 2)
    return [(x[max(first - 1, 0)], x[min(after, len(x) - 1)]) for first, after in changes]
