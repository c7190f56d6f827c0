"""Rules out most rotations after a look at a few places.

From any place x, the k-th nearest point of A is as far as the k-th nearest of B is from Gx, give or
take reach(x). The first probes are points of A. Wherever a rotation then fails on the whole set, a
probe is added, so a flaw in a symmetric set is looked for once and not once for each symmetry.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from congruo.tolerance.arrays import Floats, Indexes
from congruo.tolerance.budget import Budget
from congruo.tolerance.frames import Candidates, Frames
from congruo.tolerance.pair import Pair

_SAMPLE = 64
_MOST_RANKS = 1024
_MOST_LEARNED = 64
_QUERIES_AT_ONCE = 256


class _Probe(NamedTuple):
    places: Floats
    kinds: Indexes
    rank: int
    expected: Floats
    reach: Floats


class Probes:
    def __init__(self, pair: Pair, frames: Frames, budget: Budget) -> None:
        self._pair, self._frames, self._budget = pair, frames, budget
        sites = pair.a.sites
        # Steps of the golden ratio spread over the set, and fall in with no grid.
        steps = (np.arange(_SAMPLE) * 0.6180339887498949 % 1 * len(sites)).astype(np.intp)
        sample = steps if len(sites) > _SAMPLE else np.arange(len(sites))
        self._places, self._kinds = sites.points[sample], sites.kinds[sample]
        self._reach = frames.reach(self._places)
        self._learned: list[_Probe] = []

    def learn(self, place: Floats, kind: int, rank: int = 1) -> None:
        if rank <= _MOST_RANKS and len(self._learned) < _MOST_LEARNED:
            places, kinds = place[None], np.array([kind])
            expected = self._pair.a.sites.ranked(places, kinds, rank)[:, -1]
            if np.isfinite(expected[0]):
                reach = self._frames.reach(places)
                self._learned.append(_Probe(places, kinds, rank, expected, reach))

    def survivors(self, candidates: Candidates) -> Iterator[tuple[Floats, Indexes]]:
        """The best fit first; among those that fit about as well, the smallest turn."""
        rotations, partners = candidates
        alive, used = self._sampled(rotations), 0
        while len(alive):
            for probe in self._learned[used:]:
                alive = alive[np.isfinite(self._misfits(probe, rotations[alive]))]
            used = len(self._learned)
            if len(alive):
                yield rotations[alive[0]], partners[alive[0]]
                alive = alive[1:]

    def _sampled(self, rotations: Floats) -> Indexes:
        alive, misfits = np.arange(len(rotations)), np.zeros(len(rotations))
        start = 0
        while len(alive) and start < len(self._places):
            part = slice(start, start + max(1, _QUERIES_AT_ONCE // len(alive)))
            reach = self._reach[part]
            probe = _Probe(self._places[part], self._kinds[part], 1, np.zeros(len(reach)), reach)
            misfits += self._misfits(probe, rotations[alive])
            alive, misfits = alive[np.isfinite(misfits)], misfits[np.isfinite(misfits)]
            start = part.stop
        if len(alive) < 2:
            return alive
        good = 1.5 * misfits.min() + len(self._places) * self._pair.slack
        turns = np.round(-np.trace(rotations[alive], axis1=1, axis2=2), 3)
        return alive[np.lexsort((-rotations[alive, 1, 0], turns, np.maximum(misfits, good)))]

    def _misfits(self, probe: _Probe, rotations: Floats) -> Floats:
        """For each rotation, the sum of the gaps; infinite if one is out of reach."""
        moved = (probe.places @ rotations.transpose(0, 2, 1)).reshape(-1, probe.places.shape[1])
        self._budget.look_up(len(moved) * probe.rank)
        kinds = np.tile(probe.kinds, len(rotations))
        bound = float((probe.expected + probe.reach).max()) + self._pair.slack
        found = self._pair.b.sites.ranked(moved, kinds, probe.rank, bound)[:, -1]
        gaps = np.abs(found.reshape(-1, len(probe.places)) - probe.expected)
        misfits: Floats = np.where(gaps <= probe.reach, gaps, np.inf).sum(axis=1)
        return misfits
