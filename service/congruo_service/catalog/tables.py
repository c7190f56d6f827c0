"""Faust tables that write to their changelog first.

Faust writes the local copy first. After a crash that copy can hold what the changelog never got,
and the next owner would not. Faust still assigns, opens and restores the partitions.
"""

from collections.abc import Iterable
from typing import Generic, TypeVar, cast

import faust

from congruo_service.catalog.outbox import Outbox
from congruo_service.catalog.store import TableCopy
from congruo_service.catalog.transactions import Write
from congruo_service.classes.index import Changes

AnyStore = TypeVar("AnyStore", bound=TableCopy)

_RESTORED_TOGETHER = 2
"""Batches. With 1, Faust would keep reading the changelog after the restore."""


class ChangelogTable(Generic[AnyStore]):
    def __init__(self, app: faust.App, topic: str, kind: type[AnyStore], outbox: Outbox) -> None:
        self._topic, self._outbox = topic, outbox
        changelog = app.topic(topic, key_type=bytes, value_type=bytes, acks=False, allow_empty=True)
        name = topic.rpartition("-")[2]
        table = app.Table(
            name,
            key_type=bytes,
            value_type=bytes,
            changelog_topic=changelog,
            recovery_buffer_size=_RESTORED_TOGETHER,
        )
        self.store = kind(app.conf.store, app, table, table_name=name)
        cast(faust.tables.Collection, table)._data = self.store

    async def write(self, partition: int, changes: Changes, also: Iterable[Write] = ()) -> None:
        """Returns once the changes have committed, with the other writes, and are shown."""
        writes = [*also, *(Write(self._topic, partition, *change) for change in changes.items())]
        if writes:
            offset = await self._outbox.commit(partition, writes)
            if changes:
                self.store.apply(partition, changes, offset)
