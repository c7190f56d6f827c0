"""Every rotation worth trying, and how far each can be from a right one.

Suppose that a motion brings each point within w of its partner. About the centroids, its rotation R
does so within e = 2w. Two anchors of A fix a frame: p far from the centroid, and in 3D q far from
the axis through p. Their partners are among the points of B at the same distances, give or take e,
and each choice of partners gives a rotation G that takes frame onto frame.

For the right choice, G is R followed by a tilt and a spin about the axis. The tilt's sine is at
most e / |p|, and the spin's at most (e + tilt·|q|) / height(q). So the partner of any x lies within

    reach(x) = e + tilt·|x| + spin·height(x)

of Gx, with both angles taken as chords. That is about 4w in 2D and 8w in 3D, however thin the set.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from congruo.tolerance.arrays import Floats, Indexes, lengths
from congruo.tolerance.budget import Budget
from congruo.tolerance.pair import Pair

_FEW = 64
"""With more possible partners than this, it pays to tell points apart by their neighbours."""
_OUTER = 0.95
_LARGEST_BATCH = 4096


class Candidates(NamedTuple):
    rotations: Floats
    partners: Indexes
    """For each rotation, the sites of B that it supposes to be the anchors' partners."""


class Frame:
    def __init__(self, anchors: Floats, error: float) -> None:
        """`anchors` are p and, in 3D, q. `error` is e."""
        self._first, self._error = anchors[0], error
        radii = lengths(anchors)
        self._tilt, self._spin = _chord(error, radii[0]), 0.0
        if len(anchors) == 2:
            self._spin = _chord(error + self._tilt * radii[1], heights(anchors, self._first)[1])
        self._axes = _frames(anchors[None])[0]

    def reach(self, places: Floats) -> Floats:
        reach = self._error + self._tilt * lengths(places)
        return reach + self._spin * heights(places, self._first) if self._spin else reach

    def rotations(self, partners: Floats) -> Floats:
        """G, for each list of places that the anchors may go to."""
        rotations: Floats = _frames(partners).transpose(0, 2, 1) @ self._axes
        return rotations


class Frames:
    def __init__(self, pair: Pair, within: float, budget: Budget) -> None:
        self._a, self._b = a, _ = pair.a.sites, pair.b.sites
        self._budget = budget
        self._error = 2 * within + 2 * pair.slack
        self.are_many = False
        """Whether an anchor has many points as far out as itself, as in a round shape."""
        first, self._firsts = self._anchor(a.radii)
        self.anchors = [first]
        """Sites of A."""
        if pair.a.dimension == 3:
            second, self._seconds = self._anchor(heights(a.points, a.points[first]))
            self.anchors.append(second)
        self._frame = Frame(a.points[self.anchors], self._error)
        self.reach = self._frame.reach

    def candidates(self) -> Iterator[Candidates]:
        """In batches that start small, since a symmetric set fits at the first try."""
        waiting: list[Indexes] = []
        count, wanted = 0, 16
        for partners in self._partners():
            for start in range(0, len(partners), _FEW):
                waiting.append(partners[start : start + _FEW])
                count += len(waiting[-1])
                if count >= wanted:
                    yield self._batch(np.concatenate(waiting))
                    waiting, count, wanted = [], 0, min(4 * wanted, _LARGEST_BATCH)
        if waiting:
            yield self._batch(np.concatenate(waiting))

    def _batch(self, partners: Indexes) -> Candidates:
        self._budget.spend(len(partners))
        return Candidates(self._frame.rotations(self._b.points[partners]), partners)

    def _partners(self) -> Iterator[Indexes]:
        if len(self.anchors) == 1:
            yield self._firsts[:, None]
            return
        span = math.dist(*self._a.points[self.anchors])
        places = self._b.points[self._seconds]
        for first in self._firsts:
            self._budget.spend(len(places) // 32)
            gaps = np.abs(lengths(places - self._b.points[first]) - span)
            seconds = self._seconds[gaps <= self._error]
            yield np.column_stack([np.full(len(seconds), first), seconds])

    def _anchor(self, levers: Floats) -> tuple[int, Indexes]:
        """A site with nearly the longest lever, and its possible partners, the likeliest first."""
        a, b = self._a, self._b
        site = int(levers.argmax())
        partners = self._as_far_out(site)
        unlikeness = np.zeros(len(partners))
        if len(partners) > _FEW:
            self.are_many = True
            outer = np.flatnonzero(levers >= _OUTER * levers[site])
            oddness = np.abs(a.profiles[outer] - np.median(a.profiles[outer], axis=0)).max(axis=1)
            site = int(outer[oddness.argmax()])
            partners = self._as_far_out(site)
            gaps = np.abs(b.profiles[partners] - a.profiles[site])
            is_possible = gaps.max(axis=1) <= self._error
            partners, unlikeness = partners[is_possible], lengths(gaps[is_possible])
        if len(partners) > 1:
            # People expect the smallest turn that fits.
            distances = lengths(b.points[partners] - a.points[site])
            unlikeness[distances.argmin()] = -1
            partners = partners[np.lexsort((distances, unlikeness))]
        return site, partners

    def _as_far_out(self, site: int) -> Indexes:
        a, b = self._a, self._b
        is_alike = (np.abs(b.radii - a.radii[site]) <= self._error) & (b.kinds == a.kinds[site])
        return np.flatnonzero(is_alike)


def heights(places: Floats, along: Floats) -> Floats:
    """The distances from the axis along this vector."""
    axis = _directions(along[None])[0]
    return lengths(places - (places @ axis)[:, None] * axis)


def _chord(error: float, lever: float) -> float:
    """How far a unit vector can turn when the tip of this lever moves by the error."""
    # Close to a right angle, the arc sine would magnify its argument's rounding.
    return 2 * math.sin(math.asin(error / lever) / 2) if error < 0.99 * lever else 2.0


def _directions(vectors: Floats) -> Floats:
    """Unit vectors; any one for a vector too short to have a direction."""
    sizes = lengths(vectors)
    is_zero = sizes < 2.0**-450
    directions = vectors / np.where(is_zero, 1, sizes)[:, None]
    directions[is_zero, 0] = 1
    return directions


def _frames(anchors: Floats) -> Floats:
    """For each list of anchors, right-handed axes as rows: the first along the first anchor."""
    axes = _directions(anchors[:, 0])
    if axes.shape[1] == 2:
        return np.stack([axes, axes[:, ::-1] * (-1, 1)], axis=1)
    # The second anchor is resolved in a basis of the plane across the axis. Subtracting its part
    # along the axis instead would leave mostly rounding, in a straight set.
    left = _directions(_cross(axes, np.eye(3)[np.abs(axes).argmin(axis=1)]))
    plane = np.stack([left, _cross(axes, left)], axis=1)
    turn = _directions(np.einsum("nij,nj->ni", plane, anchors[:, 1]))
    across = np.stack([turn, turn[:, ::-1] * (-1, 1)], axis=1) @ plane
    return np.concatenate([axes[:, None], across], axis=1)


def _cross(u: Floats, v: Floats) -> Floats:
    after, before = [1, 2, 0], [2, 0, 1]
    return u[:, after] * v[:, before] - u[:, before] * v[:, after]
