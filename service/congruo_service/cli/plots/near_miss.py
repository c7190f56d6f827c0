"""After an exact "no": might these be copies that were rounded on the way?

Moments mod p cannot say how near two sets are, so this takes real ones, in flat memory. Moving
each point by at most e changes a set's spread along each principal axis by at most e, and each of
its largest distances from the centroid by at most 2e. The largest such change estimates e.
"""

import math

import numpy as np

from congruo.points.batch import Batch
from congruo.protocol.driver import LocalSet, read_once
from congruo.protocol.floats import Spread, fits_floats, spreads
from congruo.protocol.passes import Reading
from congruo.tolerance.arrays import Floats

_FARTHEST = 1024
# Rounding is small beside the set, and beside the gaps between its points.
_OF_SIZE, _OF_SPACING = 0.01, 0.03
_FLOAT_NOISE = 1e-14
_LONG_NUMBER_BITS = 42


def tolerance_to_try(a: LocalSet, b: LocalSet) -> float | None:
    """A power of ten, or None if the sets are not near. Reads each set at most twice."""
    if a.count != b.count or a.count < 2 or not (fits_floats(a) and fits_floats(b)):
        return None
    both = spreads(a, b)
    size = both[0].size
    near = size * min(_OF_SIZE, _OF_SPACING / a.count ** (1 / a.dimension))
    noise = _FLOAT_NOISE * (size + max(np.abs(each.centroid).max() for each in both))
    # The root of a flat set's least variance is mostly the noise of floats.
    extents = [np.where(e > 1e-6 * size, e, 0) for e in map(_extents, both)]
    gap = float(np.abs(extents[0] - extents[1]).max())
    if not gap < near:
        return None
    if not (a.sketch.saw_deletes or b.sketch.saw_deletes):
        radii = _Farthest(both[0]), _Farthest(both[1])
        read_once([Reading(a, radii[0]), Reading(b, radii[1])])
        gap = max(gap, float(np.abs(radii[0].largest - radii[1].largest).max()))
    heights = a.sums.heights.merged(b.sums.heights)
    is_long = heights.magnitude_bits + heights.denominator_bits > _LONG_NUMBER_BITS
    # Short numbers that agree this well were not rounded: they differ in labels, or handedness.
    if gap >= near or (gap <= noise and not is_long):
        return None
    return float(f"1e{math.ceil(math.log10(max(8 * gap, 10 * noise, 1e-10 * size)))}")


def _extents(spread: Spread) -> Floats:
    """Along the principal axes."""
    return np.asarray(np.sqrt(np.linalg.eigvalsh(spread.covariance).clip(0)))


class _Farthest:
    """The largest distances from the centroid, in order."""

    def __init__(self, spread: Spread) -> None:
        self._spread = spread
        self.largest: Floats = np.zeros(0)

    def absorb(self, batch: Batch) -> None:
        columns, weights = self._spread.offsets.of(batch)
        radii = np.linalg.norm(np.column_stack(columns) - self._spread.centroid, axis=1)
        top = np.argsort(radii)[-_FARTHEST:]
        repeated = np.repeat(radii[top], np.asarray(weights)[top].clip(0, _FARTHEST).astype(int))
        self.largest = np.sort(np.concatenate([self.largest, repeated]))[-_FARTHEST:]
