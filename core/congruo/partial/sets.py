"""Two sets made ready for a search: in one unit, with one list of labels, as distinct sites."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from congruo.protocol import interrupt
from congruo.tolerance.arrays import CHUNK, Floats, Indexes, Rational
from congruo.tolerance.budget import Budget
from congruo.tolerance.cloud import Cloud
from congruo.tolerance.pair import Pair
from congruo.tolerance.sites import Sites

_FIRST_COUNT = 8
_MOST_NEIGHBOURS_AT_ONCE = 1 << 15
_SAMPLE = 32


def paired(a: Cloud, b: Cloud, tolerance: Rational) -> Pair:
    """Equal `kinds` mean equal labels, although either set may lack some."""
    if a.labels != b.labels:
        kinds = {label: kind for kind, label in enumerate(dict.fromkeys(b.labels + a.labels))}
        renumbered = np.array([kinds[label] for label in a.labels])[a.kinds]
        a, b = replace(a, kinds=renumbered, labels=(*kinds,)), replace(b, labels=(*kinds,))
    return Pair.of(a, b, tolerance)


def unlabelled(cloud: Cloud) -> Cloud:
    return replace(cloud, kinds=np.zeros_like(cloud.kinds), labels=(None,))


def distinct(cloud: Cloud) -> Sites:
    """Sites whose points are exactly equal. Those of `cloud.sites` are equal as floats."""
    sites = cloud.sites
    if not sites.has_repeats:
        return sites
    firsts = sites.rows.repeat(sites.weights)
    rows, firsts = sites.members[sites.members != firsts], firsts[sites.members != firsts]
    sorts, others = cloud.kinds.copy(), dict[tuple[Rational, ...], int]()
    for start in range(0, len(rows), CHUNK):
        interrupt.check()
        some = rows[start : start + CHUNK]
        points = cloud.exact(some)
        differs = (points != cloud.exact(firsts[start : start + CHUNK])).any(axis=1)
        for row, point in zip(some[differs], points[differs], strict=True):
            sorts[row] = -1 - others.setdefault((cloud.kinds[row], *point), len(others))
    return Sites(cloud.points, cloud.kinds, sorts=sorts) if others else sites


def rows_of(sites: Sites, chosen: Indexes) -> Indexes:
    """A row for each choice of a site. A site that is chosen again gives its next row."""
    if not sites.has_repeats:
        return sites.rows[chosen]
    order = np.argsort(chosen, kind="stable")
    ordered, rows = chosen[order], np.empty_like(chosen)
    ranks = np.arange(len(chosen)) - np.searchsorted(ordered, ordered)
    rows[order] = sites.members[sites.starts[ordered] + ranks]
    return rows


class Edges(NamedTuple):
    """Pairs that may be partners, and how far apart each is under some motion."""

    ours: Indexes
    theirs: Indexes
    gaps: Floats

    def at(self, which: Indexes) -> "Edges":
        return Edges(self.ours[which], self.theirs[which], self.gaps[which])

    @classmethod
    def joined(cls, batches: "list[Edges]") -> "Edges":
        none = cls(np.empty(0, np.intp), np.empty(0, np.intp), np.empty(0))
        return cls(*map(np.concatenate, zip(none, *batches, strict=True)))


class Whole:
    """The set in which partners are sought."""

    def __init__(self, cloud: Cloud, budget: Budget) -> None:
        self.sites, self.budget = distinct(cloud), budget
        self.counts = np.bincount(self.sites.kinds, minlength=len(cloud.labels))
        """How many sites have each label."""
        self._error = cloud.error

    @cached_property
    def spacings(self) -> Floats:
        """For each label, roughly the radius that holds four of its sites."""
        sites, sample = self.sites, slice(None, None, len(self.sites) // _SAMPLE + 1)
        radii = sites.nearest(sites.points[sample], sites.kinds[sample], 5)[0][:, -1]
        power = 1 / sites.points.shape[1]
        alone = np.median(radii * self.counts[sites.kinds[sample]] ** power) + self._error
        spacings: Floats = alone / np.maximum(self.counts, 1) ** power
        return spacings

    def crowd(self, radius: float) -> float:
        """How many sites lie within the radius of a typical one, itself included."""
        sites, sample = self.sites, slice(None, None, len(self.sites) // _SAMPLE + 1)
        gaps, _ = sites.nearest(sites.points[sample], sites.kinds[sample], _SAMPLE, radius)
        return float(np.exp(np.log(np.isfinite(gaps).sum(axis=1)).mean()))

    def around(
        self, places: Floats, kinds: Indexes, radius: float, is_complete: bool = True
    ) -> Iterator[Edges]:
        """Edges from each place to every site of its label within the radius, in bounded batches.

        Without `is_complete`, a place gets only its nearest few.
        """
        # Depth first, so that the first answers come soon even where each ball holds very many.
        stack = [(np.flatnonzero(self.counts[kinds]), _FIRST_COUNT)]
        while stack:
            waiting, count = stack.pop()
            which, rest = np.split(waiting, [max(1, _MOST_NEIGHBOURS_AT_ONCE // count)])
            gaps, sites = self.sites.nearest(places[which], kinds[which], count, radius)
            is_edge = np.isfinite(gaps)
            self.budget.spend(len(which) + int(np.count_nonzero(is_edge)) // 6)
            is_full = is_edge[:, -1] & is_complete
            likely = 4 * count if len(which) > _SAMPLE and is_full.all() else count
            stack += [x for x in ((rest, likely), (which[is_full], 4 * count)) if len(x[0])]
            is_edge[is_full] = False
            if len(found := np.flatnonzero(is_edge)):
                yield Edges(which[found // count], sites.take(found), gaps.take(found))
