"""Applies a record as the latest value of the row that its key names."""

from typing import Any

from confluent_kafka import Message

from congruo import Error
from congruo.errors import invalid
from congruo_service.bridge import changes, rows
from congruo_service.bridge.changes import Change, read_change
from congruo_service.bridge.events import NO_POINTS, content_of, set_of
from congruo_service.bridge.fields import Fields, Rejected
from congruo_service.bridge.formats.decoder import Decoder
from congruo_service.bridge.null_geometry import NullGeometries
from congruo_service.bridge.partitions import Partitions
from congruo_service.bridge.rows import STAMP_BYTES, Rows
from congruo_service.bridge.snapshots import time_of
from congruo_service.client.reading import place_of


class Upserts:
    def __init__(
        self, decoder: Decoder, fields: Fields, table: Rows, partitions: Partitions
    ) -> None:
        flags = fields.flags
        self._decoder, self._fields = decoder, fields
        self._rows, self._partitions = table, partitions
        self._id_of_a_points_set = flags.by if flags.columns else None
        self._nulls = NullGeometries(flags.geometry, decoder) if flags.geometry else None

    def apply(self, message: Message, partition: int) -> None:
        """Raises `Rejected`, or `Error` if the bridge cannot go on."""
        key, document, stored = b"", None, None
        if (data := message.key()) is not None:
            name, document = self._decoder.key(data)
            stored = self._rows.get(partition, key := rows.PREFIX + name)
        try:
            change = read_change(self._decoder, message)
        except Error as error:
            # Nothing is known of the row, so it stays as it is.
            set_id = _set_of(stored) or self._fields.known_set(None, document)
            raise Rejected(error, set_id) from None
        if change.op == changes.TRUNCATE:
            self._partitions.truncate(change, partition)
            return
        state = self._partitions[partition]
        if change.envelope is not None:
            state.note_envelope(change.op, time_of(change))
        elif change.row is not None:
            self._partitions.notice_restart(message, partition)
        ended = change.op == changes.READ and self._partitions.note_snapshot_row(change, partition)
        try:
            if document is None:
                reason = invalid("the record has no key to name its row; for events pass --append")
                raise Rejected(reason, self._fields.known_set(change, None))
            if type(document) is dict and len(document) == 1:
                if self._id_of_a_points_set in document:
                    self._refuse_key(change, "the key holds only the set id")
                if None in document.values():
                    self._refuse_key(change, "the key holds null")
            if self._nulls is not None:
                self._nulls.note(change, stored, state)
            if change.row is None:
                self._rows.replace(partition, key, stored, None)
            else:
                self._replace(change, partition, key, document, stored)
        finally:
            if ended:
                self._partitions.end_snapshot(partition, ended)

    def _replace(
        self, change: Change, partition: int, key: bytes, document: Any, stored: bytes | None
    ) -> None:
        fields, state, doubt = self._fields, self._partitions[partition], None
        try:
            set_id, label = fields.set_id(change, document), fields.label(change)
            points = fields.points(change)
            if self._nulls is not None and points in (None, NO_POINTS):
                points, doubt = self._nulls.points(change, key, stored, state)
            content = points and content_of(set_id, label, points)
            self._rows.check_size(key, content)
        except Error as error:
            # Whatever the row holds now, it is not what was sent for it.
            self._rows.replace(partition, key, stored, None)
            raise Rejected(error, fields.known_set(change, document, _set_of(stored))) from None
        is_changed = stored and change.op == changes.READ and stored[STAMP_BYTES:] != content
        if stored and is_changed and state.is_in_snapshot(change, rows.stamp_of(stored)):
            self._refuse_key(change, "a snapshot has two rows with one key")
        self._rows.replace(partition, key, stored, content, state.clock)
        if doubt:
            raise Rejected(doubt, set_id)

    @staticmethod
    def _refuse_key(change: Change, evidence: str) -> None:
        if change.is_debeziums:
            raise invalid(
                f"{place_of(change.message)}: {evidence}, so the key does not name a row; remove "
                "message.key.columns from the connector, and have it snapshot into a new topic"
            )


def _set_of(stored: bytes | None) -> bytes | None:
    return stored and set_of(stored[STAMP_BYTES:])
