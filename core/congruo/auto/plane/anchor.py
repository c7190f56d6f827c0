"""An anchor is a non-zero λ that a rotation ρ multiplies by ρᵈ; d is its charge.

The rotations of F_p[i] form a group of order 4q. Raising λ/λ̄ to the power 4·(8d)⁻¹ mod q undoes
the charge in the part of order q, and leaves only the four quarter turns to try. Those in which λ
has the least value are the set's frames. There are at most four, and they rotate with the set.
"""

from dataclasses import dataclass
from math import gcd

from congruo.algebra.field import Field
from congruo.auto.plane.gaussian import (
    ONE,
    ZERO,
    Gaussian,
    conjugate,
    divided,
    power,
    quarter_turns,
    times,
)
from congruo.auto.plane.moments import Moments
from congruo.points.batch import Batch, entries

_ANCHOR_ORDERS = ((2, 1), (2, 0), (3, 0), (3, 1), (4, 0))


@dataclass(frozen=True, slots=True)
class Anchor:
    value: Gaussian
    charge: int
    """0 when every point is on the centroid, so that any frame will do."""
    prime: int

    @classmethod
    def among(cls, moments: Moments) -> "Anchor | None":
        for a, b in _ANCHOR_ORDERS:
            if moments.central[a, b] != ZERO:
                return cls(moments.central[a, b], a - b, moments.prime)
        return None

    @property
    def has_frames(self) -> bool:
        """Always true under the base prime, whose q is prime."""
        return self.charge == 0 or gcd(self.charge, (self.prime + 1) // 4) == 1

    def frames(self) -> tuple[list[Gaussian], list[Gaussian]]:
        """The set's frames, and its mirror image's."""
        if self.charge == 0:
            return [ONE], [ONE]
        prime, mirrored = self.prime, conjugate(self.value, self.prime)
        exponent = 4 * pow(8 * self.charge, -1, (prime + 1) // 4)
        root = power(divided(self.value, mirrored, prime), exponent, prime)
        return self._lowest(self.value, root), self._lowest(mirrored, conjugate(root, prime))

    def _lowest(self, value: Gaussian, root: Gaussian) -> list[Gaussian]:
        prime = self.prime
        in_root = times(value, power(conjugate(root, prime), self.charge, prime), prime)
        turned = quarter_turns(in_root, prime)
        seen = [turned[-j * self.charge % 4] for j in range(4)]
        return [
            f for f, at in zip(quarter_turns(root, prime), seen, strict=True) if at == min(seen)
        ]


class ProductAnchor:
    """A pass for sets whose low moments are all zero. λ is the product of the offsets u ≠ 0 from
    the centroid, and its charge is their number."""

    def __init__(self, field: Field, centroid: Gaussian) -> None:
        self._field = field
        self._centroid = centroid
        self._inserted = self._deleted = ONE
        self._charge = 0

    def absorb(self, batch: Batch) -> None:
        prime, (cx, cy) = self._field.prime, self._centroid
        for point, weight, _ in entries(batch):
            residues = self._field.residues(point)
            if residues is None or residues == self._centroid:
                continue
            factor = power((residues[0] - cx, residues[1] - cy), abs(weight), prime)
            self._charge += weight
            if weight > 0:
                self._inserted = times(self._inserted, factor, prime)
            else:
                self._deleted = times(self._deleted, factor, prime)

    def anchor(self) -> Anchor:
        prime = self._field.prime
        return Anchor(divided(self._inserted, self._deleted, prime), self._charge, prime)
