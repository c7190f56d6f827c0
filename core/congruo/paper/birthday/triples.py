"""A triple of reference points, and the motion between two that are congruent."""

from collections.abc import Callable, Sequence
from fractions import Fraction
from typing import NamedTuple

from gmpy2 import mpq, mpz

from congruo.algebra.motion import Motion
from congruo.paper.birthday.vectors import AXES, ORIGIN, along, cross, dot, minus, plus, scaled
from congruo.paper.primes import residue
from congruo.paper.scope import Vector


class Triple(NamedTuple):
    centre: Vector
    first: Vector
    """From the centre to the second reference point; 0 for a set on one spot."""
    second: Vector
    """From the centre to the third; 0 for a set on one line."""

    @property
    def shape(self) -> Vector:
        """Equal for two triples when they are congruent."""
        u, v = self.first, self.second
        return dot(u, u), dot(u, v), dot(v, v)

    def probe(self, weights: Sequence[mpz], reflected: bool, prime: mpz) -> list[mpz]:
        """A point's distance from this is fixed by its distances from the three, and its side."""
        vectors = self.centre, self.first, self.second, self._normal(reflected)
        return [
            sum(w * residue(x, prime) for w, x in zip((1, *weights), row, strict=True)) % prime
            for row in zip(*vectors, strict=True)
        ]

    def onto(self, other: "Triple", reflected: bool) -> Motion:
        if self.second == ORIGIN:
            turn, reflected = _line_onto(self.first, other.first), False
        else:
            turn = _frame_onto(self._frame(False), other._frame(reflected))
        rows = zip(*map(turn, AXES), strict=True)
        shift = minus(other.centre, turn(self.centre))
        return Motion(tuple(map(_plain, rows)), _plain(shift), reflected)

    def _normal(self, reflected: bool) -> Vector:
        return cross(self.second, self.first) if reflected else cross(self.first, self.second)

    def _frame(self, reflected: bool) -> list[Vector]:
        upright = minus(self.second, along(self.second, self.first))
        return [self.first, upright, self._normal(reflected)]


def _frame_onto(source: list[Vector], target: list[Vector]) -> Callable[[Vector], Vector]:
    def turn(u: Vector) -> Vector:
        image = ORIGIN
        for old, new in zip(source, target, strict=True):
            image = plus(image, scaled(new, dot(u, old) / dot(old, old)))
        return image

    return turn


def _line_onto(source: Vector, target: Vector) -> Callable[[Vector], Vector]:
    """Two Householder reflections: one swaps the directions, and one restores the hand.

    The text adds a perpendicular of fixed length, which need not be rational.
    """
    if source == target:
        return lambda u: u
    across = next(normal for axis in AXES if (normal := cross(target, axis)) != ORIGIN)
    return lambda u: _mirrored(_mirrored(u, minus(source, target)), across)


def _mirrored(u: Vector, normal: Vector) -> Vector:
    return minus(u, scaled(along(u, normal), mpq(2)))


def _plain(vector: Vector) -> tuple[Fraction, ...]:
    return tuple(Fraction(int(x.numerator), int(x.denominator)) for x in vector)
