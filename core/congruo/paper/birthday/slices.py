"""Passes 3 to 5, which find the second and third reference points.

The second is sampled from a sphere about the first, and gives an axis. The points off that axis
fall into slices, each a circle about it. Few slices can be dense, so counting the first n^(1/3)
finds a sparse one, of at most n^(2/3) points; and a sample of that one needs only n^(1/3).
"""

from typing import TypeAlias

from gmpy2 import iroot, mpq

from congruo.paper.birthday.oracle import Oracle
from congruo.paper.birthday.vectors import dot, minus
from congruo.paper.least import Least
from congruo.paper.scope import Bounds, Vector
from congruo.points.batch import Batch

Slice: TypeAlias = tuple[mpq, mpq, bool]
"""The sphere's squared radius, the distance along the axis, and whether that is backwards."""

_ALWAYS_SPARSE = 64


class SphereSample:
    def __init__(self, centre: Vector, radius: mpq, oracle: Oracle, bounds: Bounds) -> None:
        self.oracle = oracle
        self._centre = centre
        self._radius = radius
        self._bounds = bounds

    def absorb(self, batch: Batch) -> None:
        for point, _ in self._bounds.points(batch):
            offset = minus(point, self._centre)
            if dot(offset, offset) == self._radius:
                self.oracle.offer(point)


class SliceCounts:
    """For each second point, the weights of its first slices."""

    def __init__(self, centre: Vector, seconds: list[Vector], bounds: Bounds) -> None:
        self.centre = centre
        self.axes = [minus(second, centre) for second in seconds]
        self._bounds = bounds
        self._sparse = max(int(iroot(bounds.count**2, 3)[0]), _ALWAYS_SPARSE)
        most_dense = bounds.count // (self._sparse + 1)
        self._counts: list[Least[int]] = [Least(most_dense + 1) for _ in seconds]

    def absorb(self, batch: Batch) -> None:
        length = dot(self.axes[0], self.axes[0])
        for point, weight in self._bounds.points(batch):
            offset = minus(point, self.centre)
            radius = dot(offset, offset)
            on_axis = radius * length
            for axis, counts in zip(self.axes, self._counts, strict=True):
                height = dot(offset, axis)
                if height * height != on_axis:
                    place = counts.offer((radius, abs(height), height < 0), 0)
                    if place is not None:
                        counts.values[place] += weight

    def chosen(self) -> list[tuple[Slice, int] | None]:
        """For each axis, its first sparse slice with its weight; None if the set is on that axis.

        Where none is sparse the text drops the axis, and may so drop them all. Here it gets its
        first slice, with a sample to match. Either that happens on one line only, or the slices of
        two such axes cross in so few points that each is dense by repeats alone.
        """
        return [
            min(
                zip(counts.keys, counts.values, strict=True),
                key=lambda each: each[1] > self._sparse,
                default=None,
            )
            for counts in self._counts
        ]


class SliceSamples:
    def __init__(self, counts: SliceCounts, key: bytes, name: str, bounds: Bounds) -> None:
        self.centre = counts.centre
        self.lines: list[Vector] = []
        """The axes that hold the whole set."""
        self.samples: list[tuple[Vector, mpq, mpq, Oracle]] = []
        """Each other axis, with its slice's squared radius, height and sample."""
        self._bounds = bounds
        for axis, chosen in zip(counts.axes, counts.chosen(), strict=True):
            if chosen is None:
                self.lines.append(axis)
            else:
                (radius, distance, is_backwards), weight = chosen
                height = -distance if is_backwards else distance
                self.samples.append((axis, radius, height, Oracle(key, name, weight)))

    def absorb(self, batch: Batch) -> None:
        for point, _ in self._bounds.points(batch):
            offset = minus(point, self.centre)
            square = dot(offset, offset)
            for axis, radius, height, oracle in self.samples:
                if square == radius and dot(offset, axis) == height:
                    oracle.offer(point)
