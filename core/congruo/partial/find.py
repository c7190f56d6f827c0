"""Every occurrence of a pattern in a whole.

Every point of the pattern must have a partner, so one search is enough. Each candidate that it
leaves is fitted, and then proved or refuted. Occurrences that use the same sites are one.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from gmpy2 import mpq

from congruo.errors import invalid, quote
from congruo.partial import bounds
from congruo.partial.checking import Misfit, check
from congruo.partial.clearance import Clearance
from congruo.partial.outcomes import Occurrence, Occurrences
from congruo.partial.placing import MOST_PLACED, Placing, distance_error, worth_placing
from congruo.partial.sets import Whole, paired, rows_of
from congruo.points.numbers import Number
from congruo.tolerance.arrays import Indexes, Rational, as_float
from congruo.tolerance.budget import Budget, Exhausted
from congruo.tolerance.cloud import Cloud
from congruo.tolerance.fit import least_squares_of_each
from congruo.tolerance.pair import Pair
from congruo.tolerance.proof import Guess, Match, Prover
from congruo.tolerance.sites import Sites

WORK = 20_000_000
WORK_PER_POINT = 100

_PROBES = 64
_MOST_PROVED_TOGETHER = 256
_MOST_POINTS_PROVED_TOGETHER = 1 << 16


def find(
    pattern: Cloud | None,
    whole: Cloud | None,
    tolerance: Rational,
    reflect: bool,
    clearance: Number | None,
    limit: int | None,
    most: int | None = None,
) -> Occurrences:
    """None is an empty set. `limit` is the user's, and `most` is what the caller has room for."""
    if pattern is None:
        raise invalid("the pattern has no points, so it would occur everywhere")
    most = bounds.MOST_MATCHED // len(pattern) if most is None else most
    most = max(1, min(limit or bounds.DEFAULT_OCCURRENCES, most))
    found = _find(pattern, whole, tolerance, reflect, mpq(clearance or 0), most)
    return replace(found, tolerance=as_float(tolerance), limited=found.limited and most == limit)


def _find(
    pattern: Cloud,
    whole: Cloud | None,
    tolerance: Rational,
    reflect: bool,
    clearance: Rational,
    limit: int,
) -> Occurrences:
    if whole is None or len(whole) < len(pattern):
        lack = f"the pattern has {len(pattern):,} points, and the whole has {len(whole or ()):,}"
        return _outcome([], True, f"there is no occurrence: {lack}")
    for label, count in pattern.census.items():
        if (theirs := whole.census.get(label, 0)) < count:
            which = "with no label" if label is None else f"labelled {quote(label)}"
            lack = f"of points {which}, the pattern has {count:,} and the whole has {theirs:,}"
            return _outcome([], True, f"there is no occurrence: {lack}")
    pair = paired(pattern, whole, tolerance)
    finder, ran_out = _Finder(pair, clearance, limit + 1), False
    try:
        for reflected in (False, True) if reflect else (False,):
            finder.search(reflected)
    except Exhausted:
        ran_out = True
    found = list(finder.found.values())
    if len(found) > limit:
        reason = f"the search stopped at its limit of {_counted(limit)}, and there are more"
        if len(pattern) <= pattern.dimension:
            reason += "; a pattern of so few points fits in many places"
        elif finder.whole.crowd(distance_error(pair)) > 1:
            reason += "; where points lie within the tolerance of each other, each choice counts"
        return replace(_outcome(found[:limit], False, reason), limited=True)
    if ran_out:
        reason = "the search reached its limit of work, so there may be more"
        advice = "a smaller tolerance, labels, or a pattern with some points close together"
        return _outcome(found, False, f"{_counted(len(found))} found; {reason}; {advice} helps")
    if doubts := len(finder.open - finder.found.keys()):
        reason = f"{doubts:,} more came so near the tolerance that neither answer could be proved"
        return _outcome(found, False, f"{_counted(len(found))} found; {reason}")
    reason = f"{_counted(len(found))}, and an exhaustive search rules out any other"
    return _outcome(found, True, reason if found else "an exhaustive search finds no occurrence")


def _counted(count: int) -> str:
    return f"{count:,} occurrence{'s' * (count != 1)}"


def _outcome(found: list[Occurrence], finished: bool, reason: str) -> Occurrences:
    ordered = tuple(sorted(found, key=lambda each: sorted(each.matching)))
    return Occurrences(occurrences=ordered, finished=finished, reason=reason)


