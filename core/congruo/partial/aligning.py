"""The motion that keeps the most points of A, each within T of a partner of its own in B.

A round supposes that some motion keeps a goal's worth of points. That motion keeps one of a few
groups whole (`groups.py`), so the search for those groups meets it. A candidate is dropped when too
many points have no site within reach, and otherwise refined into a proved motion. If it might still
do better than that, its matchings are gone through (`pairing.py`).

Goals start at every point and fall, until a round proves that nothing beats the best motion, or
until half. A quick look at a few groups of each round comes first, and nearly always finds it.

A high goal narrows the search too. If m of a set's points are kept, their centroid is within
(the sum of the other points' radii) / m of the set's. So partners have nearly the same radius.
"""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from itertools import islice
from typing import NamedTuple

import numpy as np

from congruo.algebra.motion import Motion
from congruo.partial.groups import Groups
from congruo.partial.losses import Candidate, Losses
from congruo.partial.pairing import Sides, exhaust
from congruo.partial.placing import MOST_PLACED, Placing, distance_error, worth_placing
from congruo.partial.refining import Alignment, Refiner
from congruo.partial.sets import Whole, distinct
from congruo.tolerance.arrays import Indexes, exactly, lengths
from congruo.tolerance.budget import CALL, Budget, Exhausted
from congruo.tolerance.cloud import Cloud
from congruo.tolerance.pair import Pair
from congruo.tolerance.proof import Match

WORK = 10_000_000
WORK_PER_POINT = 20
BRANCHING_WORK = 2_000_000
"""For going through matchings, with 2 more for each point."""
SMALL = 24
"""In a set of at most so many points, the goals go on below half."""

_NARROW_SHARES = (2.0**-5, 2.0**-10)
_QUICK_GROUPS = 8
_PROBES = 64


class Aligned(NamedTuple):
    best: Alignment | None
    bound: int
    """No motion keeps more points than this."""
    ran_out: bool

    @property
    def kept(self) -> int:
        return self.best.pairs.total if self.best else 0


def align(pair: Pair, reflect: bool, most: int) -> Aligned:
    """The best motion found, and a bound on the best there is.

    `most` is a known bound on the points kept. B must have each label of A, and the search is
    quickest if B is the larger.
    """
    aligner = _Aligner(pair, reflect, most)
    found = aligner.run()
    # Where T spans many points, rough motions tell little. A narrower search may do better.
    for share in _NARROW_SHARES:
        if not (found.ran_out and aligner.is_crowded and 2 * found.kept < most):
            break
        limit = share * pair.limit
        narrow = replace(pair, limit=limit, tolerance=exactly(limit) * pair.a.unit)
        aligner = _Aligner(narrow, reflect, most)
        if (other := aligner.run()).kept > found.kept:
            found = found._replace(best=other.best)
    return found


