"""The explorer on references or a Hamiltonian that a researcher has in memory."""

from typing import Any

import panel as pn

from mpcore import Hamiltonian, InputError, References
from multipoint_explorer.compute import model, problem
from multipoint_explorer.live.history import Moment
from multipoint_explorer.live.workarounds import ViewPerDisplay
from multipoint_explorer.scenario.given import Given
from multipoint_explorer.scenario.model import Model
from multipoint_explorer.scenario.settings import MOST_WEIGHTS, Scenario
from multipoint_explorer.shell.explorer import Explorer


def explore(
    refs: References | Hamiltonian, target: Any = None, *, order: int = 2, dark: bool = False
) -> pn.Column:
    """The live explorer on your references, or on your H(θ).

    At the spacing ε = 1 references are as you gave them. In a notebook, run ``panel.extension()`` first.

    Parameters
    ----------
    refs : mpcore.References or mpcore.Hamiltonian
        Two or more references, with any level or group, overlap and solver. A Hamiltonian gets a slider for
        each parameter, and takes no `target`.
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
    scenario = scenario_of(refs, target).changed(order=order)
    start = Moment(scenario, "model" if scenario.model else "explore")

    def build() -> pn.Column:
        return Explorer(start, whole_page=False, dark=bool(dark)).panel

    return ViewPerDisplay(build, sizing_mode="stretch_width", margin=0)


def scenario_of(refs: References | Hamiltonian, target: Any = None) -> Scenario:
    if isinstance(refs, Hamiltonian):
        if target is not None:
            raise InputError("A Hamiltonian takes no target: the sliders of its parameters choose one.")
        return model.opening(Model(refs))
    if not isinstance(refs, References):
        raise InputError(
            "The explorer takes mpcore.References(H0, G) or mpcore.Hamiltonian(f, box), "
            f"not a {type(refs).__name__}."
        )
    if not 2 <= len(refs.G) <= MOST_WEIGHTS:
        raise InputError(f"The explorer needs from 2 to {MOST_WEIGHTS} references, not {len(refs.G)}.")
    given = Given(refs, None if target is None else refs.operator(target, "The target"))
    scenario = Scenario(problem="matrices", given=given, level=refs.levels.start, group=len(refs.levels))
    return problem.on_matrices(scenario)
