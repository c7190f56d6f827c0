"""The search for part of a set: every way to give a few points partners in the whole.

A motion within T keeps every distance to within e = 2T. So points are placed one at a time, and
each partner is sought in the smaller of two balls:

- about the partner of the nearest point placed so far, out to their distance;
- about where a *base* puts it. A base is two of the placed points, or three in 3D. Their partners
  give a rough motion, and `frames.py` bounds how far that can be off.

The next point is the one whose ball holds the fewest sites, or the farthest of those whose balls
hold next to none. So the base starts short, which leaves few candidates, and grows, which pins the
rotation. A candidate is a row of partners. No true one is ever dropped, and none is proved here.
"""

import math
from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from congruo.partial.sets import Edges, Whole
from congruo.tolerance.arrays import Floats, Indexes, lengths
from congruo.tolerance.budget import CALL, Exhausted
from congruo.tolerance.frames import Frame, heights
from congruo.tolerance.pair import Pair

MOST_PLACED = 16
"""So many points pin a motion well. The others are then looked up all at once."""
MOST_EDGES = 150_000
"""The most at one time, plus 2 for each point that is looked up."""

_NEARLY_EMPTY = 0.3
"""The radius of a ball that seldom holds a site by chance, as a share of the spacing."""
_MOST_ALIKE = 32
_MOST_PARTNERS_AT_ONCE = 1 << 19
_MOST_PROBES_AT_ONCE = 1 << 13


def distance_error(pair: Pair) -> float:
    """The e of this module: by how much a distance may differ from its image's.

    Vectors between points are up to twice as long as those that the slack allows for.
    """
    return 2 * pair.limit + 4 * pair.slack


def worth_placing(pair: Pair, whole: Whole) -> int:
    """How many points to place. Where sites crowd, each one multiplies the candidates."""
    crowd = whole.crowd(distance_error(pair))
    sizes = range(pair.a.dimension + 1, MOST_PLACED + 1)
    return max((size for size in sizes if crowd**size <= _MOST_ALIKE), default=pair.a.dimension)


class Base:
    def __init__(self, placed: Floats, error: float) -> None:
        first = int(lengths(placed - placed[0]).argmax())
        self._origin = placed[first]
        offsets = placed - self._origin
        self._columns = [first, int(lengths(offsets).argmax())]
        if placed.shape[1] == 3:
            self._columns.append(int(heights(offsets, offsets[self._columns[1]]).argmax()))
        self._frame = Frame(offsets[self._columns[1:]], error)

    def reach(self, points: Floats) -> Floats:
        """How far each point's partner can be from where `moved` puts it."""
        return self._frame.reach(points - self._origin)

    def rotations(self, sites: Floats, candidates: Indexes) -> Floats:
        ends = sites[candidates[:, self._columns]]
        return self._frame.rotations(ends[:, 1:] - ends[:, :1])

    def moved(self, points: Floats, sites: Floats, candidates: Indexes) -> Floats:
        """The points under each candidate's rough motion, one candidate after another."""
        turned = (points - self._origin) @ self.rotations(sites, candidates).swapaxes(1, 2)
        places: Floats = turned + sites[candidates[:, self._columns[:1]]]
        return places.reshape(-1, points.shape[1])


class _Step(NamedTuple):
    radius: float
    spans: Floats
    """The point's distances to those before it."""
    base: Base | None
    """None if the ball is about the partner of the nearest of those."""


