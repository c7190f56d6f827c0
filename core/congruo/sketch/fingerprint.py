"""The fingerprint F(r) = Π (s − |r − z|² − h(label))^weight, over a set's points z.

F is a product of distinct linear forms, so two multisets of n points agree at a random (r, s) with
probability at most n/p. It uses distances only: for any motion g, F of g(A) at g(r) is F of A at r.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import repeat
from operator import mul, sub
from typing import Any, NamedTuple

from congruo import native
from congruo.algebra.field import Field
from congruo.points.batch import Batch, entries, packed
from congruo.points.events import Entry


class Images(NamedTuple):
    """Some entries mod p, by columns, in GMP's integers. Both are several times quicker."""

    axes: list[list[int]]
    weights: Sequence[int]
    label_hashes: list[int]

    @classmethod
    def of(cls, field: Field, listed: list[Entry]) -> "Images":
        """It leaves out the points that have no image, since p divides a denominator."""
        if not listed:
            return cls([], (), [])
        prime, (points, weights, labels) = _long(field.prime), zip(*listed, strict=True)
        ratios = [[x.as_integer_ratio() for x in axis] for axis in zip(*points, strict=True)]
        denominators = {below for axis in ratios for _, below in axis}
        try:
            inverses = {each: _inverse(each, prime) for each in denominators}
        except ZeroDivisionError:
            return cls.of(field, [entry for entry in listed if field.residues(entry[0])])
        axes = [[above * inverses[below] % prime for above, below in axis] for axis in ratios]
        hashes = {label: field.label_hash(label) for label in set(labels)}
        return cls(axes, weights, [hashes[label] for label in labels])

    def factors(self, field: Field, probe: Sequence[int]) -> list[int]:
        """For each point, its factor in F at this probe."""
        prime = _long(field.prime)
        values = map(sub, repeat(_long(field.scalar)), self.label_hashes)
        for coordinate, axis in zip(map(_long, probe), self.axes, strict=False):
            gaps = [coordinate - each for each in axis]
            values = map(sub, values, map(mul, gaps, gaps))
        return [each % prime for each in values]


@lru_cache(256)
def _long(number: int) -> Any:
    # Importing GMP's module would add a tenth to the start of every command.
    from gmpy2 import mpz

    return mpz(number)


@lru_cache(4096)
def _inverse(number: int, prime: Any) -> Any:
    from gmpy2 import invert

    return invert(number, prime)


@dataclass(slots=True)
class Product:
    """A product that factors can be taken out of, with one division left to the end."""

    numerator: int = 1
    denominator: int = 1
    zeros: int = 0
    """Zero factors are counted apart, since nothing could divide one out again."""

    def multiply(self, values: Sequence[int], weights: Sequence[int], prime: int) -> None:
        over, under, prime = self.numerator, self.denominator, _long(prime)
        for value, weight in zip(values, weights, strict=True):
            if not value:
                self.zeros += weight
            elif weight == 1:
                over = over * value % prime
            elif weight > 0:
                over = over * pow(value, weight, prime) % prime
            else:
                under = under * pow(value, -weight, prime) % prime
        # Rows store Python's integers, and `paper.meter` knows a residue by its being GMP's.
        kind = type(self.numerator)
        self.numerator, self.denominator = kind(over), kind(under)

    def merge(self, other: "Product", prime: int) -> None:
        self.numerator = self.numerator * other.numerator % prime
        self.denominator = self.denominator * other.denominator % prime
        self.zeros += other.zeros

    def value(self, prime: int) -> int:
        return 0 if self.zeros else self.numerator * pow(self.denominator, -1, prime) % prime


class Fingerprints:
    """A pass that evaluates F at several probes. It leaves out points that have no image mod p."""

    def __init__(self, field: Field, probes: Sequence[Sequence[int]]) -> None:
        self._field = field
        self._probes = probes
        self._products = [Product() for _ in probes]
        self._native = (
            native.kernel.Fingerprints(field.kernel, probes)
            if native.enabled and field.is_base
            else None
        )

    def absorb(self, batch: Batch) -> None:
        field = self._field
        for part in packed(batch) if self._native and isinstance(batch, list) else (batch,):
            if self._native and not isinstance(part, list):
                self._native.absorb(part)
                continue
            images = Images.of(field, entries(part))
            for probe, product in zip(self._probes, self._products, strict=True):
                product.multiply(images.factors(field, probe), images.weights, field.prime)

    def values(self) -> list[int]:
        prime, products = self._field.prime, self._products
        if self._native:
            products = [Product(*each) for each in self._native.products()]
            for product, ours in zip(products, self._products, strict=True):
                product.merge(ours, prime)
        return [product.value(prime) for product in products]
