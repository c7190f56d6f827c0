"""Rows that each hold a geometry: as one set, a set for each row, or a set for each value."""

from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from congruo.readers import parts
from congruo.readers.file import Opened
from congruo.readers.parts import Item, StartOfPart
from congruo.readers.rows import Numerals


class Feature(NamedTuple):
    line: int
    positions: Iterable[Sequence[str]]
    name: str | None = None
    label: str | None = None
    value: str = ""
    """In the column that `by` names."""

    def points(self) -> Iterator[Numerals]:
        return ((self.line, position, self.label) for position in self.positions)


def items(file: Opened, features: Iterable[Feature]) -> Iterator[Item]:
    file.has_geometries = True
    if file.hints.by is not None:
        yield from parts.by_value((each.value, p) for each in features for p in each.points())
        return
    count = 0
    for each in features:
        count += 1
        if file.hints.split:
            yield StartOfPart(each.name)
        yield from each.points()
    file.read_as_one(count, "geometries")


def name_columns(header: Iterable[str]) -> list[str]:
    """The fields that may give a part its own name: the first that is filled does."""
    by_lower = {name.lower(): name for name in header}
    return [by_lower[name] for name in ("name", "id") if name in by_lower]
