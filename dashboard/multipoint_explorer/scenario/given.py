"""References that a researcher has in memory."""

from collections.abc import Callable, Hashable
from typing import Any, TypeVar
from uuid import uuid4

from mpcore import References

T = TypeVar("T")


class Given:
    """They have no bytes to hash, so a random `key` stands for them in the cache."""

    def __init__(self, refs: References, target: Any = None) -> None:
        self.refs, self.target, self.key = refs, target, uuid4().hex
        self._latest: dict[str, tuple[Hashable, Any]] = {}

    def latest(self, kind: str, key: Hashable, compute: Callable[[], T]) -> T:
        """`compute()`, kept until another of its `kind` is wanted. It may be too large for the cache."""
        known = self._latest.get(kind)
        if known is None or known[0] != key:
            self._latest[kind] = known = key, compute()
        return known[1]
