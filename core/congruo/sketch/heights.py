"""Bounds on the size of a set's numbers, which turn an equality mod p into an equality."""

from collections.abc import Iterable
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

    def covering(self, numbers: Iterable[Number]) -> "Heights":
        ratios = [number.as_integer_ratio() for number in numbers]
        magnitude = max([abs(above) // below for above, below in ratios], default=0)
        denominators, common = {below for _, below in ratios}, 1
        for each in denominators:
            if (common := lcm(common, each)) >= _COMMON_DENOMINATOR_CAP:
                break
        longest = max(denominators, default=0).bit_length()
        return self.merged(Heights(magnitude.bit_length(), longest, common))

    def merged(self, other: "Heights") -> "Heights":
        common = lcm(self.common_denominator, other.common_denominator)
        return Heights(
            max(self.magnitude_bits, other.magnitude_bits),
            max(self.denominator_bits, other.denominator_bits),
            common if common < _COMMON_DENOMINATOR_CAP else 0,
        )
