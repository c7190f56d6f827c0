"""Settles a small set by its matchings, where points lie too close for the nearest to be forced.

Partners are chosen one at a time. A choice is dropped when some distance differs from its image's
by more than 2T, or when the pairs so far provably cannot fit.
"""

import math

import numpy as np
from numpy.typing import NDArray

from congruo.tolerance.arrays import Floats, Indexes, lengths
from congruo.tolerance.budget import CALL, Budget, Exhausted
from congruo.tolerance.certificate import cannot_fit
from congruo.tolerance.fit import least_largest, least_squares
from congruo.tolerance.pair import Pair
from congruo.tolerance.proof import Guess, Match, prove

MOST_POINTS = 24


class Branching:
    def __init__(self, pair: Pair, budget: Budget) -> None:
        self._pair, self._budget = pair, budget
        self._gap = 2 * pair.limit + 2 * pair.slack
        rows = np.arange(len(pair.a))
        self._exact = pair.a.exact(rows), pair.b.exact(rows)
        self.closest = math.inf
        self.is_open = False
        self.ran_out = False

    def run(self) -> Match | None:
        a, b = self._pair.a, self._pair.b
        allowed = (a.kinds[:, None] == b.kinds) & self._agree(a.radii, b.radii)
        try:
            return self._extend(np.full(len(a), -1), allowed)
        except Exhausted:
            self.is_open = self.ran_out = True
            return None

    def _extend(self, matching: Indexes, allowed: NDArray[np.bool_]) -> Match | None:
        a, b = self._pair.a, self._pair.b
        if not len(free := np.flatnonzero(matching < 0)):
            return self._settle(matching)
        row = free[allowed[free].sum(axis=1).argmin()]
        # Of the copies of a repeated point, any one stands for all.
        choices = {tuple(self._exact[1][each]): each for each in np.flatnonzero(allowed[row])}
        for partner in choices.values():
            self._budget.spend(2 * CALL)
            longer = matching.copy()
            longer[row] = partner
            spans = lengths(a.points - a.points[row]), lengths(b.points - b.points[partner])
            left = allowed & self._agree(*spans)
            left[:, partner] = False
            is_possible = left[longer < 0].any(axis=1).all() and not self._fails_on_average(longer)
            if is_possible and (match := self._extend(longer, left)):
                return match
        return None

    def _agree(self, ours: Floats, theirs: Floats) -> NDArray[np.bool_]:
        return np.abs(ours[:, None] - theirs) <= self._gap

    def _fails_on_average(self, matching: Indexes) -> bool:
        pair, rows = self._pair, np.flatnonzero(matching >= 0)
        _, distances = least_squares(pair.a.points[rows], pair.b.points[matching[rows]])
        seems_so = math.sqrt(np.mean(distances**2)) > pair.limit - pair.slack
        return seems_so and self._fails(matching, rows, np.ones(len(rows)))

    def _fails(self, matching: Indexes, rows: Indexes, weights: Floats) -> bool:
        self._budget.spend(5 * CALL)
        ours, theirs = self._exact
        return cannot_fit(ours[rows], theirs[matching[rows]], weights, self._pair.tolerance)

    def _settle(self, matching: Indexes) -> Match | None:
        pair = self._pair
        partners = pair.b.points[matching]
        fit, core = least_largest(pair.a.points, partners, pair.limit, pair.slack, self._budget)
        self.closest = min(self.closest, fit.largest)
        if match := prove(Guess(pair, matching, fit), self._budget):
            is_accepted = pair.accepts(matching)
            self.is_open |= is_accepted is None
            return match if is_accepted else None
        self.is_open |= core is None or not self._fails(matching, *core)
        return None
