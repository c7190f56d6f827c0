"""A point's rank hashes what no motion changes: its key (|u|², Σᵥ (u·v)⁴, label).

|u|² alone would leave all of a sphere with one rank. Signatures depend on these bytes:

    rank = BLAKE2b-64(seed's key ‖ |u|² ‖ Σᵥ (u·v)⁴ ‖ h(label), person="congruo.rank")

Each residue, and the digest, is little-endian. A residue takes as many bytes as p does.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from hashlib import blake2b
from operator import mul

from congruo import native
from congruo.algebra.field import Field
from congruo.auto.space.vectors import Vector, dot, minus
from congruo.points.batch import Batch, entries, packed
from congruo.points.events import Entry

_MULTINOMIALS = (1, 4, 4, 6, 12, 6, 4, 12, 12, 4, 1, 4, 6, 4, 1)


@dataclass(frozen=True, slots=True)
class Ranks:
    field: Field
    centroid: Vector
    quartic: list[int]
    """The coefficients of Σᵥ (u·v)⁴, as a polynomial in u."""

    def of(self, u: Vector, label_hash: int) -> int:
        prime = self.field.prime
        key = dot(u, u, prime), sum(map(mul, self.quartic, _monomials(u))) % prime, label_hash
        return hashed(self.field, key, b"congruo.rank")


class QuarticMoments:
    """A pass that sums the central moments of degree 4."""

    def __init__(self, field: Field, centroid: Vector) -> None:
        self._field = field
        self._centroid = centroid
        self._sums = [0] * len(_MULTINOMIALS)
        self._native = None
        if native.enabled and field.is_base:
            self._native = native.kernel.QuarticMoments(field.kernel, centroid)

    def absorb(self, batch: Batch) -> None:
        for part in packed(batch) if self._native else [batch]:
            if self._native and not isinstance(part, list):
                self._native.absorb(part)
            else:
                for u, weight, _ in centred(self._field, self._centroid, entries(part)):
                    self._sums = _added(self._sums, _monomials(u), weight)

    def ranks(self) -> Ranks:
        sums = _added(self._sums, self._native.sums(), 1) if self._native else self._sums
        quartic = [term % self._field.prime for term in map(mul, _MULTINOMIALS, sums)]
        return Ranks(self._field, self._centroid, quartic)


def centred(
    field: Field, centroid: Vector, points: list[Entry]
) -> Iterator[tuple[Vector, int, str | None]]:
    """The points as vectors from the centroid, without those that have no image mod p."""
    for point, weight, label in points:
        if residues := field.residues(point):
            yield minus(residues, centroid, field.prime), weight, label


def hashed(field: Field, residues: Iterable[int], person: bytes) -> int:
    size = (field.prime.bit_length() + 7) // 8
    message = field.key + b"".join([residue.to_bytes(size, "little") for residue in residues])
    digest = blake2b(message, digest_size=8, person=person).digest()
    return int.from_bytes(digest, "little")


def _added(sums: list[int], terms: Iterable[int], weight: int) -> list[int]:
    return [total + weight * term for total, term in zip(sums, terms, strict=True)]


def _monomials(u: Vector) -> tuple[int, ...]:
    """x⁴, x³y, x³z, x²y², … z⁴, not yet reduced."""
    x, y, z = u
    xx, xy, xz, yy, yz, zz = x * x, x * y, x * z, y * y, y * z, z * z
    return (
        *(xx * xx, xx * xy, xx * xz, xx * yy, xx * yz, xx * zz),
        *(xy * yy, xy * yz, xy * zz, xz * zz),
        *(yy * yy, yy * yz, yy * zz, yz * zz, zz * zz),
    )
