"""A table's first rows, column by column, and what each column looks like."""

import re
from collections import Counter
from collections.abc import Sequence
from functools import cached_property
from itertools import pairwise

from congruo.errors import Argument
from congruo.readers import keys, text
from congruo.readers.file import LON_LAT
from congruo.readers.hints import Hints
from congruo.readers.table import names
from congruo.readers.table.cells import is_number, rough_value
from congruo.readers.table.row import Row, cell, is_geometry, is_like_number

_BETWEEN_WORDS = re.compile(r"(?:[^\w.+\-/:%$€£]|(?<![0-9]):|:(?=\s)|\.$)+")
_DECIMAL_AFTER_NAME = re.compile(r"([^\W\d][^.\s]*?)([0-9]+\.[0-9]+)")
_GROUPING = re.compile(
    "(set|group|part|shape|object|frame|model|cluster|polygon|building|specimen|molecule)( id)?|id"
)


class Columns:
    def __init__(
        self, header: list[str], data: list[Row], width: int, hints: Hints, is_whole: bool
    ) -> None:
        """`is_whole` says that the table has no more rows than these. Raises `Error`."""
        self.header, self.data, self.width, self.is_whole = header, data, width, is_whole
        self.labels = names.labels(hints.label, header, width)
        self.by = None if hints.by is None else names.column(hints.by, header, width, "by")
        self.key = None if hints.key is None else names.column(hints.key, header, width, "key")
        self._cells: dict[int, list[str]] = {}
        taken = *self.labels, self.by, self.key
        self.free = [column for column in range(width) if column not in taken]

    def __getitem__(self, column: int) -> list[str]:
        if column not in self._cells:
            self._cells[column] = [cell(row.cells, column) for row in self.data]
        return self._cells[column]

    def heading(self, column: int) -> str:
        return cell(self.header, column)

    def name(self, column: int) -> str:
        """Its heading if that is its own, and otherwise its number from 1."""
        heading = self.heading(column)
        is_named = heading and not heading.isdecimal() and self.header.count(heading) == 1
        return text.legible(heading) if is_named else str(column + 1)

    def noted(
        self, records: list[keys.Record], cells: list[str], axes: list[int], label: str | None
    ) -> str:
        """As `keys.noted`, for a row of a table that has a key."""
        others = ((x, cells[at]) for at, x in enumerate(self._names) if at not in (*axes, self.key))
        return keys.noted(records, text.decoded(cells[self.key or 0]), label, others)

    @cached_property
    def _names(self) -> list[str]:
        return list(map(self.name, range(self.width)))

    def crs(self, axes: Sequence[int]) -> str | None:
        """Columns that are named so hold longitude and latitude."""
        return LON_LAT if axes and names.compass(self.heading(axes[0])) == "globe" else None

    def argument(self, columns: Sequence[int], name: str = "columns") -> Argument:
        spelled = [self.name(column) for column in columns]
        if any("," in each or each.isdecimal() for each in spelled):
            spelled = [str(column + 1) for column in columns]
        return Argument(name, ",".join(spelled))

    @cached_property
    def geometries(self) -> list[int]:
        return [column for column in self.free if any(map(is_geometry, self[column]))]

    @cached_property
    def numeric(self) -> list[int]:
        """One number is enough, so that a bad cell is reported, and its column not left out."""
        return [
            column
            for column in self.free
            if any(map(is_number, self[column]))
            or (not self.header and all(each.lower() == "nan" for each in self[column]))
            if column not in self.geometries
        ]

    @cached_property
    def texts(self) -> list[int]:
        return [c for c in self.free if c not in self.numeric and c not in self.geometries]

    def is_constant(self, column: int) -> bool:
        return self.is_whole and len(set(self[column])) == 1

    def has_fractions(self, column: int) -> bool:
        return any((rough_value(each) or 0) % 1 for each in self[column])

    def has_decimals(self, column: int) -> bool:
        """Whether most cells have a decimal mark."""
        return 2 * sum(bool(re.search("[.,]", each)) for each in self[column]) > len(self.data)

    def is_bare_beside_decimals(self, column: int, others: Sequence[int]) -> bool:
        return all(map(str.isdecimal, self[column])) and all(map(self.has_decimals, others))

    def counts(self, column: int) -> bool:
        whole = self._whole_numbers(column)
        is_counting = len(whole) > 1 and all(b - a == 1 for a, b in pairwise(whole))
        return is_counting and (len(whole) > 2 or whole[0] <= 1)

    def may_number_rows(self, column: int, others: Sequence[int]) -> bool:
        """Whether the column counts, or holds distinct values of another kind than the others'."""
        cells, whole = self[column], self._whole_numbers(column)
        is_named = any(each and not is_like_number(each) for each in cells)
        if len(cells) < 2 or not (len(whole) == len(cells) or is_named):
            return False
        steps = [later - earlier for earlier, later in pairwise(whole)]
        if set(steps) == {1} and self.counts(column):
            return True
        if len(set(cells)) < len(cells):
            return False
        if len(steps) >= 5 and 2 * steps.count(1) > len(steps):
            return True
        if any("." in each for each in cells if is_number(each)):
            # NumPy writes ids as floats, like the rest of an array.
            is_rising = len(steps) >= 2 and min(steps) > 0
            return is_rising and all(map(self.has_fractions, others))
        return all(map(self.has_decimals, others))

    def hidden_number(self, texts: Sequence[int], axes: Sequence[int]) -> str | None:
        """A cell of one of these columns, if most of its cells hold what may be a coordinate."""
        for column in texts:
            found = [(each, *_numbers_and_words(each)) for each in self[column]]
            found = [each for each in found if each[1]]
            if 2 * len(found) <= len(self.data):
                continue
            # In `Pin 7` the number is part of a name, unless it is written as the coordinates are.
            is_whole = all(number.isdecimal() for _, numbers, _ in found for number in numbers)
            words = {words for _, _, words in found}
            is_name = all(map(self.has_decimals, axes)) or (len(words) == 1 and words != {()})
            if not (is_whole and is_name):
                return found[0][0]
        return None

    def grouping(self, axes: Sequence[int]) -> int | None:
        """A column that seems to say which of several sets each row belongs to."""
        for column in self.free:
            if column not in axes and _GROUPING.fullmatch(names.plain(self.heading(column))):
                sizes = Counter(self[column])
                if "" not in sizes and 1 < len(sizes) <= len(self.data) // 2:
                    return column
        return None

    def _whole_numbers(self, column: int) -> list[int]:
        values = (rough_value(each) for each in self[column])
        return [int(each) for each in values if each is not None and each >= 0 and each % 1 == 0]


def _numbers_and_words(cell: str) -> tuple[list[str], tuple[str, ...]]:
    joined = _DECIMAL_AFTER_NAME.fullmatch(cell)
    tokens = [each for each in (joined.groups() if joined else _BETWEEN_WORDS.split(cell)) if each]
    words = tuple(each for each in tokens if not is_number(each))
    return [each for each in tokens if is_number(each) and "/" not in each], words
