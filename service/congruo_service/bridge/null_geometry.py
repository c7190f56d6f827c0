"""Tells a geometry that is null from one that Debezium left out.

PostgreSQL does not log a large value that an update left alone, unless its table has REPLICA
IDENTITY FULL. Debezium then writes a geometry as null, just as if it had been set to null. Only
that identity puts a geometry in a record's `before`, or gives a `before` to an update that changes
nothing, which is how it is known.
"""

from congruo import Error
from congruo.errors import invalid, quote
from congruo_service.bridge import changes, layout
from congruo_service.bridge.changes import Change
from congruo_service.bridge.events import NO_POINTS, points_of
from congruo_service.bridge.fields import FULL_IDENTITY, field, is_left_out
from congruo_service.bridge.formats.decoder import Decoder
from congruo_service.bridge.table_snapshots import TableState


class NullGeometries:
    def __init__(self, name: str, decoder: Decoder) -> None:
        self._name, self._decoder = name, decoder
        self._rekeyed: tuple[bytes, bytes | None] = b"", None
        """The new key and the stored row, of the last row whose key changed."""

    def note(self, change: Change, stored: bytes | None, state: TableState) -> None:
        """Learns from a change whether its table has REPLICA IDENTITY FULL.

        Call it for every one.
        """
        if change.envelope is not None and change.op in (changes.UPDATE, changes.DELETE):
            before = change.envelope.get("before")
            is_repeated = before is not None and before == change.row
            if is_repeated or self._has_geometry(Change(change.message, change.op, before)):
                state.has_full_identity = True
            elif before is None or (change.op == changes.DELETE and _has_points(stored)):
                state.has_full_identity = False
        # A change of primary key is a delete, a tombstone and a create, linked by headers.
        new_key = changes.header(change.message, "__debezium.newkey")
        if new_key and change.message.value() is not None:
            self._rekeyed = layout.PREFIX + self._decoder.key(new_key)[0], stored

    def points(
        self, change: Change, key: bytes, stored: bytes | None, state: TableState
    ) -> tuple[bytes | None, Error | None]:
        """For a row with no geometry: the points that it keeps, if known, and any doubt of them."""
        is_rekeyed = changes.header(change.message, "__debezium.oldkey") is not None
        if is_rekeyed:
            stored = self._rekeyed[1] if self._rekeyed[0] == key else None
        earlier = stored and points_of(layout.content_in(stored))
        if is_left_out(value := field(change, self._name)):
            return earlier, None if earlier else self._doubt("is left out of this update")
        is_update = is_rekeyed or change.op == changes.UPDATE
        is_update |= change.op == changes.UPSERT and bool(stored) and change.is_debeziums
        if value is not None or not is_update or state.has_full_identity or earlier == NO_POINTS:
            return NO_POINTS, None
        return earlier, self._doubt("is null, or else is large and was left alone by this update")

    def _has_geometry(self, change: Change) -> bool:
        try:
            return type(change.row) is dict and field(change, self._name) is not None
        except Error:
            return False

    def _doubt(self, what: str) -> Error:
        return invalid(
            f"the geometry {quote(self._name)} {what}, so the row keeps any points that the "
            f"bridge has for it; {FULL_IDENTITY}"
        )


def _has_points(stored: bytes | None) -> bool:
    return stored is not None and points_of(layout.content_in(stored)) != NO_POINTS
