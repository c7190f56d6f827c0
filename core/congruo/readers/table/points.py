"""A table's rows as points. A row that breaks the layout is a fault, never passed over."""

import re
from collections.abc import Iterable, Iterator

from congruo.errors import Argument, Error, Part, either, invalid, quote
from congruo.readers import text
from congruo.readers.faults import Fault
from congruo.readers.file import Opened
from congruo.readers.rows import Numerals
from congruo.readers.table.cells import Notation, is_number
from congruo.readers.table.layout import Layout, Row, cell, settle

SUMMARY_WORDS = ("total", "sum", "mean", "average")
_SUMMARY = re.compile(rf"(grand |sub)?({'|'.join(SUMMARY_WORDS)})s?:?", re.IGNORECASE)


class Table:
    def __init__(self, file: Opened, sample: list[Row]) -> None:
        self.layout: Layout = settle(sample, file.hints, is_cloud=file.format == "xyz")
        data = [row.cells for row in sample if row.line >= self.layout.start and not row.is_comment]
        # The coordinates come first, so that they decide where the columns disagree.
        columns = [*self.layout.axes, *self.layout.numeric]
        cells = (cell(cells, column) for column in dict.fromkeys(columns) for cells in data)
        self.notation = Notation(file.hints, cells)
        self._file = file
        self._passed_over = 0

    def points(self, rows: Iterable[Row]) -> Iterator[Numerals]:
        layout = self.layout
        for row in rows:
            try:
                if row.is_comment or row.line < layout.start or row.cells == layout.header:
                    self._pass_over(row)
                else:
                    yield self._point(row)
            except Error as error:
                raise Fault(row.line, *error.parts, code=error.code) from None

    def describe(self) -> None:
        """Add to the file's notes, once every row has been read."""
        layout, notes = self.layout, self._file.notes
        notes.append(f"columns {', '.join(map(layout.name, layout.axes))}")
        if layout.label is not None:
            notes.append(f"labels from column {layout.name(layout.label)}")
        if self.notation.mark == ",":
            notes.append("decimal commas")
        if self.notation.unit:
            notes.append(f"in {self.notation.unit}")
        if self._passed_over:
            lines = "line" if self._passed_over == 1 else "lines"
            notes.append(f"{self._passed_over:,} {lines} of titles or comments")
        self._file.unit = self.notation.unit

    def _pass_over(self, row: Row) -> None:
        layout = self.layout
        self._passed_over += row.cells != layout.header
        # `#7,1.5,2.5` may be the point named #7.
        is_doubtful = (
            row.is_comment
            and self._file.hints.comment is None
            and 0 not in layout.axes
            and re.match(r"\s*#\w", row.raw)
            and len(row.cells) == layout.width
            and all(is_number(row.cells[axis]) for axis in layout.axes)
        )
        if is_doubtful:
            raise invalid(
                f"{quote(text.legible(row.raw.strip()))} may be a comment, or a point whose name "
                "starts with #; pass ",
                *either(Argument("comment", mark) for mark in ("#", "none")),
            )

    def _point(self, row: Row) -> Numerals:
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
        numerals = []
        for axis, unit in zip(layout.axes, layout.units, strict=True):
            try:
                numerals.append(self.notation.numeral(cells[axis], unit))
            except Error as error:
                if is_number(cells[axis]):
                    raise
                cause = error.parts if cells[axis] else ("the cell is empty",)
                raise invalid(f"in column {layout.name(axis)}, ", *cause, *_remedy(row)) from None
        if layout.label is None:
            return row.line, numerals, None
        if not cells[layout.label]:
            raise invalid(
                f"in column {layout.name(layout.label)}, the label is empty", *_remedy(row)
            )
        return row.line, numerals, text.label(str(cells[layout.label]))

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
