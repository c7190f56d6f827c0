"""The local copy of the changelog, in RocksDB. It is a cache: when in doubt it is thrown away.

    u32 partition ‖ changelog key   →  the changelog's value: a row, or the checkpoint
    u32 partition ‖ ff "position"   →  u64, the changelog offset that the copy has reached
    ff "changelog"                  →  the id of the changelog topic

Integers are big-endian. Values and their position go in one batch, so the copy is always the
changelog up to some offset.
"""

import logging
import shutil
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import cast

from rocksdict import BlockBasedOptions, Cache, DBCompressionType, Options, Rdict, WriteBatch

from congruo import Error
from congruo_service import metrics
from congruo_service.local_copy import disk_failure, unlogged_writes

log = logging.getLogger(__name__)

_CHANGELOG = b"\xffchangelog"
_POSITION = b"\xffposition"
_MIB = 1024 * 1024


class Store:
    """After any failure of the disk it stays `damaged`, and is wiped when closed."""

    def __init__(self, path: Path, changelog_id: str) -> None:
        self.damaged = False
        self._path = path
        self._unlogged = unlogged_writes()
        with self._using_disk():
            self._db = _open_copy(path, changelog_id.encode())

    def get(self, partition: int, key: bytes) -> bytes | None:
        try:
            return cast(bytes | None, self._db.get(_place(partition, key)))
        except Exception as error:
            raise self._failure(error) from error

    def get_many(self, places: list[tuple[int, bytes]]) -> list[bytes | None]:
        return [self.get(*place) for place in places]

    def position(self, partition: int) -> int:
        return int.from_bytes(self.get(partition, _POSITION) or b"")

    def write(self, rows: Iterable[tuple[int, bytes, bytes]], positions: Mapping[int, int]) -> None:
        batch = WriteBatch(raw_mode=True)
        for partition, key, value in rows:
            batch.put(_place(partition, key), value)
        for partition, offset in positions.items():
            batch.put(_place(partition, _POSITION), offset.to_bytes(8))
        with self._using_disk():
            self._db.write(batch, self._unlogged)
            metrics.STORED_ROWS.set(self._db.property_int_value("rocksdb.estimate-num-keys") or 0)

    def close(self) -> None:
        # Closing flushes, and the log has everything that a failed flush would have written.
        with suppress(Exception):
            self._db.close()
        if self.damaged:
            shutil.rmtree(self._path, ignore_errors=True)

    @contextmanager
    def _using_disk(self) -> Iterator[None]:
        try:
            yield
        except Exception as error:  # rocksdict raises no narrower class.
            raise self._failure(error) from error

    def _failure(self, error: Exception) -> Error:
        self.damaged = True
        return disk_failure(error, self._path.parent)


def _place(partition: int, key: bytes) -> bytes:
    return partition.to_bytes(4) + key


def _open_copy(path: Path, changelog_id: bytes) -> Rdict:
    if path.exists():
        db = None
        try:
            db = Rdict(str(path), _options())
            if db.get(_CHANGELOG) == changelog_id:
                return db
            log.warning("fold: the local state belongs to another changelog; starting it afresh")
        except Exception as error:
            log.warning("fold: the local state is damaged (%s); starting it afresh", error)
        if db is not None:
            with suppress(Exception):
                db.close()
        shutil.rmtree(path)
    db = Rdict(str(path), _options())
    db[_CHANGELOG] = changelog_id
    db.flush()
    return db


def _options() -> Options:
    table = BlockBasedOptions()
    table.set_bloom_filter(10, False)
    table.set_block_cache(Cache(64 * _MIB))
    options = Options(raw_mode=True)
    options.set_block_based_table_factory(table)
    options.set_write_buffer_size(32 * _MIB)
    options.set_compression_type(DBCompressionType.lz4())
    options.set_keep_log_file_num(2)
    return options