class _Finder:
    def __init__(self, pair: Pair, clearance: Rational, most: int) -> None:
        self._pair, self._most = pair, most
        self._budget = Budget(WORK + WORK_PER_POINT * (len(pair.a) + len(pair.b)))
        self.whole = Whole(pair.b, self._budget)
        self._clearance = Clearance(pair, clearance, self.whole) if clearance else None
        self.found: dict[bytes, Occurrence] = {}
        """The occurrences, by the sites that they use."""
        self.open: set[bytes] = set()

    def search(self, reflected: bool) -> None:
        if len(self.found) >= self._most:
            return
        pair = self._pair.in_hand(reflected)
        step = max(1, min(_MOST_PROVED_TOGETHER, _MOST_POINTS_PROVED_TOGETHER // len(pair.a)))
        for batch in self._matchings(pair):
            for start in range(0, len(batch), step):
                self._settle(pair, reflected, batch[start : start + step])
                if len(self.found) >= self._most:
                    return

    def _matchings(self, pair: Pair) -> Iterator[Indexes]:
        """Batches of rows, each with a site for every point of the pattern."""
        first, everything = self._first_point(), np.arange(len(pair.a))
        size = len(pair.a) if len(pair.a) <= MOST_PLACED else worth_placing(pair, self.whole)
        placing = Placing(pair, self.whole, everything, size, [first])
        firsts = np.flatnonzero(self.whole.sites.kinds == pair.a.kinds[first])
        for candidates in placing.candidates(firsts[:, None]):
            candidates = placing.least_turned_first(candidates)
            if not len(rest := np.delete(everything, placing.placed)):
                yield candidates[:, np.argsort(placing.placed)]
                continue
            probes = rest[:: len(rest) // _PROBES + 1]
            is_possible = placing.misses(candidates, probes, np.ones_like(probes)) == 0
            for candidate in candidates[is_possible]:
                yield from self._completions(pair, placing, candidate, rest)

    def _first_point(self) -> int:
        """Of the points with the rarest label, the one whose neighbours are nearest."""
        a, sites = self._pair.a, self._pair.a.sites
        tree = Sites(sites.points, np.zeros_like(sites.kinds))
        gaps, _ = tree.nearest(sites.points, np.zeros_like(sites.kinds), a.dimension)
        return int(sites.rows[np.lexsort((gaps.sum(axis=1), self.whole.counts[sites.kinds]))[0]])

    def _completions(
        self, pair: Pair, placing: Placing, candidate: Indexes, rest: Indexes
    ) -> Iterator[Indexes]:
        """Most of the other points have one site within reach. The search goes on for the rest."""
        edges, weights = placing.edges(candidate[None], rest), self.whole.sites.weights
        choices = np.bincount(edges.ours, minlength=len(rest))
        usable = np.union1d(candidate, edges.theirs)
        # Where no site is to spare, every matching is the same occurrence.
        spare = weights[usable].sum() - len(pair.a)
        only_key = None if spare else _key(usable.repeat(weights[usable]))
        if not choices.all() or spare < 0 or only_key in self.found:
            return
        matching = np.empty(len(pair.a), np.intp)
        matching[rest[edges.ours]] = edges.theirs
        rows = np.concatenate([placing.placed, rest[choices > 1]])
        further = Placing(pair, self.whole, rows, len(rows), range(len(candidate)))
        for batch in further.candidates(candidate[None]):
            for partners in batch:
                if only_key in self.found:
                    return
                self._budget.spend(len(matching) // 8)
                matching[further.placed] = partners
                sites, uses = np.unique(matching, return_counts=True)
                if (uses <= weights[sites]).all():
                    yield matching[None].copy()

    def _settle(self, pair: Pair, reflected: bool, batch: Indexes) -> None:
        if self._clearance:
            batch = self._clearance.clear_ones(batch)
        self._budget.spend(len(batch) + batch.size // 8)
        waiting = [(_key(sites), sites) for sites in batch]
        # A symmetric pattern fits the same sites in several ways, and one proof is enough.
        while waiting := [each for each in waiting if each[0] not in self.found]:
            firsts = dict(reversed(waiting))
            waiting = [(key, sites) for key, sites in waiting if firsts[key] is not sites]
            matchings = [rows_of(self.whole.sites, sites) for sites in firsts.values()]
            fits = least_squares_of_each(pair.a.points[None], pair.b.points[matchings])
            self._budget.spend(len(fits) * (100 + len(pair.a)))
            guesses = [Guess(pair, *each) for each in zip(matchings, fits, strict=True)]
            matches = Prover(guesses, self._budget).matches()
            for key, matching, match in zip(firsts, matchings, matches, strict=True):
                self._note(key, match or check(pair, matching, self._budget), reflected)

    def _note(self, key: bytes, result: Match | Misfit, reflected: bool) -> None:
        if isinstance(result, Match):
            matching = tuple(result.matching.tolist())
            self.found[key] = Occurrence(matching, result.motion(reflected), float(result.residual))
        elif not result.is_proved(self._budget):
            self.open.add(key)


def _key(sites: Indexes) -> bytes:
    return np.sort(sites).tobytes()
