"""Is B a rigid copy of A?

1. The sketches give a few candidate motions g, or a certain "no".
2. A's fingerprint at a fresh probe r must equal B's at g(r): one pass over both tries them all.
3. A motion that passes is lifted to rationals and certified by the heights.
4. If p is too short for that, everything is repeated under a longer prime.
"""

import math
from collections import Counter
from fractions import Fraction

from congruo.algebra.field import Field
from congruo.algebra.motion import Motion
from congruo.auto.certify import certified
from congruo.auto.confirm import carrying
from congruo.auto.dimensions import geometry
from congruo.auto.geometry import Refuted
from congruo.errors import Code, Error
from congruo.protocol import census
from congruo.protocol.outcomes import Signature, Verdict
from congruo.protocol.passes import Algorithm, Reading
from congruo.protocol.sketched_set import SketchedSet
from congruo.sketch.heights import Heights
from congruo.sketch.sums import Sums


def compare(
    a: SketchedSet, b: SketchedSet, reflect: bool, expects_yes: bool = False
) -> Algorithm[Verdict]:
    """With `expects_yes`, the base prime gets no pass unless it could certify a candidate."""
    if a.count != b.count:
        return _no(f"they have {a.count:,} and {b.count:,} points")
    if a.count == 0:
        return _yes(Motion.identity(2), "both are empty", Fraction(1, a.field.prime))
    sums_a, sums_b = a.sums, b.sums
    while (verdict := (yield from _attempt(a, b, sums_a, sums_b, reflect, expects_yes))) is None:
        field = sums_a.field.wider(_likely_bits(sums_a.heights, sums_b.heights))
        if field is None:
            raise Error(
                Code.LIMIT_EXCEEDED,
                f"certifying a motion between these sets needs a prime of more than "
                f"{sums_a.field.prime.bit_length():,} bits; use coordinates with fewer digits",
            )
        expects_yes = False
        sums_a, sums_b = Sums(field, a.dimension), Sums(field, b.dimension)
        yield [Reading(a, sums_a), Reading(b, sums_b)]
    return verdict


def compare_signed(
    a: SketchedSet, b: SketchedSet, of_a: Signature, of_b: Signature, reflect: bool, fresh: Field
) -> Algorithm[Verdict]:
    """For sets whose signatures are equal, or mirrored if `reflect`. Tries their poses first."""
    motion = None
    if of_a.pose and of_b.pose:
        is_mirrored = of_a.signature != of_b.signature
        proposed = geometry(a.dimension).between(of_a.pose, of_b.pose, is_mirrored, fresh.prime)
        motion = certified(proposed, of_a.pose.heights, of_b.pose.heights)
        if motion and (yield from carrying(a, b, [proposed], fresh)):
            return _moved_by(motion, Fraction(a.count, fresh.prime))
    return (yield from compare(a, b, reflect, expects_yes=motion is None))


def error_bound(chance: Fraction) -> float:
    """The chance as a float of two digits, rounded up, and never 0."""
    if chance < 1e-300:
        return 1e-300
    exponent = math.floor(math.log10(chance)) - 1
    return float(f"{math.ceil(chance / Fraction(10) ** exponent)}e{exponent}")


def _attempt(
    a: SketchedSet, b: SketchedSet, sums_a: Sums, sums_b: Sums, reflect: bool, expects_yes: bool
) -> Algorithm[Verdict | None]:
    """The verdict in the field of these sums, or None if that field cannot give one."""
    if sums_a.saw_strays or sums_b.saw_strays:
        return None
    candidates = yield from geometry(a.dimension).candidates(a, b, sums_a, sums_b, reflect)
    if candidates is None:
        return None
    if isinstance(candidates, Refuted):
        return Verdict(
            congruent=False, reason=candidates.reason, try_reflect=candidates.mirror_might_fit
        )
    if expects_yes and not any(certified(g, sums_a.heights, sums_b.heights) for g in candidates):
        return None
    fitting = yield from carrying(a, b, candidates, sums_a.field.fresh())
    if not fitting:
        return _no(census.UNMATCHED)
    preferred = [motion for motion in fitting if not motion.reflected] or fitting
    lifted = [exact for g in preferred if (exact := certified(g, sums_a.heights, sums_b.heights))]
    motion = max(lifted, key=_preference, default=None)
    if motion is None or _kept_points_refute(a, b, motion):
        return None
    return _moved_by(motion, Fraction(len(candidates) * a.count, sums_a.field.prime))


def _kept_points_refute(a: SketchedSet, b: SketchedSet, motion: Motion) -> bool:
    """Checks the motion on each point, if both sets kept theirs. That leaves nothing to chance."""
    if a.kept is None or b.kept is None:
        return False
    moved = Counter({(motion.apply(point), label): weight for point, weight, label in a.kept})
    return moved != Counter({(point, label): weight for point, weight, label in b.kept})


def _preference(motion: Motion) -> tuple[Fraction, Fraction]:
    """A symmetric set fits in several ways. People expect the smallest turn, anticlockwise."""
    matrix = motion.matrix
    return sum((row[i] for i, row in enumerate(matrix)), Fraction(0)), matrix[1][0]


def _likely_bits(a: Heights, b: Heights) -> int:
    """Guesses how long a prime will be needed. A wrong guess only costs another attempt."""
    both = a.merged(b)
    return 2 * both.magnitude_bits + 4 * both.denominator_bits


def _no(reason: str) -> Verdict:
    return Verdict(congruent=False, reason=reason)


def _moved_by(motion: Motion, chance: Fraction) -> Verdict:
    kind = "a reflection" if motion.reflected else "a rotation"
    return _yes(motion, f"{kind} and a shift take every point onto its partner", chance)


def _yes(motion: Motion, reason: str, chance: Fraction) -> Verdict:
    return Verdict(congruent=True, reason=reason, motion=motion, error_bound=error_bound(chance))
