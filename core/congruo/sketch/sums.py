"""What is known of a set without its points: count, raw moments, fingerprint and heights."""

from collections.abc import Sequence
from functools import cache
from itertools import combinations_with_replacement
from operator import mul

from congruo.algebra.field import Field
from congruo.points.batch import Batch, entries, packed
from congruo.points.events import Entry
from congruo.sketch.fingerprint import Images, Product
from congruo.sketch.heights import Heights

_DEGREE = {2: 4, 3: 3}


@cache
def monomials(dimension: int) -> tuple[tuple[int, ...], ...]:
    """The monomials in stored order, each as its axes: x, y, xx, xy, yy, xxx, …"""
    return tuple(
        axes
        for degree in range(1, _DEGREE[dimension] + 1)
        for axes in combinations_with_replacement(range(dimension), degree)
    )


def is_stray(field: Field, entry: Entry) -> bool:
    """Whether the sums must leave this point out: it has no image mod p, or its factor is zero."""
    return not any(Images.of(field, [entry]).factors(field, field.probe))


class Sums:
    """The sums over points of one dimension."""

    __slots__ = ("count", "dimension", "field", "fingerprint", "heights", "moments", "saw_strays")

    def __init__(self, field: Field, dimension: int) -> None:
        self.field = field
        self.dimension = dimension
        self.count = 0
        self.moments = [0] * len(monomials(dimension))
        self.fingerprint = Product()
        self.heights = Heights()
        self.saw_strays = False
        """Some point is in the count and the heights, but not in the moments or fingerprint."""

    @property
    def is_empty(self) -> bool:
        balanced = self.fingerprint.numerator == self.fingerprint.denominator
        return self.count == 0 and balanced and not any(self.moments)

    def absorb(self, batch: Batch) -> None:
        for part in packed(batch) if self.field.is_base else [entries(batch)]:
            if isinstance(part, list):
                self._add(part)
            else:
                count, moments, over, under, heights, strays = self.field.kernel.sums(part)
                self._include(count, moments, Product(over, under), Heights(*heights), strays)

    def _add(self, listed: list[Entry]) -> None:
        field, prime = self.field, self.field.prime
        self.count += sum(entry[1] for entry in listed)
        self.heights = self.heights.covering(number for entry in listed for number in entry[0])
        images = Images.of(field, listed)
        values = images.factors(field, field.probe)
        if len(values) < len(listed) or not all(values):
            self.saw_strays = True
            images = Images.of(field, [entry for entry in listed if not is_stray(field, entry)])
            values = images.factors(field, field.probe)
        if values:
            self.fingerprint.multiply(values, images.weights, prime)
            terms: dict[tuple[int, ...], Sequence[int]] = {(): images.weights}
            for index, axes in enumerate(monomials(self.dimension)):
                terms[axes] = list(map(mul, terms[axes[:-1]], images.axes[axes[-1]]))
                self.moments[index] = int(sum(terms[axes], self.moments[index]) % prime)

    def merge(self, other: "Sums") -> None:
        self._include(
            other.count, other.moments, other.fingerprint, other.heights, other.saw_strays
        )

    def subtract(self, other: "Sums") -> None:
        """Takes the other's points out again. The heights stay, since they are only bounds."""
        inverse = Product(other.fingerprint.denominator, other.fingerprint.numerator)
        self._include(-other.count, [-m for m in other.moments], inverse, Heights(), False)

    def agrees_with(self, other: "Sums") -> bool:
        """Whether both are of the same points, but for a chance of about n/p."""
        difference = Sums(self.field, self.dimension)
        difference.merge(self)
        difference.subtract(other)
        return difference.is_empty

    def _include(
        self, count: int, moments: list[int], fingerprint: Product, heights: Heights, strays: bool
    ) -> None:
        prime = self.field.prime
        self.count += count
        self.moments = [(a + b) % prime for a, b in zip(self.moments, moments, strict=True)]
        self.fingerprint.merge(fingerprint, prime)
        self.heights = self.heights.merged(heights)
        self.saw_strays |= strays
