"""What a table's first rows settle for all the rest: its start, its columns and their units."""

import re
from dataclasses import dataclass

from congruo.errors import Error
from congruo.readers import units
from congruo.readers.faults import Fault
from congruo.readers.hints import Hints
from congruo.readers.table import header as headers
from congruo.readers.table import names
from congruo.readers.table.cells import is_number
from congruo.readers.table.choice import Choice, choose
from congruo.readers.table.columns import Columns
from congruo.readers.table.row import Row, cell

SAMPLE_ROWS = 500

_UNIT_IN_TITLE = re.compile(r"\bunits?(?: used)?\s*[:=]\s*([^\W\d]+)", re.IGNORECASE)


@dataclass(frozen=True)
class Layout:
    start: int
    """The first line that must be data."""
    header: list[str]
    width: int
    columns: Columns
    choice: Choice
    numeric: list[int]
    """The columns that hold only numbers, and the axes."""
    units: list[str | None]
    """Of each axis, where the header or a title gives one."""

    @property
    def axes(self) -> list[int]:
        return self.choice.axes


def settle(sample: list[Row], hints: Hints, is_cloud: bool = False) -> Layout:
    """The layout of a table that starts with these rows. A cloud has x, y and z first."""
    header_row, start = headers.find(sample, hints)
    header = header_row.cells if header_row else []
    data = [row for row in sample if row.line >= start and not row.is_comment]
    unit_row = data[0].cells if data and header and headers.holds_units(data[0]) else []
    if unit_row:
        start = data.pop(0).line + 1
    data = [row for row in data if not row.repeats(header)]
    if not data:
        last = header_row or (sample[-1] if sample else None)
        raise Fault(last and last.line, "the file has no rows of numbers")
    width = headers.usual_width(data)
    if header_row:
        # A header that ends in a separator has a last column with no name.
        width = max(len(header), min(width, header_row.width))
    try:
        columns = Columns(header, data, width, hints, is_whole=len(sample) < SAMPLE_ROWS)
        choice = choose(columns, hints, is_cloud)
    except Error as error:
        raise Fault.of((header_row or data[0]).line, error) from None
    axes = choice.axes
    above = [row for row in sample if row.line < start]
    above = [row for row in above if not header_row or row.line != header_row.line]
    for row in above:
        if not header and hints.columns is None and not choice.is_geometry:
            headers.check_names_agree(row, axes)
        headers.check_is_title(row, axes, headers.names_axes(header, hints), width)
    if not (choice.is_named or choice.is_geometry):
        for row in [header_row] if header_row else above[-1:]:
            headers.check_names_in_order(row, axes)
    firm = [c for c in columns.numeric if all(is_number(each or "0") for each in columns[c])]
    declared = _units(axes, header, unit_row, above)
    return Layout(start, header, width, columns, choice, sorted({*firm, *axes}), declared)


def _units(
    axes: list[int], header: list[str], unit_row: list[str], titles: list[Row]
) -> list[str | None]:
    said = _UNIT_IN_TITLE.search("\n".join(row.raw or " ".join(row.cells) for row in titles))
    declared = [
        units.named(cell(unit_row, axis).strip("()[]"))
        or names.unit(cell(header, axis))
        or (units.named(said[1]) if said else None)
        for axis in axes
    ]
    if "°" in declared:
        return [None] * len(axes)
    if len(set(declared) - {None}) == 1:
        return [next(filter(None, declared))] * len(axes)
    return declared
