"""Applies a record as the latest value of the row that its key names."""

from typing import Any

from confluent_kafka import Message

from congruo import Error
from congruo.errors import invalid
from congruo_service.bridge import layout
from congruo_service.bridge.changes import (
    CREATE,
    DELETE,
    READ,
    TRUNCATE,
    UPDATE,
    Change,
    read_change,
    run_of,
    source_of,
)
from congruo_service.bridge.events import NO_POINTS, content_of, set_of
from congruo_service.bridge.fields import Fields, Rejected
from congruo_service.bridge.formats.decoder import Decoder
from congruo_service.bridge.null_geometry import NullGeometries
from congruo_service.bridge.partition_state import Doubt, PartitionState
from congruo_service.bridge.partitions import Partitions
from congruo_service.bridge.rows import Rows
from congruo_service.bridge.table_snapshots import TableState
from congruo_service.kafka.scan import place_of


class Upserts:
    def __init__(
        self, decoder: Decoder, fields: Fields, rows: Rows, partitions: Partitions
    ) -> None:
        flags = fields.flags
        self._decoder, self._fields = decoder, fields
        self._rows, self._partitions = rows, partitions
        self._set_id_column = flags.by if flags.columns else None
        """Only where each row is one point, so that this column alone cannot name a row."""
        self._nulls = NullGeometries(flags.geometry, decoder) if flags.geometry else None

    def apply(self, message: Message, partition: int) -> None:
        """Raises `Rejected`, or `Error` if the bridge cannot go on."""
        key, document, stored = b"", None, None
        if (data := message.key()) is not None:
            name, document = self._decoder.key(data)
            stored = self._rows.get(partition, key := layout.PREFIX + name)
        try:
            change = read_change(self._decoder, message)
        except Error as error:
            # Nothing is known of the row, so it stays as it is.
            set_id = _set_of(stored) or self._fields.known_set(None, document)
            raise Rejected(error, set_id) from None
        state, ended = self._partitions[partition], None
        if change.envelope is None:
            table = state.no_table
            if change.row is not None:
                self._partitions.note_unwrapped(change, partition)
        elif change.op == TRUNCATE:
            self._partitions.truncate(change, partition)
            return
        else:
            table, ended = self._partitions.note_envelope(change, partition)
            if stored is not None or change.op in (UPDATE, DELETE):
                self._check_place(change, partition, key, stored, table.number)
        try:
            if document is None:
                reason = invalid("the record has no key to name its row; for events pass --append")
                raise Rejected(reason, self._fields.known_set(change, None))
            if type(document) is dict and len(document) == 1:
                if self._set_id_column in document:
                    self._refuse_key(change, "the key holds only the set id")
                if None in document.values():
                    self._refuse_key(change, "the key holds null")
            if self._nulls is not None:
                self._nulls.note(change, stored, table)
            if change.row is None:
                self._rows.replace(partition, key, stored, None)
            else:
                self._replace(change, (partition, key, stored), document, state, table)
        finally:
            if ended:
                self._partitions.end_snapshot(partition, ended)

    def _replace(
        self,
        change: Change,
        row: tuple[int, bytes, bytes | None],
        document: Any,
        state: PartitionState,
        table: TableState,
    ) -> None:
        partition, key, stored = row
        fields, rows, doubt = self._fields, self._rows, None
        try:
            set_id, label = fields.set_id(change, document), fields.label(change)
            points = fields.points(change)
            if self._nulls is not None and points in (None, NO_POINTS):
                points, doubt = self._nulls.points(change, key, stored, table)
            content = points and content_of(set_id, label, points)
            if content:
                rows.check_size(key, content)
        except Error as error:
            # The row has changed, so the points that were sent for it are wrong in any case.
            rows.replace(partition, key, stored, None)
            raise Rejected(error, fields.known_set(change, document, _set_of(stored))) from None
        if stored and change.op == READ and layout.content_in(stored) != content:
            stamp, number = layout.stamp_and_table(stored)
            lsn = str(source_of(change.envelope or {}).get("lsn"))
            if number == table.number and table.is_in_snapshot(run_of(change.message), lsn, stamp):
                self._refuse_key(change, "a table snapshot has two rows with one key")
        rows.replace(partition, key, stored, content, layout.head(state.clock, table.number))
        if fields.has_seen_degrees:
            state.may_be_degrees, fields.has_seen_degrees = True, False
        if doubt:
            raise Rejected(doubt, set_id)

    def _check_place(
        self, change: Change, partition: int, key: bytes, stored: bytes | None, number: int
    ) -> None:
        """Notes a doubt if the key has also been seen in another table, or another partition."""
        if stored is None:
            for other, state in self._partitions.items():
                if other != partition and self._rows.get(other, key):
                    state.doubt_all(Doubt.MOVED_KEY)
        elif change.op in (CREATE, READ) and layout.stamp_and_table(stored)[1] not in (0, number):
            self._partitions[partition].doubt_all(Doubt.SHARED_KEY)

    @staticmethod
    def _refuse_key(change: Change, evidence: str) -> None:
        if change.is_debeziums:
            raise invalid(
                f"{place_of(change.message)}: {evidence}, so the key does not name a row; remove "
                "message.key.columns from the connector, and have it snapshot into a new topic"
            )


def _set_of(stored: bytes | None) -> bytes | None:
    return stored and set_of(layout.content_in(stored))
