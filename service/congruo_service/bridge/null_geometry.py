"""Tells a geometry that is null from one that Debezium left out.

PostgreSQL does not log a large value that an update left alone, unless its table has REPLICA
IDENTITY FULL. Debezium then writes a geometry as null, just as if it had been set to null.
"""

from congruo import Error
from congruo.errors import invalid, quote
from congruo_service.bridge import changes, rows
from congruo_service.bridge.changes import Change
from congruo_service.bridge.events import NO_POINTS, points_of
from congruo_service.bridge.fields import FULL_IDENTITY, field
from congruo_service.bridge.formats.decoder import Decoder


class NullGeometries:
    def __init__(self, name: str, decoder: Decoder) -> None:
        self._name, self._decoder = name, decoder
        self._rekeyed: tuple[bytes, bytes | None, Change] | None = None
        """The new key, the stored row and the delete, of the last row whose key changed."""

    def note_delete(self, change: Change, stored: bytes | None) -> None:
        """A change of primary key is a delete, a tombstone and a create, linked by headers."""
        if given := changes.header(change.message, "__debezium.newkey"):
            key = rows.PREFIX + self._decoder.key(given)[0]
            if change.message.value() is not None:
                self._rekeyed = key, stored, change

    def points(
        self, change: Change, key: bytes, stored: bytes | None, is_left_out: bool
    ) -> tuple[bytes | None, Error | None]:
        """For a row that came with no points: those to give it, if known, and any doubt of them.

        `is_left_out` is for a column that holds Debezium's stand-in, which leaves no doubt.
        """
        update = change
        if changes.header(change.message, "__debezium.oldkey"):
            rekeyed, self._rekeyed = self._rekeyed, None
            stored, update = rekeyed[1:] if rekeyed and rekeyed[0] == key else (None, change)
        elif not is_left_out and (
            change.op in (changes.CREATE, changes.READ)
            or (change.op == changes.UPSERT and not (stored and change.is_debeziums))
        ):
            return NO_POINTS, None
        earlier = stored and points_of(stored[rows.STAMP_BYTES :])
        if is_left_out:
            return earlier, None if earlier else self._doubt("is left out of this update")
        if field(change, self._name) is not None or earlier == NO_POINTS:
            return NO_POINTS, None
        before = update.envelope and update.envelope.get("before")
        if type(before) is dict and (
            self._had_one(update, before) or (not earlier and update.op == changes.UPDATE)
        ):
            return NO_POINTS, None
        return earlier, self._doubt("is null, or else is large and was left alone by this update")

    def _had_one(self, update: Change, before: dict[str, object]) -> bool:
        """Only a table with REPLICA IDENTITY FULL gives the geometry that a row had."""
        try:
            return field(Change(update.message, update.op, before), self._name) is not None
        except Error:
            return False

    def _doubt(self, what: str) -> Error:
        return invalid(
            f"the geometry {quote(self._name)} {what}, so the row keeps any points that the "
            f"bridge has for it; {FULL_IDENTITY}"
        )
