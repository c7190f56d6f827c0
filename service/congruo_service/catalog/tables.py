"""Faust tables that write to their changelog first.

Faust writes the local copy first. After a crash that copy can hold what the changelog never got,
and the next owner would not. Faust still assigns, opens and restores the partitions.
"""

from collections.abc import Mapping
from typing import Generic, TypeVar, cast

import faust

from congruo_service.catalog.outbox import Outbox, Record
from congruo_service.catalog.store import TableCopy

AnyStore = TypeVar("AnyStore", bound=TableCopy)


class ChangelogTable(Generic[AnyStore]):
    def __init__(self, app: faust.App, topic: str, kind: type[AnyStore], outbox: Outbox) -> None:
        self._topic, self._outbox = topic, outbox
        changelog = app.topic(topic, key_type=bytes, value_type=bytes, acks=False, allow_empty=True)
        name = topic.rpartition("-")[2]
        table = app.Table(name, key_type=bytes, value_type=bytes, changelog_topic=changelog)
        self.store = kind(app.conf.store, app, table, table_name=name)
        cast(faust.tables.Collection, table)._data = self.store

    async def write(self, partition: int, changes: Mapping[bytes, bytes | None]) -> None:
        """Returns once the changes are durable, and shown. None deletes."""
        if changes:
            records = (Record(key, value, partition) for key, value in changes.items())
            offsets = await self._outbox.send(self._topic, records)
            self.store.apply(partition, changes, offsets[-1])
