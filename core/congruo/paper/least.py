"""The least few keys of a stream. Unlike its first few, they do not depend on the order."""

from bisect import bisect_left
from typing import Any, Generic, TypeVar

V = TypeVar("V")


class Least(Generic[V]):
    """A dropped key can never be among the least again, so no kept key has missed an update."""

    __slots__ = ("_limit", "dropped", "keys", "values")

    def __init__(self, limit: int) -> None:
        self._limit = limit
        self.keys: list[Any] = []
        """In ascending order, with `values` beside them."""
        self.values: list[V] = []
        self.dropped = False

    def offer(self, key: Any, initial: V) -> int | None:
        """The key's index in `keys`, or None if it is not among the least."""
        keys = self.keys
        if len(keys) == self._limit and key > keys[-1]:
            self.dropped = True
            return None
        place = bisect_left(keys, key)
        if place == len(keys) or keys[place] != key:
            keys.insert(place, key)
            self.values.insert(place, initial)
            if len(keys) > self._limit:
                del keys[-1], self.values[-1]
                self.dropped = True
        return place
