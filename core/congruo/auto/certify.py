"""Proves that a motion g which takes A onto B mod p does so exactly.

First g is lifted: its residues are turned back into rationals. Each coordinate of g(a) − b is then
a fraction whose numerator p divides. If the heights (the bounds on the sets' numbers) keep that
numerator below p, it is zero. A wrong lift has large numbers, so it fails this test.
"""

from fractions import Fraction
from math import lcm

from congruo.algebra.field import Field
from congruo.algebra.motion import ModularMotion, Motion
from congruo.auto.dimensions import geometry
from congruo.auto.reconstruct import rational, signed
from congruo.protocol.outcomes import Pose
from congruo.sketch.heights import Heights


def certified(motion: ModularMotion, a: Heights, b: Heights) -> Motion | None:
    """The exact motion, given that this one takes A onto B mod p; None if p is too short to say."""
    prime, dimension = motion.prime, len(motion.translation)
    matrix = geometry(dimension).lift_matrix(motion)
    if matrix is None:
        return None
    turn = lcm(*(entry.denominator for row in matrix for entry in row))
    reach = (dimension << a.magnitude_bits) + (1 << b.magnitude_bits)

    def holds(translation: tuple[Fraction, ...], denominator: int) -> bool:
        return all(denominator * (reach + abs(shift)) < prime for shift in translation)

    if scale := lcm(turn * a.common_denominator, b.common_denominator):
        translation = tuple(Fraction(signed(t * scale, prime), scale) for t in motion.translation)
        if holds(translation, scale):
            return Motion(matrix, translation, motion.reflected)

    lifted = (rational(t, prime) for t in motion.translation)
    translation = tuple(shift for shift in lifted if shift is not None)
    per_point = turn << (dimension * a.denominator_bits + b.denominator_bits)
    if len(translation) == dimension and holds(
        translation, per_point * max(shift.denominator for shift in translation)
    ):
        return Motion(matrix, translation, motion.reflected)
    return None


def motion_between(a: Pose, b: Pose, reflected: bool, field: Field) -> Motion | None:
    """The motion between sets whose signatures are equal, or mirrored if `reflected`.

    None where the poses cannot certify it; `compare` can, with a longer prime. It is right only if
    the sets are copies, which equal signatures do not prove: see `confirm`.
    """
    motion = geometry(len(a.centroid)).between(a, b, reflected, field.prime)
    return certified(motion, a.heights, b.heights)
