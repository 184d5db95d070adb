"""The controls that several studies share."""

from collections.abc import Mapping
from typing import Any, TypeAlias

from mpcore.models import POTENTIALS
from mpcore.studies.model import Model
from multipoint_explorer.studies.base import Choice, Number, Switch

Values: TypeAlias = Mapping[str, Any]

PAPER = Model()


def potential(key: str, label: str, default: str) -> Choice:
    return Choice(key, label, default, {name: entry.title for name, entry in POTENTIALS.items()})


BASE = potential("base", "Base potential", PAPER.base)
DIRECTION = potential("direction", "Direction of the second reference", PAPER.direction)
THIRD = potential("third", "Direction out of the plane", "V3")
SPACING = Number("spacing", "Spacing ε", PAPER.spacing, 0.001, 10, log=True)
POSITION = Number("t", "Place on the line, α₂", 0.5, -2, 3)
ORDER = Number("order", "Order ℓ", 2, 0, 8, step=1)
LEVEL = Number("level", "Level (0 is the ground state)", PAPER.level, 0, 4, step=1)
KINETIC = Switch("kinetic", "Kinetic term in each G")
CONTINUATION = Switch("continuation", "Draw eigenvector continuation")
SET_UP = BASE, DIRECTION, LEVEL, KINETIC


def model(values: Values) -> Model:
    """The paper's set-up, changed by those of the shared controls that a study has."""
    kinds = {"base": str, "direction": str, "spacing": float, "level": int, "kinetic": bool, "M": int}
    return Model(**{key: kind(values[key]) for key, kind in kinds.items() if key in values})
