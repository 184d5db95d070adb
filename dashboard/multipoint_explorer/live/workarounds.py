"""The places where the page reaches into Panel's and Bokeh's internals."""

from collections.abc import Callable
from contextlib import suppress
from functools import cache
from typing import Any

from bokeh.core.serialization import Serializer
from panel.io import document, state
from panel.io.resources import LOCAL_DIST
from panel.layout import Column
from tornado import netutil


@cache
def keep_messages_flowing() -> None:
    """Panel 1.9 strands a message that is queued just as the one before is done, and plots stay stale."""
    if not all(hasattr(document, name) for name in ("_WRITE_MSGS", "_WRITE_BLOCK", "_dispatch_msgs")):
        return
    dispatch = document._dispatch_msgs

    async def dispatch_all(doc: Any) -> None:
        if doc in document._WRITE_MSGS:
            document._WRITE_BLOCK[doc] = True
        await dispatch(doc)

    document._dispatch_msgs = dispatch_all


def take_turns_at_the_door() -> None:
    """Tornado accepts all waiting connections at once, so one of several processes gets the whole class."""
    netutil._DEFAULT_BACKLOG = 1  # per turn of the loop; the socket's own backlog is bound already


def use_local_files(doc: Any) -> None:
    """A session that another process picks up has not served the page, and would take styles from a CDN."""
    doc.template_variables.setdefault("dist_url", LOCAL_DIST)


def send_at_once(doc: Any) -> None:
    """A Bokeh message is several small writes, and Nagle's algorithm holds the later ones for 40 ms."""
    with suppress(AttributeError):
        for connection in doc.session_context.session._subscribed_connections:
            connection._socket.set_nodelay(True)


def inline_small_arrays() -> None:
    """Each array costs two websocket frames, so the curves' many small ones go in the message itself."""
    if (encode := getattr(Serializer, "_encode_bytes", None)) is None:
        return

    def encode_inline(self: Any, data: bytes | memoryview) -> Any:
        return encode(Serializer(deferred=False) if memoryview(data).nbytes < 4096 else self, data)

    Serializer._encode_bytes = encode_inline  # type: ignore[method-assign, assignment]


def connection_of(widget: Any) -> tuple[Any, Any]:
    """The document that shows a widget, and in a notebook the channel to its browser."""
    _, _, doc, comm = state._views[next(reversed(widget._models))]
    return doc, comm


class EachTime(Column):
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
