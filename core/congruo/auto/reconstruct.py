"""Recovers a small integer or fraction from its residue mod p."""

from fractions import Fraction
from math import isqrt


def signed(residue: int, prime: int) -> int:
    """The integer of least magnitude with this residue."""
    residue %= prime
    return residue - prime if 2 * residue > prime else residue


def rational(residue: int, prime: int) -> Fraction | None:
    """The one fraction with this residue whose two parts are at most √(p/2), if there is one."""
    bound = isqrt(prime // 2)
    previous, remainder, previous_factor, factor = prime, residue % prime, 0, 1
    while remainder > bound:
        quotient, next_remainder = divmod(previous, remainder)
        previous, remainder = remainder, next_remainder
        previous_factor, factor = factor, previous_factor - quotient * factor
    return Fraction(remainder, factor) if abs(factor) <= bound else None
