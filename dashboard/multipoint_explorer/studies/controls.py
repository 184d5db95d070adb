"""The controls that several studies share."""

from mpcore.models import POTENTIALS
from mpcore.studies.model import Model
from multipoint_explorer.scenario.kinds import Flag, OneOf, Real, Whole
from multipoint_explorer.studies.base import Control, Values

PAPER = Model()


def potential(key: str, label: str, default: str) -> Control:
    return Control(key, label, default, OneOf({name: entry.title for name, entry in POTENTIALS.items()}))


BASE = potential("base", "Base potential", PAPER.base)
DIRECTION = potential("direction", "Direction of the second reference", PAPER.direction)
OFF_PLANE = potential("third", "Direction out of the plane", "V3")
SPACING = Control("spacing", "Spacing ε", PAPER.spacing, Real(0.001, 10), log=True)
POSITION = Control("t", "Place on the line, α₂", 0.5, Real(-2, 3))
LEVEL = Control("level", "Level (0 is the ground state)", PAPER.level, Whole(0, 4))
KINETIC = Control("kinetic", "Kinetic term in each G", False, Flag())
METHODS = (
    Control("order", "Order ℓ", 2, Whole(0, 8)),
    Control("continuation", "Draw continuation", False, Flag()),
)
SET_UP = BASE, DIRECTION, LEVEL, KINETIC


def model(values: Values) -> Model:
    """The paper's set-up, changed by those of the shared controls that a study has."""
    kinds = {"base": str, "direction": str, "spacing": float, "level": int, "kinetic": bool, "M": int}
    return Model(**{key: kind(values[key]) for key, kind in kinds.items() if key in values})
