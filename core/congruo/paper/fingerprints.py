"""The equality test of every algorithm's last pass: F(r) = Π (s − |r − z|²) at several probes r.

It stands in for the text's Karp–Rabin sum, which raises a base to a power of about U⁴ or more for
each point. `sketch/fingerprint.py` explains F; this one takes a prime of any length.
"""

from collections.abc import Sequence
from functools import lru_cache

from gmpy2 import mpz

from congruo.algebra.field import draw
from congruo.paper.primes import residue
from congruo.paper.scope import Bounds
from congruo.points.batch import Batch
from congruo.sketch.fingerprint import Product


@lru_cache(maxsize=256)
def random_residues(key: bytes, prime: mpz) -> tuple[mpz, ...]:
    """The scalar s, and three coordinates from which to make a probe."""
    bits = prime.bit_length() + 128
    return tuple(draw(key, f"paper.probe.{index}", bits) % prime for index in range(4))


class Fingerprints:
    def __init__(
        self, prime: mpz, bounds: Bounds, scalar: mpz, probes: Sequence[Sequence[mpz]]
    ) -> None:
        self.prime = prime
        self._bounds = bounds
        # s − |r − z|² = (s − |r|²) + 2r·z − |z|², which is cheaper for a short z.
        self._forms = [
            ((scalar - sum(x * x for x in probe)) % prime, [2 * x % prime for x in probe])
            for probe in probes
        ]
        self._products = [Product(mpz(1), mpz(1)) for _ in probes]

    def absorb(self, batch: Batch) -> None:
        prime = self.prime
        for point, weight in self._bounds.points(batch):
            z = [x.numerator if x.denominator == 1 else residue(x, prime) for x in point]
            square = sum([x * x for x in z])
            for (constant, slopes), product in zip(self._forms, self._products, strict=True):
                factor = sum(map(mpz.__mul__, slopes, z), constant - square) % prime
                if weight == 1 and factor:
                    product.numerator = product.numerator * factor % prime
                else:
                    product.multiply([factor], [weight], prime)

    def values(self) -> list[int]:
        return [int(product.value(self.prime)) for product in self._products]
