"""The explorer on references that a researcher has in memory."""

from typing import Any

import panel as pn

from mpcore import InputError, References
from multipoint_explorer.compute import problem
from multipoint_explorer.live.history import Moment
from multipoint_explorer.live.workarounds import ViewPerDisplay
from multipoint_explorer.scenario.given import Given
from multipoint_explorer.scenario.settings import MOST_WEIGHTS, Scenario
from multipoint_explorer.shell.explorer import Explorer


def explore(refs: References, target: Any = None, *, order: int = 2, dark: bool = False) -> pn.Column:
    """The live explorer on your references.

    At the spacing ε = 1 they are as you gave them. In a notebook, run ``panel.extension()`` first.

    Parameters
    ----------
    refs : mpcore.References
        Two or more, with any level or group, overlap and solver.
    target : operator, optional
        A G to start at. The weights are fitted to it, and η = 1 adds what the fit leaves over. By default
        the explorer starts at equal weights.
    order : int
        The order ℓ to start at, from 0 to 8.
    dark : bool
        Whether to start in the dark theme.

    Returns
    -------
    panel.Column
        It shows in a notebook cell, and is ``.servable()``. Each cell and each visitor gets its own controls.

    Examples
    --------
    >>> import numpy as np
    >>> flip = np.array([[0.0, 1.0], [1.0, 0.0]])
    >>> explorer = explore(References(np.diag([0.0, 3.0]), [1.9 * flip, 2.1 * flip]))
    >>> isinstance(explorer, pn.viewable.Viewable)
    True
    """
    start = Moment(scenario_of(refs, target).changed(order=order))

    def build() -> pn.Column:
        return Explorer(start, whole_page=False, dark=bool(dark)).panel

    return ViewPerDisplay(build, sizing_mode="stretch_width", margin=0)


def scenario_of(refs: References, target: Any = None) -> Scenario:
    if not isinstance(refs, References):
        raise InputError(f"The explorer takes mpcore.References(H0, G), not a {type(refs).__name__}.")
    if not 2 <= len(refs.G) <= MOST_WEIGHTS:
        raise InputError(f"The explorer needs from 2 to {MOST_WEIGHTS} references, not {len(refs.G)}.")
    given = Given(refs, None if target is None else refs.operator(target, "The target"))
    scenario = Scenario(problem="matrices", given=given, level=refs.levels.start, group=len(refs.levels))
    return problem.on_matrices(scenario)
