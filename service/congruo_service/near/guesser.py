"""Gathers the pairs that the sets under way want compared, to fit them in floats together."""

import logging
from dataclasses import dataclass

from congruo.tolerance.arrays import Rational
from congruo.tolerance.cloud import Cloud
from congruo.tolerance.pair import Pair
from congruo.tolerance.quick import MOST_POINTS, Guess, guesses
from congruo_service.near.lanes import OTHERS_TURN, Steps

log = logging.getLogger(__name__)

_FITTED_TOGETHER = 256
"""Few enough that the commit does not wait long."""


@dataclass(slots=True)
class _Batch:
    pairs: list[Pair]
    guesses: list[Guess | None] | None = None


class Guesser:
    """For the table's thread alone."""

    def __init__(self, tolerance: Rational) -> None:
        self._tolerance = tolerance
        self._open = _Batch([])

    def guess(self, a: Cloud, b: Cloud) -> Steps[Guess | None]:
        if len(a) > MOST_POINTS:
            return None
        if self._open.guesses is not None or len(self._open.pairs) == _FITTED_TOGETHER:
            self._open = _Batch([])
        batch, place = self._open, len(self._open.pairs)
        batch.pairs.append(Pair.of(a, b, self._tolerance))
        yield OTHERS_TURN
        if batch.guesses is None:
            batch.guesses = [None] * len(batch.pairs)
            try:
                batch.guesses = guesses(batch.pairs)
            except Exception:
                # In the search, only the set at fault will fail.
                log.exception("%d pairs could not be fitted together", len(batch.pairs))
            batch.pairs.clear()
        return batch.guesses[place]
