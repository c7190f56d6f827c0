"""A lower bound on the residual, from each point's nearest neighbours.

If partners are within w, no distance changes by more than 2w. So a point's radius, and its
distances to its first, second and further neighbours, are within 2w of its partner's. A point that
is unlike every point of the other set then rules out all rotations at once, however many a round
shape has. Mirror images have the same distances, so it rules those out too.
"""

import numpy as np
import scipy

from congruo.protocol import interrupt
from congruo.tolerance.arrays import CHUNK, Floats, equal_runs
from congruo.tolerance.pair import Pair
from congruo.tolerance.sites import FAR, Sites

_STEPS_IN_TOLERANCE = 64
_ROUNDING_STEPS = 2


class Neighbourhoods:
    """For sets with the same labels. It costs a few matches, so it is worked out only if asked."""

    def __init__(self, pair: Pair) -> None:
        self._pair = pair
        self._is_measured = False
        self.floor = 0.0
        """No motion comes closer than this, by what has been measured so far."""

    def measure(self) -> float:
        if not self._is_measured:
            pair, self._is_measured = self._pair, True
            # In steps, the many equal neighbourhoods of a round shape become one.
            step = pair.limit / _STEPS_IN_TOLERANCE + pair.slack
            ours, theirs = _distinct(pair.a.sites, step), _distinct(pair.b.sites, step)
            gap = max(_widest_gap(ours, theirs), _widest_gap(theirs, ours))
            self.floor = max(0.0, (gap - _ROUNDING_STEPS) * step / 2 - pair.slack)
        return self.floor


def _distinct(sites: Sites, step: float) -> Floats:
    rows = np.rint(np.column_stack([sites.radii, sites.profiles, sites.kinds * FAR]) / step)
    order, starts = equal_runs(rows)
    distinct: Floats = rows[order[starts]]
    return distinct


def _widest_gap(ours: Floats, theirs: Floats) -> float:
    """How far one of ours is from all of theirs: the farthest, or any that is far enough."""
    tree, widest = scipy.spatial.cKDTree(theirs), 0.0
    for start in range(0, len(ours), CHUNK):
        interrupt.check()
        some = ours[start : start + CHUNK]
        gaps = tree.query(some, p=np.inf, distance_upper_bound=3 * _STEPS_IN_TOLERANCE)[0]
        if np.isinf(gaps.max()):
            return float(tree.query(some[gaps.argmax()], p=np.inf)[0])
        widest = max(widest, float(gaps.max()))
    return widest
