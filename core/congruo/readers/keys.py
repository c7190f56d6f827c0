"""Rows with names, for `diff`.

With the hint `key`, a reader keeps each row as a `Record`, and labels its points with the record's
number. So a point keeps its record through whatever is chosen, converted or left out.
"""

from collections.abc import Iterable
from typing import NamedTuple
from unicodedata import normalize

from congruo.points.events import bounded_text


class Record(NamedTuple):
    name: str
    label: str | None
    cells: dict[str, str]
    """By heading: every column but the key and the coordinates."""


def as_cell(value: object) -> str:
    """A missing value is empty, whichever way it is spelled."""
    return "" if value is None or (isinstance(value, float) and value != value) else str(value)


def noted(
    records: list[Record], name: str, label: str | None, cells: Iterable[tuple[str, str]]
) -> str:
    """Adds a record, and returns the label for its points. Raises `Error`."""
    name = name and bounded_text(normalize("NFC", name), "row's name")
    records.append(Record(name, label, {heading: normalize("NFC", x) for heading, x in cells}))
    return str(len(records) - 1)
