"""Is B within T of a rigid copy of A?

1. Counts, labels and sorted radii give most "no"s.
2. A search supposes a motion within T/32, then T/4, then T. The narrow ones have few rotations to
   try, and find nearly every copy. Only the last can prove that there is none.
   In a round shape, the first rotation that fails is followed by a look at the neighbourhoods.
3. If that leaves a small set open, its matchings are gone through one by one.
4. With `reflect`, the same is done for A's mirror image.
"""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import TypeAlias

import numpy as np
from gmpy2 import mpq

from congruo.algebra.motion import Motion
from congruo.errors import Code, Error, quote
from congruo.protocol.options import Options
from congruo.protocol.outcomes import Verdict
from congruo.tolerance import branching
from congruo.tolerance.arrays import Indexes, Rational
from congruo.tolerance.branching import Branching
from congruo.tolerance.budget import Budget
from congruo.tolerance.cloud import Cloud
from congruo.tolerance.fit import Fit, least_squares
from congruo.tolerance.invariants import least_residual, obstacle
from congruo.tolerance.matching import by_halving
from congruo.tolerance.neighbourhoods import Neighbourhoods
from congruo.tolerance.pair import Pair, Test, any_matching, spell
from congruo.tolerance.proof import Match
from congruo.tolerance.search import Search

Answer: TypeAlias = tuple[Verdict, Indexes | None]
"""A verdict and, after a "yes", the matching of the clouds' rows."""

WORK = 2_000_000
WORK_PER_POINT = 60
RESERVE = 200_000_000
"""More work for the search within T/4, if the set's points lie more than 4T apart."""

_CROWDED = 48
_PROMISED_SHARE = mpq(1, 4)
_NARROW_SHARES = (mpq(1, 32), _PROMISED_SHARE)
_CLAIM = "every point to within {} of its partner"

_verdict = partial(Verdict, algorithm="tolerance")


def work_for(points: int) -> int:
    return WORK + WORK_PER_POINT * points


def tolerance_of(options: Options) -> Rational:
    if options.algorithm != "auto":
        raise Error(
            Code.UNSUPPORTED,
            f"a tolerance has a method of its own, and cannot be used with the algorithm "
            f"{quote(options.algorithm)}; leave out one of the two",
        )
    return mpq(options.tolerance or 0)


def decide(
    a: Cloud | None,
    b: Cloud | None,
    tolerance: Rational,
    reflect: bool,
    accepts: Test = any_matching,
) -> Answer:
    """None is an empty set."""
    if a is None and b is None:
        motion = Motion.identity(2)
        return _verdict(congruent=True, reason="both are empty", motion=motion, residual=0.0), None
    if a is None or b is None or len(a) != len(b):
        reason = f"they have {len(a or ()):,} and {len(b or ()):,} points"
        return _verdict(congruent=False, reason=reason), None
    pair = Pair.of(a, b, tolerance, accepts)
    if found := obstacle(pair):
        return _verdict(congruent=False, reason=found), None
    return searched(pair, reflect)


def searched(pair: Pair, reflect: bool) -> Answer:
    """As `decide`, for a pair that has passed `obstacle`."""
    closest, is_open, ran_out = math.inf, False, False
    # Partners are sought in B. If A's repeated points have come apart in B, the other way is quick.
    is_swapped = len(pair.b.sites) > 4 * len(pair.a.sites)
    neighbourhoods = Neighbourhoods(pair)
    for reflected in (False, True) if reflect else (False,):
        facing = pair.in_hand(reflected)
        if is_swapped:
            facing = replace(
                pair, a=pair.b, b=facing.a, accepts=lambda m: pair.accepts(np.argsort(m))
            )
        for search in _searches(facing, neighbourhoods):
            if match := search.run():
                match = match.inverse() if is_swapped else match
                return yes(match, reflected), match.matching
            if neighbourhoods.floor > pair.limit:
                return _unlike(pair, neighbourhoods), None
            closest = min(closest, search.closest)
        is_open, ran_out = is_open or search.is_open, ran_out or search.ran_out
    if is_open and neighbourhoods.measure() > pair.limit:
        return _unlike(pair, neighbourhoods), None
    if is_open:
        return _undecided(pair, closest, ran_out), None
    motions = "rotation or reflection" if reflect else "rotation"
    reason = f"an exhaustive search rules out every {motions} that could match their points"
    return _verdict(congruent=False, reason=f"{reason} within the tolerance"), None


def _searches(pair: Pair, neighbourhoods: Neighbourhoods) -> Iterator[Search | Branching]:
    """Each is run before the next is asked for. The last one's failure is the one that counts."""
    floor = least_residual(pair)
    for share in _NARROW_SHARES:
        if share * pair.limit >= max(floor, neighbourhoods.floor):
            yield _search(pair, share, neighbourhoods)
    yield (widest := _search(pair, mpq(1), neighbourhoods))
    if widest.is_open and len(pair.a) <= branching.MOST_POINTS:
        yield Branching(pair, Budget(WORK))


def _search(pair: Pair, share: Rational, neighbourhoods: Neighbourhoods) -> Search:
    def reserve() -> int:
        if share != _PROMISED_SHARE:
            return 0
        apart = max(pair.a.sites.separation, pair.b.sites.separation)
        return RESERVE if apart > 4 * pair.limit - pair.slack else 0

    crowd = pair.b.sites.crowd(pair.limit) if len(pair.b.sites) > _CROWDED else 1
    budget = Budget(work_for(len(pair.a)), crowd, reserve)
    return Search(pair, share, budget, crowd > _CROWDED, neighbourhoods)


def yes(match: Match, reflected: bool, claim: str = _CLAIM) -> Verdict:
    """The claim says what was checked, with a place for the residual."""
    motion, residual = match.motion(reflected), match.residual
    kind = "a reflection" if reflected else "a rotation"
    reason = f"{kind} and a shift take {claim.format(spell(mpq(residual)))}"
    return _verdict(congruent=True, reason=reason, motion=motion, residual=float(residual))


def _unlike(pair: Pair, neighbourhoods: Neighbourhoods) -> Verdict:
    reason = (
        "one point's distances to the centroid and its neighbours differ from those of every point "
        f"in the other set, by {pair.spell(2 * neighbourhoods.floor)} or more, which is over twice "
        "the tolerance"
    )
    return _verdict(congruent=False, reason=reason)


def _undecided(pair: Pair, closest: float, ran_out: bool) -> Verdict:
    if math.isinf(closest):
        unmoved = Fit(np.eye(pair.a.dimension), np.zeros(pair.a.dimension), math.inf)
        partners = pair.b.points[by_halving(pair, unmoved)]
        closest = least_squares(pair.a.points, partners)[0].largest
    why = "the search reached its limit of work" if ran_out else "not every one could be ruled out"
    reason = (
        f"no motion was shown to be within the tolerance, and {why}; "
        f"the best came within {pair.spell(closest)}"
    )
    return _verdict(congruent=None, reason=reason)
