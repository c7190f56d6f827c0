"""ℓ0-samplers: each returns one of the points that survive a stream with deletes, uniformly.

A point is packed into one number x. A hash sends it to level j with chance 2^−(j+1), and each
level keeps Σ w, Σ w·x and Σ w·h(x) mod a prime. These are linear, so a delete undoes an insert
exactly. Where one point is alone in a level, it is Σ w·x / Σ w, and h confirms that.

The deepest level in use holds a single point with a chance of about 2/3 or more. Points differ only
by their hashes, so each is as likely as any other, whatever its weight.
"""

from hashlib import shake_256
from typing import NamedTuple

from gmpy2 import invert, mpq, mpz

from congruo.paper.primes import sample_prime
from congruo.paper.scope import Bounds, Vector
from congruo.points.batch import Batch

SUCCESS = 0.66
"""A lower bound on the chance that a sampler returns a point, if any survives."""

_DIMENSION = 2
_SPARE_LEVELS = 4
_CHECK_BITS = 32


class Sample(NamedTuple):
    point: Vector
    weight: int


class L0Samplers:
    """`copies` independent samplers of one stream, which leaves at most `bounds.count` points."""

    def __init__(self, key: bytes, bounds: Bounds, copies: int) -> None:
        self._key = key
        self._bounds = bounds
        self._depth = bounds.count_bits + _SPARE_LEVELS
        self._field_bits = bounds.precision_bits + 2
        bits = max(
            2 * _DIMENSION * self._field_bits,
            bounds.count_bits + bounds.delta_bits + _CHECK_BITS,
        )
        self.prime = sample_prime(key, bits, spread=2, modulus=4)
        self._levels = [[[mpz(0)] * 3 for _ in range(self._depth + 1)] for _ in range(copies)]

    def absorb(self, batch: Batch) -> None:
        prime, depth = self.prime, self._depth
        mask = (1 << depth) - 1
        for point, weight in self._bounds.points(batch):
            packed = self._packed(point)
            check, coins = self._hashes(packed)
            weighted, checked = weight * packed, weight * check
            for levels in self._levels:
                cell = levels[depth - (coins & mask).bit_length()]
                coins >>= depth
                cell[0] = (cell[0] + weight) % prime
                cell[1] = (cell[1] + weighted) % prime
                cell[2] = (cell[2] + checked) % prime

    def samples(self) -> list[Sample | None]:
        """Each sampler's point with its net weight, or None where it failed."""
        return [
            next(filter(None, map(self._alone_in, reversed(levels))), None)
            for levels in self._levels
        ]

    def _alone_in(self, cell: list[mpz]) -> Sample | None:
        prime, (weight, weighted, checked) = self.prime, cell
        if not weight:
            return None
        packed = weighted * invert(weight, prime) % prime
        if weight * self._hashes(packed)[0] % prime != checked:
            return None
        return Sample(self._unpacked(packed), int(weight if 2 * weight < prime else weight - prime))

    def _hashes(self, packed: mpz) -> tuple[mpz, int]:
        """h(x), and `depth` coins for each sampler."""
        check_bytes = self.prime.bit_length() // 8 + 16
        coin_bytes = len(self._levels) * self._depth // 8 + 1
        message = self._key + b"paper.l0.%x" % int(packed)
        digest = shake_256(message).digest(check_bytes + coin_bytes)
        check, coins = digest[:check_bytes], digest[check_bytes:]
        return int.from_bytes(check, "little") % self.prime, int.from_bytes(coins, "little")

    def _packed(self, point: Vector) -> mpz:
        bits, packed = self._field_bits, mpz(0)
        for x in reversed(point):
            packed = (packed << bits | x.denominator) << bits | x.numerator + (1 << bits - 1)
        return packed

    def _unpacked(self, packed: mpz) -> Vector:
        bits = self._field_bits
        fields = [packed >> bits * i & (1 << bits) - 1 for i in range(2 * _DIMENSION)]
        pairs = zip(fields[::2], fields[1::2], strict=True)
        return tuple(mpq(top - (1 << bits - 1), bottom) for top, bottom in pairs)
