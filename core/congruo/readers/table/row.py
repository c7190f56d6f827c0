"""A table's row, whichever file or container it came from."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from congruo.errors import quote
from congruo.readers import geometry, text
from congruo.readers.table.cells import Stored, is_missing, is_number

_SHORTEST_WKT = "TIN EMPTY"
_POSITION = re.compile(r"\(\s*[-+.0-9][^\s,()]*\s+\S|EMPTY")


class Row(NamedTuple):
    line: int
    """From 1. Line 0 holds the names that a format keeps apart from its rows."""
    cells: list[str]
    """Trimmed, and without the empty ones at the end."""
    is_comment: bool = False
    raw: str = ""
    """The text, in a file that has lines. It ends with "\\n" unless the file ends first."""
    width: int = 0
    """How many cells the text has, with the empty ones."""
    is_spaced: bool = False
    """Whether only spaces part the cells, so that a sentence looks like a row."""

    def repeats(self, header: list[str]) -> bool:
        """A row of stored numbers is data, even under pandas' header 0, 1."""
        return self.cells == header and not any(isinstance(each, Stored) for each in self.cells)

    def shown(self) -> str:
        return quote(text.legible(self.raw.strip() or ", ".join(self.cells)))


def cell(cells: Sequence[str], column: int) -> str:
    return cells[column] if column < len(cells) else ""


def has_point(row: Row) -> bool:
    if row.is_comment:
        return False
    return sum(map(is_number, row.cells)) >= 2 or any(map(is_geometry, row.cells))


def is_geometry(cell: str) -> bool:
    """`Surface (m²)` and `Point (3)` start like WKT too, but hold no position."""
    if len(cell) < len(_SHORTEST_WKT) or not geometry.is_geometry(cell):
        return False
    return "(" not in cell or cell.startswith("{") or _POSITION.search(cell) is not None


def is_like_number(cell: str) -> bool:
    return is_number(cell) or is_missing(cell) or re.match(r"[-+]?\.?[0-9]", cell) is not None
