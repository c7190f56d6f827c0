"""Holds the default method to brute force, in either dimension."""

import congruo
from congruo.algebra.field import base_field
from congruo.auto.certify import motion_between
from tests.support import brute_force
from tests.support.brute_force import check_motion


def check_pair(a, b, source, poses_suffice):
    proper, either = (brute_force.congruent(a, b, reflect) for reflect in (False, True))
    for reflect, expected in ((False, proper), (True, either)):
        verdict = congruo.compare(source(a), source(b), reflect)
        assert verdict.congruent is expected
        assert (verdict.motion is not None) is expected
        if expected:
            check_motion(verdict.motion, a, b)
            assert verdict.motion.reflected is not proper
            assert 0 < verdict.error_bound < 1e-30
    one, other = congruo.sign(source(a)), congruo.sign(source(b))
    assert (one.signature == other.signature) is proper
    assert (other.signature in (one.signature, one.mirror_signature)) is either
    if a and either:
        motion = motion_between(one.pose, other.pose, not proper, base_field())
        assert motion or not poses_suffice
        if motion:
            check_motion(motion, a, b)
