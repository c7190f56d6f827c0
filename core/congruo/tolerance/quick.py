"""A first try for a small pair, with none of the search's trees and bounds. It can only say "yes".

A far point, and in 3D a second far from its axis, go to the first few partners that fit. Each point
then takes its nearest, and the fit is proved like any other.
"""

from collections.abc import Iterator
from itertools import islice

import numpy as np

from congruo.protocol.outcomes import Verdict
from congruo.tolerance.arrays import Floats, Indexes, Rational, lengths
from congruo.tolerance.budget import Budget
from congruo.tolerance.cloud import Cloud
from congruo.tolerance.decide import decide, yes
from congruo.tolerance.fit import least_squares
from congruo.tolerance.pair import Pair
from congruo.tolerance.proof import Match, Prover

MOST_POINTS = 128

_MOST_TRIES = 6
_AMPLE_WORK = 10**9


def decide_quickly(a: Cloud, b: Cloud, tolerance: Rational, reflect: bool) -> Verdict:
    """As `decide`, which settles whatever the first try does not."""
    is_worth_a_try = len(a) <= MOST_POINTS and a.census == b.census
    if is_worth_a_try and (match := quick_match(Pair.of(a, b, tolerance))):
        return yes(match, reflected=False)
    return decide(a, b, tolerance, reflect)[0]


def quick_match(pair: Pair) -> Match | None:
    """A proper motion, for two small sets with the same labels. None proves nothing."""
    a, b = pair.a, pair.b
    for ours, theirs in islice(_anchors(pair), _MOST_TRIES):
        turn = _frame(a.points[ours]).T @ _frame(b.points[theirs])
        matching = _nearest(a.points @ turn, a, b)
        fit, _ = least_squares(a.points, b.points[matching])
        # A close call is left to the search, which finds a better fit.
        if fit.largest <= pair.limit / 4 and (b.kinds[matching] == a.kinds).all():
            return Prover(pair, matching, Budget(_AMPLE_WORK, 1, lambda: 0)).match(fit)
    return None


def _anchors(pair: Pair) -> Iterator[tuple[list[int], list[int]]]:
    """Points of A that fix a frame, with each choice of their partners."""
    a, b, reach = pair.a, pair.b, pair.limit / 2 + pair.slack

    def partners(row: int) -> Indexes:
        return np.flatnonzero((np.abs(b.radii - a.radii[row]) <= reach) & (b.kinds == a.kinds[row]))

    first, least = int(a.radii.argmax()), 16 * (reach + a.radius * 2.0**-20)
    if a.radius <= least:
        return
    if a.dimension == 2:
        yield from (([first], [each]) for each in partners(first).tolist())
        return
    axis = a.points[first] / a.radius
    heights = lengths(a.points - np.outer(a.points @ axis, axis))
    if heights[second := int(heights.argmax())] <= least:
        return
    seconds, apart = partners(second), lengths(a.points[first] - a.points[second])
    for each in partners(first).tolist():
        fits = np.abs(lengths(b.points[seconds] - b.points[each]) - apart) <= reach
        yield from (([first, second], [each, other]) for other in seconds[fits].tolist())


def _frame(anchors: Floats) -> Floats:
    """Right-handed unit vectors, as rows."""
    along = anchors[0] / lengths(anchors[0])
    if len(anchors) == 1:
        return np.array([along, [-along[1], along[0]]])
    across = anchors[1] - (anchors[1] @ along) * along
    (x, y, z), (u, v, w) = along.tolist(), (across / (lengths(across) or 1)).tolist()
    return np.array([[x, y, z], [u, v, w], [y * w - z * v, z * u - x * w, x * v - y * u]])


def _nearest(moved: Floats, a: Cloud, b: Cloud) -> Indexes:
    """Always a permutation. It is right if B's repeats are side by side, as in a sorted set."""
    gaps = lengths(moved[:, None] - b.points)
    if len(a.labels) > 1:
        gaps[a.kinds[:, None] != b.kinds] = np.inf
    matching = np.empty(len(a), dtype=np.intp)
    matching[gaps.argmin(axis=1).argsort(kind="stable")] = np.arange(len(a))
    return matching
