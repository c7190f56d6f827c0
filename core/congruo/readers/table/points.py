"""A table's rows as points. A row that breaks the layout is a fault, never passed over."""

import re
from collections.abc import Callable, Iterable, Iterator
from typing import TypeVar

from congruo.errors import Argument, Error, Part, either, invalid, quote
from congruo.readers import geometry, parts, text
from congruo.readers.faults import Fault
from congruo.readers.file import Opened
from congruo.readers.parts import Item, StartOfPart
from congruo.readers.rows import Numerals
from congruo.readers.table import account, names
from congruo.readers.table.cells import Notation, is_number
from congruo.readers.table.layout import Layout, settle
from congruo.readers.table.row import Row, cell, is_geometry

_Read = TypeVar("_Read")

SUMMARY_WORDS = ("total", "sum", "mean", "average")
_SUMMARY = re.compile(rf"(grand |sub)?({'|'.join(SUMMARY_WORDS)})s?:?", re.IGNORECASE)


class Table:
    def __init__(self, file: Opened, sample: list[Row]) -> None:
        self.layout: Layout = settle(sample, file.hints, is_cloud=file.format == "xyz")
        data = [row.cells for row in sample if row.line >= self.layout.start and not row.is_comment]
        # The coordinates come first, so that they decide where the columns disagree.
        columns = [*self.layout.axes, *self.layout.numeric]
        cells = (cell(cells, column) for column in dict.fromkeys(columns) for cells in data)
        self.notation = Notation(file.hints, () if self.layout.choice.is_geometry else cells)
        if self.layout.choice.is_geometry:
            file.hints.refuse("geometries", ["decimal", "unit"])
        file.has_geometries = self.layout.choice.is_geometry
        file.crs = self.layout.columns.crs(self.layout.axes)
        self._file, self._passed_over, self._shapes = file, 0, 0

    def items(self, rows: Iterable[Row]) -> Iterator[Item]:
        by = self.layout.columns.by
        if by is not None:
            return parts.by_value(self._each(rows, lambda row: self._by_value(row, by)))
        is_split = self.layout.choice.is_geometry and self._file.hints.split
        return self._each(rows, self._part if is_split else self._points)

    def describe(self) -> None:
        """Add to the file's notes, once every row has been read."""
        account.of_columns(self._file, self.layout)
        notes = self._file.notes
        if self.notation.mark == ",":
            notes.append("decimal commas")
        if self.notation.unit:
            notes.append(f"in {self.notation.unit}")
        if self._passed_over:
            lines = "line" if self._passed_over == 1 else "lines"
            notes.append(f"{self._passed_over:,} {lines} of titles or comments")
        self._file.read_as_one(self._shapes, "geometries")
        self._file.unit = self.notation.unit

    def _each(self, rows: Iterable[Row], read: Callable[[Row], Iterable[_Read]]) -> Iterator[_Read]:
        layout = self.layout
        for row in rows:
            try:
                if row.is_comment or row.line < layout.start or row.repeats(layout.header):
                    self._pass_over(row)
                else:
                    yield from read(row)
            except Error as error:
                raise Fault(row.line, *error.parts, code=error.code) from None

    def _by_value(self, row: Row, column: int) -> list[tuple[str, Numerals]]:
        points = self._points(row)
        value = text.decoded(self._filled(row, column, "set's name"))
        return [(value, point) for point in points]

    def _part(self, row: Row) -> list[StartOfPart | Numerals]:
        header = self.layout.header
        named = names.matching("name", header) + names.matching("id", header)
        name = next(filter(None, (cell(row.cells, column) for column in named)), None)
        return [StartOfPart(name), *self._points(row)]

    def _pass_over(self, row: Row) -> None:
        layout = self.layout
        self._passed_over += row.cells not in (layout.header, layout.header[1:])
        # `#7,1.5,2.5` may be the point named #7.
        is_doubtful = (
            row.is_comment
            and self._file.hints.comment is None
            and 0 not in layout.axes
            and re.match(r"\s*#\w", row.raw)
            and len(row.cells) == layout.width
            and all(is_number(row.cells[a]) or is_geometry(row.cells[a]) for a in layout.axes)
        )
        if is_doubtful:
            raise invalid(
                f"{quote(text.legible(row.raw.strip()))} may be a comment, or a point whose name "
                "starts with #; pass ",
                *either(Argument("comment", mark) for mark in ("#", "none")),
            )

    def _points(self, row: Row) -> list[Numerals]:
        layout, cells = self.layout, row.cells
        if len(cells) != layout.width:
            self._check_ragged(row)
            cells = cells + [""] * (layout.width - len(cells))
        if 0 not in layout.axes and _SUMMARY.fullmatch(cells[0]):
            raise invalid(
                f"{quote(cells[0])} looks like a summary, not a point; "
                "rename it, or pass it over with ",
                Argument("skip", str(row.line)),
            )
        if layout.choice.is_geometry:
            positions = geometry.numerals(self._filled(row, layout.axes[0], "geometry"))
            self._file.name_srid(geometry.srid(cells[layout.axes[0]]))
            self._shapes += len(positions) > 1
        else:
            positions = [self._coordinates(row, cells)]
        given = [cells[column] for column in layout.columns.labels]
        if given and not any(given):
            self._filled(row, layout.columns.labels[0], "label")
        label = text.label(*given) if given else None
        if (key := layout.columns.key) is not None:
            self._filled(row, key, "key")
            label = layout.columns.noted(self._file.records, cells, layout.axes, label)
        return [(row.line, position, label) for position in positions]

    def _coordinates(self, row: Row, cells: list[str]) -> list[str]:
        numerals = []
        for axis, unit in zip(self.layout.axes, self.layout.units, strict=True):
            try:
                numerals.append(self.notation.numeral(cells[axis], unit))
            except Error as error:
                if is_number(cells[axis]):
                    raise
                cause = error.parts if cells[axis] else ("the cell is empty",)
                name = self.layout.columns.name(axis)
                raise invalid(f"in column {name}, ", *cause, *_remedy(row)) from None
        return numerals

    def _filled(self, row: Row, column: int, what: str) -> str:
        if not (value := cell(row.cells, column)):
            name = self.layout.columns.name(column)
            raise invalid(f"in column {name}, the {what} is empty", *_remedy(row))
        return str(value)

    def _check_ragged(self, row: Row) -> None:
        """Cells may be missing from the end, if nothing can have shifted or been cut off."""
        layout, count = self.layout, row.width
        if len(row.cells) < layout.width <= count or not row.raw:
            return
        if count < layout.width:
            if not row.raw.endswith("\n"):
                raise invalid(
                    f"the last row has {count} of its {layout.width} cells, so the file may be "
                    "cut short",
                    *_remedy(row),
                )
            if all(is_number(cell(row.cells, column)) for column in layout.numeric):
                return
        others = "the header has" if layout.header else "the other rows have"
        raise invalid(
            f"the row {quote(text.legible(row.raw.strip()), 60)} has {min(count, len(row.cells))} "
            f"cell{'s' * (len(row.cells) != 1)}, and {others} {layout.width}",
            *_remedy(row),
        )


def _remedy(row: Row) -> list[Part]:
    skip = Argument("skip", str(row.line))
    return [
        "; correct it, choose other ",
        Argument("columns"),
        ", or pass the row over with ",
        skip,
    ]
