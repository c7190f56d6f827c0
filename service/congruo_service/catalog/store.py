"""The local copy of the Faust table, kept in the same RocksDB store as every other stage's.

It is a `classes.index`, whose counts are not in the changelog. They are derived from it, in the
same atomic write as the records and their offset, so no crash or repeat can make a count wrong.
"""

from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager
from functools import cached_property, partial
from pathlib import Path
from typing import Any, cast

from faust.stores import memory
from faust.types import TP, EventT

from congruo import Error
from congruo_service.catalog.batches import Batch
from congruo_service.classes.index import Changes, derived_rows
from congruo_service.kafka.topics import TOMBSTONE_SECONDS
from congruo_service.state.store import Store

_CACHE_MIB = 32


class TableCopy(memory.Store[bytes, bytes]):
    """Faust writes to it only in a restore.

    A failure of the disk drops it, and ends the process.
    """

    @property
    def path(self) -> Path:
        return Path(self.app.conf.datadir, self.table_name)

    @cached_property
    def rows(self) -> Store:
        # The directory's name already depends on the changelog's id.
        return Store(self.path, self.table_name, _CACHE_MIB)

    def read(self, partition: int, keys: Collection[bytes]) -> Changes:
        with self.using() as rows:
            return dict(zip(keys, rows.get_each(partition, keys), strict=True))

    def persisted_offset(self, tp: TP) -> int | None:
        """The last offset applied. Faust asks before it restores a partition."""
        with self.using() as rows:
            rows.drop_if_stale(tp.partition, TOMBSTONE_SECONDS)
            return position - 1 if (position := rows.position(tp.partition)) else None

    def apply(self, partition: int, changes: Changes, offset: int) -> None:
        """Applies the changelog's records up to this offset. None deletes a row."""
        with self.using() as rows:
            every = {**changes, **derived_rows(partial(rows.get, partition), changes)}
            rows.write(((partition, *change) for change in every.items()), {partition: offset + 1})

    def apply_changelog_batch(
        self, batch: Iterable["EventT[bytes]"], to_key: Any, to_value: Any
    ) -> None:
        try:
            for each in (cast(Batch, event.message) for event in batch):
                self.apply(each.partition, each.latest, each.offset)
        except Exception as error:
            # Faust would log it, and go on with a table that lacks these records.
            self.app._crash(error)
            raise

    async def on_stop(self) -> None:
        self.close()

    def close(self) -> None:
        if rows := self.__dict__.pop("rows", None):
            rows.close()

    @contextmanager
    def using(self) -> Iterator[Store]:
        try:
            yield self.rows
        except Error as failure:
            self.close()
            self.app._crash(failure)
            raise
