"""One cache for all visitors, bounded in bytes. Keys hold content, so no one can name another's upload."""

import os
import sys
import threading
from collections.abc import Callable, Hashable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, TypeVar
from weakref import WeakValueDictionary

import numpy as np
from cachetools import LRUCache

from multipoint_explorer import budget

T = TypeVar("T")
BUDGET = int(os.environ.get("MULTIPOINT_CACHE_MB", "256")) * 2**20
POLL = 0.1  # seconds between the checks of a thread that waits for another's value


def size_in_bytes(value: Any) -> int:
    """The bytes that `value` keeps alive."""
    total, seen, todo = 0, set(), [value]
    while todo:
        item = todo.pop()
        if id(item) in seen:
            continue
        seen.add(id(item))
        total += sys.getsizeof(item)
        if isinstance(item, np.ndarray):
            todo.append(item.base)
        elif isinstance(item, dict):
            todo.extend(item.values())
        elif isinstance(item, list | tuple):
            todo.extend(item)
        elif type(item).__module__.startswith(("mpcore", "multipoint_explorer", "holoviews", "scipy")):
            todo.extend(getattr(item, "__dict__", {}).values())
    return total


class _KeyLock:
    """Held while the value of one key is computed."""

    def __init__(self) -> None:
        self._lock = threading.RLock()
        self.waiting: set[int] = set()  # threads

    @contextmanager
    def held(self) -> Iterator[None]:
        """Work that is to stop does so while it waits, too."""
        self.waiting.add(thread := threading.get_ident())
        try:
            while not self._lock.acquire(timeout=POLL):
                budget.check()
        finally:
            self.waiting.discard(thread)
        token = _held.set((*_held.get(), self))
        try:
            yield
        finally:
            _held.reset(token)
            self._lock.release()


_values: LRUCache = LRUCache(BUDGET, getsizeof=lambda entry: entry[1])
_key_locks: WeakValueDictionary[Hashable, _KeyLock] = WeakValueDictionary()
_lock = threading.Lock()
_held: ContextVar[tuple[_KeyLock, ...]] = ContextVar("held", default=())


def is_awaited() -> bool:
    """Whether another thread waits for a value that this one is computing."""
    return any(key_lock.waiting for key_lock in _held.get())


def peek(key: Hashable) -> Any:
    with _lock:
        return _values.get(key, (None,))[0]


def cached(key: Hashable, compute: Callable[[], T]) -> T:
    """`compute()`, once for each key, also when a whole class asks at the same moment."""
    with _lock:
        key_lock = _key_locks.setdefault(key, _KeyLock())
    with key_lock.held():
        if (value := peek(key)) is None:
            budget.check()
            value = compute()
            if (size := size_in_bytes(value)) <= BUDGET:
                with _lock:
                    _values[key] = value, size
        return value
