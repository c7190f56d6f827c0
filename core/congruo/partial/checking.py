"""Whether given pairs of points fit within T: a proved motion, a proof of none, or neither."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from congruo.algebra.motion import Motion
from congruo.protocol import interrupt
from congruo.tolerance.arrays import CHUNK, Indexes, Rationals, as_arrays, lengths
from congruo.tolerance.budget import CALL, Budget
from congruo.tolerance.certificate import cannot_fit
from congruo.tolerance.fit import Core, least_largest
from congruo.tolerance.pair import Pair
from congruo.tolerance.proof import Guess, Match, Prover


class Misfit(NamedTuple):
    """No motion was found. The core holds the pairs that stood in the way."""

    pair: Pair
    matching: Indexes
    core: Core

    def is_proved(self, budget: Budget) -> bool:
        budget.spend(5 * CALL)
        rows, weights = self.core
        ours, theirs = self.pair.a.exact(rows), self.pair.b.exact(self.matching[rows])
        return len(rows) > 1 and cannot_fit(ours, theirs, weights, self.pair.tolerance)


def check(pair: Pair, matching: Indexes, budget: Budget) -> Match | Misfit:
    """Row i of A is paired with row `matching[i]` of B."""
    budget.spend(10 * CALL)
    fit, core = least_largest(
        pair.a.points, pair.b.points[matching], pair.limit, pair.slack, budget
    )
    if core is None:
        prover = Prover([Guess(pair, matching, fit)], budget)
        if match := prover.matches()[0]:
            return match
        # The last suspect was measured, and is the likeliest.
        suspects = np.array([*dict.fromkeys(reversed(prover.suspects[0]))], dtype=np.intp)
        core = Core(suspects, np.ones(len(suspects)))
    return Misfit(pair, matching, core)


class Exact:
    """A given motion, in rationals and in the floats of a pair."""

    def __init__(self, pair: Pair, motion: Motion) -> None:
        self._pair = pair
        self._matrix, self._translation = as_arrays(motion)
        self.fit = pair.in_floats(self._matrix, self._translation)

    def moved(self, points: Rationals) -> Rationals:
        moved: Rationals = points @ self._matrix.T + self._translation
        return moved

    def are_within(self, ours: Indexes, theirs: Indexes) -> NDArray[np.bool_]:
        """For each pair of rows, whether the motion is proved to bring them within T."""
        pair = self._pair
        gaps = lengths(self.fit.moved(pair.a.points[ours]) - pair.b.points[theirs])
        is_within = gaps < pair.limit - 2 * pair.slack
        doubtful = np.flatnonzero(~is_within & (gaps <= pair.limit + 2 * pair.slack))
        for start in range(0, len(doubtful), CHUNK):
            interrupt.check()
            some = doubtful[start : start + CHUNK]
            offsets = self.moved(pair.a.exact(ours[some])) - pair.b.exact(theirs[some])
            is_within[some] = (offsets * offsets).sum(axis=1) <= pair.tolerance**2
        return is_within
