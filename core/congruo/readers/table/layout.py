"""Where a table's data starts, and which columns hold the points."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

from congruo.errors import Argument, Error, either, invalid, quote
from congruo.readers import text, units
from congruo.readers.faults import Fault
from congruo.readers.hints import Hints
from congruo.readers.table import names
from congruo.readers.table.cells import is_missing, is_number

SAMPLE_ROWS = 500

_UNIT_IN_TITLE = re.compile(r"\bunits?(?: used)?\s*[:=]\s*([^\W\d]+)", re.IGNORECASE)


class Row(NamedTuple):
    line: int
    cells: list[str]
    """Trimmed, and without the empty ones at the end."""
    is_comment: bool = False
    raw: str = ""
    """The text, in a file that has lines. It ends with "\\n" unless the file ends first."""
    width: int = 0
    """How many cells the text has, with the empty ones."""
    is_spaced: bool = False
    """Whether only spaces part the cells, so that a sentence looks like a row."""


@dataclass(frozen=True)
class Layout:
    start: int
    """The first line that must be data."""
    header: list[str]
    width: int
    axes: list[int]
    label: int | None
    numeric: list[int]
    """The columns that hold numbers, the axes among them."""
    units: list[str | None]
    """Of each axis, where the header or a title gives one."""

    def name(self, column: int) -> str:
        return _name(self.header, column)


def _name(header: Sequence[str], column: int) -> str:
    is_named = column < len(header) and header[column] and header.count(header[column]) == 1
    return text.legible(header[column]) if is_named else str(column + 1)


def has_point(row: Row) -> bool:
    return not row.is_comment and sum(map(is_number, row.cells)) >= 2


def names_axes(cells: Sequence[str], hints: Hints) -> bool:
    """Whether these cells are a header that says where the points are."""
    wanted = [each for each in hints.columns or () if not str(each).strip().isdecimal()]
    if wanted and all(names.matching(each, cells) for each in wanted):
        return True
    return bool(names.candidates(cells))


def settle(sample: list[Row], hints: Hints, is_cloud: bool = False) -> Layout:
    """The layout of a table that starts with these rows. A cloud has x, y and z first."""
    header_row, start = _header(sample, hints)
    header = header_row.cells if header_row else []
    data = [row for row in sample if row.line >= start and not row.is_comment]
    unit_row = data[0].cells if data and header and _holds_units(data[0]) else []
    if unit_row:
        start = data.pop(0).line + 1
    data = [row for row in data if row.cells != header]
    if not data:
        last = header_row or (sample[-1] if sample else None)
        raise Fault(last and last.line, "the file has no rows of numbers")
    width = _width(data)
    if header_row:
        # A header that ends in a separator has a last column with no name.
        width = max(len(header), min(width, header_row.width))
    try:
        label = None if hints.label is None else names.column(hints.label, header, width, "label")
        numeric = [c for c in range(width) if c != label and _holds_numbers(data, c, header)]
        axes = _axes(header, width, data, numeric, hints, is_cloud)
    except Error as error:
        raise Fault.of((header_row or data[0]).line, error) from None
    above = [row for row in sample if row.line < start and row is not header_row]
    for row in above:
        if not header and hints.columns is None:
            _check_names_agree(row, axes)
        _check_is_title(row, axes, is_above_names=names_axes(header, hints), width=width)
    said = _UNIT_IN_TITLE.search("\n".join(row.raw or " ".join(row.cells) for row in above))
    declared = [
        units.named(cell(unit_row, axis).strip("()[]"))
        or names.unit(cell(header, axis))
        or (units.named(said[1]) if said else None)
        for axis in axes
    ]
    if len(set(declared) - {None}) == 1 and "°" not in declared:
        declared = [next(filter(None, declared))] * len(axes)
    elif "°" in declared:
        declared = [None] * len(axes)
    firm = [c for c in numeric if all(is_number(cell(row.cells, c) or "0") for row in data)]
    return Layout(start, header, width, axes, label, sorted({*firm, *axes}), declared)


def cell(cells: Sequence[str], column: int) -> str:
    return cells[column] if column < len(cells) else ""


def _header(sample: list[Row], hints: Hints) -> tuple[Row | None, int]:
    """The header if there is one, and the line at which data starts."""
    points = [row for row in sample if has_point(row)]
    if not points:
        named = next((row for row in sample if names_axes(row.cells, hints)), None)
        first = next((row for row in sample if not row.is_comment), None)
        return named, named.line + 1 if named else first.line if first else 0
    width = _width(points)
    first = next(row for row in points if _fits(row, width, points))
    above = [row for row in sample if row.line < first.line]
    # A sentence in a title or a comment may mention x and y, but is rarely as wide as the data.
    named_rows = [row for row in reversed(above) if names_axes(row.cells, hints)]
    for row in named_rows:
        if len(row.cells) == width:
            return row, row.line + 1
    for row in named_rows:
        if not row.is_comment and (not row.is_spaced or row is above[-1]):
            return row, row.line + 1
    # pandas numbers its columns, and leaves the cell above its index empty.
    if first.cells == ["", *map(str, range(width - 1))]:
        return first, first.line + 1
    for row in reversed(above):
        if row.is_comment and hints.label is None:
            continue
        if len(row.cells) >= width and not any(map(_is_like_number, row.cells)):
            if _holds_units(row):
                continue
            if len(row.cells) == width or not row.is_spaced:
                return row, row.line + 1
        break
    return None, first.line


def _fits(row: Row, width: int, points: list[Row]) -> bool:
    """Whether a row with numbers is data, rather than a title such as `Scale 1 : 500`."""
    return (
        len(row.cells) == width or _shape(row) == Counter(map(_shape, points)).most_common(1)[0][0]
    )


def _shape(row: Row) -> tuple[int, ...]:
    return tuple(column for column, each in enumerate(row.cells) if is_number(each))


def _width(rows: list[Row]) -> int:
    """The usual width, or a greater one if all that some rows add is text."""
    usual = Counter(len(row.cells) for row in rows).most_common(1)[0][0]
    longer = [row.cells for row in rows if len(row.cells) > usual and not row.is_spaced]
    if longer and not any(is_number(each) for cells in longer for each in cells[usual:]):
        return max(map(len, longer))
    return usual


def _is_like_number(cell: str) -> bool:
    return is_number(cell) or is_missing(cell) or re.match(r"[-+]?\.?[0-9]", cell) is not None


def _holds_units(row: Row) -> bool:
    spelled = [units.named(each.strip("()[]")) for each in row.cells]
    return sum(each is not None for each in spelled) >= 2 and not any(map(is_number, row.cells))


def _holds_numbers(data: list[Row], column: int, header: list[str]) -> bool:
    """One number is enough, so that a bad cell is reported instead of its column being left out."""
    cells = [cell(row.cells, column) for row in data]
    return any(map(is_number, cells)) or (not header and all(c.lower() == "nan" for c in cells))


def _check_is_title(row: Row, axes: list[int], is_above_names: bool, width: int) -> None:
    """A damaged first row must not pass for a title."""
    if row.is_comment or re.fullmatch(r"[-=_\s|+:,;]*", "".join(row.cells)):
        return
    cells = [cell(row.cells, axis) for axis in axes]
    if is_above_names:
        is_suspect = len(row.cells) == width and all(map(is_number, cells))
    elif len(row.cells) == width:
        is_suspect = any(map(_is_like_number, cells))
    else:
        numbers = sum(map(is_number, row.cells))
        is_suspect = is_number(row.cells[0]) or (
            numbers > 0 and numbers >= len(row.cells) - 1 > 0 and any(map(is_number, cells))
        )
        is_suspect |= sum(map(is_number, cells)) >= 2
    if is_suspect:
        raise Fault(
            row.line,
            f"{_shown(row)} is neither a whole point nor clearly a title; "
            "correct it, or pass it over with ",
            Argument("skip", str(row.line)),
        )


def _check_names_agree(row: Row, axes: list[int]) -> None:
    """A header that does not line up with the rows still says how many coordinates they have."""
    found = names.candidates(row.cells)
    if found and [len(each) for each in found] != [len(axes)]:
        raise Fault(
            row.line,
            f"{_shown(row)} names coordinates, but does not line up with the rows; "
            "give their numbers, as in ",
            Argument("columns", "2,3"),
        )


def _shown(row: Row) -> str:
    return quote(text.legible(row.raw.strip() or ", ".join(row.cells)))


def _axes(
    header: list[str], width: int, data: list[Row], numeric: list[int], hints: Hints, is_cloud: bool
) -> list[int]:
    def choice(columns: Sequence[int]) -> Argument:
        spelled = [_name(header, column) for column in columns]
        if any("," in each or each.isdecimal() for each in spelled):
            spelled = [str(column + 1) for column in columns]
        return Argument("columns", ",".join(spelled))

    if hints.columns is not None:
        axes = [names.column(each, header, width, "columns") for each in hints.columns]
        if len(set(axes)) < len(axes):
            raise invalid(Argument("columns"), " names one column twice")
        return axes
    if found := names.candidates(header):
        if len(found) > 1:
            choices = either(map(choice, found[:6]))
            raise invalid("several sets of columns hold coordinates; choose with ", *choices)
        return found[0]
    if header:
        numeric = [column for column in numeric if not names.is_index(cell(header, column))]
    if len(numeric) < 2:
        if len(data[0].cells) >= 2 and width == 2 and not header:
            return [0, 1]
        raise invalid(
            f"a point needs 2 or 3 columns of numbers, and {_shown(data[0])} has {len(numeric)}"
        )
    if len(numeric) == 2:
        return numeric
    first, rest = numeric[0], numeric[1:]
    is_unnamed = names.are_generic([header[column] for column in numeric] if header else [""])
    identifies = _identifies(data, first, rest[:3])
    if is_cloud and (len(numeric) == 3 or not identifies):
        return numeric[:3]
    if is_unnamed and len(numeric) == 3 and not identifies:
        return numeric
    if is_unnamed and len(numeric) == 4 and identifies and not is_cloud:
        return rest
    if identifies:
        raise invalid(
            f"column {_name(header, first)} may number the rows, or be a coordinate; pass ",
            *either([choice(rest[:3]), choice(numeric[:3])]),
        )
    raise invalid(
        f"{len(numeric)} columns hold numbers, and no header names x and y among them; "
        "choose, as in ",
        *either([choice(numeric[:2]), choice(numeric[:3])]),
    )


def _identifies(data: list[Row], column: int, others: list[int]) -> bool:
    """Whether a column looks like the rows' numbers: it counts, or is unlike the other columns."""
    cells = [cell(row.cells, column) for row in data]
    matches = (re.fullmatch(r"([0-9]{1,18})(\.0+)?", each) for each in cells)
    whole = [int(match[1]) for match in matches if match]
    is_named = any(each and not _is_like_number(each) for each in cells)
    if len(data) < 2 or not (len(whole) == len(cells) or is_named):
        return False
    steps = [later - earlier for earlier, later in pairwise(whole)]
    if steps and set(steps) == {1}:
        return len(whole) > 2 or whole[0] <= 1
    if len(set(cells)) < len(cells):
        return False
    if len(steps) >= 5 and 2 * steps.count(1) > len(steps):
        return True
    if any("." in each for each in cells if is_number(each)):
        return False
    return (is_named or 0 not in whole) and all(
        2 * sum(bool(re.search("[.,]", cell(row.cells, other))) for row in data) > len(data)
        for other in others
    )
