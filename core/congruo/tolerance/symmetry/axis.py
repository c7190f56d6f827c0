"""Sets that infinitely many motions take onto themselves: those on one line, or at one spot.

Every turn about an axis is within T just when every point is within T/2 of the axis. Least squares
gives an axis, and Lawson's reweighting lowers its largest distance, as in `fit.py`.
"""

import math
from typing import NamedTuple

import numpy as np

from congruo.protocol import interrupt
from congruo.tolerance.arrays import Floats, Indexes, lengths
from congruo.tolerance.pair import Pair

_STEPS = 200


class Axis(NamedTuple):
    along: Floats
    heights: Floats
    """For each point, no less than its distance from the axis."""

    def reversal(self, matching: Indexes) -> float:
        """The residual of any motion that swaps the ends of the axis, under this matching."""
        sums = self.along + self.along[matching]
        offsets = sums - (sums.max() + sums.min()) / 2
        return float(np.hypot(offsets, self.heights + self.heights[matching]).max())


class Axes:
    def __init__(self, pair: Pair) -> None:
        """The pair holds one set twice."""
        self._pair = pair
        self.is_open = False
        """Whether an axis was neither found nor ruled out."""

    def line(self) -> Axis | None:
        return self._fitted(is_line=True) if self._pair.a.dimension == 3 else None

    def spot(self) -> Axis | None:
        """The one spot that all points are close to, as an axis of no length."""
        return self._fitted(is_line=False)

    def _fitted(self, is_line: bool) -> Axis | None:
        points, goal, slack = self._pair.a.points, self._pair.limit / 2, self._pair.slack
        weights = np.full(len(points), 1 / len(points))
        for step in range(_STEPS):
            interrupt.check()
            centred = points - weights @ points
            direction = np.linalg.eigh(centred.T * weights @ centred)[1][:, -1] * is_line
            along = centred @ direction
            heights = lengths(centred - along[:, None] * direction)
            if not step and heights.max() <= slack and self._is_exact(is_line):
                return Axis(along, np.zeros(len(points)))
            if heights.max() + slack <= goal:
                return Axis(along, heights + slack)
            if math.sqrt(weights @ heights**2) > goal + slack or not goal:
                return None
            weights *= heights + slack
            weights /= weights.sum()
        self.is_open = True
        return None

    def _is_exact(self, is_line: bool) -> bool:
        cloud = self._pair.a
        offsets = cloud.exact(np.arange(len(cloud)))
        offsets = offsets - offsets[0]
        if is_line:
            offsets = np.cross(offsets, max(offsets, key=any))
        return not offsets.any()
