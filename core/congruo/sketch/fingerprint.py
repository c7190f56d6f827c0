"""The fingerprint F(r) = Π (s − |r − z|² − h(label))^weight, over a set's points z.

F is a product of distinct linear forms, so two multisets of n points agree at a random (r, s) with
probability at most n/p. It uses distances only: for any motion g, F of g(A) at g(r) is F of A at r.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from operator import mul, sub
from typing import Any

from congruo import native
from congruo.algebra.field import Field
from congruo.points.batch import Batch, entries, packed
from congruo.points.numbers import Point


def long_residues(field: Field, point: Point) -> list[int] | None:
    """As `Field.residues`, in GMP's integers, which are several times quicker at these lengths."""
    prime, ratios = _long(field.prime), (number.as_integer_ratio() for number in point)
    try:
        return [above * _inverse(below, prime) % prime for above, below in ratios]
    except ZeroDivisionError:
        return None


@lru_cache(16)
def _long(prime: int) -> Any:
    # Importing GMP's module would add a tenth to the start of every command.
    from gmpy2 import mpz

    return mpz(prime)


@lru_cache(4096)
def _inverse(number: int, prime: Any) -> Any:
    from gmpy2 import invert

    return invert(number, prime)


def factor(field: Field, probe: Sequence[int], residues: Sequence[int], label_hash: int) -> int:
    gaps = list(map(sub, probe, residues))
    return (field.scalar - sum(map(mul, gaps, gaps)) - label_hash) % field.prime


@dataclass(slots=True)
class Product:
    """A product that factors can be taken out of, with one division left to the end."""

    numerator: int = 1
    denominator: int = 1
    zeros: int = 0
    """Zero factors are counted apart, since nothing could divide one out again."""

    def multiply(self, value: int, weight: int, prime: int) -> None:
        if value == 0:
            self.zeros += weight
        elif weight > 0:
            self.numerator = int(self.numerator * pow(value, weight, prime) % prime)
        else:
            self.denominator = int(self.denominator * pow(value, -weight, prime) % prime)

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
            for point, weight, label in entries(part):
                if residues := long_residues(field, point):
                    self._multiply(residues, weight, field.label_hash(label))

    def values(self) -> list[int]:
        prime, products = self._field.prime, self._products
        if self._native:
            products = [Product(*each) for each in self._native.products()]
            for product, ours in zip(products, self._products, strict=True):
                product.merge(ours, prime)
        return [product.value(prime) for product in products]

    def _multiply(self, residues: Sequence[int], weight: int, label_hash: int) -> None:
        for probe, product in zip(self._probes, self._products, strict=True):
            value = factor(self._field, probe, residues, label_hash)
            product.multiply(value, weight, self._field.prime)
