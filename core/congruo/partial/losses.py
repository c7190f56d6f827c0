"""A lower bound on the points that a candidate loses: those it loses in any part of the set.

Every group that the best motion keeps whole gives that motion again, and a symmetric set gives many
like it. Looking first at the few points that are likeliest to be lost rules most of them out,
without a look at every point.
"""

from typing import NamedTuple

import numpy as np

from congruo.partial.checking import Exact
from congruo.partial.groups import Groups
from congruo.partial.pairing import Sides, most_pairs
from congruo.partial.placing import Placing, distance_error
from congruo.partial.refining import Alignment
from congruo.partial.sets import Edges
from congruo.tolerance.arrays import Floats, Indexes, lengths
from congruo.tolerance.budget import CALL, Budget
from congruo.tolerance.fit import Fit, least_squares
from congruo.tolerance.sites import Sites

_NEIGHBOURS = 3
_MOST_LESSONS = 64


class Candidate(NamedTuple):
    """A group's sites, and their partners."""

    placing: Placing
    ours: Indexes
    theirs: Indexes

    def edges(self, a: Sites, sites: Indexes) -> Edges:
        edges = self.placing.edges(self.theirs[None], a.rows[sites])
        return edges._replace(ours=sites[edges.ours])


class _Lost(NamedTuple):
    """The sites that an alignment loses, and where it puts them."""

    alignment: Alignment
    fit: Fit
    sites: Indexes
    holes: Floats


class Losses:
    def __init__(self, a: Sites, b: Sites, groups: Groups, budget: Budget) -> None:
        self._a, self._b, self._groups, self._budget = a, b, groups, budget
        self._lost: _Lost | None = None
        self._learnt: Indexes = np.empty(0, np.intp)
        """Sites that ruled out a candidate which the suspects had let through."""

    def exceed(self, candidate: Candidate, spare: int) -> bool:
        losses = self._among(candidate, np.arange(len(self._a)))
        if is_hopeless := bool(losses.sum() > spare):
            lesson = np.flatnonzero(losses)[: spare + 1]
            self._learnt = np.append(lesson, self._learnt)[: _MOST_LESSONS * len(lesson)]
        return is_hopeless

    def exceed_among_suspects(
        self, sides: Sides, candidate: Candidate, best: Alignment | None, spare: int
    ) -> bool:
        suspects = np.union1d(self._learnt, self._suspects(sides, candidate, best))
        return len(suspects) > 0 and bool(self._among(candidate, suspects).sum() > spare)

    def is_like(self, sides: Sides, candidate: Candidate, best: Alignment) -> bool:
        """Whether refining it would only give the best motion again."""
        places = self._lost_by(best).fit.moved(sides.pair.a.points[candidate.placing.placed])
        gaps = lengths(places - self._b.points[candidate.theirs])
        return sides is best.sides and bool(gaps.max() <= distance_error(sides.pair))

    def _suspects(self, sides: Sides, candidate: Candidate, best: Alignment | None) -> Indexes:
        """The sites that the best motion loses, and those that this one takes to the same holes.

        Their neighbours count too, since they may be rivals for one partner.
        """
        if best is None:
            return np.empty(0, np.intp)
        _, _, lost, holes = self._lost_by(best)
        if len(lost) * _NEIGHBOURS >= len(self._a):
            return np.arange(len(self._a))
        self._budget.spend(CALL + 2 * len(holes))
        ours = sides.pair.a.points[candidate.placing.placed]
        places = least_squares(self._b.points[candidate.theirs], ours)[0].moved(holes)
        places[:, -1] *= -1 if sides.reflected else 1
        return np.append(lost, self._groups.near(places, _NEIGHBOURS))

    def _lost_by(self, best: Alignment) -> _Lost:
        if self._lost is None or self._lost.alignment is not best:
            a, pair, pairs = self._a, best.sides.pair, best.pairs
            sites = np.flatnonzero(np.bincount(pairs.ours, pairs.amounts, len(a)) < a.weights)
            fit = Exact(pair, best.match.motion(False)).fit
            self._lost = _Lost(best, fit, sites, fit.moved(pair.a.points[a.rows[sites]]))
        return self._lost

    def _among(self, candidate: Candidate, sites: Indexes) -> Indexes:
        """For each of these sites, which are sorted, how many of its points can get no partner."""
        pairs = most_pairs(candidate.edges(self._a, sites), self._a, self._b)
        matched = np.bincount(np.searchsorted(sites, pairs.ours), pairs.amounts, len(sites))
        return self._a.weights[sites] - matched.astype(np.intp)
