"""Finds the stored sets that may lie within T of a given one at some scale.

Sets are indexed at a spread of 1, the spread being the root mean square of the radii. Let B have
the spread b and the radius R. If sA is within T of B, then A at the spread b is within T + T·R′/b′
of it, where R′ ≤ R + 2T and b′ ≥ b − T are those of sA. Over b, that is the tolerance at a spread
of 1. It differs from set to set, so there is an index for each power of two that is asked for.
"""

import math
from collections import defaultdict
from collections.abc import Hashable

from gmpy2 import mpq

from congruo.tolerance.arrays import Rational, exactly
from congruo.tolerance.cloud import Cloud
from congruo.tolerance.variants import Index, Indexed

_FINEST = 2.0**-26


class Sized:
    """A cloud at a spread of 1."""

    def __init__(self, cloud: Cloud, tolerance: Rational) -> None:
        self.cloud = cloud
        self.measured: list[float] | None = None
        """What `lengths_of_each` gives for the cloud, if the caller has it."""
        root = math.sqrt(len(cloud))
        within = 2 * root if tolerance else 0.0
        if cloud.radius:
            spread = math.sqrt(cloud.radii @ cloud.radii) / root
            self.cloud = cloud.resized(1 / (exactly(spread) * cloud.unit))
            share = float(min(tolerance / cloud.unit, exactly(spread))) / spread
            if share < 1 / 2:
                within = share * (1 + min(root, (cloud.radius / spread + 2 * share) / (1 - share)))
        self.level = math.ceil(math.log2(within + _FINEST))
        self._indexed: dict[int, Indexed] = {}

    def at(self, level: int) -> Indexed:
        if level not in self._indexed:
            self._indexed[level] = Indexed(self.cloud, mpq(2) ** level, self.measured)
        return self._indexed[level]


class SizedIndex:
    def __init__(self) -> None:
        self._count = 0
        self._sets: dict[Hashable, list[tuple[int, Sized]]] = defaultdict(list)
        self._indexes: dict[tuple[Hashable, int], Index] = defaultdict(Index)
        self._added: dict[tuple[Hashable, int], int] = {}

    def add(self, each: Sized) -> None:
        """Sets are numbered from 0, as they are added."""
        self._sets[each.cloud.points.shape].append((self._count, each))
        self._count += 1

    def candidates(self, each: Sized) -> list[int]:
        """In order, every set that at some scale is within this one's tolerance of it."""
        shape = each.cloud.points.shape
        if not (alike := self._sets[shape]):
            return []
        key = shape, each.level
        index = self._indexes[key]
        for _, stored in alike[self._added.get(key, 0) :]:
            index.add(stored.at(each.level))
        self._added[key] = len(alike)
        return [alike[place][0] for place in index.candidates(each.at(each.level))]
