"""From a rough motion to a proved one that keeps many points. It need not keep the most."""

from typing import NamedTuple

import numpy as np

from congruo.algebra.motion import Motion
from congruo.partial.checking import Exact
from congruo.partial.pairing import Pairs, Sides, most_pairs
from congruo.partial.placing import distance_error
from congruo.partial.sets import Edges, Whole
from congruo.tolerance.arrays import lengths
from congruo.tolerance.budget import CALL
from congruo.tolerance.fit import Fit, least_squares
from congruo.tolerance.proof import Match

_MOST_ROUNDS = 8
_SHARES = (1, 1, 0.9, 0.5)
"""Shares of T to try. Pairs that come close to T may fit, and yet be too hard to prove."""


class Alignment(NamedTuple):
    sides: Sides
    pairs: Pairs
    match: Match


class Refiner:
    """Refines motions, and keeps the best alignment that it has seen."""

    def __init__(self, whole: Whole) -> None:
        self._whole, self._budget = whole, whole.budget
        self.best: Alignment | None = None
        self.kept = 0

    def goal(self, sides: Sides) -> int:
        """How many points a better motion must keep. A proper one wins a tie."""
        wins_tie = self.best is not None and self.best.sides.reflected > sides.reflected
        return self.kept + (not wins_tie)

    def note(self, sides: Sides, pairs: Pairs, match: Match) -> None:
        if pairs.total >= self.goal(sides):
            self.best, self.kept = Alignment(sides, pairs, match), pairs.total

    def refine(self, sides: Sides, motion: Motion) -> None:
        """Matches within 2T and fits, by turns, for as long as more points join. Then within T."""
        pair, exact = sides.pair, Exact(sides.pair, motion)
        edges = self._edges(sides, exact.fit)
        pairs = most_pairs(edges, sides.a, sides.b)
        for _ in range(_MOST_ROUNDS):
            if not pairs.total:
                return
            wider = self._edges(sides, self._fitted(sides, pairs))
            if (more := most_pairs(wider, sides.a, sides.b)).total < pairs.total:
                break
            edges, pairs, has_grown = wider, more, more.total > pairs.total
            if not has_grown:
                break
        if pairs.total < self.goal(sides) or self._try(sides, pairs):
            return
        ours, theirs = sides.a.rows[edges.ours], sides.b.rows[edges.theirs]
        for share in _SHARES if pair.limit > pair.slack else ():
            moved = self._fitted(sides, pairs).moved(pair.a.points[ours])
            gaps = lengths(moved - pair.b.points[theirs])
            near = edges._replace(gaps=gaps).at(np.flatnonzero(gaps <= share * pair.limit))
            pairs = most_pairs(near, sides.a, sides.b)
            if not pairs.total or self._try(sides, pairs):
                break
        # Points may differ by less than floats can see, which only the given motion can sort out.
        self._budget.spend(len(ours) * (8 if pair.limit <= pair.slack else 1))
        near = edges.at(np.flatnonzero(exact.are_within(ours, theirs)))
        self._try(sides, most_pairs(near, sides.a, sides.b))

    def _edges(self, sides: Sides, fit: Fit) -> Edges:
        self._budget.spend(3 * CALL)
        places, radius = fit.moved(sides.pair.a.points[sides.a.rows]), distance_error(sides.pair)
        return Edges.joined([*self._whole.around(places, sides.a.kinds, radius, is_complete=False)])

    def _fitted(self, sides: Sides, pairs: Pairs) -> Fit:
        self._budget.spend(len(pairs.ours) // 4)
        ours = sides.pair.a.points[sides.a.rows[pairs.ours]]
        return least_squares(ours, sides.b.points[pairs.theirs])[0]

    def _try(self, sides: Sides, pairs: Pairs) -> bool:
        if pairs.total < self.goal(sides):
            return False
        result = sides.check(pairs.ours, pairs.theirs, self._budget)
        if isinstance(result, Match):
            self.note(sides, pairs, result)
        return isinstance(result, Match)
