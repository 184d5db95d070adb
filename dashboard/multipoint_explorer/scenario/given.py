"""References that a researcher has in memory."""

from collections.abc import Callable, Hashable
from typing import Any, TypeVar
from uuid import uuid4

from mpcore import References

T = TypeVar("T")


class InMemory:
    """It has no bytes to hash, so a random `key` stands for it in the cache."""

    def __init__(self) -> None:
        self.key = uuid4().hex
        self._latest: dict[str, tuple[Hashable, Any]] = {}

    def latest(self, kind: str, key: Hashable, compute: Callable[[], T]) -> T:
        """`compute()`, kept until another of its `kind` is wanted. It may be too large for the cache."""
        known = self._latest.get(kind)
        if known is None or known[0] != key:
            self._latest[kind] = known = key, compute()
        return known[1]


class Given(InMemory):
    def __init__(self, refs: References, target: Any = None) -> None:
        super().__init__()
        self.refs, self.target = refs, target
