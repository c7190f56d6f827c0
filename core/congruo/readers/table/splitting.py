"""Lines as rows of cells."""

import csv
import io
import re
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from itertools import chain

from congruo.readers import units
from congruo.readers.faults import Fault
from congruo.readers.hints import Hints
from congruo.readers.table import punctuation
from congruo.readers.table.cells import is_missing, is_number
from congruo.readers.table.layout import Layout
from congruo.readers.table.row import Row, has_point
from congruo.readers.text import Slab

SPACES = " "
SEPARATORS = ("\t", ";", "|", ",", SPACES)
_WORD = re.compile(r'"((?:[^"]|"")*)"(?!\S)|(\S+)')
_WIDE_GAP = re.compile(r"\s{2,}|\t")
_REMARK = re.compile(r"\s+(?:#|//)(?:\s.*|$)")
_NUMBER_AND_REMARK = re.compile(r"(?<=[0-9])\s+(?:#|//)(?![0-9]).*")
_PREFIXED_PAIR = re.compile(r"(?i)\b(\w+) x\b.*?\b\1 y\b")
_LEAD_IN = re.compile(r"(?i)^\s*(?:columns|fields|header|format|variables)\s*[:=]\s*")
_REMARK_APART = re.compile(r" [(\[]\w+(?: \w+){0,2}[)\]]")


class Splitter:
    def __init__(self, separator: str, hints: Hints, is_mixed: bool = False) -> None:
        """With `is_mixed`, other separators and a pair of brackets part the cells too."""
        self.separator, self.is_mixed = separator, is_mixed
        self._hints = hints
        self.markers: tuple[str, ...] = ("#", "//", "%", *[";"] * (separator != ";"))
        if hints.comment is not None:
            self.markers = () if hints.comment in ("", "none") else (hints.comment,)

    def rows(self, slab: Slab, later: Iterator[Slab]) -> Iterator[Row]:
        """The slab's rows, and those of later slabs if a quoted cell runs on into them."""
        waiting = deque(_lines(slab))

        def more() -> Iterator[str]:
            while True:
                if not waiting:
                    if (following := next(later, None)) is None:
                        return
                    waiting.extend(_lines(following))
                yield waiting.popleft()[1]

        while waiting:
            number, line = waiting.popleft()
            if self._hints.skip and self._hints.skips(number, number):
                continue
            if self._is_comment(line):
                yield self._comment(number, line)
            elif (row := self._row(number, line, more)).cells:
                yield row

    def fitted(self, row: Row, layout: Layout) -> Row:
        """In aligned text, a row with too many words may have a space inside a cell."""
        if len(row.cells) <= layout.width or not row.is_spaced or row.is_comment:
            return row
        cells = _WIDE_GAP.split(row.raw.strip())
        if len(cells) != layout.width or '"' in row.raw:
            last = layout.numeric[-1]
            # Had an earlier cell pushed the numbers along, one of them would follow the last.
            if is_number(row.cells[last + 1]):
                return row
            if not all(is_number(row.cells[column]) for column in layout.numeric):
                return row
            end = layout.width - 1
            if last == end and not row.cells[end + 1].startswith("#"):
                return row
            cells = [*row.cells[:end], " ".join(row.cells[end : end + 1 if last == end else None])]
        return row._replace(cells=cells, width=len(cells))

    def _is_comment(self, line: str) -> bool:
        start = line.lstrip()
        if not start.startswith(self.markers):
            return False
        # A spreadsheet writes #N/A or #DIV/0! where a formula failed.
        first = re.split(r"[\s,;|]", start, maxsplit=1)[0]
        return not (is_missing(first) and first.strip("#"))

    def _comment(self, number: int, line: str) -> Row:
        """Its cells are those that it would have as a header."""
        body = _LEAD_IN.sub("", line.lstrip().lstrip("".join(self.markers)))
        row = Row(number, [body.strip()])
        for separator in dict.fromkeys([self.separator, *SEPARATORS]):
            with suppress(Fault):
                tried = Splitter(separator, self._hints)._row(number, body, lambda: iter(()))
                if len(tried.cells) > 1:
                    row = tried
                    break
        return row._replace(is_comment=True, raw=line)

    def _row(self, number: int, line: str, more: Callable[[], Iterator[str]]) -> Row:
        body, geometries = punctuation.without_geometries(line)
        if self.is_mixed:
            body = punctuation.with_one_separator(body, self.separator)
        row = self._split(number, body, more)
        if body is line:
            return row
        return row._replace(cells=punctuation.with_geometries(row.cells, geometries), raw=line)

    def _split(self, number: int, line: str, more: Callable[[], Iterator[str]]) -> Row:
        if self.separator == SPACES:
            cells = _words(_REMARK.sub("", line) if self.markers else line)
            return Row(number, cells, False, line, len(cells), is_spaced=True)
        if '"' in line:
            cells = self._quoted(number, line, more())
        else:
            has_remark = self.markers and ("#" in line or "//" in line)
            cells = (self._without_remark(line) if has_remark else line).split(self.separator)
        cells, width = [each.strip() for each in cells], len(cells)
        while cells and not cells[-1]:
            cells.pop()
        return Row(number, cells, False, line, width)

    def _without_remark(self, line: str) -> str:
        cut = _NUMBER_AND_REMARK.sub("", line)
        return cut if is_number(cut.rpartition(self.separator)[2].strip()) else line

    def _quoted(self, number: int, line: str, more: Iterator[str]) -> list[str]:
        def parse(lines: Iterable[str], strict: bool) -> list[str]:
            dialect = {"delimiter": self.separator, "skipinitialspace": True, "strict": strict}
            return next(csv.reader(lines, **dialect))  # type: ignore[arg-type]

        try:
            # Only a line that leaves a quote open can take in the lines after it.
            cells = parse([line.rstrip("\n") + "\n"], strict=False)
            return parse(chain([line], more), strict=True) if cells[-1].endswith("\n") else cells
        except csv.Error:
            raise Fault(number, "a quote opens on this line and is not properly closed") from None


