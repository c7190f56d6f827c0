"""Measures an algorithm's state, by walking over all that its tallies hold after each pass.

A residue (an `mpz`) fills a register as wide as the `prime` of the object that holds it. A rational
takes its own bits, and at least those of a U-rational. Any other number takes its own bits. The
driver's batch, the temporaries of one step and names for messages are not state.
"""

from collections.abc import Iterable
from fractions import Fraction
from typing import Any

from gmpy2 import mpq, mpz

from congruo.protocol.passes import Algorithm, Reading
from congruo.protocol.sketched_set import SketchedSet


class Meter:
    def __init__(self, precision_bits: int = 0) -> None:
        self._rational_bits = 2 * precision_bits + 1
        self.peak_bits = 0

    def read(self, readings: list[Reading], *carried: object) -> Algorithm[None]:
        """Make a pass. `carried` is whatever else the algorithm carries through it."""
        yield readings
        state = [tally for _, tally in readings], carried
        self.peak_bits = max(self.peak_bits, self._bits(state, 0, set()))

    def _bits(self, things: Iterable[Any], width: int, seen: set[int]) -> int:
        total = 0
        for thing in things:
            kind = type(thing)
            if kind is mpz:
                total += max(width, thing.bit_length())
            elif kind is mpq or kind is Fraction:
                own = thing.numerator.bit_length() + thing.denominator.bit_length() + 1
                total += max(own, self._rational_bits)
            elif kind is int or kind is bool:
                total += thing.bit_length() + 1
            elif kind is float:
                total += 64
            elif thing is not None and kind is not str and id(thing) not in seen:
                seen.add(id(thing))
                is_plain = kind is tuple or kind is list or kind is set
                total += (self._bits if is_plain else self._contents)(thing, width, seen)
        return total

    def _contents(self, thing: Any, width: int, seen: set[int]) -> int:
        if isinstance(thing, bytes):
            return 8 * len(thing)
        if isinstance(thing, tuple):
            return self._bits(thing, width, seen)
        if isinstance(thing, dict):
            return self._bits([*thing, *thing.values()], width, seen)
        if isinstance(thing, SketchedSet):
            raise TypeError("a tally must not hold its set, which may hold the points")
        if prime := getattr(thing, "prime", None):
            width = prime.bit_length()
        names = getattr(thing, "__slots__", None) or vars(thing)
        return self._bits([getattr(thing, name) for name in names], width, seen)
