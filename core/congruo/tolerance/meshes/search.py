"""Looks for a motion between meshes whose vertices crowd, so that no welding can be trusted.

Shared partners move the centroid by any amount, so the frame stands on an outer vertex p of A
instead. Its partner is as far from its own farthest vertex as p is, give or take 2T. Measured from
those two, the bounds of `frames.py` hold as they stand. A rotation is ruled out by a vertex with
none in reach, or by vertices with one in reach that cannot all fit.
"""

import math
from collections.abc import Iterator

import numpy as np

from congruo.tolerance.arrays import Floats, Indexes, lengths
from congruo.tolerance.budget import CALL, Budget, Exhausted
from congruo.tolerance.certificate import cannot_fit
from congruo.tolerance.fit import Fit, least_largest
from congruo.tolerance.frames import Frame, heights
from congruo.tolerance.meshes.partners import proved
from congruo.tolerance.pair import Pair
from congruo.tolerance.proof import Match

_SAMPLE = 16
_MOST_PROBES = 64


class SharedSearch:
    def __init__(self, pair: Pair, budget: Budget) -> None:
        self._pair, self._budget = pair, budget
        self._error = 2 * pair.limit + 4 * pair.slack
        a, b = pair.a, pair.b
        origin = int(a.radii.argmax())
        self._offsets = offsets = a.points - a.points[origin]
        first = int(lengths(offsets).argmax())
        self._anchors = [origin, first]
        if a.dimension == 3:
            self._anchors.append(int(heights(offsets, offsets[first]).argmax()))
        self._frame = Frame(offsets[self._anchors[1:]], self._error)
        self._reach = self._frame.reach(offsets)
        self._widest = float(self._reach.max()) + pair.slack
        self._probes = [np.linspace(0, len(each) - 1, _SAMPLE).astype(np.intp) for each in (a, b)]
        self.is_open = False

    def run(self) -> Match | None:
        try:
            for partners in self._partners():
                places = self._pair.b.points[partners]
                rotations = self._frame.rotations(places[:, 1:] - places[:, :1])
                alive = self._passing(rotations, places[0, 0])
                while len(alive):
                    if match := self._try(rotations[alive[0]], partners[alive[0]]):
                        return match
                    alive = alive[1:][self._passing(rotations[alive[1:]], places[0, 0])]
        except Exhausted:
            self.is_open = True
        return None

    def _partners(self) -> Iterator[Indexes]:
        """Rows of B for the anchors, with one first row in each batch."""
        a, b, error = self._pair.a, self._pair.b, self._error
        p, q, r = a.points[[*self._anchors[:2], self._anchors[-1]]]
        length = math.dist(p, q)
        outer = np.flatnonzero(b.radii >= length - error - b.radius - self._pair.slack)
        places = b.points[outer]
        for origin in outer[np.argsort(np.abs(b.radii[outer] - a.radius), kind="stable")]:
            self._budget.spend(len(outer) // 32)
            spans = lengths(places - b.points[origin])
            if abs(spans.max() - length) > error:
                continue
            seconds = outer[spans >= length - error]
            if a.dimension == 2:
                yield np.column_stack(np.broadcast_arrays(origin, seconds))
                continue
            self._budget.spend(len(b) // 32)
            gaps = np.abs(lengths(b.points - b.points[origin]) - math.dist(p, r))
            thirds = np.flatnonzero(gaps <= error)
            for second in seconds:
                self._budget.spend(len(thirds) // 32)
                gaps = np.abs(lengths(b.points[thirds] - b.points[second]) - math.dist(q, r))
                if len(found := thirds[gaps <= error]):
                    yield np.column_stack(np.broadcast_arrays(origin, second, found))

    def _passing(self, rotations: Floats, origin: Floats) -> Indexes:
        """The rotations under which every probe has a vertex in reach, the best fit first."""
        if not len(rotations):
            return np.empty(0, np.intp)
        gaps = np.hstack(self._gaps(rotations, origin, *self._probes))
        misfits = gaps.sum(axis=1)
        return np.argsort(misfits, kind="stable")[: np.isfinite(misfits).sum()]

    def _gaps(
        self, rotations: Floats, origin: Floats, ours: Indexes, theirs: Indexes
    ) -> tuple[Floats, Floats]:
        """For each rotation, how far those rows are from the other mesh; infinite out of reach."""
        a, b = self._pair.a, self._pair.b
        self._budget.look_up(len(rotations) * (len(ours) + len(theirs)))
        there = self._offsets[ours] @ rotations.transpose(0, 2, 1) + origin
        back = (b.points[theirs] - origin) @ rotations + a.points[self._anchors[0]]
        there, back = there.reshape(-1, a.dimension), back.reshape(-1, a.dimension)
        forwards, backwards = (
            other.sites.closest(places, np.zeros(len(places), np.intp), self._widest)[0]
            for other, places in ((b, there), (a, back))
        )
        forwards = forwards.reshape(len(rotations), -1)
        forwards[forwards > self._reach[ours]] = np.inf
        return forwards, backwards.reshape(len(rotations), -1)

    def _try(self, rotation: Floats, partners: Indexes) -> Match | None:
        a, b = self._pair.a, self._pair.b
        origin = b.points[partners[0]]
        gaps = self._gaps(rotation[None], origin, np.arange(len(a)), np.arange(len(b)))
        if strays := [side for side in (0, 1) if np.isinf(gaps[side].max())]:
            for side in strays:
                self._probes[side] = np.append(self._probes[side], gaps[side].argmax())
                self._probes[side] = self._probes[side][-_MOST_PROBES:]
            return None
        fit = Fit(rotation, origin - rotation @ a.points[self._anchors[0]], math.inf)
        if self._forced_pairs_fail(fit, partners):
            return None
        match = proved(self._pair, fit, self._budget)
        is_accepted = match and self._pair.accepts(match.matching)
        self.is_open |= is_accepted is None
        return match if is_accepted else None

    def _forced_pairs_fail(self, fit: Fit, partners: Indexes) -> bool:
        pair, a, b = self._pair, self._pair.a, self._pair.b
        self._budget.look_up(2 * len(a))
        distances, nearest = b.sites.nearest(fit.moved(a.points), a.kinds, 2, self._widest)
        forced = np.flatnonzero(np.isfinite(distances[:, 0]) & (distances[:, 1] > self._reach))
        forced = forced[b.sites.weights[nearest[forced, 0]] == 1]
        ours = np.append(forced, self._anchors)
        theirs = np.append(b.sites.rows[nearest[forced, 0]], partners)
        _, core = least_largest(
            a.points[ours], b.points[theirs], pair.limit, pair.slack, self._budget
        )
        if core is None:
            return False
        self._budget.spend(10 * CALL)
        exact = a.exact(ours[core.pairs]), b.exact(theirs[core.pairs])
        return cannot_fit(*exact, core.weights, pair.tolerance)