class Placing:
    def __init__(
        self,
        pair: Pair,
        whole: Whole,
        rows: Indexes,
        size: int,
        given: Sequence[int] = (0,),
        slip: float = math.inf,
    ) -> None:
        """Places `size` of these rows of A. Those at the indexes `given` have partners already.

        A point and its partner are equally far from their sets' centroids, to within `slip`.
        """
        self._pair, self._whole, self._rows, self._slip = pair, whole, rows, slip
        self._points, self._kinds = pair.a.points[rows], pair.a.kinds[rows]
        self._error, self._size = distance_error(pair), min(size, len(rows))
        self.order = list(given)
        """For each column of a candidate, an index into the rows."""
        self._steps: dict[int, _Step] = {}
        self._nearest = np.min([lengths(self._points - self._points[at]) for at in given], axis=0)

    @property
    def placed(self) -> Indexes:
        """The row of A for each column of a candidate. Known once there is a candidate."""
        return self._rows[self.order]

    @cached_property
    def base(self) -> Base:
        return Base(self._points[self.order], self._error)

    def candidates(self, given: Indexes) -> Iterator[Indexes]:
        """Every candidate, in batches.

        Each row of `given` has a choice of sites for the given points.
        """
        stack: list[Iterator[Indexes]] = [(given[at] for at in self._slices(*given.shape))]
        while stack:
            if (batch := next(stack[-1], None)) is None:
                stack.pop()
            elif batch.shape[1] == self._size:
                yield batch
            else:
                stack.append(self._longer(batch))

    def least_turned_first(self, candidates: Indexes) -> Indexes:
        """Sorts candidates by their turns: of equally good motions, people expect the smallest."""
        traces = self.base.rotations(self._whole.sites.points, candidates).trace(axis1=1, axis2=2)
        return candidates[np.argsort(-traces.round(6), kind="stable")]

    def edges(self, candidates: Indexes, rows: Indexes) -> Edges:
        """Every site that may be the partner of these rows, if a candidate is true.

        `ours` counts through the rows for the first candidate, then for the second, and so on.
        """
        whole, sites, a = self._whole, self._whole.sites.points, self._pair.a
        points, found, count = a.points[rows], [], 0
        reach, places = self.base.reach(points), self.base.moved(points, sites, candidates)
        kinds = np.tile(a.kinds[rows], len(candidates))
        whole.budget.spend(3 * CALL + len(places) // 4)
        for edges in whole.around(places, kinds, float(reach.max(initial=0))):
            edges = edges.at(np.flatnonzero(edges.gaps <= reach[edges.ours % len(rows)]))
            which, at = np.divmod(edges.ours, len(rows))
            spans = lengths(points[at, None] - self._points[self.order])
            found.append(edges.at(self._agreeing(candidates[which], edges.theirs, spans)))
            if (count := count + len(found[-1].ours)) > MOST_EDGES + 2 * len(places):
                raise Exhausted
        return Edges.joined(found)

    def misses(self, candidates: Indexes, rows: Indexes, weights: Indexes) -> Indexes:
        """For each candidate, the total weight of those rows that can have no partner."""
        totals, step = [], max(1, _MOST_PROBES_AT_ONCE // len(rows))
        for start in range(0, len(candidates), step):
            some = candidates[start : start + step]
            is_missed: NDArray[np.bool_] = np.ones((len(some), len(rows)), dtype=bool)
            is_missed.put(self.edges(some, rows).ours, False)
            totals.append(is_missed @ weights)
        return np.concatenate(totals)

    def _longer(self, batch: Indexes) -> Iterator[Indexes]:
        column, sites = batch.shape[1], self._whole.sites
        if column not in self._steps:
            self._steps[column] = self._next_step()
        (radius, spans, base), at = self._steps[column], self.order[column]
        if base is None:
            centres, least = sites.points[batch[:, spans.argmin()]], spans.min() - self._error
        else:
            centres, least = base.moved(self._points[at, None], sites.points, batch), 0
        for edges in self._whole.around(centres, np.full(len(batch), self._kinds[at]), radius):
            is_possible = edges.gaps >= least
            if self._slip < math.inf:
                slips = np.abs(sites.radii[edges.theirs] - lengths(self._points[at]))
                is_possible &= slips <= self._slip
            which, chosen, _ = edges.at(np.flatnonzero(is_possible))
            for some in self._slices(len(which), column + 1):
                longer = np.column_stack([batch[which[some]], chosen[some]])
                longer = longer[self._agreeing(longer[:, :-1], longer[:, -1], spans)]
                has_room = (longer == longer[:, -1:]).sum(axis=1) <= sites.weights[longer[:, -1]]
                if has_room.any():
                    yield longer[has_room]

    def _agreeing(self, candidates: Indexes, chosen: Indexes, spans: Floats) -> Indexes:
        """Which of the chosen sites are as far from a candidate's as `spans` says."""
        self._whole.budget.spend(candidates.size // 16)
        sites = self._whole.sites.points
        theirs = lengths(sites.take(candidates, axis=0) - sites[chosen, None])
        return np.flatnonzero((np.abs(theirs - spans) <= self._error).all(axis=1))

    def _next_step(self) -> _Step:
        self._whole.budget.spend(2 * CALL + len(self._points) // 8)
        placed = self._points[self.order]
        base, shells = Base(placed, self._error), self._nearest + self._error
        radii = np.minimum(shells, base.reach(self._points))
        costs = np.maximum(radii / self._whole.spacings[self._kinds], _NEARLY_EMPTY)
        # A point that all but repeats a placed one tells nothing of the motion, so it waits.
        is_free = self._nearest > self._error
        if not is_free.any():
            is_free[:] = True
            is_free[self.order] = False
        is_cheapest = is_free & (costs == costs[is_free].min())
        at = int(np.where(is_cheapest, self._nearest, -1).argmax())
        spans = lengths(self._points - self._points[at])
        step = _Step(float(radii[at]), spans[self.order], base if radii[at] < shells[at] else None)
        self._nearest = np.minimum(self._nearest, spans)
        self.order.append(at)
        return step

    def _slices(self, count: int, columns: int) -> Iterator[slice]:
        step = max(1, _MOST_PARTNERS_AT_ONCE // (columns * self._size))
        return (slice(start, start + step) for start in range(0, count, step))
