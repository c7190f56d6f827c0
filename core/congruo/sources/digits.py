"""How finely a file's numbers were written.

A writer keeps either so many decimals, or so many significant digits. Values alone cannot tell:
`1.000000` is known to a millionth, and `1` is not. So the numerals are looked at as text.
"""

import math
import re
from collections.abc import Iterable

_NUMERAL = re.compile(r"[-+]?([0-9]*)\.?([0-9]*)(?:[eE]([-+]?[0-9]{1,4}))?")
_AS_PATTERN = str.maketrans("12345678", "99999999", "-")
_MOST_WAITING = 1 << 15
_FINEST = 2.0**-40
"""Relative to the largest coordinate. Doubles that were computed are off by many of their steps."""
SINGLE_DIGITS = 9
"""So many significant digits print any 32-bit float."""


def single_step(largest: float) -> float:
    """The spacing of 32-bit floats of this size."""
    return math.ulp(largest) * 2.0**29


class Digits:
    def __init__(self) -> None:
        self.float_bytes: int | None = None
        """For a binary file, whose numerals only print its floats."""
        self._waiting: list[str] = []
        self._known: set[tuple[int, int]] = set()

    def __bool__(self) -> bool:
        return bool(self.float_bytes or self._lengths)

    def see(self, numerals: Iterable[str]) -> None:
        """Passes over any that is no decimal."""
        self._waiting += numerals
        if len(self._waiting) > _MOST_WAITING:
            self._measure()

    def _measure(self) -> None:
        text, self._waiting = " ".join(self._waiting), []
        if "e" not in text and "E" not in text:
            text = text.translate(_AS_PATTERN)
        for found in filter(None, map(_NUMERAL.fullmatch, set(text.split()))):
            whole, fraction, exponent = found.groups("0")
            # A zero in an exponent's notation says nothing of the other numbers.
            if (significant := len((whole + fraction).lstrip("0"))) or found[3] is None:
                self._known.add((significant, len(fraction) - int(exponent)))

    @property
    def _lengths(self) -> set[tuple[int, int]]:
        """Of each numeral: its significant digits, and its decimal places."""
        if self._waiting:
            self._measure()
        return self._known

    @property
    def significant(self) -> int | None:
        """How many digits the writer kept, if it counted them and not the decimals."""
        most = max(self._lengths, default=(0, 0))[0]
        return most if most and sum(count == most for count, _ in self._lengths) > 1 else None

    def step(self, largest: float, finest: float = _FINEST) -> float:
        """The gap between neighbouring numbers, in a set whose coordinates are at most so large."""
        if self.float_bytes:
            return single_step(largest) if self.float_bytes < 8 else largest * finest
        places = max((places for _, places in self._lengths), default=0)
        if largest and (significant := self.significant):
            places = min(places, significant - 1 - math.floor(math.log10(largest)))
        return max(10.0 ** min(-places, 300), largest * finest)
