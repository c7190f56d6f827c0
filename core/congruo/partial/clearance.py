"""Keeps the occurrences that stand apart: no other point, whatever its label, is within D."""

import numpy as np

from congruo.partial.sets import Whole, unlabelled
from congruo.tolerance.arrays import Indexes, Rational
from congruo.tolerance.pair import Pair


class Clearance:
    """Points at one position count once, so a repeat of an occurrence's point is not in its way."""

    def __init__(self, pair: Pair, distance: Rational, whole: Whole) -> None:
        self._cloud, self._distance = pair.b, distance
        self._radius = pair.b.within(distance)
        self._slack = 4 * pair.b.error
        is_labelled = whole.sites.kinds.any()
        self._positions = Whole(unlabelled(pair.b), whole.budget) if is_labelled else whole
        sites, of_rows = self._positions.sites, np.empty(len(pair.b), np.intp)
        of_rows[sites.members] = np.arange(len(sites)).repeat(sites.weights)
        self._position_of_site = of_rows[whole.sites.rows]

    def clear_ones(self, batch: Indexes) -> Indexes:
        """The rows of the batch that stand apart. Each row has the sites of one occurrence.

        A first look at the nearest few points rules out most, however large D is.
        """
        return self._cleared(self._cleared(batch, is_complete=False), is_complete=True)

    def _cleared(self, batch: Indexes, is_complete: bool) -> Indexes:
        sites, size = self._positions.sites, batch.shape[1]
        own, is_clear = self._position_of_site[batch].ravel(), np.ones(len(batch), dtype=bool)
        own_codes = np.arange(len(own)) // size * len(sites) + own
        places, kinds, radius = sites.points[own], sites.kinds[own], self._radius + self._slack
        for edges in self._positions.around(places, kinds, radius, is_complete):
            codes = edges.ours // size * len(sites) + edges.theirs
            ours, theirs, gaps = edges.at(np.flatnonzero(~np.isin(codes, own_codes)))
            is_near = gaps < self._radius - self._slack
            if len(doubtful := np.flatnonzero(~is_near)):
                self._positions.budget.spend(8 * len(doubtful))
                ends = sites.rows[own[ours[doubtful]]], sites.rows[theirs[doubtful]]
                offsets = self._cloud.exact(ends[0]) - self._cloud.exact(ends[1])
                is_near[doubtful] = (offsets * offsets).sum(axis=1) <= self._distance**2
            is_clear[ours[is_near] // size] = False
        return batch[is_clear]
