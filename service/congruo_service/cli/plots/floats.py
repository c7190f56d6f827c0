"""Exact points as floats. A set far from zero is measured from one of its own points."""

from collections.abc import Iterable
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from congruo.errors import Code, Error, quote
from congruo.points import batch as batches
from congruo.points.batch import Batch
from congruo.points.numbers import Point
from congruo.protocol import driver
from congruo.protocol.driver import LocalSet
from congruo.protocol.outcomes import Outcome
from congruo.protocol.passes import Algorithm, Reading
from congruo.sketch.live import Kept, kept_entries, net

Array: TypeAlias = NDArray[np.float64]

# Up to here, a float keeps a coordinate to within a millionth.
_PLAIN_BITS = 32
# Beyond here, a square overflows a float.
_LARGEST_BITS = 480


class Offsets:
    """Turns one set's batches into offsets from `origin`, which is zero where that is enough."""

    def __init__(self, point_set: LocalSet) -> None:
        bits = point_set.sums.heights.magnitude_bits if point_set.dimension else 0
        if bits > _LARGEST_BITS:
            message = f"set {quote(point_set.name)} has coordinates too large to draw"
            raise Error(Code.LIMIT_EXCEEDED, message)
        self.dimension = point_set.dimension or 2
        self.origin: Point = (0,) * self.dimension
        self._wants_origin = bits > _PLAIN_BITS

    def of(self, batch: Batch) -> tuple[Array, Array]:
        """The points, and their weights."""
        if (
            not isinstance(batch, list)
            and not (self._wants_origin or any(self.origin))
            and (batch.total_weight, batch.has_deletes) == (len(batch), False)
        ):
            return np.frombuffer(batch.floats()).reshape(len(batch), -1), np.ones(len(batch))
        entries = batches.entries(batch)
        if self._wants_origin:
            self.origin, self._wants_origin = entries[0][0], False
        points: list[Point] = [entry[0] for entry in entries]
        if any(self.origin):
            points = [tuple(x - o for x, o in zip(p, self.origin, strict=True)) for p in points]
        return np.array(points, float), np.array([entry[1] for entry in entries], float)


class Cloud:
    """All the points of a set, gathered in one pass."""

    def __init__(self, point_set: LocalSet) -> None:
        self.name = point_set.name
        self.count = point_set.count
        self.offsets = Offsets(point_set)
        self.labels = [label for _, _, label in point_set.kept or ()]
        """Of each point, if the set is small enough for its sketch to keep them."""
        self._parts: list[tuple[Array, Array]] = []
        self._netted: Kept | None = {} if point_set.sketch.saw_deletes else None
        self.points: Array = np.empty((0, self.offsets.dimension))
        self.centroid: Array = np.zeros(self.offsets.dimension)

    def absorb(self, batch: Batch) -> None:
        if self._netted is None:
            self._parts.append(self.offsets.of(batch))
        else:
            for entry in batches.entries(batch):
                net(self._netted, entry)

    def finish(self) -> None:
        if self._netted:
            self._parts.append(self.offsets.of(kept_entries(self._netted)))
        if self._parts:
            self.points, weights = map(np.concatenate, zip(*self._parts, strict=True))
            self.centroid = weights @ self.points / weights.sum()
        self._parts, self._netted = [], None


def clouds(sets: Iterable[LocalSet]) -> list[Cloud]:
    found = [(each, Cloud(each)) for each in sets]
    read_once([Reading(each, cloud) for each, cloud in found])
    for _, cloud in found:
        cloud.finish()
    return [cloud for _, cloud in found]


def read_once(readings: list[Reading]) -> None:
    def one_pass() -> Algorithm[Outcome]:
        yield readings
        return Outcome()

    driver.run(one_pass())
