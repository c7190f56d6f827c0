"""Points that lie too close for a motion to say which of them goes where.

Join the points that a chain of steps up to s connects, for the least s at which steps up to s + 2T
would join no more. A motion within T changes no distance by more than 2T, so it takes clumps onto
clumps, and their centroids to within T of centroids. Those propose the motions, and each is then
proved on the points themselves.
"""

import math
from collections import Counter

import numpy as np
from gmpy2 import mpq

from congruo.errors import Code, Error
from congruo.protocol import interrupt
from congruo.tolerance import matching as matchings
from congruo.tolerance.arrays import Indexes, Rationals, equal_runs, lengths
from congruo.tolerance.budget import Budget, Exhausted
from congruo.tolerance.cloud import Cloud
from congruo.tolerance.decide import work_for
from congruo.tolerance.fit import Fit, least_largest
from congruo.tolerance.meshes import partners, welding
from congruo.tolerance.net_points import PointArray
from congruo.tolerance.pair import Pair
from congruo.tolerance.proof import Guess, Match, prove
from congruo.tolerance.symmetry.axis import Axes

_MOST_WIDENINGS = 64
_MOST_POWERS = 6


class Clumps:
    def __init__(self, pair: Pair, is_mesh: bool, numbers: Indexes | None) -> None:
        """The pair holds one set twice. `numbers` gives each row's clump, if any has several."""
        self._pairs = pair, pair.in_hand(reflected=True)
        self._is_mesh = is_mesh and bool(pair.tolerance)
        self.centroids = pair
        """The pair, with one point for each clump."""
        self.is_open = False
        """Whether some motion of the centroids was neither proved nor ruled out."""
        if numbers is None:
            return
        cloud, self._clumps = pair.a, numbers
        self._members, self._starts = equal_runs(self._clumps[:, None])
        sizes = np.diff(self._starts, append=len(cloud))
        self._exact = cloud.exact(np.arange(len(cloud)))
        sums = np.add.reduceat(self._exact[self._members], self._starts)
        means = sums / sizes[:, None].astype(object)
        offsets = self._exact - means[self._clumps]
        self._are_repeats = not offsets.any()
        kinds = cloud.kinds[self._members[self._starts]]
        tolerance = pair.tolerance
        if self._is_mesh:
            # Shared partners may move a clump's centroid by as much as the clump is wide.
            width = float(lengths((offsets / cloud.unit).astype(np.float64)).max())
            tolerance += mpq(width + pair.slack) * cloud.unit
            self._are_repeats = False
        else:
            kinds = np.unique(kinds * len(cloud) + sizes, return_inverse=True)[1]
        merged = _cloud(means, kinds)
        self.centroids = Pair.of(merged, merged, tolerance)

    def confirmed(self, match: Match, reflected: bool) -> Match | None:
        """A match of the points, from one of the centroids."""
        if self.centroids is self._pairs[0]:
            return match
        pair = self._pairs[reflected]
        if self._are_repeats:
            return match._replace(matching=self._in_order(match.matching))
        if not pair.tolerance:
            return self._exactly(match, pair)
        fit = pair.in_floats(match.rotation, match.translation)
        budget = Budget(work_for(len(pair.a)))
        try:
            found = (partners.proved if self._is_mesh else _one_to_one)(pair, fit, budget)
        except Exhausted:
            found = None
        self.is_open |= found is None
        return found

    def _in_order(self, images: Indexes) -> Indexes:
        """Each clump's first point goes to its image's first, and so on."""
        clumps = self._clumps[self._members]
        ranks = np.arange(len(clumps)) - self._starts[clumps]
        matching = np.empty_like(clumps)
        matching[self._members] = self._members[self._starts[images[clumps]] + ranks]
        return matching

    def _exactly(self, match: Match, pair: Pair) -> Match | None:
        """Here the points of a clump differ by less than floats can show."""
        interrupt.check()
        moved = pair.a.exact(np.arange(len(pair.a))) @ match.rotation.T + match.translation
        ours, theirs = (Counter(zip(pair.a.kinds, *x.T, strict=True)) for x in (moved, self._exact))
        return match._replace(matching=self._in_order(match.matching)) if ours == theirs else None


def clumps_of(pair: Pair, is_mesh: bool, is_line: bool) -> Clumps | None:
    """None if the clumps leave too little of the set to say which point goes where."""
    sites = pair.a.sites
    if not sites.has_repeats and sites.separation > 2 * (pair.limit + pair.slack):
        return Clumps(pair, is_mesh, None)
    if (numbers := _numbers(pair)) is None:
        return None
    clumps = Clumps(pair, is_mesh, numbers)
    coarse = Axes(clumps.centroids)
    return None if coarse.spot() or (not is_line and coarse.line()) else clumps


def too_crowded(pair: Pair, is_mesh: bool) -> Error:
    """Advises a power of ten that would do, or else a tolerance that separates all points."""
    advice = f"below {pair.spell(pair.a.sites.separation / 2)}"
    largest = math.floor(math.log10(pair.limit)) if pair.limit and not pair.a.exponent else None
    for power in () if largest is None else range(largest, largest - _MOST_POWERS, -1):
        finer = Pair.of(pair.a, pair.a, mpq(10) ** power)
        if clumps_of(finer, is_mesh, bool(Axes(finer).line())):
            advice = f"such as {10.0**power:g}"
            break
    return Error(
        Code.UNSUPPORTED,
        "the set's points lie so close that a motion within the tolerance does not say which goes "
        f"where; give a smaller tolerance, {advice}",
    )


def _numbers(pair: Pair) -> Indexes | None:
    """For each row, the number of its clump."""
    step, count = 2 * mpq(pair.limit + pair.slack) * pair.a.unit, len(pair.a.sites)
    for widening in range(1, _MOST_WIDENINGS):
        interrupt.check()
        if (firsts := welding.clumps(pair.a, widening * step)) is None:
            break
        distinct, numbers = np.unique(firsts, return_inverse=True)
        if len(distinct) == count:
            return numbers
        count = len(distinct)
    return None


def _cloud(points: Rationals, kinds: Indexes) -> Cloud:
    rows = [
        [kind, *(int(part) for x in point for part in (x.numerator, x.denominator))]
        for kind, point in zip(kinds.tolist(), points.tolist(), strict=True)
    ]
    labels = tuple(map(str, range(kinds.max() + 1)))
    return Cloud.of_points(PointArray(np.array(rows, dtype=object), labels))


def _one_to_one(pair: Pair, fit: Fit, budget: Budget) -> Match | None:
    for share in (1 / 4, 1 / 2, 1, 2):
        matching, _ = matchings.within(pair, fit, share * pair.limit + pair.slack, budget)
        if matching is not None:
            ours, theirs = pair.a.points, pair.b.points[matching]
            better, _ = least_largest(ours, theirs, pair.limit, pair.slack, budget)
            if match := prove(Guess(pair, matching, better), budget):
                return match
    return None
