"""Gathers the pairs that the sets under way want compared, to fit and prove them together."""

import logging
from contextlib import suppress
from dataclasses import dataclass

from congruo.protocol import interrupt
from congruo.tolerance.arrays import Rational
from congruo.tolerance.cloud import Cloud
from congruo.tolerance.pair import Pair
from congruo.tolerance.proof import Match
from congruo.tolerance.quick import MOST_POINTS, matches
from congruo_service.near.lanes import Lane, Steps

log = logging.getLogger(__name__)

_TRIED_TOGETHER = 500
_BATCH_SECONDS = 0.5
"""Both so that the commit does not wait long. Very long numbers are slow to prove."""


@dataclass(slots=True)
class _Batch:
    pairs: list[Pair]
    matches: dict[int, Match | None] | None = None
    """By place. It lacks those for which there was no time."""


class SmallPairs:
    """For the table's thread alone."""

    def __init__(self, tolerance: Rational) -> None:
        self._tolerance = tolerance
        self._open = _Batch([])

    def match(self, a: Cloud, b: Cloud, lane: Lane) -> Steps[Match | None]:
        """None proves nothing."""
        if len(a) > MOST_POINTS:
            return None
        if self._open.matches is not None or len(self._open.pairs) == _TRIED_TOGETHER:
            self._open = _Batch([])
        batch, place = self._open, len(self._open.pairs)
        batch.pairs.append(pair := Pair.of(a, b, self._tolerance))
        yield None
        if batch.matches is None:
            batch.matches = _together(batch.pairs)
            batch.pairs.clear()
        if place in batch.matches:
            return batch.matches.pop(place)
        return (yield from lane.run(_alone, pair))


def _together(pairs: list[Pair]) -> dict[int, Match | None]:
    found: dict[int, Match | None] = {}
    try:
        with suppress(interrupt.Abandoned):
            interrupt.run(interrupt.Deadline(_BATCH_SECONDS), found.update, matches(pairs))
    except Exception:
        # In the search, only the set at fault will fail.
        log.exception("%d pairs could not be fitted together", len(pairs))
        return dict.fromkeys(range(len(pairs)))
    return found


def _alone(pair: Pair) -> Match | None:
    return dict(matches([pair]))[0]
