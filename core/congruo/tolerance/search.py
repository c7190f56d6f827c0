"""Looks for a proper motion within T, supposing that there is one within a share of T.

Each rotation that the probes let through is tried on the whole set. It ends in a match, or in a
proof that its choice of the anchors' partners is wrong, or it stays open. If none stays open and
the work does not run out, there is no motion within that share of T.
"""

import math

import numpy as np
from gmpy2 import mpq

from congruo.tolerance import matching as matchings
from congruo.tolerance.arrays import Floats, Indexes, Rational
from congruo.tolerance.budget import CALL, Budget, Exhausted
from congruo.tolerance.certificate import cannot_fit
from congruo.tolerance.fit import Core, Fit, least_largest, least_squares
from congruo.tolerance.frames import Frames
from congruo.tolerance.neighbourhoods import Neighbourhoods
from congruo.tolerance.pair import Pair
from congruo.tolerance.probes import Probes
from congruo.tolerance.proof import Guess, Match, Prover

_REFITS = 3
_REMATCHES = 6
_HALVING_COST = 16


class Search:
    _proves_closely = False

    def __init__(
        self,
        pair: Pair,
        share: Rational,
        budget: Budget,
        is_crowded: bool,
        neighbourhoods: Neighbourhoods,
    ) -> None:
        """In a crowded set, the first rotation is tried without the tree, which is slow there."""
        self._is_crowded, self._neighbourhoods = is_crowded, neighbourhoods
        self._pair, self._share, self._budget = pair, share, budget
        self._a, self._b = pair.a.sites, pair.b.sites
        self._within = pair.limit * float(share)
        self._frames = Frames(pair, self._within, budget)
        self._probes = Probes(pair, self._frames, budget)
        self._reach = self._frames.reach(self._a.points)
        self._widest = float(self._reach.max()) + pair.slack
        self._suspects: list[int] = []
        self._asks_first = False
        """Whether a matching is put to the pair's test before its motion is fitted and proved."""
        self.closest = math.inf
        """The least largest distance of any matching and motion that was tried."""
        self.is_open = False
        self.ran_out = False

    def run(self) -> Match | None:
        try:
            for candidates in self._frames.candidates():
                for rotation, partners in self._probes.survivors(candidates):
                    if match := self._try(rotation, partners):
                        if is_accepted := self._pair.accepts(match.matching):
                            return match
                        self.is_open |= is_accepted is None
                        # Where no point has two sites in reach, a rotation has only one matching.
                        self._asks_first = self._b.separation > 2 * self._widest
                    if self._frames.are_many and self._neighbourhoods.measure() > self._within:
                        self.is_open = False
                        return None
        except Exhausted:
            self.is_open = self.ran_out = True
        return None

    def _try(self, rotation: Floats, partners: Indexes) -> Match | None:
        a, b = self._a, self._b
        start = Fit(rotation, np.zeros(len(rotation)), math.inf)
        if self._is_crowded:
            self._is_crowded = False
            self._budget.spend(_HALVING_COST * len(self._pair.a))
            if match := self._fitted(matchings.by_halving(self._pair, start))[0]:
                return match
        self._budget.look_up(len(a))
        moved = start.moved(a.points)
        distances, chosen = b.closest(moved, a.kinds, self._widest)
        has_stray = bool((distances > self._reach).any())
        matching = None if has_stray else matchings.by_choice(a, b, chosen)
        if matching is None:
            self._budget.look_up(len(b))
            places = b.points @ rotation
            gaps, wanted = a.closest(places, b.kinds, self._widest)
            # Either a point that B lacks or a hole that B fills may be the flaw, so learn both.
            if has_stray:
                stray = (distances - self._reach).argmax()
                self._probes.learn(a.points[stray], rotation, a.kinds[stray])
            if has_hole := np.isinf(gaps.max()):
                self._probes.learn(places[gaps.argmax()], rotation, b.kinds[gaps.argmax()])
            if has_stray or has_hole:
                return None
            matching = matchings.by_choice_of_b(a, b, wanted)
        if self._asks_first and matching is not None and self._pair.accepts(matching) is False:
            return None
        self._suspects = []
        if matching is not None and (match := self._fitted(matching)[0]):
            return match
        if self._forced_pairs_fail(rotation, moved, partners):
            return None
        if match := self._by_refitting(chosen):
            return match
        matching, is_complete = matchings.within(self._pair, start, self._widest, self._budget)
        if matching is None and is_complete:
            return None
        match = self._by_rematching(least_squares(a.points, b.points[chosen])[0], matching)
        self.is_open |= match is None
        return match

    def _fitted(self, matching: Indexes) -> tuple[Match | None, Fit]:
        pair = self._pair
        partners = pair.b.points[matching]
        fit, _ = least_largest(pair.a.points, partners, pair.limit, pair.slack, self._budget)
        self.closest = min(self.closest, fit.largest)
        prover = Prover([Guess(pair, matching, fit)], self._budget, self._proves_closely)
        (match,), (self._suspects,) = prover.matches(), prover.suspects
        return match, fit

    def _forced_pairs_fail(self, rotation: Floats, moved: Floats, partners: Indexes) -> bool:
        """Whether the anchors, and the points with one site in reach, rule the rotation out."""
        a, b, pair = self._a, self._b, self._pair
        self._budget.look_up(2 * len(a))
        distances, nearest = b.nearest(moved, a.kinds, 2, self._widest)
        ours = np.flatnonzero(distances[:, 1] > self._reach)
        theirs = nearest[ours, 0]
        excess = np.bincount(theirs, a.weights[ours], len(b)) - b.weights
        if excess.max() > 0:
            crowded = ours[theirs == excess.argmax()][0]
            rank = int(b.weights[excess.argmax()]) + 1
            self._probes.learn(a.points[crowded], rotation, a.kinds[crowded], rank)
            return True
        ours, theirs = np.append(ours, self._frames.anchors), np.append(theirs, partners)
        _, core = least_largest(
            a.points[ours], b.points[theirs], self._within, pair.slack, self._budget
        )
        if core is None:
            suspects = np.flatnonzero(np.isin(a.rows[ours], self._suspects))
            core = Core(suspects, np.ones(len(suspects)))
        if not len(core.pairs):
            return False
        ours, theirs = ours[core.pairs], theirs[core.pairs]
        distance = pair.tolerance * self._share
        if (b.weights[theirs] > 1).any():
            # Points that floats cannot tell apart share a site, and any may be the partner.
            distance += mpq(pair.slack) * pair.a.unit
        self._budget.spend(10 * CALL)
        exact = pair.a.exact(a.rows[ours]), pair.b.exact(b.rows[theirs])
        return cannot_fit(*exact, core.weights, distance)

    def _by_refitting(self, chosen: Indexes) -> Match | None:
        """Two anchors place the set roughly. A fit to all the nearest points does better."""
        a, b = self._a, self._b
        for _ in range(_REFITS):
            self._budget.look_up(2 * len(a) + len(b))
            fit, _ = least_squares(a.points, b.points[chosen])
            before, chosen = chosen, b.closest(fit.moved(a.points), a.kinds)[1]
            matching = matchings.by_choice(a, b, chosen)
            if matching is None:
                wanted = a.closest((b.points - fit.shift) @ fit.rotation, b.kinds)[1]
                matching = matchings.by_choice_of_b(a, b, wanted)
            if matching is not None:
                return self._fitted(matching)[0]
            if np.array_equal(before, chosen):
                break
        return None

    def _by_rematching(self, fit: Fit, fallback: Indexes | None) -> Match | None:
        """Where points crowd, the nearest may be taken. So match within ever wider radii, and then
        fit and match by turns, within ever narrower ones."""
        pair = self._pair
        matching = fallback
        for share in (1 / 16, 1 / 4, 1 / 2, 3 / 4, 1, 3 / 2, 2):
            radius = share * pair.limit + pair.slack
            if (found := matchings.within(pair, fit, radius, self._budget)[0]) is not None:
                match, better = self._fitted(found)
                if match:
                    return match
                fit, matching = better, None
                break
        for _ in range(_REMATCHES):
            if matching is not None:
                match, fit = self._fitted(matching)
                if match:
                    return match
            radii = (pair.limit + pair.slack, (pair.limit + fit.largest) / 2, 0.98 * fit.largest)
            tries = (matchings.within(pair, fit, r + pair.slack, self._budget)[0] for r in radii)
            if (matching := next((each for each in tries if each is not None), None)) is None:
                break
        return None
