"""Parses and validates point events.

This module alone decides what is valid. The kernel parses the common spellings of valid events, and
passes every other value here.

A replay must see the points that the fold saw, so what is accepted here is part of the stored
format, and can grow or shrink only with a new format version.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from difflib import get_close_matches
from itertools import islice
from typing import TypeAlias

from congruo.errors import Code, Error, invalid, quote
from congruo.points import exact_json, limits
from congruo.points.exact_json import Numeral
from congruo.points.numbers import Number, Point, exact, parse

Entry: TypeAlias = tuple[Point, int, str | None]
"""A point, its weight (negative for a delete) and its label."""

_FIELDS = frozenset({"op", "point", "points", "count", "label"})
_SIGNS = {"insert": 1, "delete": -1}


@dataclass(frozen=True, slots=True)
class Event:
    """An insert or a delete of points of one dimension, or a clear, which has no points."""

    entries: list[Entry]
    clears: bool = False


def parse_event(value: bytes | None) -> Event:
    """Read a value of the points topic."""
    if value is None:
        raise invalid('the record has no value; to empty a set, send {"op":"clear"}')
    return event_from_fields(_as_object(exact_json.load(value)))


def parse_line(line: bytes, left_out: set[str] | None = None) -> tuple[str | None, Event]:
    """Read a line of a `.jsonl` file: an event that may name its set and leave out its `op`.

    Other fields join `left_out`, if that is given, unless they may be meant as an event's own.
    """
    fields = _as_object(exact_json.load(line))
    name = fields.pop("set", None)
    if left_out is not None:
        for other in fields.keys() - _FIELDS:
            if fields[other] not in ("delete", "clear") and (
                other in left_out or _is_unlike(other)
            ):
                left_out.add(other)
                del fields[other]
    event = event_from_fields(fields, default_op="insert")
    return None if name is None else set_id(name), event


def event_from_fields(fields: Mapping[str, object], default_op: str | None = None) -> Event:
    if unknown := [name for name in fields if name not in _FIELDS]:
        known = ", ".join(sorted(_FIELDS))
        raise invalid(f"unknown field {quote(unknown[0])}; an event has only {known}")
    given = {name: value for name, value in fields.items() if value is not None}
    op = operation(given.pop("op", default_op))
    if op == "clear":
        if given:
            raise invalid(f"a clear takes no {quote(min(given))}")
        return Event([], clears=True)
    if ("point" in given) == ("points" in given):
        raise invalid("an insert or a delete needs either 'point' or 'points'")
    weight = _SIGNS[op] * repeat_count(given.get("count", 1))
    label = bounded_text(given["label"], "label") if "label" in given else None
    points = [point(given["point"])] if "point" in given else point_list(given["points"])
    return Event([(each, weight, label) for each in points])


def operation(value: object) -> str:
    if value is None:
        raise invalid("the field 'op' is missing; it is insert, delete or clear")
    if isinstance(value, str) and value.isascii() and value.lower() in (*_SIGNS, "clear"):
        return value.lower()
    raise invalid(f"unknown op {quote(value)}; it is insert, delete or clear")


def coordinate(value: object) -> Number:
    return parse(value.text) if isinstance(value, Numeral) else exact(value)


def point(value: object) -> Point:
    if isinstance(value, list | tuple) or _is_sequence(value):
        assert isinstance(value, Iterable)
        coordinates = tuple(map(coordinate, islice(value, 4)))
        if len(coordinates) in (2, 3):
            return coordinates
    raise invalid(f"a point is a list of 2 or 3 coordinates, not {quote(value)}")


def point_list(value: object) -> list[Point]:
    if not _is_sequence(value):
        raise invalid(f"'points' is a list of points, not {quote(value)}")
    assert isinstance(value, Iterable)
    points = [point(each) for each in value]
    if len({len(each) for each in points}) > 1:
        raise Error(Code.MIXED_DIMENSIONS, "2D and 3D points are mixed")
    return points


def repeat_count(value: object) -> int:
    count = None if isinstance(value, str) else coordinate(value)
    if not isinstance(count, int) or not 1 <= count <= limits.COUNT:
        raise invalid(f"'count' is a whole number from 1 to 10^12, not {quote(value)}")
    return count


def set_id(value: object) -> str:
    """A set's id, from a record's key or from text."""
    if value is None or value == b"" or value == "":
        raise invalid("the set id is missing; on the points topic it is the record's key")
    if isinstance(value, bytes):
        try:
            value = value.decode()
        except UnicodeDecodeError:
            raise invalid(f"the set id {quote(value)} is not UTF-8 text") from None
    return bounded_text(value, "set id")


def bounded_text(value: object, what: str) -> str:
    if not isinstance(value, str):
        raise invalid(f"a {what} is a string, not {quote(value)}")
    try:
        size = len(value.encode())
    except UnicodeEncodeError:
        raise invalid(f"the {what} {quote(value)} is not UTF-8 text") from None
    if size > limits.TEXT_BYTES:
        raise Error(
            Code.LIMIT_EXCEEDED, f"a {what} has {size:,} bytes; the limit is {limits.TEXT_BYTES:,}"
        )
    return str(value)


def _is_unlike(field: str) -> bool:
    return not get_close_matches(field.lower(), [*_FIELDS, "set"], cutoff=0.7)


def _is_sequence(value: object) -> bool:
    """Whether the value has items in an order that means something."""
    return isinstance(value, Iterable) and not isinstance(
        value, str | bytes | Mapping | set | frozenset
    )


def _as_object(document: object) -> dict[str, object]:
    if not isinstance(document, dict):
        raise invalid('an event is a JSON object, such as {"op":"insert","point":[1,2]}')
    return document
