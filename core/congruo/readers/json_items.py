"""One item of a JSON array as a point: an array of numbers, or an object with named fields."""

from congruo.errors import Argument, invalid, quote
from congruo.points.exact_json import Numeral
from congruo.readers import geometry, keys
from congruo.readers.file import Opened
from congruo.readers.geo import geojson
from congruo.readers.rows import Numerals
from congruo.readers.table import names
from congruo.readers.table.choice import choose
from congruo.readers.table.columns import Columns
from congruo.readers.table.row import Row

_MOST_HEADERS = 1000


class Items:
    def __init__(self, file: Opened, notes: dict[str, None]) -> None:
        self.header: tuple[str, ...] = ()
        """The names of an array's numbers, where the document lists them apart, as pandas does."""
        self.crs: str | None = None
        """If the fields' names tell it."""
        self._file, self._hints, self._notes = file, file.hints, notes
        self._places: dict[tuple[tuple[str, ...], int], tuple[Columns, list[int]]] = {}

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
        columns, axes = self._places.get((header, len(cells))) or self._chosen(header, cells)
        numerals = [geometry.numeral(cells[axis]) for axis in axes]
        label = geojson.label(*(cells[at] for at in columns.labels)) if columns.labels else None
        if columns.key is not None:
            label = columns.noted(self._file.records, [*map(keys.as_cell, cells)], axes, label)
        value = None if columns.by is None else geojson.label(cells[columns.by])
        return value, (line, numerals, label)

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

    def _chosen(self, header: tuple[str, ...], cells: list[object]) -> tuple[Columns, list[int]]:
        """As a table's columns are chosen, except that any names must say which is x."""
        hints, width = self._hints, len(cells)
        texts = [str(each) if isinstance(each, Numeral | str) else "" for each in cells]
        columns = Columns(list(header), [Row(1, texts)], width, hints, False)
        axes = columns.free
        is_numbered = not header or (self.header and len(axes) < 4 and "".join(header).isdecimal())
        if hints.columns is not None:
            axes = [names.column(each, header, width, "columns") for each in hints.columns]
        elif not is_numbered and (
            not names.candidates(header) or len(axes := choose(columns, hints).axes) < 2
        ):
            example = [header[at] for at in columns.numeric if not names.is_index(header[at])][:3]
            raise invalid(
                f"the fields {quote(', '.join(header))} have no x and y; "
                "name the coordinates, as in ",
                Argument("columns", ",".join(example) if len(example) > 1 else None),
            )
        if crs := columns.crs(axes):
            self.crs = self._file.crs = crs
        if len(self._places) < _MOST_HEADERS:
            self._places[header, width] = columns, axes
            if header:
                self._notes[f"fields {', '.join(header[axis] for axis in axes)}"] = None
                others = [header[at] for at in columns.free if at not in axes]
                if others and columns.key is None:
                    self._notes[f"left out {', '.join(others)}"] = None
        return columns, axes
