"""Plain CSV: one set, a point on each row, with or without a header."""

import codecs
import csv
import os
from collections.abc import Iterator, Sequence
from itertools import chain, islice
from typing import BinaryIO

from congruo import events, numbers
from congruo.batch import BATCH_POINTS
from congruo.errors import Error, invalid, quote
from congruo.readers.file import File
from congruo.source import Chunk


class TableFile(File):
    def __init__(
        self,
        path: str | os.PathLike[str],
        columns: Sequence[str | int] | None = None,
        label: str | int | None = None,
    ) -> None:
        super().__init__(path)
        self._columns = columns
        self._label = label

    def chunks(self, stream: BinaryIO) -> Iterator[Chunk]:
        reader = csv.reader(codecs.iterdecode(stream, "utf-8-sig"))
        rows = ([cell.strip() for cell in row] for row in reader if any(map(str.strip, row)))
        yield Chunk(self.name, [])
        try:
            entries = self._entries(rows)
            while batch := list(islice(entries, BATCH_POINTS)):
                yield Chunk(self.name, batch)
        except Error as error:
            raise self.at_line(reader.line_num, error) from None
        except (csv.Error, UnicodeDecodeError) as error:
            raise self.at_line(reader.line_num, invalid(str(error))) from None

    def _entries(self, rows: Iterator[list[str]]) -> Iterator[events.Entry]:
        first = next(rows, None)
        if first is None:
            raise invalid("the file is empty")
        header = [] if any(map(_is_number, first)) else [cell.lower() for cell in first]
        label = None if self._label is None else _index(self._label, header, len(first))
        if self._columns is not None:
            axes = [_index(column, header, len(first)) for column in self._columns]
        elif "x" in header and "y" in header:
            axes = [header.index(name) for name in "xyz" if name in header]
        else:
            axes = [index for index in range(len(first)) if index != label]
        if len(axes) not in (2, 3):
            raise invalid(f"a point has 2 or 3 columns, not {len(axes)}; name them with --columns")
        for row in rows if header else chain([first], rows):
            if len(row) != len(first):
                raise invalid(f"the row has {len(row)} cells, and the first has {len(first)}")
            text = None if label is None else events.bounded_text(row[label], "label")
            yield tuple(numbers.parse(row[axis]) for axis in axes), 1, text


def _is_number(cell: str) -> bool:
    try:
        float(cell.partition("/")[0])
    except ValueError:
        return False
    return True


def _index(column: str | int, header: list[str], width: int) -> int:
    name = str(column).strip().lower()
    if name in header:
        return header.index(name)
    if name.isdecimal() and 1 <= int(name) <= width:
        return int(name) - 1
    raise invalid(f"there is no column {quote(column)}")
