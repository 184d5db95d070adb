"""Bokeh works out and validates a property's default at every read, which was half the cost of a visit.

This has it remember those that are the same for a whole class. It does nothing if Bokeh's internals change.
"""

from functools import cache
from typing import Any

from bokeh.core.has_props import HasProps
from bokeh.core.property.bases import ParameterizedProperty
from bokeh.core.property.descriptors import PropertyDescriptor

IMMUTABLE = (type(None), bool, int, float, str)
THEMED = "__themed_values__"


def remember_defaults() -> None:
    props: Any = HasProps
    try:
        default_of, is_unstable = PropertyDescriptor._get_default, PropertyDescriptor.has_unstable_default
        overridden: Any = cache(props._overridden_defaults.__func__)
    except AttributeError:
        return
    defaults: dict[tuple[type, str], Any] = {}
    unstable: dict[tuple[type, str], bool] = {}

    def has_unstable_default(descriptor: Any, model: Any) -> bool:
        key = type(model), descriptor.name
        if key not in unstable:
            unstable[key] = is_unstable(descriptor, model)
        return unstable[key]

    def get_default(descriptor: Any, model: Any) -> Any:
        if THEMED in vars(model):
            return default_of(descriptor, model)
        key = type(model), descriptor.name
        if key in defaults:
            return defaults[key]
        value = default_of(descriptor, model)
        if isinstance(value, IMMUTABLE) and not has_unstable_default(descriptor, model):
            defaults[key] = value
        return value

    PropertyDescriptor.has_unstable_default = has_unstable_default
    PropertyDescriptor._get_default = get_default
    props._overridden_defaults = classmethod(overridden)
    props.themed_values = lambda model: vars(model).get(THEMED)


def remember_type_names() -> None:
    """Each alternative that a value does not fit spells out its type, for a message that nobody reads."""
    spell = ParameterizedProperty.__str__
    spelled: dict[int, tuple[Any, str]] = {}

    def spell_once(kind: Any) -> str:
        if id(kind) not in spelled:
            spelled[id(kind)] = kind, spell(kind)  # held, so that its id is not used again
        return spelled[id(kind)][1]

    ParameterizedProperty.__str__ = spell_once
