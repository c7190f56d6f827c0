"""Which row is a table's header, where its data starts, and that no point passes for a title."""

import re
from collections import Counter
from collections.abc import Sequence
from itertools import pairwise

from congruo.errors import Argument
from congruo.readers import units
from congruo.readers.faults import Fault
from congruo.readers.hints import Hints
from congruo.readers.table import names, vocabulary
from congruo.readers.table.cells import Stored, is_number, rough_value
from congruo.readers.table.row import Row, cell, has_point, is_like_number

_LINKS = frozenset({"vs", "vs.", "versus", "against", "over", "by", "of", "=", "~"})


def names_axes(cells: Sequence[str], hints: Hints) -> bool:
    """Whether these cells are a header that says where the points are."""
    if len(cells) < 2:
        return False
    wanted = [each for each in hints.columns or () if not str(each).strip().isdecimal()]
    if wanted and all(names.matching(each, cells) for each in wanted):
        return True
    rest = [each for each in cells if not names.is_index(each)]
    return bool(names.candidates(cells) or (len(rest) > 1 and names.order(rest)))


def find(sample: list[Row], hints: Hints) -> tuple[Row | None, int]:
    """The header if there is one, and the line at which data starts."""
    if sample and sample[0].line == 0:
        return sample[0], 1
    points = [row for row in sample if has_point(row)]
    if not points:
        named = next((row for row in sample if names_axes(row.cells, hints)), None)
        first = next((row for row in sample if not row.is_comment), None)
        return named, named.line + 1 if named else first.line if first else 0
    width = usual_width(points)
    first = next(row for row in points if _fits(row, width, points))
    above = [_above_row_names(row, first) for row in sample if row.line < first.line]
    # A sentence in a title or a comment may mention x and y, but is rarely as wide as the data.
    named_rows = [row for row in reversed(above) if names_axes(row.cells, hints)]
    for row in named_rows:
        if len(row.cells) == width or width < len(row.cells) == first.width:
            return row, row.line + 1
    for row in named_rows:
        if not row.is_comment and (not row.is_spaced or row is above[-1]):
            return row, row.line + 1
    # pandas numbers its columns, and leaves the cell above its index empty.
    if first.cells == ["", *map(str, range(width - 1))]:
        return first, first.line + 1
    for row in reversed(above):
        if row.is_comment and hints.label is None and hints.by is None:
            continue
        if len(row.cells) >= width and not any(map(is_like_number, row.cells)):
            if holds_units(row):
                continue
            if len(row.cells) == width or not row.is_spaced:
                return row, row.line + 1
        break
    if _numbers_the_columns(first, points[1:], hints):
        return first, first.line + 1
    return None, first.line


def usual_width(rows: list[Row]) -> int:
    """The commonest width, or a greater one if all that some rows add is text."""
    usual = Counter(len(row.cells) for row in rows).most_common(1)[0][0]
    longer = [row.cells for row in rows if len(row.cells) > usual and not row.is_spaced]
    if longer and not any(is_number(each) for cells in longer for each in cells[usual:]):
        return max(map(len, longer))
    return usual


def holds_units(row: Row) -> bool:
    spelled = [units.named(each.strip("()[]")) for each in row.cells]
    return sum(each is not None for each in spelled) >= 2 and not any(map(is_number, row.cells))


def check_is_title(row: Row, axes: list[int], is_above_names: bool, width: int) -> None:
    """A damaged first row must not pass for a title."""
    if row.is_comment or re.fullmatch(r"[-=_\s|+:,;]*", "".join(row.cells)):
        return
    cells = [cell(row.cells, axis) for axis in axes]
    if is_above_names:
        is_suspect = len(row.cells) == width and all(map(is_number, cells))
    elif len(axes) == 1 and row.width == width and not row.is_spaced:
        is_suspect = True
    elif len(row.cells) == width:
        is_suspect = any(map(is_like_number, cells))
    else:
        numbers = sum(map(is_number, row.cells))
        is_suspect = is_number(row.cells[0]) or (
            numbers > 0 and numbers >= len(row.cells) - 1 > 0 and any(map(is_number, cells))
        )
        is_suspect |= sum(map(is_number, cells)) >= 2
    if is_suspect:
        raise Fault(
            row.line,
            f"{row.shown()} is neither a whole point nor clearly a title; "
            "correct it, or pass it over with ",
            Argument("skip", str(row.line)),
        )