def first_rows(splitter: Splitter, slabs: list[Slab], count: int) -> list[Row]:
    """Up to `count` rows that are not comments, with the comments among them."""
    rows: list[Row] = []
    remaining = iter(slabs)
    # The sample may end inside a quoted cell. A true fault is met again when the rows are read.
    try:
        for slab in remaining:
            for row in splitter.rows(slab, remaining):
                rows.append(row)
                count -= not row.is_comment
                if count == 0:
                    return rows
    except Fault:
        if not any(map(has_point, rows)):
            raise
    return rows


def _lines(slab: Slab) -> Iterator[tuple[int, str]]:
    return enumerate(io.StringIO(slab.text or "\n"), slab.line)


def _words(line: str) -> list[str]:
    if '"' in line:
        return [bare or inner.replace('""', '"').strip() for inner, bare in _WORD.findall(line)]
    words = line.split()
    if len(words) >= 4:
        after = [
            i for i in range(1, len(words)) if units.named(words[i]) and is_number(words[i - 1])
        ]
        for index in reversed(after if len(after) >= 2 else []):
            words[index - 1] += words.pop(index)
    if any(map(is_number, words)):
        return words
    # In a header, `Mid X Mid Y` and `X (mm) Y (mm)` are two names each.
    for prefix in _PREFIXED_PAIR.findall(line[:1000]):
        line = re.sub(rf"(?i)\b({prefix}) (?=[xyz]\b)", "\\1\0", line)
    line = _REMARK_APART.sub(lambda remark: remark[0].replace(" ", "\0"), line)
    return [word.replace("\0", " ") for word in line.split()]


def with_whole_names(sample: list[Row]) -> list[Row]:
    """In aligned text, a header such as `Part name   X   Y` has more words than it has columns."""
    width = min((len(row.cells) for row in sample if has_point(row)), default=0)
    rows = []
    for row in sample:
        if row.is_spaced and len(row.cells) > width and not any(map(is_number, row.cells)):
            cells = _WIDE_GAP.split(row.raw.strip().lstrip("#/%; \t"))
            if len(cells) == width:
                row = row._replace(cells=cells, width=width)
        rows.append(row)
    return rows
