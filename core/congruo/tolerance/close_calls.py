"""Settles small pairs that are no plain copies, many at once, by going through their matchings.

A motion within T keeps every weighted root mean square of its distances within T too, and takes
centroid to within T of centroid. So a matching, or the start of one, is ruled out by any weights
under which even the best motion does worse. Partial matchings grow by one point at a time, and
complete ones are reweighted as in `fit.py` until they fit or are ruled out.

An array's first axis runs over the matchings of all the pairs, and `owners` says whose each is.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from congruo.protocol import interrupt
from congruo.tolerance.arrays import Floats, Indexes, lengths, stacked
from congruo.tolerance.budget import AMPLE_WORK, Budget
from congruo.tolerance.fit import Fit, fitted, least_mean_squares
from congruo.tolerance.pair import Pair
from congruo.tolerance.proof import Guess, Match, Prover

MOST_POINTS = 32

_MOST_MATCHINGS = 4096
"""For one pair at a time. Past that its points crowd, and the search does better."""
_MOST_POINTS_TOGETHER = 1024
_STEPS = 48
_COLUMNS = 8
"""How many earlier points a new one is measured against at once."""


class Settled(NamedTuple):
    match: Match | None = None
    is_ruled_out: bool = False
    """Whether no proper motion is within T. With neither, nothing is known."""


def settled(pairs: Sequence[Pair]) -> Iterator[tuple[int, Settled]]:
    """Yields each pair's index, with the result that it would get alone.

    The pairs must have passed `invariants.obstacle`.
    """
    alike: dict[tuple[int, ...], list[int]] = defaultdict(list)
    for place, pair in enumerate(pairs):
        if len(pair.a) <= MOST_POINTS:
            alike[pair.a.points.shape].append(place)
        else:
            yield place, Settled()
    for (count, _), places in alike.items():
        together = _MOST_POINTS_TOGETHER // count
        for start in range(0, len(places), together):
            some = places[start : start + together]
            yield from zip(some, _Settling([pairs[place] for place in some]).run(), strict=True)


class _Settling:
    def __init__(self, pairs: Sequence[Pair]) -> None:
        self._pairs = pairs
        self._a = stacked([pair.a.points for pair in pairs])
        self._b = stacked([pair.b.points for pair in pairs])
        limits, slacks = np.array([(pair.limit, pair.slack) for pair in pairs]).T
        self._goals, self._hopeless = limits - 2 * slacks, limits + slacks
        self._matches: list[Match | None] = [None] * len(pairs)
        self._is_open = np.zeros(len(pairs), dtype=bool)
        """Whether some matching was dropped without a proof."""

    def run(self) -> list[Settled]:
        self._reweigh(*self._matchings())
        outcomes = zip(self._matches, self._is_open.tolist(), strict=True)
        return [Settled(match, match is None and not is_open) for match, is_open in outcomes]

    def _matchings(self) -> tuple[Indexes, Indexes]:
        """The matchings that their root mean square does not rule out, with the pair of each."""
        each, b = np.arange(len(self._pairs)), self._b
        # The outermost points come first, since they pin the rotation.
        order = np.argsort(-lengths(self._a), axis=1, kind="stable")
        a, gaps = self._a[each[:, None], order], 2 * self._hopeless[:, None, None]
        kinds = stacked([pair.a.kinds for pair in self._pairs])[each[:, None], order]
        allowed = kinds[:, :, None] == stacked([pair.b.kinds for pair in self._pairs])[:, None]
        allowed &= np.abs(lengths(a)[:, :, None] - lengths(b)[:, None]) <= gaps
        ours, theirs = (lengths(x[:, :, None] - x[:, None]) for x in (a, b))
        # A point that is taken is at no possible distance from itself.
        theirs[:, range(b.shape[1]), range(b.shape[1])] = np.inf
        owners, chosen = each, np.empty((len(each), 0), np.intp)
        for count in range(a.shape[1]):
            interrupt.check()
            parents, partners = np.nonzero(allowed[owners, count])
            for earlier in range(count - 1, -1, -_COLUMNS):
                some, whose = slice(max(earlier - _COLUMNS + 1, 0), earlier + 1), owners[parents]
                spans = theirs[whose[:, None], chosen[parents, some], partners[:, None]]
                agree = (np.abs(spans - ours[whose, count, some]) <= gaps[whose, 0]).all(axis=1)
                parents, partners = parents[agree], partners[agree]
            owners, chosen = owners[parents], np.column_stack([chosen[parents], partners])
            is_crowded = np.bincount(owners, minlength=len(each)) > _MOST_MATCHINGS
            self._is_open |= is_crowded
            kept = ~is_crowded[owners]
            owners, chosen = owners[kept], chosen[kept]
            if count > 1:
                # The last pair stays at the origin, and stands for the centroids.
                sides = np.zeros((2, len(owners), count + 2, a.shape[2]))
                sides[:, :, :-1] = a[owners, : count + 1], b[owners[:, None], chosen]
                weights = np.full(count + 2, 1 / (count + 2))
                fitting = self._may_fit(owners, sides[0], sides[1], weights)
                owners, chosen = owners[fitting], chosen[fitting]
            if not len(owners):
                return owners, np.empty((0, a.shape[1]), np.intp)
        matchings = np.empty_like(chosen)
        np.put_along_axis(matchings, order[owners], chosen, axis=1)
        return owners, matchings

    def _may_fit(self, owners: Indexes, a: Floats, b: Floats, weights: Floats) -> Indexes:
        return np.flatnonzero(least_mean_squares(a, b, weights) <= self._hopeless[owners] ** 2)

    def _reweigh(self, owners: Indexes, matchings: Indexes) -> None:
        weights = np.full(matchings.shape, 1 / matchings.shape[1])
        for _ in range(_STEPS):
            a, b = self._a[owners], self._b[owners[:, None], matchings]
            if not len(kept := self._may_fit(owners, a, b, weights)):
                return
            owners, matchings, weights = owners[kept], matchings[kept], weights[kept]
            rotations, shifts, distances = fitted(a[kept], b[kept], weights)
            largest = distances.max(axis=1)
            fits = largest <= self._goals[owners]
            if fits.any():
                # The best fit first, and among those about as good, the smallest turn.
                misfits = np.round(4 * largest / self._hopeless[owners])
                order = np.lexsort((-np.trace(rotations, axis1=1, axis2=2), misfits))
                self._prove(
                    (owner, matchings[at], Fit(rotations[at], shifts[at], float(largest[at])))
                    for at, owner in zip(order.tolist(), owners[order].tolist(), strict=True)
                    if fits[at]
                )
            weights = weights * (distances / np.maximum(largest, 2.0**-500)[:, None] + 1e-9)
            weights /= weights.sum(axis=1, keepdims=True)
            rest = ~fits & np.array([match is None for match in self._matches])[owners]
            owners, matchings, weights = owners[rest], matchings[rest], weights[rest]
        self._is_open[owners] = True

    def _prove(self, fits: Iterator[tuple[int, Indexes, Fit]]) -> None:
        """Tries to prove, for each pair, the first of its fits whose matching the pair accepts."""
        guesses: dict[int, Guess] = {}
        for owner, matching, fit in fits:
            if owner not in guesses:
                is_accepted = self._pairs[owner].accepts(matching)
                self._is_open[owner] |= is_accepted is not False
                if is_accepted:
                    guesses[owner] = Guess(self._pairs[owner], matching, fit)
        if guesses:
            prover = Prover(list(guesses.values()), Budget(AMPLE_WORK))
            for owner, match in zip(guesses, prover.matches(), strict=True):
                self._matches[owner] = match
