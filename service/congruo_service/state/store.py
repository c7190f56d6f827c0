"""The local copy of a changelog, in RocksDB. It is a cache: when in doubt it is thrown away.

    u32 partition ‖ changelog key   →  the changelog's value
    u32 partition ‖ ff "position"   →  u64, the changelog offset that the copy has reached
    u32 partition ‖ ff "written"    →  u64, when it reached that offset, in seconds
    ff "changelog"                  →  the id of the changelog topic

Integers are big-endian. Values and their position go in one batch, so the copy is always the
changelog up to some offset. A stage may keep counts or indexes of its own under other keys that
start with ff, in the same batch.
"""

import logging
import shutil
import threading
import time
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TypeAlias, cast

from rocksdict import (
    BlockBasedOptions,
    Cache,
    DBCompressionType,
    Options,
    Rdict,
    RdictIter,
    ReadOptions,
    SliceTransform,
    WriteBatch,
    WriteOptions,
)

from congruo import Code, Error

log = logging.getLogger(__name__)

Row: TypeAlias = tuple[int, bytes, bytes | None]
"""A partition, a key, and its value or None to delete it."""

_CHANGELOG = b"\xffchangelog"
_POSITION = b"\xffposition"
_WRITTEN = b"\xffwritten"
_MIB = 1024 * 1024


class Store:
    """After any failure of the disk it stays `damaged`, and is wiped when closed."""

    def __init__(
        self,
        path: Path,
        changelog_id: str,
        cache_mib: int = 64,
        hot_prefix_bytes: int | None = None,
    ) -> None:
        """Filters on prefixes of `hot_prefix_bytes` let `with_hot_prefix` pass over most files."""
        self.damaged = False
        self._path = path
        self._unlogged = _unlogged_writes()
        self._within_prefix, self._in_full_order = ReadOptions(), ReadOptions()
        self._within_prefix.set_prefix_same_as_start(True)
        self._in_full_order.set_total_order_seek(True)
        self._cursors: dict[object, RdictIter] = {}
        """Held only here. One in a traceback or an unfinished scan would keep RocksDB locked."""
        with self._using_disk():
            options = _options(cache_mib * _MIB, hot_prefix_bytes)
            self._db = _open_copy(path, changelog_id.encode(), options)

    def get(self, partition: int, key: bytes) -> bytes | None:
        try:
            value: bytes | None = self._db.get(_place(partition, key))
        except Exception as error:
            raise self._failure(error) from error
        return value

    def get_each(self, partition: int, keys: Iterable[bytes]) -> list[bytes | None]:
        prefix = _place(partition, b"")
        with self._using_disk():
            return cast(list[bytes | None], self._db.get([prefix + key for key in keys]))

    def scan(
        self, partition: int, prefix: bytes, start: bytes = b""
    ) -> Iterator[tuple[bytes, bytes]]:
        """The keys with this prefix, from `start` on, in the order of their bytes, with values."""
        wanted, cursors, own = _place(partition, prefix), self._cursors, object()
        try:
            with self._using_disk():
                cursors[own] = self._db.iter(self._in_full_order)
                cursors[own].seek(_place(partition, max(prefix, start)))
                while cursors[own].valid() and (key := cursors[own].key()).startswith(wanted):
                    yield key[4:], cursors[own].value()
                    cursors[own].next()
                cursors[own].status()
        finally:
            cursors.pop(own, None)

    def with_hot_prefix(self, partition: int, prefix: bytes) -> list[tuple[bytes, bytes]]:
        """As `scan`, but quick. Only for the partition's writer, and `hot_prefix_bytes` bytes."""
        wanted, cursors, found = _place(partition, prefix), self._cursors, []
        own = threading.get_ident()
        try:
            # Making a cursor takes longer than a look-up, so one serves until its thread writes.
            if own not in cursors:
                cursors[own] = self._db.iter(self._within_prefix)
            cursors[own].seek(wanted)
            while cursors[own].valid() and (key := cursors[own].key()).startswith(wanted):
                found.append((key[4:], cursors[own].value()))
                cursors[own].next()
            cursors[own].status()
        except Exception as error:
            raise self._failure(error) from error
        return found

    def position(self, partition: int) -> int:
        return int.from_bytes(self.get(partition, _POSITION) or b"")

    def estimate_rows(self) -> int:
        with self._using_disk():
            return self._db.property_int_value("rocksdb.estimate-num-keys") or 0

    def write(self, rows: Iterable[Row], positions: Mapping[int, int]) -> None:
        batch = WriteBatch(raw_mode=True)
        for partition, key, value in rows:
            if value is None:
                batch.delete(_place(partition, key))
            else:
                batch.put(_place(partition, key), value)
        for partition, offset in positions.items():
            batch.put(_place(partition, _POSITION), offset.to_bytes(8))
            batch.put(_place(partition, _WRITTEN), int(time.time()).to_bytes(8))
        self._apply(batch)

    def drop_if_stale(self, partition: int, tombstone_seconds: float) -> None:
        """Compaction removes old tombstones, so a copy that is too far behind would miss some."""
        written = self.get(partition, _WRITTEN)
        if written and time.time() - int.from_bytes(written) > tombstone_seconds / 2:
            batch = WriteBatch(raw_mode=True)
            batch.delete_range(_place(partition, b""), _place(partition + 1, b""))
            self._apply(batch)

    def flush(self) -> None:
        """Starts to put on the disk what a kill would otherwise lose."""
        self._cursors.pop(threading.get_ident(), None)
        with suppress(Error), self._using_disk():
            self._db.flush(wait=False)

    def close(self) -> None:
        self._cursors.clear()
        # Closing flushes, and the changelog has everything that a failed flush would have written.
        with suppress(Exception):
            self._db.close()
        if self.damaged:
            shutil.rmtree(self._path, ignore_errors=True)

    def _apply(self, batch: WriteBatch) -> None:
        self._cursors.pop(threading.get_ident(), None)
        with self._using_disk():
            self._db.write(batch, self._unlogged)

    @contextmanager
    def _using_disk(self) -> Iterator[None]:
        try:
            yield
        except Exception as error:  # rocksdict raises no narrower class.
            raise self._failure(error) from error

    def _failure(self, cause: Exception) -> Error:
        self.damaged = True
        return Error(
            Code.UNAVAILABLE,
            f"the local state failed ({cause}), and will be restored from Kafka; "
            f"check that {self._path.parent} is writable and has free space",
        )


