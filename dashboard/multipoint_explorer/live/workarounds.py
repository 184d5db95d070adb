"""Every place where the page depends on the internals of Panel or Bokeh.

A patch must mend a fault, or gain 20 % on a row of the benchmark. Each has a test in
tests/browser/test_workarounds.py that fails once it no longer takes hold or is no longer needed.

Patches, here and in assets/widgets/workarounds.js:

`resend_stranded_messages`
    Panel 1.9 strands a message that is queued just as the one before is done, and plots stay stale.
    Panel 1.11 has another queue, which is left alone.
`cache_property_defaults`
    For speed, and only in the process of the whole page, never in a notebook. Bokeh works out and validates a
    property's default at every read, which is about a third of the server's time for a visit.
`OwnStylesOnly`
    Panel links its style sheets to each component. They come from a CDN in a session that another process
    picks up, and with Panel 1.9 in a notebook despite ``inline=True``. They also spoil the dark theme.
`deferLayout`
    BokehJS lays out and paints in the middle of a message, fails on half-applied data, and drops the rest.
`followResizes`
    BokehJS misses a plot's new size if a box around it has just measured it. The plot stays clipped or small.
`dragAfterRest`
    After 0.3 s at rest, BokehJS takes a press for a long press, from which neither a drag nor a tap follows.
`stopEchoes`
    In a notebook, Panel 1.9 sends each change back to the kernel, where it overwrites newer ones. With
    Panel 1.11, which does not, this changes nothing.

Internals that are used, but not changed:

`ViewPerDisplay`, `connection_of`
    Panel has no public way to build a view anew for each display, or to reach its document and channel.
`isDrawn`, and the views that overlay.js looks up
    BokehJS has no public way to tell that a notebook's output is drawn, or where a plot's frame is.
``Bokeh.require`` in assets/snapshot
    BokehJS exports neither its two-dimensional array nor its ``Document``. An exported file holds its own
    copy of BokehJS, so no upgrade can break it.
"""

from collections.abc import Callable
from functools import cache
from typing import Any

from bokeh.core.has_props import HasProps
from bokeh.core.property.descriptors import PropertyDescriptor
from bokeh.models import ImportedStyleSheet
from panel.io import document, state
from panel.layout import Column

IMMUTABLE = (type(None), bool, int, float, str)


@cache
def resend_stranded_messages() -> None:
    if not hasattr(document, "_WRITE_MSGS"):
        return
    dispatch = document._dispatch_msgs

    async def dispatch_all(doc: Any) -> None:
        if doc in document._WRITE_MSGS:
            document._WRITE_BLOCK[doc] = True  # without which Panel takes the queue for empty
        await dispatch(doc)

    document._dispatch_msgs = dispatch_all


@cache
def cache_property_defaults() -> None:
    """Only those that are immutable, and the same for all models of a class that have no theme."""
    compute, is_unstable = PropertyDescriptor._get_default, PropertyDescriptor.has_unstable_default
    defaults: dict[tuple[type, str], Any] = {}
    unstable: dict[tuple[type, str], bool] = {}  # Bokeh's word for a default that each model gets anew

    def themed_values(model: Any) -> Any:
        return vars(model).get("__themed_values__")  # Bokeh's getattr is slow where there is none

    def has_unstable_default(descriptor: Any, model: Any) -> bool:
        key = type(model), descriptor.name
        if key not in unstable:
            unstable[key] = is_unstable(descriptor, model)
        return unstable[key]

    def get_default(descriptor: Any, model: Any) -> Any:
        if themed_values(model):
            return compute(descriptor, model)
        key = type(model), descriptor.name
        if key in defaults:
            return defaults[key]
        value = compute(descriptor, model)
        if isinstance(value, IMMUTABLE) and not has_unstable_default(descriptor, model):
            defaults[key] = value
        return value

    PropertyDescriptor._get_default = get_default
    PropertyDescriptor.has_unstable_default = has_unstable_default
    base: Any = HasProps
    base.themed_values = themed_values
    overridden: Any = cache(base._overridden_defaults.__func__)
    base._overridden_defaults = classmethod(overridden)


class OwnStylesOnly:
    """A base for Panel components that link no style sheet. Those given as text stay."""

    def _process_param_change(self, params: dict[str, Any]) -> dict[str, Any]:
        properties = super()._process_param_change(params)  # type: ignore[misc]
        if sheets := properties.get("stylesheets"):
            properties["stylesheets"] = [
                sheet for sheet in sheets if not isinstance(sheet, ImportedStyleSheet)
            ]
        return properties


def connection_of(widget: Any) -> tuple[Any, Any]:
    """The document that shows a widget, and in a notebook the channel to its browser."""
    _, _, doc, comm = state._views[next(reversed(widget._models))]
    return doc, comm


class ViewPerDisplay(OwnStylesOnly, Column):
    """Shows a new `build()` wherever it is displayed, so that no two cells or visitors share a state."""

    def __init__(self, build: Callable[[], Any], **params: Any) -> None:
        super().__init__(**params)
        self._build = build
        self._shown: dict[str, Any] = {}

    def _get_model(self, doc: Any, root: Any = None, parent: Any = None, comm: Any = None) -> Any:
        model = super()._get_model(doc, root, parent, comm)
        root = root or model
        self._shown[root.ref["id"]] = view = self._build()
        model.children = [view._get_model(doc, root, model, comm)]
        return model

    def _cleanup(self, root: Any = None) -> None:
        super()._cleanup(root)
        if root is not None and (view := self._shown.pop(root.ref["id"], None)) is not None:
            view._cleanup(root)
