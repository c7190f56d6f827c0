"""Is B within T of a copy of A of any size?

1. At a scale s that fits, sorted radii differ by at most 2T, and by at most T in the root mean
   square. That leaves a short interval of scales, or none.
2. Let the interval reach h from a scale s, and let R be A's radius. Using s for the right scale
   moves no point by more than hR. So a "no" for sA and B within T + hR is a "no" for all of it.
3. After a "yes" there, the matching is fitted at s and proved within T.
4. If that fails, each half of the interval is tried in the same way.
"""

import math
from collections import deque
from dataclasses import replace

import numpy as np
from gmpy2 import mpq

from congruo.protocol.outcomes import Verdict
from congruo.tolerance import decide as rigid
from congruo.tolerance import rational
from congruo.tolerance.arrays import Indexes, Rational, Rationals, exactly
from congruo.tolerance.budget import Budget, Exhausted
from congruo.tolerance.cloud import Cloud
from congruo.tolerance.decide import Answer
from congruo.tolerance.fit import least_largest
from congruo.tolerance.pair import Pair, Test, any_matching, spell
from congruo.tolerance.proof import Guess, prove
from congruo.tolerance.scaled.factor import IntegerPoints, after, exact_factor

_MOST_INTERVALS = 32
_RADII_DIFFER = (
    "their sorted radii, from the centroid, differ by more than the tolerance allows at any scale"
)


def decide(
    a: Cloud | None,
    b: Cloud | None,
    tolerance: Rational,
    reflect: bool,
    accepts: Test = any_matching,
) -> Answer:
    """None is an empty set. The tolerance is in b's unit."""
    if a is None or b is None or a.census != b.census:
        return scaled_by(mpq(1), rigid.decide(a, b, tolerance, reflect))
    scales = Scales(a, b, tolerance, accepts)
    if scales.obstacle:
        return Verdict(algorithm="tolerance", congruent=False, reason=scales.obstacle), None
    return scales.searched(reflect)


def scaled_by(factor: Rationals | Rational, answer: Answer) -> Answer:
    """Turns an answer about A resized by the factor into one about A itself."""
    verdict, matching = answer
    if verdict.motion is None:
        return answer
    motion = after(verdict.motion, factor)
    reason = f"at a scale of {motion.scale:.6g}, {verdict.reason}"
    return replace(verdict, motion=motion, reason=reason), matching


