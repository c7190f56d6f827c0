"""The table's rows. Changing one also sends the events that take its set along.

    "r" ‖ the key, from `Decoder.key`  →  u64 stamp ‖ content

The stamp says when the row was last heard of: see `snapshots`. For the content, see `events`.
"""

from collections.abc import Iterator
from itertools import islice

from congruo import Code, Error
from congruo_service.bridge.events import NetEvents
from congruo_service.state.processor import ChangedRows
from congruo_service.state.store import Row, Store

PREFIX = b"r"
STAMP_BYTES = 8

_FRAMING_BYTES = 256


def stamp_of(stored: bytes) -> int:
    return int.from_bytes(stored[:STAMP_BYTES])


class Rows:
    def __init__(self, store: Store, events: NetEvents, most_bytes: int) -> None:
        self._store, self._events, self.most_bytes = store, events, most_bytes - _FRAMING_BYTES
        self._changed = ChangedRows(store)
        self.get = self._changed.get

    def __len__(self) -> int:
        return len(self._changed)

    def check_size(self, key: bytes, content: bytes | None) -> None:
        if content and (size := len(key) + len(content)) > self.most_bytes:
            raise Error(
                Code.LIMIT_EXCEEDED,
                f"the row's points take {size:,} bytes as text, and the bridge's changelog allows "
                f"{self.most_bytes:,}; split the geometry over several rows",
            )

    def replace(
        self,
        partition: int,
        key: bytes,
        stored: bytes | None,
        content: bytes | None,
        stamp: int = 0,
    ) -> None:
        """`stored` is what `get` gave. No content deletes the row."""
        row = None
        if content is not None:
            row = stamp.to_bytes(STAMP_BYTES) + content
            self._events.add(content, 1)
        if stored is not None:
            self._events.add(stored[STAMP_BYTES:], -1)
        if row != stored:
            self._changed.put(partition, key, row)

    def sweep(self, partition: int, before: int, at_a_time: int) -> Iterator[int]:
        """Deletes the committed rows stamped before then, and yields how many at each step."""
        start = b""
        while True:
            keys, size = [], 0
            for key, value in islice(self._store.scan(partition, PREFIX, start), at_a_time):
                keys.append(key)
                if (size := size + len(value)) > at_a_time * 1024:
                    break
            if not keys:
                return
            swept = 0
            for key in keys:
                if (stored := self.get(partition, key)) and stamp_of(stored) < before:
                    self.replace(partition, key, stored, None)
                    swept += 1
            start = keys[-1] + b"\0"
            yield swept

    def drain(self) -> list[Row]:
        return self._changed.drain()
