"""Numbers as people write them in cells: `-1,5`, `1 234.5`, `2.5mm`, `1.0D+03`.

Most cells explain themselves. `1,234` does not, and takes its meaning from the rest of the file.
"""

import math
import re
from collections.abc import Iterable
from functools import lru_cache
from typing import NamedTuple

from congruo.errors import Argument, Part, invalid, quote
from congruo.points import numbers
from congruo.readers import text, units
from congruo.readers.hints import Hints

_NUMBER = re.compile(
    r"([+-]?)(?=[.,]?[0-9])([0-9.,]*(?:[ '’_\xa0\u202f\u2009][0-9][0-9.,]*)*)"
    r"(?:[eEdD]([+-]?[0-9]+)|(/[0-9]+))?\s*(.*)",
    re.DOTALL,
)
_GROUPED = re.compile(r"[1-9][0-9]{0,2}([^0-9])[0-9]{3}(?:\1[0-9]{3})*")
_PLAIN = re.compile(r"-?[0-9]+(\.[0-9]+)?")
_MISSING = re.compile(
    r"[-+]?(nan|inf|infinity)|n/?a|null|none|[-–—?.]+|#[a-z/0]+[!?]|#n/a|#{3,}|err:\d+", re.I
)
_AS_ASCII = str.maketrans("−–－＋．，０１２３４５６７８９", "---+.,0123456789")
_OTHER_MARK = {".": ",", ",": "."}


class Stored(str):
    """A number that the file holds as a number, so that no decimal mark is in doubt."""


class Written(NamedTuple):
    """A cell's number."""

    readings: dict[str, str]
    """Its plain numeral under each decimal mark that makes sense of it."""
    unit: str | None
    is_grouped: bool = False
    """Whether it shows, beyond doubt, a point or comma between thousands."""


@lru_cache(maxsize=4096)
def written(cell: str) -> Written | None:
    """None if the cell is not a number."""
    if not cell.isascii():
        cell = text.legible(cell).translate(_AS_ASCII)
    match = _NUMBER.fullmatch(cell)
    if match is None:
        return None
    sign, digits, exponent, ratio, suffix = match.groups("")
    unit = units.named(suffix)
    readings = {}
    for mark in ".,":
        whole, point, fraction = digits.partition(mark)
        # The comma of `47.875,` ends a list, and does not make the point a mark of thousands.
        if not exponent and (fraction or not point) and _GROUPED.fullmatch(whole):
            whole = re.sub("[^0-9]", "", whole)
        if (whole + fraction).isdigit() and not (point and ratio):
            power = f"e{exponent}" if exponent else ratio
            readings[mark] = f"{sign}{whole}{'.' * bool(point)}{fraction}{power}"
    if not readings or (suffix and unit is None):
        return None
    is_grouped = len(readings) == 1 and _OTHER_MARK[next(iter(readings))] in digits
    return Written(readings, unit, is_grouped)


def is_number(cell: str) -> bool:
    return written(cell) is not None


def rough_value(cell: str) -> float | None:
    """For judging what a column holds, never for a coordinate. None if it is not a plain number."""
    number = written(cell)
    if number is None or "/" in cell:
        return None
    mark = "," if "," in cell and "," in number.readings else next(iter(number.readings))
    try:
        value = float(number.readings[mark])
    except ValueError:
        return None
    return value if math.isfinite(value) else None


def is_missing(cell: str) -> bool:
    """Whether the cell stands where a program had no number to write."""
    return _MISSING.fullmatch(cell) is not None


class Notation:
    """One file's decimal mark and unit. Every coordinate must agree with those before it."""

    def __init__(self, hints: Hints, sample: Iterable[str]) -> None:
        self.mark = hints.decimal
        self._is_grouped = self._mark_was_given = hints.decimal is not None
        self._ignores_units = hints.unit == units.IGNORE
        self._target = units.named(hints.unit or "")
        self.unit = self._target
        self._first: tuple[str | None, str] | None = None
        for cell in sample:
            if self._is_grouped or isinstance(cell, Stored) or not (number := written(cell)):
                continue
            if len(number.readings) == 1 and self.mark in (None, *number.readings):
                self.mark, self._is_grouped = next(iter(number.readings)), number.is_grouped

    def takes_bare_numbers(self, declared: str | None) -> bool:
        """Whether plain numerals, in a column of this unit, can be taken as they stand."""
        if self._target is not None:
            return declared in (None, self._target)
        return self._ignores_units or (self._first is not None and self._first[0] == declared)

    def numeral(self, cell: str, declared: str | None) -> str:
        """The cell as `numbers.parse` reads it. `declared` is its column's unit. Raises `Error`."""
        if isinstance(cell, Stored) or (self.mark == "." and _PLAIN.fullmatch(cell)):
            numeral, unit = str(cell), declared
        elif number := written(cell):
            numeral, unit = self._reading(cell, number), number.unit or declared
        else:
            raise invalid(f"{quote(text.legible(cell))} is not a number")
        if self._ignores_units or (self._first and self._first[0] == unit and not self._target):
            return numeral
        return self._in_one_unit(numeral, unit, cell)

    def _reading(self, cell: str, number: Written) -> str:
        readings = number.readings
        if len(set(readings.values())) == 1 and len(readings) == 2:
            return readings["."]
        if len(readings) == 1:
            self.mark = self.mark or next(iter(readings))
            if self.mark not in readings:
                settled: list[Part] = (
                    [Argument("decimal"), " says"]
                    if self._mark_was_given
                    else ["the file's other numbers use"]
                )
                raise invalid(
                    f"{quote(cell)} does not have the decimal mark that ",
                    *settled,
                    f", {self.mark!r}; write every number with one mark, and name it with ",
                    Argument("decimal"),
                )
            self._is_grouped |= number.is_grouped
            return readings[self.mark]
        if self.mark is None and "." in cell:
            self.mark = "."
        if self.mark is None or not (self.mark in cell or self._is_grouped):
            raise invalid(
                f"{quote(cell)} may be {readings[',']} or {readings['.']}; pass ",
                Argument("decimal", ","),
                " for the first or ",
                Argument("decimal", "."),
                " for the second",
            )
        return readings[self.mark]

    def _in_one_unit(self, numeral: str, unit: str | None, cell: str) -> str:
        value = numbers.parse(numeral)
        if value == 0 and (unit is None or self._target):
            return numeral
        self._first = self._first or (unit, cell)
        first_unit, first_cell = self._first
        if self._target is None:
            if unit == first_unit:
                self.unit = unit
                return numeral
        elif unit is None or unit == self._target:
            return numeral
        elif unit in units.METRES:
            return str(value * units.METRES[unit] / units.METRES[self._target])
        else:
            raise invalid(
                f"{quote(cell)} is in {unit}, which ", Argument("unit"), " cannot convert"
            )
        lengths = [each for each in (first_unit, unit) if each is not None]
        converts = all(each in units.METRES for each in lengths)
        raise invalid(
            f"the units are mixed: {_in(cell, unit)}, and {_in(first_cell, first_unit)}; pass ",
            *((Argument("unit", lengths[0]), " to convert all to it, or ") if converts else ()),
            Argument("unit", units.IGNORE),
            " to take the numbers as they stand",
        )


def _in(cell: str, unit: str | None) -> str:
    return f"{quote(text.legible(cell))} {f'is in {unit}' if unit else 'has none'}"
