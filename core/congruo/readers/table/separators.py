"""Which separator accounts for the most of a file's numbers."""

import re
from collections import Counter
from statistics import median_low

from congruo.readers.faults import Fault
from congruo.readers.hints import Hints
from congruo.readers.table.cells import is_number
from congruo.readers.table.header import names_axes
from congruo.readers.table.row import Row, is_geometry
from congruo.readers.table.splitting import SEPARATORS, SPACES, Splitter, first_rows
from congruo.readers.text import Slab

_TRIAL_ROWS = 120
_PUNCTUATION = re.compile(r"[\t;|,:()\[\]{}]")
_NUMBERED_NAME = re.compile(r"\s*[^\W\d]+ ([0-9]+)[\t,;|]")


class _Trial:
    """The first rows, as one splitter reads them."""

    def __init__(self, splitter: Splitter, slabs: list[Slab]) -> None:
        self.splitter = splitter
        try:
            found, self._is_broken = first_rows(splitter, slabs, _TRIAL_ROWS), False
        except Fault:
            found, self._is_broken = [], True
        self._rows = [row for row in found if not row.is_comment]
        self._digits = [self._digits_read(row) for row in self._rows]
        self._points = [row for row, digits in zip(self._rows, self._digits, strict=True) if digits]
        self._above = self._rows[: self._rows.index(self._points[0]) if self._points else None]

    def score(self, hints: Hints) -> tuple[int, ...]:
        if self._is_broken:
            return (0, 0, 0, 0, 2)
        widths = Counter(row.width for row in self._points)
        is_named = any(names_axes(row.cells, hints) for row in self._above)
        is_split = any(row.width > 1 for row in self._rows)
        return widths.total(), is_named, sum(self._digits), max([0, *widths.values()]), is_split

    @property
    def usual_digits(self) -> int:
        return median_low(self._digits[len(self._above) :] or [0])

    @property
    def has_header(self) -> bool:
        """Whether the row above the points has a cell for each of theirs."""
        return bool(self._above and self._points) and (
            len(self._above[-1].cells) == len(self._points[0].cells)
        )

    @property
    def has_punctuation(self) -> bool:
        """Whether some cell of text has punctuation that could part it."""
        cells = (each for row in self._points for each in row.cells)
        return any(_PUNCTUATION.search(each) and not is_number(each) for each in cells)

    @property
    def has_numbers_together(self) -> bool:
        kinds = ("".join("n" if is_number(each) else " " for each in r.cells) for r in self._points)
        return all(len(each.split()) == 1 for each in kinds)

    def _digits_read(self, row: Row) -> int:
        """How many digits are in the row's numbers, if it has enough of those for a point."""
        if len(row.cells) == 1 and not is_geometry(row.cells[0]):
            return 0
        numbers = [each for each in row.cells if is_number(each)]
        if self.splitter.separator == ",":
            # `1,5 200,5` is two numbers with decimal commas, not three with a space in the second.
            numbers = [each for each in numbers if not re.search(r"\d\s\d", each)]
        elif row.is_spaced and _NUMBERED_NAME.match(row.raw):
            numbers = numbers[1:]
        geometries = [each.rsplit(")", 1)[0] for each in row.cells if is_geometry(each)]
        digits = sum(map(str.isdigit, "".join(numbers + geometries)))
        return max(digits, 1) if len(numbers) >= 2 or geometries else 0


def splitter_for(slabs: list[Slab], hints: Hints) -> Splitter:
    """The splitter under which the most rows hold numbers, whole, and in the same columns."""
    if said := re.match(r'"?sep=(.)"?\n', slabs[0].text):
        return Splitter(said[1], hints)
    present = [s for s in SEPARATORS if s == SPACES or any(s in slab.text for slab in slabs)]
    trials = (_Trial(Splitter(each, hints), slabs) for each in present)
    best = max(trials, key=lambda trial: trial.score(hints))
    if best.usual_digits and not best.has_punctuation:
        return best.splitter
    # A number may still be caught in a cell, by a second separator or a bracket.
    for separator in [best.splitter.separator] if best.usual_digits else present:
        mixed = _Trial(Splitter(separator, hints, is_mixed=True), slabs)
        gains = mixed.usual_digits > best.usual_digits and mixed.has_numbers_together
        if gains and (mixed.has_header or not best.has_header):
            best = mixed
    return best.splitter