class _Aligner:
    def __init__(self, pair: Pair, reflect: bool, most: int) -> None:
        size = len(pair.a) + len(pair.b)
        self._budget = Budget(WORK + WORK_PER_POINT * size)
        self._branching = Budget(BRANCHING_WORK + 2 * size)
        self._pair, self._most, self._whole = pair, most, Whole(pair.b, self._budget)
        self._least = 1 if len(pair.a) <= SMALL else min(most, (len(pair.a) + 1) // 2)
        a, b = self._a, self._b = distinct(pair.a), self._whole.sites
        self._hands = [Sides(pair, False, a, b)]
        if reflect:
            self._hands.append(Sides(pair.in_hand(reflected=True), True, a, b))
        self._groups = Groups(a.points, a.weights, self._whole.counts[a.kinds], pair.limit)
        self._refiner, self._size = Refiner(self._whole), worth_placing(pair, self._whole)
        self.is_crowded = self._size < MOST_PLACED
        self._losses = Losses(a, b, self._groups, self._budget)
        self._drifts = _Drift(pair.a), _Drift(pair.b)
        self._by_radius = np.lexsort((b.radii, b.kinds))
        self._radii, self._ends = b.radii[self._by_radius], self._whole.counts.cumsum()

    def run(self) -> Aligned:
        try:
            self._refiner.refine(self._hands[0], Motion.identity(self._pair.a.dimension))
            for goal in self._goals():
                if self._refiner.kept >= max(self._least, self._most // 2 + 1):
                    break
                for sides in self._hands:
                    self._look_quickly(sides, goal)
            best = self._refiner.best
            hands = self._hands[::-1] if best and best.sides.reflected else self._hands
            bound = max(map(self._bound, hands))
        except Exhausted:
            return Aligned(self._refiner.best, self._most, True)
        return Aligned(self._refiner.best, bound, False)

    def _goals(self) -> Iterator[int]:
        missing = 0
        while self._most - missing > self._least:
            yield self._most - missing
            missing = 4 * missing + 3
        yield self._least

    def _look_quickly(self, sides: Sides, goal: int) -> None:
        """Refines the candidates that seem, by a sample, to keep more than any before them."""
        probes = self._a.rows[self._groups.sample(_PROBES)]
        fewest = len(probes) * (1 - self._refiner.kept / len(self._pair.a))
        for group in islice(self._groups.for_keeping(goal, self._size, True), _QUICK_GROUPS):
            for placing, batch in self._candidates(sides, group, goal):
                misses = placing.misses(batch, probes, np.ones_like(probes))
                if misses.min() < fewest:
                    fewest, theirs = misses.min(), batch[misses.argmin()]
                    result = sides.check(group[placing.order], theirs, self._budget)
                    if isinstance(result, Match):
                        self._refiner.refine(sides, result.motion(False))
                if self._refiner.goal(sides) > goal or not fewest:
                    return

    def _bound(self, sides: Sides) -> int:
        """The most that a motion of this hand can keep, unless the best one keeps more."""
        for wanted in self._goals():
            doubt = None
            while doubt is None:
                if (goal := max(wanted, self._refiner.goal(sides))) > self._most:
                    return self._most
                doubt = self._round(sides, goal)
            if goal <= self._refiner.goal(sides):
                break
        return max(doubt or 0, goal - 1)

    def _round(self, sides: Sides, goal: int) -> int | None:
        """The most that an unsettled candidate may keep. None if a motion has reached the goal."""
        waiting = []
        for group in self._groups.for_keeping(goal, self._size, False):
            for placing, batch in self._candidates(sides, group, goal):
                for theirs in self._probed(placing, batch, goal):
                    candidate = Candidate(placing, group[placing.order], theirs)
                    if self._stays_open(sides, candidate, goal):
                        waiting.append(candidate)
                    if self._refiner.goal(sides) > goal:
                        return None
        doubt = 0
        for candidate in waiting:
            doubt = max(doubt, self._exhaust(sides, candidate, goal))
            if self._refiner.goal(sides) > goal:
                return None
            if doubt >= goal:
                return self._most
        return doubt

    def _candidates(
        self, sides: Sides, group: Indexes, goal: int
    ) -> Iterator[tuple[Placing, Indexes]]:
        slip = distance_error(sides.pair) + sum(drift.keeping(goal) for drift in self._drifts)
        kind, radius = self._a.kinds[group[0]], self._a.radii[group[0]]
        start, end = self._ends[kind] - self._whole.counts[kind], self._ends[kind]
        low, high = start + np.searchsorted(self._radii[start:end], (radius - slip, radius + slip))
        self._budget.spend(2 * CALL)
        placing = Placing(sides.pair, self._whole, self._a.rows[group], len(group), slip=slip)
        for batch in placing.candidates(np.sort(self._by_radius[low:high])[:, None]):
            yield placing, placing.least_turned_first(batch)

    def _probed(self, placing: Placing, batch: Indexes, goal: int) -> Indexes:
        """Drops most false candidates together. One or two are quicker to take by themselves."""
        spare = len(self._pair.a) - goal
        misses, start, end = np.zeros(len(batch), np.intp), 0, spare + spare // 8 + 16
        while len(batch) > 2 and start < min(len(self._a), 4 * spare + _PROBES):
            probes = self._groups.sample(end)[start:]
            misses += placing.misses(batch, self._a.rows[probes], self._a.weights[probes])
            batch, misses = batch[misses <= spare], misses[misses <= spare]
            start, end = end, 2 * end
        return batch

    def _stays_open(self, sides: Sides, candidate: Candidate, goal: int) -> bool:
        best, spare = self._refiner.best, len(self._pair.a) - goal
        if self._losses.exceed_among_suspects(sides, candidate, best, spare):
            return False
        if best and self._losses.is_like(sides, candidate, best):
            return True
        if self._losses.exceed(candidate, spare):
            return False
        result = sides.check(candidate.ours, candidate.theirs, self._budget)
        if isinstance(result, Match):
            self._refiner.refine(sides, result.motion(False))
        return isinstance(result, Match) or not result.is_proved(self._budget)

    def _exhaust(self, sides: Sides, candidate: Candidate, goal: int) -> int:
        edges, count = candidate.edges(self._a, np.arange(len(self._a))), len(self._b)
        codes = edges.ours * count + edges.theirs
        sure = np.flatnonzero(np.isin(codes, candidate.ours * count + candidate.theirs))
        if len(sure) < len(candidate.ours):
            return 0
        try:
            return exhaust(
                sides,
                edges,
                sure,
                lambda: max(goal, self._refiner.goal(sides)),
                partial(self._refiner.note, sides),
                self._branching,
            )
        except Exhausted:
            return self._most


class _Drift:
    def __init__(self, cloud: Cloud) -> None:
        self._farthest = np.append(0, np.sort(cloud.radii)[::-1].cumsum())
        self._offset = float(lengths(cloud.points.mean(axis=0))) * len(cloud)
        # Long sums are rounded at each step.
        self._rounding = cloud.radius * len(cloud) ** 2 * 2.0**-50

    def keeping(self, count: int) -> float:
        """How far from the cloud's centre the centroid of so many of its points can be."""
        return float(self._offset + self._farthest[-1 - count] + self._rounding) / count
