"""The bridge's rows. Changing one also sends the events that make the same change to its set."""

from collections.abc import Iterator
from contextlib import closing, contextmanager
from itertools import islice
from pathlib import Path
from tempfile import TemporaryDirectory

from congruo import Code, Error
from congruo_service.bridge.events import GEOGRAPHIC, NetEvents
from congruo_service.bridge.ground import Ground
from congruo_service.bridge.layout import PREFIX, content_in
from congruo_service.state.processor import ChangedRows
from congruo_service.state.store import Row, Store

_FRAMING_BYTES = 256
_GROWTH_IN_METRES = 36
"""The most bytes that a point gains when it becomes metres."""


@contextmanager
def scratch_store() -> Iterator[Store]:
    with TemporaryDirectory() as folder, closing(Store(Path(folder, "rows"), "")) as store:
        yield store


class Rows:
    def __init__(self, store: Store, events: NetEvents, most_bytes: int) -> None:
        self._store, self._events, self._most_bytes = store, events, most_bytes - _FRAMING_BYTES
        self._changed = ChangedRows(store)
        self.get = self._changed.get
        self.ground = Ground(store, self._changed, events)

    def __len__(self) -> int:
        return len(self._changed)

    def check_size(self, key: bytes, content: bytes) -> None:
        size = len(key) + len(content)
        if GEOGRAPHIC in content:
            size += _GROWTH_IN_METRES * content.count(b"[")
        if size > self._most_bytes:
            raise Error(
                Code.LIMIT_EXCEEDED,
                f"the row's points take {size:,} bytes as text, and the bridge's changelog allows "
                f"{self._most_bytes:,}; split the geometry over several rows",
            )

    def replace(
        self,
        partition: int,
        key: bytes,
        stored: bytes | None,
        content: bytes | None,
        head: bytes = bytes(8),
    ) -> None:
        """`stored` is what `get` gave, and `head` is from `layout.head`.

        No content deletes the row.
        """
        old = stored and content_in(stored)
        if old != content:
            if old and GEOGRAPHIC in old:
                self.ground.remove(partition, key, old)
            elif old:
                self._events.add(old, -1)
            if content and GEOGRAPHIC in content:
                self.ground.add(partition, key, content)
            elif content:
                self._events.add(content, 1)
        if (row := content and head + content) != stored:
            self._changed.put(partition, key, row)

    def pages(self, partition: int, size: int) -> Iterator[list[tuple[bytes, bytes]]]:
        """The rows whose keys are committed, with their present values, at most so many at a time.

        The store may be written between pages.
        """
        start = b""
        while keys := self._first_keys(partition, start, size):
            yield [(key, stored) for key in keys if (stored := self.get(partition, key))]
            start = keys[-1] + b"\0"

    def _first_keys(self, partition: int, start: bytes, size: int) -> list[bytes]:
        keys, total_bytes = [], 0
        for key, value in islice(self._store.scan(partition, PREFIX, start), size):
            keys.append(key)
            if (total_bytes := total_bytes + len(value)) > size * 1024:
                break
        return keys

    def any_in(self, partition: int) -> bool:
        return any(self._store.scan(partition, PREFIX))

    def drain(self) -> list[Row]:
        return self._changed.drain()
