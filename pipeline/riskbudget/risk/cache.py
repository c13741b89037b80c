"""The one kind of cache. It saves time, and never changes a figure."""

from collections.abc import Callable, Hashable
from typing import Generic, TypeVar

Key = TypeVar("Key", bound=Hashable)
Value = TypeVar("Value")


class Cache(Generic[Key, Value]):
    """Keeps computed values by key: all of them, or the latest `size`."""

    def __init__(self, size: int | None = None) -> None:
        self._size = size
        self._values: dict[Key, Value] = {}

    def get(self, key: Key, compute: Callable[[], Value]) -> Value:
        """Return the value kept under `key`, calling `compute` if there is none."""
        if key not in self._values:
            if len(self._values) == self._size:
                oldest = next(iter(self._values))
                del self._values[oldest]
            self._values[key] = compute()
        return self._values[key]
