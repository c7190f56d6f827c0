"""The local copy of a table: Faust's RocksDB store, one database for each partition.

    set id                      the set's signatures, in the sets table
    signature 0x00 set id       a `Member`, in the members table
    0xff 'n' signature          how many members it has
    0xff 'sets', 0xff 'classes' the partition's totals, with mirror images as one class
    0xff 'written'              when the copy last changed, in seconds

Keys that start with 0xff are not in the changelog. They are derived from it, in the same atomic
write as the records and their offset, so no crash or repeated record can make a count wrong.
"""

import logging
import shutil
import time
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any, NoReturn, cast

from faust.stores import rocksdb
from faust.types import TP, EventT
from rocksdict import Rdict, ReadOptions, WriteBatch

from congruo.signature import mirror_of
from congruo_service.kafka.topics import TOMBSTONE_SECONDS
from congruo_service.local_copy import disk_failure, unlogged_writes

log = logging.getLogger(__name__)

_SIZE, _SETS, _CLASSES, _WRITTEN = b"\xffn", b"\xffsets", b"\xffclasses", b"\xffwritten"
_MIB = 1024 * 1024
_UNLOGGED = unlogged_writes()

# Faust's defaults allow each partition over 2 GiB of memory.
OPTIONS = {"write_buffer_size": 4 * _MIB, "block_cache_size": 8 * _MIB, "bloom_filter_size": 10}


def member_key(signature: str, name: str) -> bytes:
    return f"{signature}\0{name}".encode()


def split_key(key: bytes) -> tuple[str, str]:
    signature, _, name = key.decode().partition("\0")
    return signature, name


class Store(rocksdb.Store):
    """A failure of the disk drops that partition's copy, and ends the process."""

    def read(self, partition: int, key: bytes) -> bytes | None:
        with self._using(partition) as db:
            return cast(bytes | None, db.get(key))

    def persisted_offset(self, tp: TP) -> int | None:
        offset = self.read(tp.partition, self.offset_key)
        return None if offset is None else int(offset)

    def apply(self, partition: int, changes: Mapping[bytes, bytes | None], offset: int) -> None:
        """The changelog's records up to this offset. None deletes."""
        batch = WriteBatch(raw_mode=True)
        for key, value in {**changes, **self._derived(partition, changes)}.items():
            if value is None:
                batch.delete(key)
            else:
                batch.put(key, value)
        batch.put(self.offset_key, b"%d" % offset)
        batch.put(_WRITTEN, b"%d" % time.time())
        with self._using(partition) as db:
            db.write(batch, _UNLOGGED)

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

    @contextmanager
    def _using(self, partition: int) -> Iterator[Rdict]:
        try:
            yield cast(Rdict, self._db_for_partition(partition))
        except Exception as error:  # rocksdict raises no narrower class.
            self._fail(partition, error)

    def _fail(self, partition: int, cause: Exception) -> NoReturn:
        shutil.rmtree(self.partition_path(partition), ignore_errors=True)
        failure = disk_failure(cause, self.path)
        self.app._crash(failure)
        raise failure from cause

    def _open_for_partition(self, partition: int) -> Any:
        try:
            if (db := self._open_if_recent(partition)) is not None:
                return db
        except Exception as error:
            # Faust waits for a copy that is still open from before a rebalance.
            if "LOCK" in str(error):
                raise
            log.warning("catalog: the local state is damaged (%s); starting it afresh", error)
        shutil.rmtree(self.partition_path(partition), ignore_errors=True)
        try:
            return super()._open_for_partition(partition)
        except Exception as error:
            self._fail(partition, error)

    def _open_if_recent(self, partition: int) -> Rdict | None:
        """Compaction may have taken tombstones that an old copy lacks."""
        db = cast(Rdict, super()._open_for_partition(partition))
        if time.time() - int(db.get(_WRITTEN) or time.time()) < TOMBSTONE_SECONDS / 2:
            return db
        db.close()
        return None


class MemberStore(Store):
    def members(
        self, partition: int, signature: str, after: str = ""
    ) -> Iterator[tuple[str, bytes]]:
        """Set ids in the order of their bytes, each with its `Member`."""
        options = ReadOptions()
        options.set_iterate_upper_bound(signature.encode() + b"\1")
        with self._using(partition) as db:
            cursor = db.iter(options)
            cursor.seek(member_key(signature, after) + b"\0")
            while cursor.valid() and (found := split_key(cursor.key()))[0] == signature:
                yield found[1], cursor.value()
                cursor.next()
            cursor.status()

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
