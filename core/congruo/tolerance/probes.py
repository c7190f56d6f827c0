"""Rules out most rotations after a look at a few places.

From any place x, the k-th nearest point of A is as far as the k-th nearest of B is from Gx, give or
take reach(x). The first probes are points of A. Wherever a rotation then fails on the whole set, a
probe is added, so a flaw in a symmetric set is looked for once and not once for each symmetry.
The flaw may be in either set, so the probe is added twice: fixed to A, and fixed to B.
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
_MOST_LEARNED = 128
_QUERIES_AT_ONCE = 256


class _Probe(NamedTuple):
    places: Floats
    kinds: Indexes
    rank: int
    expected: Floats
    reach: Floats | None
    """None for a probe that is fixed to B, whose reach depends on where in A it lands."""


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

    def learn(self, place: Floats, rotation: Floats, kind: int, rank: int = 1) -> None:
        """The sets differ at this place of A, and where the rotation takes it in B."""
        if rank > _MOST_RANKS or len(self._learned) >= _MOST_LEARNED:
            return
        kinds, places = np.array([kind]), place[None]
        in_a = self._pair.a.sites, places, self._frames.reach(places)
        in_b = self._pair.b.sites, places @ rotation.T, None
        for sites, fixed, reach in (in_a, in_b):
            expected = sites.ranked(fixed, kinds, rank)[:, -1]
            if np.isfinite(expected[0]):
                self._learned.append(_Probe(fixed, kinds, rank, expected, reach))

    def survivors(self, candidates: Candidates) -> Iterator[tuple[Floats, Indexes]]:
        """The best fit first; among those that fit about as well, the smallest turn."""
        rotations, partners = candidates
        used = len(self._learned)
        alive = self._passing(self._learned, rotations, np.arange(len(rotations)))
        alive = alive[self._sampled(rotations[alive])]
        while len(alive):
            yield rotations[alive[0]], partners[alive[0]]
            alive = self._passing(self._learned[used:], rotations, alive[1:])
            used = len(self._learned)

    def _passing(self, probes: list[_Probe], rotations: Floats, alive: Indexes) -> Indexes:
        for probe in probes:
            if len(alive):
                alive = alive[np.isfinite(self._misfits(probe, rotations[alive]))]
        return alive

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
        is_fixed_to_b = probe.reach is None
        turns = rotations if is_fixed_to_b else rotations.transpose(0, 2, 1)
        moved = (probe.places @ turns).reshape(-1, probe.places.shape[1])
        reach = self._frames.reach(moved)[:, None] if probe.reach is None else probe.reach
        self._budget.look_up(len(moved) * probe.rank)
        kinds = np.tile(probe.kinds, len(rotations))
        bound = float((probe.expected + reach).max()) + self._pair.slack
        other = self._pair.a if is_fixed_to_b else self._pair.b
        found = other.sites.ranked(moved, kinds, probe.rank, bound)[:, -1]
        gaps = np.abs(found.reshape(-1, len(probe.places)) - probe.expected)
        misfits: Floats = np.where(gaps <= reach, gaps, np.inf).sum(axis=1)
        return misfits
