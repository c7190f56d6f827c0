"""Bounds on the size of a set's numbers, which turn an equality mod p into an equality."""

from math import lcm
from typing import NamedTuple

from congruo.points.numbers import Number

_COMMON_DENOMINATOR_CAP = 2**128


class Heights(NamedTuple):
    """They only ever grow, so they may still cover points that have been deleted."""

    magnitude_bits: int = 0
    """Every coordinate lies strictly within ±2^magnitude_bits."""
    denominator_bits: int = 0
    """Every denominator is below 2^denominator_bits."""
    common_denominator: int = 1
    """A multiple of every denominator, or 0 once that has outgrown 128 bits."""

    def covering(self, number: Number) -> "Heights":
        denominator = number.denominator
        magnitude = abs(number.numerator) // denominator
        return self.merged(Heights(magnitude.bit_length(), denominator.bit_length(), denominator))

    def merged(self, other: "Heights") -> "Heights":
        common = lcm(self.common_denominator, other.common_denominator)
        return Heights(
            max(self.magnitude_bits, other.magnitude_bits),
            max(self.denominator_bits, other.denominator_bits),
            common if common < _COMMON_DENOMINATOR_CAP else 0,
        )
