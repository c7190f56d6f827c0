"""The first pass of every algorithm: the centroid mod p, since the exact one may take n·log U bits.

Where the text picks "the first datum", the same pass notes the least and the greatest point.
"""

from collections import defaultdict
from collections.abc import Sequence

from gmpy2 import invert, mpq, mpz

from congruo.auto.reconstruct import rational
from congruo.paper.primes import residue
from congruo.paper.scope import Bounds, Vector
from congruo.points.batch import Batch


class Centroid:
    """The centroid c, known only mod p."""

    __slots__ = ("_short", "prime", "residues")

    def __init__(self, residues: Sequence[mpz], prime: mpz) -> None:
        self.prime = prime
        self.residues = tuple(residues)
        # Any rational with the same image will do, and a short one makes every product cheap.
        self._short = tuple(_short_preimage(each, prime) for each in residues)

    def offset(self, point: Vector) -> Vector:
        """A vector that equals point − c, mod p."""
        return tuple([x - c for x, c in zip(point, self._short, strict=True)])

    def radius(self, point: Vector) -> mpz:
        """φ_p(|point − c|²)."""
        total = mpq(0)
        for x, c in zip(point, self._short, strict=True):
            total += (x - c) ** 2
        return residue(total, self.prime)


class CoordinateSums:
    def __init__(self, prime: mpz, bounds: Bounds, dimension: int) -> None:
        self.prime = prime
        self._bounds = bounds
        self._sums = [mpz(0)] * dimension
        self._count = 0

    def absorb(self, batch: Batch) -> None:
        numerators: dict[tuple[int, mpz], mpz] = defaultdict(mpz)
        for point, weight in self._bounds.points(batch):
            self._count += weight
            for axis, x in enumerate(point):
                numerators[axis, x.denominator] += weight * x.numerator
        for (axis, denominator), numerator in numerators.items():
            term = numerator * invert(denominator, self.prime)
            self._sums[axis] = (self._sums[axis] + term) % self.prime

    def centroid(self) -> Centroid:
        share = invert(self._count, self.prime)
        return Centroid([total * share % self.prime for total in self._sums], self.prime)


class Extremes:
    """The least and the greatest point of a stream without deletes."""

    def __init__(self, bounds: Bounds) -> None:
        self._bounds = bounds
        self.points: list[Vector] = []

    def absorb(self, batch: Batch) -> None:
        if points := [*self.points, *(point for point, _ in self._bounds.points(batch))]:
            self.points = [min(points), max(points)]


def _short_preimage(value: mpz, prime: mpz) -> mpq:
    found = rational(int(value), int(prime))
    if found is None or found.denominator.bit_length() > prime.bit_length() // 4:
        return mpq(value)
    return mpq(found.numerator, found.denominator)
