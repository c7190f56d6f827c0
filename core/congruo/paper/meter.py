"""Measures an algorithm's state, by walking over all that its tallies hold after each pass.

A residue (an `mpz`) fills a register as wide as the `prime` of the object that holds it. A rational
takes its own bits, and at least those of a U-rational. Any other number takes its own bits. The
driver's batch, and the temporaries of one step, are not state.
"""

from collections.abc import Iterable
from fractions import Fraction

from gmpy2 import mpq, mpz

from congruo.passes import Algorithm, Reading
from congruo.subject import Subject


class Meter:
    def __init__(self, precision_bits: int = 0) -> None:
        self._rational_bits = 2 * precision_bits + 1
        self.peak_bits = 0

    def read(self, readings: list[Reading], *held: object) -> Algorithm[None]:
        """Make a pass. `held` is whatever else the algorithm carries through it."""
        yield readings
        state = [tally for _, tally in readings], held
        self.peak_bits = max(self.peak_bits, self._bits(state, 0, set()))

    def _bits(self, things: Iterable[object], width: int, seen: set[int]) -> int:
        total = 0
        for thing in things:
            if isinstance(thing, mpz):
                total += max(width, thing.bit_length())
            elif isinstance(thing, int):
                total += thing.bit_length() + 1
            elif isinstance(thing, mpq | Fraction):
                own = thing.numerator.bit_length() + thing.denominator.bit_length() + 1
                total += max(own, self._rational_bits)
            elif isinstance(thing, float):
                total += 64
            elif thing is not None and not isinstance(thing, str) and id(thing) not in seen:
                seen.add(id(thing))
                total += self._contents(thing, width, seen)
        return total

    def _contents(self, thing: object, width: int, seen: set[int]) -> int:
        if isinstance(thing, bytes):
            return 8 * len(thing)
        if isinstance(thing, list | tuple | set):
            return self._bits(thing, width, seen)
        if isinstance(thing, dict):
            return self._bits([*thing, *thing.values()], width, seen)
        if isinstance(thing, Subject):
            raise TypeError("a tally must not hold its set, which may hold the points")
        if prime := getattr(thing, "prime", None):
            width = prime.bit_length()
        names = getattr(thing, "__slots__", None) or vars(thing)
        return self._bits([getattr(thing, name) for name in names], width, seen)
