"""Rigid motions: exact ones, and their images mod p."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cache
from typing import TypeAlias

from congruo.points.events import point as exact_point

Matrix: TypeAlias = tuple[tuple[Fraction, ...], ...]
Residues: TypeAlias = tuple[int, ...]


@dataclass(frozen=True, slots=True)
class Motion:
    """b = matrix · a + translation. The matrix is orthogonal, or that times `scale`."""

    matrix: Matrix
    translation: tuple[Fraction, ...]
    reflected: bool = False
    """Whether it mirrors."""
    scale: float | None = None
    """How many times larger it makes a set, if the question allowed that."""

    @classmethod
    @cache
    def identity(cls, dimension: int) -> "Motion":
        axes = range(dimension)
        matrix = tuple(tuple(Fraction(row == column) for column in axes) for row in axes)
        return cls(matrix, (Fraction(0),) * dimension)

    def with_scale(self) -> "Motion":
        """As the answer to a question that allows a scale."""
        return self if self.scale else Motion(self.matrix, self.translation, self.reflected, 1.0)

    def apply(self, point: Iterable[object]) -> tuple[Fraction, ...]:
        coordinates = exact_point(point)
        return tuple(
            sum((m * x for m, x in zip(row, coordinates, strict=True)), shift)
            for row, shift in zip(self.matrix, self.translation, strict=True)
        )


@dataclass(frozen=True, slots=True)
class ModularMotion:
    """A motion of F_p^dimension, which may or may not be the image of an exact one."""

    matrix: tuple[Residues, ...]
    translation: Residues
    reflected: bool
    prime: int

    @classmethod
    def taking(
        cls,
        source: Residues,
        target: Residues,
        matrix: tuple[Residues, ...],
        reflected: bool,
        prime: int,
    ) -> "ModularMotion":
        """The motion with this matrix that takes the point `source` onto `target`."""
        shift = tuple((t - dot(row, source)) % prime for row, t in zip(matrix, target, strict=True))
        return cls(matrix, shift, reflected, prime)

    def apply(self, point: Sequence[int]) -> Residues:
        rows = zip(self.matrix, self.translation, strict=True)
        return tuple((dot(row, point) + shift) % self.prime for row, shift in rows)

    def inverse(self) -> "ModularMotion":
        transposed = tuple(zip(*self.matrix, strict=True))
        origin = (0,) * len(transposed)
        return self.taking(self.translation, origin, transposed, self.reflected, self.prime)


def dot(a: Sequence[int], b: Sequence[int]) -> int:
    return sum(x * y for x, y in zip(a, b, strict=True))
