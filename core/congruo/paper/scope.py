"""What the paper assumes of its input: n unlabelled points whose coordinates are U-rational.

The paper is given n and U. Here the live sketch finds them, and counts as one more pass.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import TypeAlias

from gmpy2 import mpq

from congruo.errors import Code, Error, quote
from congruo.points.batch import Batch, entries
from congruo.protocol import interrupt
from congruo.protocol.sketched_set import SketchedSet

Vector: TypeAlias = tuple[mpq, ...]


@dataclass(frozen=True, slots=True)
class Bounds:
    count: int
    """The number of points, n."""
    precision_bits: int
    """log₂ U: no numerator or denominator is larger than U."""
    delta: float

    @classmethod
    def of(cls, a: SketchedSet, b: SketchedSet, delta: float) -> "Bounds":
        return cls(a.count, max(_precision_bits(a), _precision_bits(b)), delta)

    @property
    def count_bits(self) -> int:
        return (self.count - 1).bit_length()

    @property
    def delta_bits(self) -> int:
        return math.ceil(-math.log2(self.delta))

    def points(self, batch: Batch) -> Iterator[tuple[Vector, int]]:
        """The U-rational points with their weights.

        A replay may show others, which the sketch saw deleted while it still kept its points.
        They add up to nothing, and need not have an image mod p.
        """
        most = 1 << self.precision_bits
        for point, weight, _ in entries(batch):
            interrupt.check()
            vector = []
            for x in point:
                numerator, denominator = x.as_integer_ratio()
                if denominator > most or abs(numerator) > most:
                    break
                vector.append(mpq(numerator, denominator))
            else:
                yield tuple(vector), weight


def check_covered(
    algorithm: str, *sketched_sets: SketchedSet, dimension: int, deletes: bool
) -> None:
    for point_set in sketched_sets:
        if point_set.dimension not in (0, dimension):
            raise unsupported(algorithm, point_set.name, f"is {point_set.dimension}D")
        if point_set.sketch.saw_labels:
            raise unsupported(algorithm, point_set.name, "has seen labels")
        if point_set.sketch.saw_deletes and not deletes:
            raise unsupported(algorithm, point_set.name, "has seen deletes")


def unsupported(algorithm: str, name: str, fact: str) -> Error:
    return Error(
        Code.UNSUPPORTED,
        f"set {quote(name)} {fact}, which {algorithm} does not cover; use the algorithm auto",
    )


def unlucky(what: str) -> Error:
    """The error for a step at which the paper aborts. Together those have a chance below delta."""
    return Error(Code.LIMIT_EXCEEDED, f"{what}; use a smaller delta, or the algorithm auto")


def _precision_bits(point_set: SketchedSet) -> int:
    heights = point_set.sums.heights
    if heights.common_denominator == 1:
        return max(heights.magnitude_bits, 1)
    return heights.magnitude_bits + heights.denominator_bits
