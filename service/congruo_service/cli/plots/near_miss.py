"""After an exact "no": might these be copies that were rounded on the way?

Moments mod p cannot say how near two sets are, so this takes real ones, in flat memory. Moving
each point by at most e changes a set's spread along each principal axis by at most e, and each of
its largest distances from the centroid by at most 2e. The largest such change estimates e.
"""

import math

import numpy as np

from congruo.errors import Code, Error
from congruo.points.batch import Batch
from congruo.protocol.driver import LocalSet
from congruo.protocol.passes import Reading
from congruo_service.cli.plots.floats import Array, Offsets, read_once

_FARTHEST = 1024
# Rounding is small beside the set, and beside the gaps between its points.
_OF_SIZE, _OF_SPACING = 0.01, 0.03
_FLOAT_NOISE = 1e-14
_LONG_NUMBER_BITS = 42


def tolerance_to_try(a: LocalSet, b: LocalSet) -> float | None:
    """A power of ten, or None if the sets are not near. Reads each set at most twice."""
    if a.count != b.count or a.count < 2:
        return None
    try:
        spreads = _Spread(a), _Spread(b)
    except Error as error:
        if error.code is Code.LIMIT_EXCEEDED:
            return None
        raise
    read_once([Reading(a, spreads[0]), Reading(b, spreads[1])])
    size = float(np.linalg.norm(spreads[0].extents()))
    near = size * min(_OF_SIZE, _OF_SPACING / a.count ** (1 / a.dimension))
    noise = _FLOAT_NOISE * (size + max(np.abs(each.centroid).max() for each in spreads))
    # The root of a flat set's least variance is mostly the noise of floats.
    extents = [np.where(e > 1e-6 * size, e, 0) for e in (each.extents() for each in spreads)]
    gap = float(np.abs(extents[0] - extents[1]).max())
    if not gap < near:
        return None
    if not (a.sketch.saw_deletes or b.sketch.saw_deletes):
        radii = _Farthest(spreads[0]), _Farthest(spreads[1])
        read_once([Reading(a, radii[0]), Reading(b, radii[1])])
        gap = max(gap, float(np.abs(radii[0].largest - radii[1].largest).max()))
    heights = a.sums.heights.merged(b.sums.heights)
    is_long = heights.magnitude_bits + heights.denominator_bits > _LONG_NUMBER_BITS
    # Short numbers that agree this well were not rounded: they differ in labels, or handedness.
    if gap >= near or (gap <= noise and not is_long):
        return None
    return float(f"1e{math.ceil(math.log10(max(8 * gap, 10 * noise, 1e-10 * size)))}")


class _Spread:
    """Sums of the points and of their products, about the first point so that little cancels."""

    def __init__(self, point_set: LocalSet) -> None:
        self.offsets = Offsets(point_set)
        self._count = point_set.count
        self._first: Array = np.zeros(0)
        self._sum = np.zeros(point_set.dimension)
        self._products = np.zeros((point_set.dimension, point_set.dimension))

    def absorb(self, batch: Batch) -> None:
        points, weights = self.offsets.of(batch)
        if not len(self._first):
            self._first = points[0].copy()
        points = points - self._first
        self._sum += weights @ points
        self._products += (points.T * weights) @ points

    @property
    def centroid(self) -> Array:
        return self._first + self._sum / self._count

    def extents(self) -> Array:
        mean = self._sum / self._count
        variances = np.linalg.eigvalsh(self._products / self._count - np.outer(mean, mean))
        return np.asarray(np.sqrt(variances.clip(0)))


class _Farthest:
    """The largest distances from the centroid, in order."""

    def __init__(self, spread: _Spread) -> None:
        self._spread = spread
        self.largest: Array = np.zeros(0)

    def absorb(self, batch: Batch) -> None:
        points, weights = self._spread.offsets.of(batch)
        radii = np.linalg.norm(points - self._spread.centroid, axis=1)
        top = np.argsort(radii)[-_FARTHEST:]
        repeated = np.repeat(radii[top], weights[top].clip(0, _FARTHEST).astype(int))
        self.largest = np.sort(np.concatenate([self.largest, repeated]))[-_FARTHEST:]