class Scales:
    """The scales at which A may fit B, for clouds with the same labels."""

    def __init__(self, a: Cloud, b: Cloud, tolerance: Rational, accepts: Test) -> None:
        self._a, self._b, self._tolerance, self._accepts = a, b, tolerance, accepts
        self.obstacle: str | None = None
        self.factor: Rationals | Rational = mpq(1)
        """The likeliest scale."""
        self._interval: tuple[Rational, Rational] | None = None
        """The least and the greatest scale that may fit. None if only `factor` need be tried."""
        if a.radius and b.radius:
            self._narrow_by_radii()
        elif a.radius and tolerance:
            self.factor = tolerance / (2 * a.exact_radius)
        if not tolerance and not self.obstacle:
            integers = (IntegerPoints.of_rationals(x.exact(np.arange(len(x)))) for x in (a, b))
            found, self._interval = exact_factor(*integers), None
            self.obstacle, self.factor = (found, None) if isinstance(found, str) else (None, found)

    def pair(self) -> Pair:
        return Pair.of(self._a.resized(self.factor), self._b, self._tolerance, self._accepts)

    def searched(self, reflect: bool) -> Answer:
        if self._interval is None:
            return scaled_by(self.factor, self._rigidly(self.factor, self._tolerance, reflect))
        radius = exactly(self._a.radius + self._a.error) * self._a.unit
        waiting, closest = deque([(self.factor, *self._interval)]), math.inf
        work = _MOST_INTERVALS
        while (work := work - 1) >= 0:
            scale, low, high = waiting.popleft()
            wide = self._tolerance + max(scale - low, high - scale) * radius
            verdict, matching = self._rigidly(scale, wide, reflect)
            if verdict.motion and matching is not None:
                if exactly(min(verdict.residual or 0.0, 1e308) * (1 + 2.0**-50)) <= self._tolerance:
                    return scaled_by(scale, (verdict, matching))
                if answer := self._within_tolerance(scale, matching, verdict.motion.reflected):
                    return scaled_by(scale, answer)
                closest = min(closest, verdict.residual or 0.0)
            elif verdict.congruent is None:
                # The wider search is the harder one. If this is open too, so would its halves be.
                answer = self._rigidly(scale, self._tolerance, reflect)
                if answer[0].congruent is not False:
                    return scaled_by(scale, answer)
                work -= _MOST_INTERVALS // 4
            if verdict.congruent is not False:
                middle = (low + high) / 2
                waiting += [_about(low, middle), _about(middle, high)]
            if not waiting:
                return replace(verdict, reason=_ruled_out(reflect)), None
        best = f"; the best came within {spell(mpq(closest))}" if math.isfinite(closest) else ""
        reason = (
            "no scale was shown to fit within the tolerance, and not every one could be ruled out"
        )
        return Verdict(algorithm="tolerance", congruent=None, reason=reason + best), None

    def _rigidly(self, factor: Rationals | Rational, within: Rational, reflect: bool) -> Answer:
        return rigid.decide(self._a.resized(factor), self._b, within, reflect, self._accepts)

    def _within_tolerance(
        self, scale: Rational, matching: Indexes, reflected: bool
    ) -> Answer | None:
        pair = Pair.of(self._a.resized(scale), self._b, self._tolerance).in_hand(reflected)
        budget = Budget(rigid.work_for(len(pair.a)))
        try:
            partners = pair.b.points[matching]
            fit, _ = least_largest(pair.a.points, partners, pair.limit, pair.slack, budget)
            match = prove(Guess(pair, matching, fit), budget)
        except Exhausted:
            return None
        return match and (rigid.yes(match, reflected), matching)

    def _narrow_by_radii(self) -> None:
        """Here a ratio is a scale between the clouds' own units."""
        a, b = self._a, self._b
        ours, theirs = a.sorted_radii, b.sorted_radii
        squares = float(ours @ ours)
        likeliest = math.sqrt(float(theirs @ theirs) / squares)
        # Any larger tolerance is enough for a small copy of any set.
        limit = b.within(self._tolerance)
        spread = math.sqrt(squares / len(a))
        slack = 2 * (b.error + a.error * (likeliest + 2 * limit / spread)) + limit * 2.0**-30
        gaps = theirs - likeliest * ours
        # The change of ratio that least squares asks for, and the mean square that it leaves.
        change = float(gaps @ ours) / squares
        left = float(gaps @ gaps) / len(a) - (change * spread) ** 2
        room = (limit + slack) ** 2 - left * (1 - 1e-9)
        half = math.sqrt(max(room, 0)) / spread
        levers = np.maximum(ours, a.error)
        low = max(float(((gaps - 2 * limit - slack) / levers).max()), change - half, -likeliest)
        high = min(float(((gaps + 2 * limit + slack) / levers).min()), change + half)
        if room < 0 or low > high:
            self.obstacle = _RADII_DIFFER
            return
        unit, middle = b.unit / a.unit, exactly(likeliest)
        self._interval = (middle + exactly(low)) * unit, (middle + exactly(high)) * unit
        # A plain number is taken if it moves the points by no more than their noise.
        error = (min(math.sqrt(max(left, 0)), limit / 16) + slack) / a.radius
        ratio = likeliest + min(max(0, low), high) or likeliest
        self.factor = rational.number_near(exactly(ratio) * unit, min(error / ratio, 0.01))


def _about(low: Rational, high: Rational) -> tuple[Rational, Rational, Rational]:
    share = float((high - low) / (high + low))
    return rational.number_near((low + high) / 2, share / 8), low, high


def _ruled_out(reflect: bool) -> str:
    motions = "rotation or reflection" if reflect else "rotation"
    return (
        f"at each scale that their radii allow, every {motions} that could match their points "
        "within the tolerance is ruled out"
    )
