"""Passes that measure a set in floats, for hints and pictures. No verdict rests on them.

They do without NumPy, whose import takes longer than most exact comparisons.
"""

import math
from array import array
from collections.abc import Sequence
from itertools import combinations_with_replacement, repeat
from operator import mul, sub
from weakref import WeakKeyDictionary

from congruo.points import batch as batches
from congruo.points.batch import Batch
from congruo.points.numbers import Point
from congruo.protocol import driver
from congruo.protocol.driver import LocalSet
from congruo.protocol.passes import Reading

# Up to here, a float keeps a coordinate to within a millionth.
_PLAIN_BITS = 32
# Beyond here, a square overflows a float.
_LARGEST_BITS = 480


def fits_floats(point_set: LocalSet) -> bool:
    return _magnitude_bits(point_set) <= _LARGEST_BITS


class Offsets:
    """Turns a set's batches into offsets from `origin`: zero, or a point of a set far from it."""

    def __init__(self, point_set: LocalSet) -> None:
        self.origin: Point = (0,) * point_set.dimension
        self._wants_origin = _magnitude_bits(point_set) > _PLAIN_BITS

    def of(self, batch: Batch) -> tuple[list[Sequence[float]], Sequence[float]]:
        """A column for each axis, and the weights."""
        if (
            not isinstance(batch, list)
            and not (self._wants_origin or any(self.origin))
            and (batch.total_weight, batch.has_deletes) == (len(batch), False)
        ):
            flat, step = array("d", batch.floats()), batch.dimension
            return [flat[axis::step] for axis in range(step)], array("d", [1]) * len(batch)
        points, weights, _ = zip(*batches.entries(batch), strict=True)
        if self._wants_origin:
            self.origin, self._wants_origin = points[0], False
        axes = zip(zip(*points, strict=True), self.origin, strict=True)
        columns = (map(sub, column, repeat(x)) if x else column for column, x in axes)
        return [array("d", map(float, column)) for column in columns], array("d", weights)


class Spread:
    """Sums of the points and of their products, about the first point so that little cancels."""

    def __init__(self, point_set: LocalSet) -> None:
        self.offsets = Offsets(point_set)
        self.count = point_set.count
        self._axes = range(point_set.dimension)
        self._first: list[float] = []
        self._sums = [0.0] * point_set.dimension
        self._products = dict.fromkeys(combinations_with_replacement(self._axes, 2), 0.0)

    def absorb(self, batch: Batch) -> None:
        columns, weights = self.offsets.of(batch)
        self._first = self._first or [column[0] for column in columns]
        columns = [list(map(sub, c, repeat(x))) for c, x in zip(columns, self._first, strict=True)]
        weighted = [list(map(mul, column, weights)) for column in columns]
        self._sums = [so_far + sum(new) for so_far, new in zip(self._sums, weighted, strict=True)]
        for i, j in self._products:
            self._products[i, j] += sum(map(mul, weighted[i], columns[j]))

    @property
    def centroid(self) -> list[float]:
        """The centroid's offset from `offsets.origin`."""
        return [x + total / self.count for x, total in zip(self._first, self._sums, strict=True)]

    @property
    def covariance(self) -> list[list[float]]:
        means = [total / self.count for total in self._sums]
        return [
            [
                self._products[min(i, j), max(i, j)] / self.count - means[i] * means[j]
                for j in self._axes
            ]
            for i in self._axes
        ]

    @property
    def size(self) -> float:
        """The root mean square of the distances from the centroid."""
        return math.sqrt(max(0, sum(row[i] for i, row in enumerate(self.covariance))))


_spreads: WeakKeyDictionary[LocalSet, Spread] = WeakKeyDictionary()


def spreads(*sets: LocalSet) -> list[Spread]:
    """For sets that fit floats and are not empty. Each is read once, however many hints ask."""
    new = {each: Spread(each) for each in sets if each not in _spreads}
    driver.read_once([Reading(each, spread) for each, spread in new.items()])
    _spreads.update(new)
    return [_spreads[each] for each in sets]


def _magnitude_bits(point_set: LocalSet) -> int:
    return point_set.sums.heights.magnitude_bits if point_set.dimension else 0
