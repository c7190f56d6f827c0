"""The prime field that points are mapped into, and the random values drawn in it.

All that is stored or signed comes from one seed, by BLAKE2b:

    key          = BLAKE2b-256(seed, person="congruo.seed")
    draw(name)   = keyed BLAKE2b-512 of name ‖ 0x00 ‖ block, for blocks 0, 1, …, little-endian
    seed id      = the low 32 bits of draw("id")
    p            = the first of p₀, p₀ + 8, … with p and (p + 1)/4 prime, where p₀ is the low 124
                   bits of draw("prime"), with bit 125 set and the last three bits 011
    r₁ r₂ r₃, s  = draw("probe.1") … draw("probe.3"), draw("scalar"), mod p
    h(label)     = keyed BLAKE2b-256 of the label, little-endian, mod p

With p ≡ 3 (mod 8), F_p[i] is a field, and its rotations form a group of order 4q, q = (p + 1)/4.
"""

import os
from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from hashlib import blake2b
from itertools import count
from math import gcd, prod
from typing import TYPE_CHECKING

from congruo import native
from congruo.points.numbers import Number, Point

if TYPE_CHECKING:
    from congruo import _kernel

DEFAULT_SEED = "congruo"
BASE_BITS = 126

_SMALL_PRIMES = [n for n in range(2, 200) if all(n % k for k in range(2, min(n, 15)))]
_PRIMORIAL = prod(_SMALL_PRIMES)

# 2^bits − offset is a prime ≡ 3 (mod 8). Any such prime will do, since the randomness comes from
# the probe. They are fixed because a search would take minutes at the longer sizes.
WIDE_PRIME_OFFSETS = {
    256: 5325,
    512: 3669,
    1024: 18813,
    2048: 125925,
    4096: 155853,
    8192: 51453,
    16384: 294813,
}


@dataclass(frozen=True, eq=False)
class Field:
    """F_p with its probe r, its scalar s and its label hash h."""

    prime: int
    key: bytes = field(repr=False)

    @property
    def is_base(self) -> bool:
        return self.prime.bit_length() == BASE_BITS

    @cached_property
    def seed_id(self) -> bytes:
        return draw(self.key, "id", 32).to_bytes(4, "little")

    @cached_property
    def probe(self) -> tuple[int, ...]:
        return tuple(self.element(f"probe.{axis}") for axis in (1, 2, 3))

    @cached_property
    def scalar(self) -> int:
        return self.element("scalar")

    @cached_property
    def kernel(self) -> "_kernel.Field":
        """This field for the kernel, which takes the base prime only."""
        return native.kernel.Field(self.prime, self.probe, self.scalar, self.key, self.seed_id)

    def element(self, name: str) -> int:
        """A uniform element that depends on the seed and the name alone."""
        return draw(self.key, name, self.prime.bit_length() + 128) % self.prime

    def label_hash(self, label: str | None) -> int:
        if label is None:
            return 0
        digest = blake2b(label.encode(), key=self.key, digest_size=32).digest()
        return int.from_bytes(digest, "little") % self.prime

    def residue(self, number: Number) -> int:
        """The number mod p. Raises `ValueError` if p divides its denominator."""
        if isinstance(number, int):
            return number % self.prime
        numerator, denominator = number.as_integer_ratio()
        return numerator * _inverse(denominator, self.prime) % self.prime

    def residues(self, point: Point) -> tuple[int, ...] | None:
        """The point mod p, or None if p divides a denominator."""
        try:
            return tuple(map(self.residue, point))
        except ValueError:
            return None

    def fresh(self) -> "Field":
        """The same prime, with a probe, a scalar and a label hash that nobody could foresee."""
        return Field(self.prime, fresh_key())

    def wider(self, least_bits: int = 0) -> "Field | None":
        """A field with a longer prime: of `least_bits` or more if possible. None past the last."""
        sizes = [bits for bits in WIDE_PRIME_OFFSETS if bits > self.prime.bit_length()]
        if not sizes:
            return None
        bits = next((bits for bits in sizes if bits >= least_bits), sizes[-1])
        return Field(2**bits - WIDE_PRIME_OFFSETS[bits], self.key)


@lru_cache(maxsize=16)
def base_field(seed: str = DEFAULT_SEED) -> Field:
    """The field of sketches and signatures under this seed."""
    key = blake2b(seed.encode(), digest_size=32, person=b"congruo.seed").digest()
    start = (draw(key, "prime", BASE_BITS - 2) | 1 << (BASE_BITS - 1)) & ~7 | 3
    return Field(next(p for p in count(start, 8) if _are_prime(p, (p + 1) // 4)), key)


def fresh_key() -> bytes:
    """For the draws that a "yes" rests on. It must be made after the input, and never shown."""
    return os.urandom(32)


def draw(key: bytes, name: str, bits: int) -> int:
    """A pseudo-random number of `bits` bits, which depends only on the key and the name."""
    blocks = (
        blake2b(name.encode() + b"\0" + block.to_bytes(4, "little"), key=key).digest()
        for block in range(-(-bits // 512))
    )
    return int.from_bytes(b"".join(blocks), "little") & ((1 << bits) - 1)


def _are_prime(*numbers: int) -> bool:
    """Miller and Rabin's test. Loading a library for it would take longer than the whole search."""
    return gcd(prod(numbers), _PRIMORIAL) == 1 and all(
        _is_strong_probable_prime(number, base) for base in _SMALL_PRIMES for number in numbers
    )


def _is_strong_probable_prime(number: int, base: int) -> bool:
    twos = ((number - 1) & (1 - number)).bit_length() - 1
    root = pow(base, (number - 1) >> twos, number)
    return root == 1 or any(pow(root, 1 << k, number) == number - 1 for k in range(twos))


@lru_cache(maxsize=4096)
def _inverse(denominator: int, prime: int) -> int:
    return pow(denominator, -1, prime)
