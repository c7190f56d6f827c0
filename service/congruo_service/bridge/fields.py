"""Finds a row's set, label and points, in the fields that the flags name."""

import json
from contextlib import suppress
from datetime import date
from typing import Any
from uuid import UUID

from congruo import Error
from congruo.errors import invalid, quote
from congruo.points import events, limits
from congruo.readers import geometry
from congruo_service.bridge import geometries
from congruo_service.bridge.changes import Change
from congruo_service.bridge.coordinates import Coordinates, number_text, numeral
from congruo_service.bridge.events import NO_POINTS, spell_points
from congruo_service.bridge.flags import Flags
from congruo_service.bridge.ground import in_system

FULL_IDENTITY = "run ALTER TABLE … REPLICA IDENTITY FULL, and update the row to its own values"

# Debezium's stand-in for a large value that an update left alone: as text, bytes and base64.
_UNAVAILABLE = "__debezium_unavailable_value"
_ANY_UNAVAILABLE = (_UNAVAILABLE, _UNAVAILABLE.encode(), "X19kZWJleml1bV91bmF2YWlsYWJsZV92YWx1ZQ==")
_MISSING = object()
_SIGNS = dict.fromkeys(("insert", "i", "create", "c", "add", "+"), 1)
_SIGNS |= dict.fromkeys(("delete", "d", "remove", "-"), -1)


class Rejected(Exception):
    """The record is to be set aside. It counts against its set, if that is known."""

    def __init__(self, reason: Error, set_id: bytes | None) -> None:
        self.reason, self.set_id = reason, set_id


class Fields:
    def __init__(self, flags: Flags) -> None:
        self.flags = flags
        self.coordinates = Coordinates(flags)
        self._prefix = flags.set_prefix.encode()
        self.has_seen_degrees = False
        """Whether GeoJSON with no system has looked like longitude and latitude."""

    def set_id(self, change: Change | None, key: Any) -> bytes:
        """The row's set id, with its prefix. `key` is the document of the record's key."""
        if (by := self.flags.by) is not None:
            row = None if change is None else change.row
            value = None if change is None or row is None else row.get(by) or field(change, by)
        elif not key and key != 0:
            raise invalid("the record has no key to name its set; pass --by")
        elif type(key) is dict:
            parts = [_text(key[name], "set id") for name in key]
            value = parts[0] if len(parts) == 1 else json.dumps(parts, ensure_ascii=False)
        else:
            value = key
        name = (value if type(value) is str else _text(value, "set id")).encode()
        if not 0 < len(name) <= limits.TEXT_BYTES or value == _UNAVAILABLE:
            _text(value, "set id")
            raise invalid("the set id is empty")
        if self._prefix and len(name := self._prefix + name) > limits.TEXT_BYTES:
            events.bounded_text(name.decode(), "set id, with its prefix,")
        return name

    def known_set(self, change: Change | None, key: Any, last: bytes | None = None) -> bytes | None:
        """The set that a bad record counts against, if that is known.

        `last` is the set that its row was in. It is used if the record names none, unless its id is
        null, which says that the row has left that set.
        """
        with suppress(Error):
            if change and change.row and self.flags.by and field(change, self.flags.by) is None:
                return None
            return self.set_id(change, key)
        return last

    def label(self, change: Change) -> bytes:
        """The row's label, as JSON. Empty if it has none."""
        if self.flags.label is None or (value := field(change, self.flags.label)) is None:
            return b""
        return json.dumps(_text(value, "label"), ensure_ascii=False).encode()

    def points(self, change: Change) -> bytes | None:
        """As `spell_points` gives them. None if the record says that they have not changed."""
        if columns := self.flags.columns:
            row = change.row
            values = [row[each] if each in row else field(change, each) for each in columns]
            point = spell_points(len(columns), self.coordinates.point(values, change))
            return in_system(self.flags.srid, point) if self.flags.srid else point
        name = self.flags.geometry or ""
        if is_left_out(value := field(change, name)):
            return None
        try:
            return NO_POINTS if value is None else self._of_geometry(value)
        except Error as error:
            raise error.about(f"the field {quote(name)}") from None

    def _of_geometry(self, value: Any) -> bytes:
        shape = geometries.unwrapped(value)
        if not (positions := geometry.numerals(shape)):
            return NO_POINTS
        arrays = (f"[{','.join(map(numeral, position))}]" for position in positions)
        points = spell_points(len(positions[0]), ",".join(arrays))
        if self.flags.plane:
            return points
        if srid := geometries.srid_of(value) or self.flags.srid:
            return in_system(srid, points)
        if geometries.is_geojson(shape) and geometries.looks_like_degrees(positions):
            self.has_seen_degrees = True
        return points

    def sign(self, change: Change) -> int:
        """1 for an insert, and -1 for a delete."""
        if self.flags.op is None:
            return 1
        value = field(change, self.flags.op)
        if type(value) is not str or value.lower() not in _SIGNS:
            raise invalid(
                f"the field {quote(self.flags.op)} is {quote(value)}, not insert or delete"
            )
        return _SIGNS[value.lower()]


def field(change: Change, path: str) -> Any:
    """The value at a path in the row or, for one such as `source.table`, in its envelope."""
    row = change.row
    if path in row:
        return row[path]
    for document in (row, change.envelope if "." in path else None):
        if document is not None and (value := _at(document, path)) is not _MISSING:
            return value
    raise invalid(f"the row has no field {quote(path)}; it has {quote(', '.join(row), 200)}")


def is_left_out(value: Any) -> bool:
    return value in _ANY_UNAVAILABLE


def _at(value: Any, path: str) -> Any:
    for step in path.split("."):
        if value is None:
            break
        if type(value) is dict:
            value = value.get(step, _MISSING)
        elif type(value) is list and step.isdecimal() and int(step) < len(value):
            value = value[int(step)]
        else:
            return _MISSING
    return value


def _text(value: Any, what: str) -> str:
    if value is None:
        raise invalid(f"the {what} is null")
    if value == _UNAVAILABLE:
        raise invalid(f"the update left the {what} out; {FULL_IDENTITY}")
    if type(value) is bytes:
        value = value.decode(errors="surrogateescape")
    elif isinstance(value, UUID | date):
        value = str(value)
    elif type(value) is not str:
        try:
            value = number_text(value)
        except Error:
            raise invalid(f"a {what} is a string or a number, not {quote(value)}") from None
    return events.bounded_text(value, what)
