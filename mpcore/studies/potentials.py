"""A potential with one of its states (the paper's §5)."""

from dataclasses import dataclass

from mpcore.models import named_potential
from mpcore.solvers.matrices import Array
from mpcore.studies.model import CELL, Model


@dataclass(frozen=True, eq=False)
class Profile:
    x: Array
    potential: Array
    state: Array  # normalised, and positive where it is largest
    energy: float
    gap: float  # to the nearest other level


def profile(model: Model) -> Profile:
    """Of the model's base potential."""
    refs = model.references(1)
    state = model.basis.functions(CELL) @ refs.exact(refs.G[0]).state()
    state = state if state[abs(state).argmax()] > 0 else -state
    return Profile(CELL, named_potential(model.base)(CELL), state, refs.eigenvalues.item(), refs.gap().margin)
