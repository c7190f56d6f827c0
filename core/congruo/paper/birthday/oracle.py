"""The sampling oracle: draws distinct points from a stream, uniformly and without replacement.

The text builds it from ℓ0-samplers. Without deletes the point of least hash is an ℓ0-sample, and
the m least are m distinct ones. This oracle never fails, and knows when it has every point.

Two independent samples of m from N points miss each other with a chance of at most e^(−m²/N).
"""

import math
from hashlib import blake2b

from congruo.paper.least import Least
from congruo.paper.scope import Vector

MISS = math.exp(-4)
"""A bound on the chance that the samples of two matched shells share no matched point."""

_LEAST_SIZE = 64


def sample_size(population: int) -> int:
    return max(_LEAST_SIZE, math.isqrt(4 * population) + 1)


class Oracle:
    """Samples of different `name`s are independent."""

    __slots__ = ("_key", "_least", "_name")

    def __init__(self, key: bytes, name: str, population: int) -> None:
        self._key = key
        self._name = name
        self._least: Least[None] = Least(sample_size(population))

    def offer(self, point: Vector) -> None:
        message = " ".join([self._name, *(x.digits(16) for x in point)]).encode()
        rank = blake2b(message, key=self._key, digest_size=8, person=b"congruo.sample").digest()
        self._least.offer((rank, point), None)

    @property
    def is_whole(self) -> bool:
        return not self._least.dropped

    @property
    def points(self) -> list[Vector]:
        return [point for _, point in self._least.keys]
