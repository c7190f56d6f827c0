"""One item of a JSON array as a point: an array of numbers, or an object with named fields."""

from collections.abc import Sequence
from itertools import count
from typing import NamedTuple

from congruo.errors import Argument, invalid, quote
from congruo.points.exact_json import Numeral
from congruo.readers import geometry, keys
from congruo.readers.geo import geojson
from congruo.readers.hints import Hints
from congruo.readers.rows import Numerals
from congruo.readers.table import names
from congruo.readers.table.cells import is_number
from congruo.readers.table.choice import choose
from congruo.readers.table.columns import Columns
from congruo.readers.table.row import Row

_MOST_HEADERS = 1000


class _Places(NamedTuple):
    axes: list[int]
    labels: list[int]
    by: int | None
    key: int | None


class Items:
    def __init__(self, hints: Hints, notes: dict[str, None], records: list[keys.Record]) -> None:
        self.header: tuple[str, ...] = ()
        """The names of an array's numbers, where the document lists them apart, as pandas does."""
        self._hints = hints
        self._notes, self._records = notes, records
        self._places: dict[tuple[str, ...], _Places] = {}

    @property
    def are_plain(self) -> bool:
        """Whether an array of numbers is a point as it stands."""
        hints = self._hints
        return not self.header and hints.columns is hints.label is hints.by is hints.key is None

    def point(self, line: int, item: object) -> tuple[str | None, Numerals]:
        """Its value in the field that `by` names, and the point."""
        if isinstance(item, dict):
            header, cells = tuple(item), list(item.values())
        elif not isinstance(item, list):
            raise invalid(f"a point is an array or an object, not {quote(item)}")
        elif self.are_plain:
            return None, (line, self.coordinates(item), None)
        else:
            header, cells = self.header, item
            if header and len(cells) != len(header):
                raise invalid(f"this row has {len(cells)} values, for {len(header)} columns")
        axes, labels, by, key = self._places.get(header) or self._chosen(header, cells)
        numerals = [geometry.numeral(cells[axis]) for axis in axes]
        label = geojson.label(*(cells[at] for at in labels)) if labels else None
        if key is not None:
            texts = [*map(keys.as_cell, cells)]
            named = enumerate(zip(header or map(str, count(1)), texts, strict=False))
            others = (each for at, each in named if at not in (*axes, key))
            label = keys.noted(self._records, texts[key], label, others)
        return None if by is None else geojson.label(cells[by]), (line, numerals, label)

    def coordinates(self, item: object) -> list[str]:
        if not isinstance(item, list):
            raise invalid(f"a position is an array of numbers, not {quote(item)}")
        if (columns := self._hints.columns) is not None:
            item = [item[names.column(each, (), len(item), "columns")] for each in columns]
        elif len(item) > 3:
            raise invalid(
                f"this point has {len(item)} numbers; choose 2 or 3 with ",
                Argument("columns", "1,2,3"),
            )
        return list(map(geometry.numeral, item))

    def _chosen(self, header: tuple[str, ...], cells: Sequence[object]) -> _Places:
        hints, width = self._hints, len(cells)
        labels = names.labels(hints.label, header, width)
        by = None if hints.by is None else names.column(hints.by, header, width, "by")
        key = None if hints.key is None else names.column(hints.key, header, width, "key")
        rest = [column for column in range(width) if column not in (*labels, by, key)]
        if hints.columns is not None:
            axes = [names.column(each, header, width, "columns") for each in hints.columns]
        elif not header or (self.header and len(rest) < 4 and all(map(str.isdecimal, header))):
            axes = rest
        else:
            axes = self._named(header, cells)
        places = _Places(axes, labels, by, key)
        if header and len(self._places) < _MOST_HEADERS:
            self._places[header] = places
            self._notes[f"fields {', '.join(header[axis] for axis in axes)}"] = None
            if others := [header[column] for column in rest if column not in axes and key is None]:
                self._notes[f"left out {', '.join(others)}"] = None
        return places

    def _named(self, header: Sequence[str], cells: Sequence[object]) -> list[int]:
        """As a table's columns are chosen, except that the names must say which is x."""
        texts = [str(each) if isinstance(each, Numeral | str) else "" for each in cells]
        if names.candidates(header):
            columns = Columns(list(header), [Row(1, texts)], len(header), self._hints, False)
            if len(axes := choose(columns, self._hints).axes) > 1:
                return axes
        numeric = [name for name, each in zip(header, texts, strict=True) if is_number(each)]
        example = [name for name in numeric if not names.is_index(name)][:3]
        raise invalid(
            f"the fields {quote(', '.join(header))} have no x and y; name the coordinates, as in ",
            Argument("columns", ",".join(example) if len(example) > 1 else None),
        )
