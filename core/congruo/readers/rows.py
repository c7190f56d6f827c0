"""Numerals, still as text, on their way to batches.

The kernel reads whole slabs of plain rows, or refuses the slab. `numbers.parse` reads the rest.
"""

from collections.abc import Iterable, Iterator, Sequence
from itertools import islice
from typing import Any, TypeAlias

from congruo import native
from congruo.errors import Code, Error
from congruo.points import numbers
from congruo.points.batch import BATCH_POINTS, Batch, packed
from congruo.points.events import Entry
from congruo.readers.faults import Fault

Numerals: TypeAlias = tuple[int, Sequence[str], str | None]
"""A point's line, its coordinates and its label."""


def plain(
    text: str, separator: str, width: int, columns: Sequence[int], label: int | None = None
) -> "Batch | None":
    """The points of these lines, if the kernel is there and finds nothing odd in them."""
    if not native.enabled:
        return None
    return native.kernel.parse_rows(text, separator, width, columns, label)


def in_lists(items: Iterable[Any], batches: int = 1) -> Iterator[Any]:
    """Lists of as many as so many batches hold."""
    remaining = iter(items)
    return iter(lambda: list(islice(remaining, batches * BATCH_POINTS)), [])


def batch(points: list[Numerals], dimension: int) -> Batch:
    """Raises `Fault` at a bad numeral, and at a point of another dimension."""
    if native.enabled and len(points[0][1]) == dimension:
        _, numerals, labels = zip(*points, strict=True)
        if block := native.kernel.from_points(list(map(tuple, numerals)), list(labels)):
            return block
    return [_entry(each, dimension) for each in points]


def in_order(entries: list[Entry]) -> Batch:
    """A block, if the kernel can hold them all. Lines number points by their order."""
    parts = list(packed(entries))
    return parts[0] if len(parts) == 1 else entries


def _entry(point: Numerals, dimension: int) -> Entry:
    line, numerals, label = point
    if len(numerals) not in (2, 3):
        raise Fault(line, f"a point has 2 or 3 coordinates, and this has {len(numerals)}")
    if len(numerals) != dimension:
        message = f"this point is {len(numerals)}D, and those before it are {dimension}D"
        raise Fault(line, message, code=Code.MIXED_DIMENSIONS)
    try:
        return tuple(map(numbers.parse, numerals)), 1, label
    except Error as error:
        raise Fault.of(line, error) from None
