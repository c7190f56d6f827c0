"""A number in a run. Each has one spelling, so that equal points have equal keys.

    a decimal    signed varint m, then varint 2 · zigzag(s), for m / 10^s with the least s ≥ -400
    any other    signed varint numerator, then varint 2 · denominator + 1, in lowest terms

A decimal is one whose m is below 2¹²⁷ in size, and 0 has s = 0. In lowest terms, as a row has it,
1e-300 would take 144 bytes and not 3.
"""

import math
from fractions import Fraction

from congruo.points import limits
from congruo.points.numbers import Number
from congruo.sketch.varints import Reader, unzigzag, write_signed, write_varint, zigzag

_LEAST_SCALE = -limits.EXPONENT
_MANTISSA_BITS = 127


def write(out: bytearray, number: Number) -> None:
    above, below = number.numerator, 2 * number.denominator + 1
    if decimal := _as_decimal(number):
        above, below = decimal[0], 2 * zigzag(decimal[1])
    write_signed(out, above)
    write_varint(out, below)


def read(reader: Reader) -> Number:
    above, (below, is_fraction) = reader.signed(), divmod(reader.varint(), 2)
    if not is_fraction:
        scale = unzigzag(below)
        above, below = above * 10 ** max(-scale, 0), 10 ** max(scale, 0)
    return above if below == 1 else Fraction(above, below)


def _as_decimal(number: Number) -> tuple[int, int] | None:
    """The mantissa and the scale."""
    denominator = number.denominator
    twos = (denominator & -denominator).bit_length() - 1
    scale = max(twos, round(math.log(denominator >> twos, 5)))
    mantissa, remainder = divmod(number.numerator * 10**scale, denominator)
    if remainder:
        return None
    while mantissa and mantissa % 10 == 0 and scale > _LEAST_SCALE:
        mantissa, scale = mantissa // 10, scale - 1
    return (mantissa, scale) if mantissa.bit_length() <= _MANTISSA_BITS else None