def check_names_agree(row: Row, axes: list[int]) -> None:
    """A header that does not line up with the rows still says how many coordinates they have."""
    found = names.candidates(row.cells)
    if found and [len(each) for each in found] != [len(axes)]:
        raise _out_of_line(row)


def check_names_in_order(row: Row, axes: list[int]) -> None:
    """It also says in which order they come, with whatever it is punctuated."""
    line = re.sub(r"[(\[][^)\]]*[)\]]", " ", row.raw or " ".join(row.cells))
    words = [each for each in re.split(r"[\s,;|:#%/]+", line) if each]
    known = [x for x in words if names.is_axis(x) or not vocabulary.is_attribute(names.words(x))]
    known = ["z" if vocabulary.says_vertical(names.words(x)) else x for x in known]
    found = names.candidates(known) or [names.order(known) or []]
    # `y against x` is a title, and does not list the columns.
    is_list = bool(found[0]) and max(found[0]) - min(found[0]) < 3 and len(known) <= 4
    is_fewer = len(known) == len(found[0]) < len(axes)
    if is_list and (is_fewer or found[0] != sorted(found[0])) and not _LINKS.intersection(words):
        raise _out_of_line(row)


def _out_of_line(row: Row) -> Fault:
    return Fault(
        row.line,
        f"{row.shown()} names coordinates, but does not line up with the rows; "
        "give their numbers, as in ",
        Argument("columns", "2,3"),
    )


def _fits(row: Row, width: int, points: list[Row]) -> bool:
    """Whether a row with numbers is data, rather than a title such as `Scale 1 : 500`."""
    return (
        len(row.cells) == width or _shape(row) == Counter(map(_shape, points)).most_common(1)[0][0]
    )


def _shape(row: Row) -> tuple[int, ...]:
    return tuple(column for column, each in enumerate(row.cells) if is_number(each))


def _above_row_names(row: Row, first: Row) -> Row:
    """R quotes all names, and writes none above those of the rows."""
    is_from_r = row.raw.startswith('"') and first.raw.startswith('"') and first.raw[-2:-1] != '"'
    if is_from_r and row.line + 1 == first.line and 3 <= row.width + 1 == first.width:
        return row._replace(cells=["", *row.cells], width=first.width)
    return row


def _numbers_the_columns(first: Row, later: list[Row], hints: Hints) -> bool:
    """Whether `0,1` is pandas' header. Raises `Fault` if it may as well be the point (0, 1)."""
    width = len(first.cells)
    if not later or first.cells != list(map(str, range(width))):
        return False
    # pandas writes every float with a decimal mark, so a bare number below shows another writer.
    columns = [[cell(row.cells, column) for row in later] for column in range(width)]
    marked = [[_has_mark(each) for each in cells if is_number(each)] for cells in columns]
    if isinstance(first.cells[0], Stored):
        marked = [[2 * sum(marks) > len(marks)] for marks in marked]
    if not any(marks and all(marks) for marks in marked) or any(len(set(m)) > 1 for m in marked):
        return False
    # A writer that keeps the mark on a whole number would have written the point as 0.0,1.0.
    floats = [cells for cells, marks in zip(columns, marked, strict=True) if marks and all(marks)]
    if any(re.fullmatch(r"-?[0-9]+[.,]0+", each) for cells in floats for each in cells):
        return True
    xs = [rough_value(each) or 0 for each in columns[0]]
    is_stray = not min(xs) <= 0 <= max(xs) and any(a > b for a, b in pairwise(map(abs, xs)))
    if is_stray and len(floats) == width:
        return True
    if hints.columns is not None:
        return False
    raise Fault(
        first.line,
        f"{first.shown()} may number the columns, as pandas does, or be a point; pass ",
        Argument("skip", str(first.line)),
        " for the first or ",
        Argument("columns", "1,2" if width == 2 else "1,2,3"),
        " for the second",
    )


def _has_mark(number: str) -> bool:
    return re.search("[.,e]", number) is not None
