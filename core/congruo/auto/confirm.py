"""Tests motions on the points of two sets, with randomness that no input can have been made for.

A fingerprint's bound of n/p holds only if its probe is drawn after the points are fixed. The seed's
probe is public, so different sets can be written that agree there. Sketches and signatures may
therefore refute a motion or propose one, but only this pass accepts it.
"""

from collections.abc import Sequence

from congruo.algebra.field import Field
from congruo.algebra.motion import ModularMotion
from congruo.protocol.passes import Algorithm, Reading
from congruo.protocol.sketched_set import SketchedSet
from congruo.sketch.fingerprint import Fingerprints


def carrying(
    a: SketchedSet, b: SketchedSet, motions: Sequence[ModularMotion], fresh: Field
) -> Algorithm[list[ModularMotion]]:
    """The motions that take a onto b mod p, found in one pass over both.

    The field must come from `Field.fresh`. No true motion is left out, and each false one gets in
    with a chance of at most n/p.
    """
    probe = fresh.probe[: a.dimension]
    ours = Fingerprints(fresh, [probe])
    theirs = Fingerprints(fresh, [motion.apply(probe) for motion in motions])
    yield [Reading(a, ours), Reading(b, theirs)]
    (expected,) = ours.values()
    return [g for g, value in zip(motions, theirs.values(), strict=True) if value == expected]
