"""GeoJSON, read as it streams. Its points are those that `readers.geometry` describes."""

import re
from collections.abc import Callable, Iterator, Mapping
from typing import TypeAlias

from congruo.errors import Argument, invalid, quote
from congruo.points.exact_json import Numeral
from congruo.readers import geometry, keys, text
from congruo.readers.file import LON_LAT
from congruo.readers.geo.rows import name_columns
from congruo.readers.geometry import StartOfLine
from congruo.readers.hints import Hints
from congruo.readers.json_cursor import Cursor
from congruo.readers.rows import Numerals
from congruo.readers.table import names

_HAS_RINGS = dict.fromkeys(["polygon", "multipolygon"], True)
_HAS_RINGS |= dict.fromkeys(["point", "multipoint", "linestring", "multilinestring"], False)

_Coordinates: TypeAlias = Callable[[object], list[str]]
_OPENINGS = re.compile(r"[\[\s]*")


def has_rings(kind: object) -> bool | None:
    """None if this is no type of geometry."""
    return _HAS_RINGS.get(str(kind).strip().lower())


def depth_of(cursor: Cursor) -> int:
    return cursor.ahead(_OPENINGS).count("[")


def positions(
    cursor: Cursor,
    coordinates: _Coordinates,
    closing: list[Numerals],
    kind: object,
    lines: list[StartOfLine],
) -> Iterator[Numerals]:
    """While the type is unknown, a repeat of a line's first position at its end joins `closing`.

    Each list of positions joins `lines`, for `settle` once the type is known.
    """
    depth = depth_of(cursor)
    if depth <= 1:
        if (position := cursor.value()) != []:
            yield cursor.line, coordinates(position), None
    elif depth > 2:
        for _ in cursor.items():
            yield from positions(cursor, coordinates, closing, kind, lines)
    else:
        start = StartOfLine()
        last: Numerals | None = None
        for line, item in cursor.values():
            if last is not None:
                yield last
            position = coordinates(item)
            if last is None:
                position = start = StartOfLine(position)
            start.points += 1
            last = line, position, None
        if last is None:
            return
        lines.append(start)
        closes = start.points > 1 and geometry.are_equal(start, last[1])
        if closes and has_rings(kind) is not False:
            start.points, start.is_ring = start.points - 1, True
            if has_rings(kind) is None:
                closing.append(last)
        else:
            yield last


def settle(lines: list[StartOfLine], kind: object) -> None:
    are_joined = has_rings(kind) is not None and "point" not in str(kind).lower()
    for line in lines:
        line.points = line.points if are_joined else 0
        line.is_ring |= bool(has_rings(kind))


def name(feature: Mapping[str, object]) -> str | None:
    """Its `name` property, or else its id."""
    given = _properties(feature)
    own = [given[column] for column in name_columns(given)]
    own.insert("name" in map(str.lower, given), feature.get("id"))
    return next((str(each) for each in own if isinstance(each, str | Numeral) and str(each)), None)


def property_of(feature: Mapping[str, object], hints: Hints, argument: str) -> str:
    given = {"id": feature["id"]} if "id" in feature else {}
    given |= _properties(feature)
    wanted = [hints.by] if argument == "by" else names.listed(hints.label, given)
    if absent := [each for each in wanted if str(each) not in given]:
        raise invalid(f"this feature has no property {quote(absent[0])} for ", Argument(argument))
    return label(*(given[str(each)] for each in wanted))


def noted(
    records: list[keys.Record], feature: Mapping[str, object], key: str, label: str | None
) -> str:
    given = ({"id": feature["id"]} if "id" in feature else {}) | _properties(feature)
    if key not in given:
        raise invalid(f"this feature has no property {quote(key)} for ", Argument("key"))
    cells = {name: keys.as_cell(value) for name, value in given.items()}
    return keys.noted(records, cells.pop(key), label, cells.items())


def label(*values: object) -> str:
    """Some of the values may be null, but not all."""
    for value in [each for each in values if each is not None] or [None]:
        if not isinstance(value, Numeral | str):
            found = "null" if value is None else quote(value)
            raise invalid(f"a label or a set's name is a string or a number, not {found}")
    return text.label(*("" if each is None else str(each) for each in values))


def crs(member: object) -> str | None:
    """Of a `crs` member, which older files have. Only a code is taken, and never a link."""
    if member is None or "CRS84" in str(member):
        return LON_LAT
    code = re.search(r"(?i)EPSG(?:[:/][0-9.]*[:/]|:|.*'code': )([0-9]{4,6})\b", str(member))
    return f"EPSG:{code[1]}" if code else "unknown"


def _properties(feature: Mapping[str, object]) -> dict[str, object]:
    given = feature.get("properties")
    return given if isinstance(given, dict) else {}