def _place(partition: int, key: bytes) -> bytes:
    return partition.to_bytes(4) + key


def _open_copy(path: Path, changelog_id: bytes, options: Options) -> Rdict:
    if path.exists():
        db = None
        try:
            # Else rocksdict takes the options from the files, with no filters and a small cache.
            db = Rdict(str(path), options, column_families={"default": options})
            if db.get(_CHANGELOG) == changelog_id:
                return db
            log.warning("the local state in %s is of another changelog; starting it afresh", path)
        except Exception as error:
            log.warning("the local state in %s is damaged (%s); starting it afresh", path, error)
        if db is not None:
            with suppress(Exception):
                db.close()
        shutil.rmtree(path)
    db = Rdict(str(path), options)
    try:
        db[_CHANGELOG] = changelog_id
        db.flush()
    except Exception:
        with suppress(Exception):
            db.close()
        raise
    return db


def _options(cache_bytes: int, hot_prefix_bytes: int | None) -> Options:
    table = BlockBasedOptions()
    table.set_bloom_filter(10, False)
    table.set_block_cache(Cache(cache_bytes))
    options = Options(raw_mode=True)
    options.set_block_based_table_factory(table)
    options.set_write_buffer_size(cache_bytes // 2)
    options.set_compression_type(DBCompressionType.lz4())
    options.set_keep_log_file_num(2)
    # Most look-ups find nothing, which a filter on the write buffer says without a search.
    options.set_memtable_prefix_bloom_ratio(0.02)
    options.set_memtable_whole_key_filtering(True)
    if hot_prefix_bytes:
        placed = len(_place(0, bytes(hot_prefix_bytes)))
        options.set_prefix_extractor(SliceTransform.create_fixed_prefix(placed))
    return options


def _unlogged_writes() -> WriteOptions:
    """The changelog is the copy's only write-ahead log.

    RocksDB would replay its own log even if its manifest had lost its end. The copy would then
    have a position without the rows before it.
    """
    options = WriteOptions()
    # The stub has this as a method, but it is a property.
    options.disable_wal = True  # type: ignore[method-assign, assignment]
    return options
