"""The local copy of a Faust table, kept in the same RocksDB store as every other stage's.

    set id                      the set's signatures, in the sets table
    signature 0x00 set id       a `Member`, in the members table
    0xff 'n' signature          how many members it has
    0xff 'sets', 0xff 'classes' the partition's totals, with mirror images as one class

Keys that start with 0xff are not in the changelog. They are derived from it, in the same atomic
write as the records and their offset, so no crash or repeated record can make a count wrong.
"""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from functools import cached_property
from pathlib import Path
from typing import Any

from faust.stores import memory
from faust.types import TP, EventT

from congruo import Error
from congruo.protocol.signature import mirror_of
from congruo_service.kafka.topics import TOMBSTONE_SECONDS
from congruo_service.state.store import Store

_SIZE, _SETS, _CLASSES = b"\xffn", b"\xffsets", b"\xffclasses"
_CACHE_MIB = 32


def member_key(signature: str, name: str) -> bytes:
    return f"{signature}\0{name}".encode()


def split_key(key: bytes) -> tuple[str, str]:
    signature, _, name = key.decode().partition("\0")
    return signature, name


class TableCopy(memory.Store[bytes, bytes]):
    """Faust only restores it. A failure of the disk drops the copy, and ends the process."""

    @property
    def path(self) -> Path:
        return Path(self.app.conf.datadir, self.table_name)

    @cached_property
    def rows(self) -> Store:
        # The directory's name already depends on the changelog's id.
        return Store(self.path, self.table_name, _CACHE_MIB)

    def read(self, partition: int, key: bytes) -> bytes | None:
        with self._using() as rows:
            return rows.get(partition, key)

    def persisted_offset(self, tp: TP) -> int | None:
        """The last offset applied. Faust asks before it restores a partition."""
        with self._using() as rows:
            rows.drop_if_stale(tp.partition, TOMBSTONE_SECONDS)
            return position - 1 if (position := rows.position(tp.partition)) else None

    def apply(self, partition: int, changes: Mapping[bytes, bytes | None], offset: int) -> None:
        """The changelog's records up to this offset. None deletes."""
        every = {**changes, **self._derived(partition, changes)}
        with self._using() as rows:
            rows.write(((partition, *change) for change in every.items()), {partition: offset + 1})

    def apply_changelog_batch(
        self, batch: Iterable["EventT[bytes]"], to_key: Any, to_value: Any
    ) -> None:
        changes: dict[int, dict[bytes, bytes | None]] = {}
        offsets = {}
        for message in (event.message for event in batch):
            changes.setdefault(message.partition, {})[message.key or b""] = message.value
            offsets[message.partition] = message.offset
        try:
            for partition, offset in offsets.items():
                self.apply(partition, changes[partition], offset)
        except Exception as error:
            # Faust would log it, and go on with a table that lacks these records.
            self.app._crash(error)
            raise

    def _derived(
        self, partition: int, changes: Mapping[bytes, bytes | None]
    ) -> dict[bytes, bytes | None]:
        return {}

    async def on_stop(self) -> None:
        self.close()

    def close(self) -> None:
        if rows := self.__dict__.pop("rows", None):
            rows.close()

    @contextmanager
    def _using(self) -> Iterator[Store]:
        try:
            yield self.rows
        except Error as failure:
            self.close()
            self.app._crash(failure)
            raise


class MemberCopy(TableCopy):
    def members(
        self, partition: int, signature: str, after: str = ""
    ) -> Iterator[tuple[str, bytes]]:
        """Set ids in the order of their bytes, each with its `Member`."""
        prefix, start = member_key(signature, ""), member_key(signature, after) + b"\0"
        with self._using() as rows:
            for key, member in rows.scan(partition, prefix, start):
                yield split_key(key)[1], member

    def size(self, partition: int, signature: str) -> int:
        return self._count(partition, _SIZE + signature.encode())

    def totals(self, partition: int) -> tuple[int, int]:
        """Its sets, and its classes."""
        return self._count(partition, _SETS), self._count(partition, _CLASSES)

    def _derived(
        self, partition: int, changes: Mapping[bytes, bytes | None]
    ) -> dict[bytes, bytes | None]:
        growth: Counter[str] = Counter()
        for key, value in changes.items():
            was_there = self.read(partition, key) is not None
            growth[split_key(key)[0]] += (value is not None) - was_there
        sets, classes = self.totals(partition)
        counts: dict[bytes, int] = {}
        for hands in {frozenset((each, mirror_of(each))) for each in growth}:
            before = {hand: self.size(partition, hand) for hand in hands}
            after = {hand: size + growth[hand] for hand, size in before.items()}
            classes += any(after.values()) - any(before.values())
            counts |= {_SIZE + hand.encode(): after[hand] for hand in hands if growth[hand]}
        counts |= {_SETS: sets + growth.total(), _CLASSES: classes}
        return {key: b"%d" % count if count else None for key, count in counts.items()}

    def _count(self, partition: int, key: bytes) -> int:
        return int(self.read(partition, key) or 0)
