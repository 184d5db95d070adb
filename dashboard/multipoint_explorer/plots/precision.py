"""A table of `mpcore.work_precision` as plots: error against time, and time against the number of points."""

from math import inf

import holoviews as hv
import numpy as np

from mpcore import InputError
from mpcore.precision import Row, Table
from multipoint_explorer.plots import build
from multipoint_explorer.plots.style import Role
from multipoint_explorer.plots.styling import layout

ROLES: dict[str, Role] = {
    "direct": "exact",
    "warm start": "d",
    "standard": "standard",
    "multipoint": "multipoint",
    "continuation": "continuation",
    "emulator": "a",
}


def work_precision(table: Table) -> hv.Layout:
    """The work–precision diagram, beside the number of points from which each set-up pays.

    Parameters
    ----------
    table : mpcore.precision.Table
        From `mpcore.work_precision`.

    Returns
    -------
    holoviews.Layout
        Two overlays of Curves. The first has a dot for each setting that was timed. The second has a line
        for each method that meets the tolerance, with a diamond where it overtakes the plain solver.

    Examples
    --------
    >>> import mpcore
    >>> H = mpcore.Hamiltonian(lambda bias: [[bias, 1], [1, -bias]], {"bias": (-1, 1)})
    >>> diagram, payoff = work_precision(mpcore.work_precision(H, np.linspace(-1, 1, 100)))
    >>> diagram.label
    'Error against time, for 100 points'
    """
    if not isinstance(table, Table):
        raise InputError(f"This draws what mpcore.work_precision returns, not {type(table).__name__}.")
    return layout([diagram(table), payoff(table)])


def diagram(table: Table) -> hv.Overlay:
    layers = [build.rule("y", table.tol, "tolerance")]
    for row in table:
        if trials := [trial for trial in table.trials if trial.method == row.method]:
            times, errors = zip(*((trial.time, trial.error) for trial in trials), strict=True)
            if len(trials) > 1:
                layers.append(build.line("", times, errors, ROLES[row.method], width=1.5))
            layers.append(build.line(_label(row), times, errors, ROLES[row.method], width=0))
    title = f"Error against time, for {table.points:,} point{'s' * (table.points > 1)}"
    axes = {"x_range": _decades([trial.time for trial in table.trials], 0.1)}
    axes["y_range"] = _decades([table.tol, *(trial.error for trial in table.trials)], 0.5)
    return build.log_log(title, "seconds, with the set-up", "error of the state", layers, **axes)


def payoff(table: Table) -> hv.Overlay:
    rows = [row for row in table if row.meets]
    paying = [row for row in rows if row.break_even < inf]
    most = 10 * max([table.points, *(row.break_even for row in paying)])
    counts = np.geomspace(1, most, 81)
    layers = [build.rule("x", table.points, "your points")]
    for row in rows:
        layers.append(build.line(row.method, counts, _time(row, counts), ROLES[row.method]))
    for row in paying:
        at = np.array([row.break_even])
        layers.append(build.line("", at, _time(row, at), ROLES[row.method], width=0, marker="diamond"))
    return build.log_log("Where each set-up pays", "number of points", "seconds", layers, x_range=(1, most))


def _label(row: Row) -> str:
    if row.break_even < inf:
        return f"{row.method}, pays from {row.break_even:,.0f}"
    return f"{row.method}, never pays" if row.break_even == inf else row.method


def _time(row: Row, counts: np.ndarray) -> np.ndarray:
    return row.setup_time + counts * row.time_per_point


def _decades(values: list[float], room: float) -> tuple[float, float]:
    """Whole powers of ten around them, with `room` decades for the dots."""
    powers = np.log10([value for value in values if value > 0] or [1])
    return float(10 ** np.floor(powers.min() - room)), float(10 ** np.ceil(powers.max() + room))
