"""Is B within T of a rigid copy of A?

1. Counts, labels and sorted radii give most "no"s.
2. A search supposes a motion within T/32, then T/4, then T. The narrow ones have few rotations to
   try, and find nearly every copy. Only the last can prove that there is none.
3. With `reflect`, the same is done for A's mirror image.
"""

import math
from fractions import Fraction
from functools import partial

import gmpy2
from gmpy2 import mpq

from congruo.errors import Code, Error, quote
from congruo.motion import Motion
from congruo.options import Options
from congruo.outcomes import Verdict
from congruo.tolerance.arrays import Indexes, Rational
from congruo.tolerance.budget import Budget
from congruo.tolerance.cloud import Cloud
from congruo.tolerance.invariants import least_residual, obstacle
from congruo.tolerance.pair import Pair, spell
from congruo.tolerance.proof import Match
from congruo.tolerance.search import Search

WORK = 2_000_000
WORK_PER_POINT = 60
RESERVE = 200_000_000
"""More work for the search within T/4, if the set's points lie more than 4T apart."""

_SHARES = (mpq(1, 32), mpq(1, 4), mpq(1))

_verdict = partial(Verdict, algorithm="tolerance")


def tolerance_of(options: Options) -> Rational:
    if options.algorithm != "auto":
        raise Error(
            Code.UNSUPPORTED,
            f"a tolerance has a method of its own, and cannot be used with the algorithm "
            f"{quote(options.algorithm)}; leave out one of the two",
        )
    return mpq(options.tolerance)


def check_dimensions(names: tuple[str, str], a: int, b: int) -> None:
    """An empty set has dimension 0, and goes with either."""
    if a and b and a != b:
        raise Error(
            Code.MIXED_DIMENSIONS,
            f"set {quote(names[0])} is {a}D and set {quote(names[1])} is {b}D",
        )


def decide(
    a: Cloud | None, b: Cloud | None, tolerance: Rational, reflect: bool
) -> tuple[Verdict, Indexes | None]:
    """The verdict, and after a "yes" the matching of the clouds' rows. None is an empty set."""
    if a is None and b is None:
        motion = Motion.identity(2)
        return _verdict(congruent=True, reason="both are empty", motion=motion, residual=0.0), None
    if a is None or b is None or len(a) != len(b):
        reason = f"they have {len(a or ()):,} and {len(b or ()):,} points"
        return _verdict(congruent=False, reason=reason), None
    pair = Pair.of(a, b, tolerance)
    if found := obstacle(pair):
        return _verdict(congruent=False, reason=found), None
    return searched(pair, reflect)


def searched(pair: Pair, reflect: bool) -> tuple[Verdict, Indexes | None]:
    """The same, for a pair with no plain obstacle."""
    closest, is_open, ran_out = math.inf, False, False
    floor = least_residual(pair)
    shares = [share for share in _SHARES if share == 1 or share * pair.limit >= floor]
    for reflected in (False, True) if reflect else (False,):
        facing = Pair.of(pair.a.mirrored(), pair.b, pair.tolerance) if reflected else pair
        for share in shares:
            search = Search(facing, share, _budget(facing, share))
            if match := search.run():
                return _yes(match, reflected), match.matching
            closest = min(closest, search.closest)
        is_open, ran_out = is_open or search.is_open, ran_out or search.ran_out
    if is_open:
        return _undecided(pair, closest, ran_out), None
    motions = "rotation or reflection" if reflect else "rotation"
    reason = f"an exhaustive search rules out every {motions} that could match their points"
    return _verdict(congruent=False, reason=f"{reason} within the tolerance"), None


def _budget(pair: Pair, share: Rational) -> Budget:
    def reserve() -> int:
        if share != mpq(1, 4):
            return 0
        apart = max(pair.a.sites.separation, pair.b.sites.separation)
        return RESERVE if apart > 4 * pair.limit - pair.slack else 0

    return Budget(WORK + WORK_PER_POINT * len(pair.a), reserve)


def _yes(match: Match, reflected: bool) -> Verdict:
    rows = [[_fraction(x) for x in row] for row in match.rotation]
    if reflected:
        rows = [[*row[:-1], -row[-1]] for row in rows]
    motion = Motion(tuple(map(tuple, rows)), tuple(map(_fraction, match.translation)), reflected)
    with gmpy2.context(precision=128):
        residual = gmpy2.sqrt(match.squared_residual)
    kind = "a reflection" if reflected else "a rotation"
    reason = f"{kind} and a shift take every point to within {spell(mpq(residual))} of its partner"
    return _verdict(congruent=True, reason=reason, motion=motion, residual=float(residual))


def _undecided(pair: Pair, closest: float, ran_out: bool) -> Verdict:
    if math.isinf(closest):
        # With the centroids together, any rotation and any matching do as well as this.
        closest = pair.a.radius + pair.b.radius
    why = "the search reached its limit of work" if ran_out else "not every one could be ruled out"
    reason = (
        f"no motion was shown to be within the tolerance, and {why}; "
        f"the best came within {pair.spell(closest)}"
    )
    return _verdict(congruent=None, reason=reason)


def _fraction(number: Rational) -> Fraction:
    return Fraction(int(number.numerator), int(number.denominator))
