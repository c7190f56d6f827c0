"""A quick way to apply the usual records: rows of JSON with no schema, which the kernel reads.

`Upserts` is its twin. It has the same effect on these, and gets every record that this leaves.
"""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from confluent_kafka import Message

from congruo import native
from congruo_service.bridge import rows
from congruo_service.bridge.changes import READ, run_of
from congruo_service.bridge.fields import Fields
from congruo_service.bridge.partitions import Partitions
from congruo_service.bridge.rows import STAMP_BYTES, Rows
from congruo_service.bridge.snapshots import MIDDLE_MARK

if TYPE_CHECKING:
    from congruo._kernel import _Change


class UsualRows:
    def __init__(self, fields: Fields, table: Rows, partitions: Partitions) -> None:
        self._flags, self._holds_text = fields.flags, fields.coordinates.holds_text
        self._rows, self._partitions = table, partitions
        columns = fields.flags.columns
        self._text_columns = [
            {column: True for index, column in enumerate(columns) if bits >> index & 1}
            for bits in range(2 ** len(columns))
        ]

    def read(self, messages: list[Message]) -> Sequence["_Change | None"]:
        flags = self._flags
        if native.enabled and flags.has_rows and flags.by and flags.columns and not flags.scale:
            return native.kernel.read_changes(messages, flags.by, flags.columns, flags.label)
        return [None] * len(messages)

    def apply(self, change: "_Change", message: Message, partition: int) -> bool:
        """False, with nothing changed, if the record is left to the twin after all."""
        name, content, envelope, text_columns = change
        key, state = rows.PREFIX + name, self._partitions[partition]
        if len(key) + len(content) > self._rows.most_bytes:
            return False
        stored = self._rows.get(partition, key)
        if envelope is None:
            self._partitions.notice_restart(message, partition)
        else:
            op, time = envelope
            if op == READ and (
                state.is_new_snapshot(run_of(message), MIDDLE_MARK)
                or (stored and stored[STAMP_BYTES:] != content)
            ):
                return False
            state.note_envelope(op, time)
        self._holds_text.update(self._text_columns[text_columns])
        self._rows.replace(partition, key, stored, content, state.clock)
        return True
