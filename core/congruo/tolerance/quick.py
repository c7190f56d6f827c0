"""A first try for small pairs, with none of the search's trees and bounds. It can only say "yes".

A far point, and in 3D a second far from its axis, go to the first few partners that fit. Each point
then takes its nearest, and the fit is proved like any other. A small pair costs little but NumPy's
calls, so pairs of one size are fitted together: here an array's first axis runs over the pairs.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from congruo.tolerance.arrays import Floats, Indexes, lengths, stacked
from congruo.tolerance.budget import AMPLE_WORK, Budget
from congruo.tolerance.cloud import Cloud
from congruo.tolerance.fit import least_squares_of_each
from congruo.tolerance.pair import Pair
from congruo.tolerance.proof import Guess, Match, Prover

MOST_POINTS = 128

_MOST_TRIES = 6
_MOST_DISTANCES = 1 << 17
"""The most distances between points to work out at once, which bounds the memory."""


def matches(pairs: Sequence[Pair]) -> Iterator[tuple[int, Match | None]]:
    """Yields each pair's index, with the match that it would get alone. None proves nothing."""
    alike: dict[tuple[int, ...], list[int]] = defaultdict(list)
    for place, pair in enumerate(pairs):
        if len(pair.a) <= MOST_POINTS and pair.a.census == pair.b.census:
            alike[pair.a.points.shape].append(place)
        else:
            yield place, None
    for (count, _), places in alike.items():
        together = _MOST_DISTANCES // count**2
        for start in range(0, len(places), together):
            some = places[start : start + together]
            yield from zip(some, _match_each([pairs[place] for place in some]), strict=True)


def _match_each(pairs: Sequence[Pair]) -> list[Match | None]:
    if not (guesses := dict(_guess_each(pairs))):
        return [None] * len(pairs)
    prover = Prover(list(guesses.values()), Budget(AMPLE_WORK))
    proved = dict(zip(guesses, prover.matches(), strict=True))
    return [proved.get(place) for place in range(len(pairs))]


class _Stack(NamedTuple):
    points: Floats
    radii: Floats
    kinds: Indexes

    @classmethod
    def of(cls, clouds: Sequence[Cloud]) -> "_Stack":
        return cls(
            stacked([cloud.points for cloud in clouds]),
            stacked([cloud.radii for cloud in clouds]),
            stacked([cloud.kinds for cloud in clouds]),
        )


def _guess_each(pairs: Sequence[Pair]) -> Iterator[tuple[int, Guess]]:
    a, b = _Stack.of([pair.a for pair in pairs]), _Stack.of([pair.b for pair in pairs])
    limits, slacks = np.array([(pair.limit, pair.slack) for pair in pairs]).T
    owners, ours, theirs = _anchors(a, b, limits / 2 + slacks)
    ranks = np.arange(len(owners)) - np.searchsorted(owners, owners)
    is_open = np.ones(len(pairs), dtype=bool)
    for rank in range(_MOST_TRIES):
        if not len(tries := np.flatnonzero((ranks == rank) & is_open[owners])):
            return
        which = owners[tries]
        rows, points, kinds = which[:, None], a.points[which], a.kinds[which]
        start, end = _frames(a.points[rows, ours[tries]]), _frames(b.points[rows, theirs[tries]])
        moved = points @ (start.swapaxes(1, 2) @ end)
        matchings = _nearest(moved, kinds, b.points[which], b.kinds[which])
        fits = least_squares_of_each(points, b.points[rows, matchings])
        keeps_labels = (b.kinds[rows, matchings] == kinds).all(axis=1).tolist()
        for index, matching, fit, is_kept in zip(
            which.tolist(), matchings, fits, keeps_labels, strict=True
        ):
            # A close call is left to the search, which finds a better fit. A miss within the
            # floats' own error may be an exact copy, so it is tried however small T is.
            if is_kept and fit.largest <= max(pairs[index].limit / 4, pairs[index].slack):
                is_open[index] = False
                yield index, Guess(pairs[index], matching, fit)


def _anchors(a: _Stack, b: _Stack, reach: Floats) -> tuple[Indexes, Indexes, Indexes]:
    """For each try, in order: its pair, the points of A that fix a frame, and their partners."""
    each = np.arange(len(reach))

    def partners(rows: Indexes) -> NDArray[np.bool_]:
        is_near = np.abs(b.radii - a.radii[each, rows, None]) <= reach[:, None]
        is_partner: NDArray[np.bool_] = is_near & (b.kinds == a.kinds[each, rows, None])
        return is_partner

    first = a.radii.argmax(axis=1)
    far, radius = a.points[each, first], a.radii[each, first]
    owners, firsts = np.nonzero(partners(first))
    # A set with no frame is still tried. For one that is all at one place, any matching will do.
    if far.shape[1] == 2:
        return owners, first[owners, None], firsts[:, None]
    least = 16 * (reach + radius * 2.0**-20)
    axes = _unit(far)[:, None]
    heights = lengths(a.points - (a.points * axes).sum(axis=2, keepdims=True) * axes)
    second = heights.argmax(axis=1)
    apart = lengths(far - a.points[each, second])
    may_be_second = (
        partners(second) & ((heights[each, second] > least) | (radius <= reach))[:, None]
    )
    from_first = lengths(b.points[owners] - b.points[owners, firsts, None])
    fits = np.abs(from_first - apart[owners, None]) <= reach[owners, None]
    tries, seconds = np.nonzero(fits & may_be_second[owners])
    owners = owners[tries]
    ours = np.column_stack([first[owners], second[owners]])
    return owners, ours, np.column_stack([firsts[tries], seconds])


def _frames(anchors: Floats) -> Floats:
    """Right-handed unit vectors, as rows."""
    along = _unit(anchors[:, 0])
    if along.shape[1] == 2:
        return np.stack([along, along[:, ::-1] * (-1, 1)], axis=1)
    across = _unit(anchors[:, 1] - (anchors[:, 1] * along).sum(axis=1, keepdims=True) * along)
    return np.stack([along, across, np.cross(along, across)], axis=1)


def _unit(vectors: Floats) -> Floats:
    """Zero stays zero."""
    units: Floats = vectors / np.maximum(lengths(vectors), 2.0**-500)[:, None]
    return units


def _nearest(moved: Floats, kinds: Indexes, targets: Floats, their_kinds: Indexes) -> Indexes:
    """Matches each point with its nearest target, and forces the result into a permutation.

    That is right for repeated points too, if B's repeats are side by side, as in a sorted set.
    """
    squares = np.where(kinds[:, :, None] == their_kinds[:, None], 0.0, np.inf)
    for axis in range(moved.shape[2]):
        squares += (moved[:, :, None, axis] - targets[:, None, :, axis]) ** 2
    matchings: Indexes = squares.argmin(axis=2).argsort(axis=1, kind="stable").argsort(axis=1)
    return matchings
