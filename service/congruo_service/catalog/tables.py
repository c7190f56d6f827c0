"""A Faust table that writes to its changelog first.

Faust writes the local copy first. After a crash that copy can hold what the changelog never got,
and the next owner would not. Faust still assigns, opens and restores the partitions.
"""

from typing import cast

import faust

from congruo_service.catalog.outbox import Outbox
from congruo_service.catalog.store import TableCopy
from congruo_service.classes.index import Changes

_RESTORED_TOGETHER = 2
"""Batches that a restore applies at once. With 1, Faust would keep reading after the restore."""


class ChangelogTable:
    def __init__(self, app: faust.App, topic: str, outbox: Outbox) -> None:
        self._outbox = outbox
        changelog = app.topic(topic, key_type=bytes, value_type=bytes, acks=False, allow_empty=True)
        name = topic.rpartition("-")[2]
        table = app.Table(
            name,
            key_type=bytes,
            value_type=bytes,
            changelog_topic=changelog,
            recovery_buffer_size=_RESTORED_TOGETHER,
        )
        self.store = TableCopy(app.conf.store, app, table, table_name=name)
        cast(faust.tables.Collection, table)._data = self.store

    async def write(self, partition: int, changes: Changes) -> None:
        """Returns once the changes have committed, and are in the local copy."""
        if changes:
            offset = await self._outbox.commit(partition, changes)
            self.store.apply(partition, changes, offset)
