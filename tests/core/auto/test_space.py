import pytest
from hypothesis import given, settings

import congruo
from congruo.auto.certify import motion_between
from congruo.field import base_field
from tests.support import brute_force, data, space
from tests.support.brute_force import check_motion, unlabelled

HEAVY = {"many denominators", "60 digits"}


@pytest.mark.parametrize("family", space.FAMILIES)
def test_verdicts_and_signatures_agree_with_brute_force(family, engine):
    @settings(max_examples=settings().max_examples // (10 if family in HEAVY else 4))
    @given(space.pairs(family))
    def check(pair):
        a, b = pair
        proper, either = (brute_force.congruent(a, b, reflect) for reflect in (False, True))
        for reflect, expected in ((False, proper), (True, either)):
            verdict = congruo.compare(space.source(a), space.source(b), reflect)
            assert verdict.congruent is expected
            assert (verdict.motion is not None) is expected
            if expected:
                check_motion(verdict.motion, a, b)
                assert verdict.motion.reflected is not proper
                assert 0 < verdict.error_bound < 1e-30
        one, other = congruo.sign(space.source(a)), congruo.sign(space.source(b))
        assert (one.signature == other.signature) is proper
        assert (other.signature in (one.signature, one.mirror_signature)) is either
        if a and either:
            motion = motion_between(one.pose, other.pose, not proper, base_field())
            assert motion or family in HEAVY
            if motion:
                check_motion(motion, a, b)

    check()


def test_the_shared_cases(engine):
    rows = data.cases(3)
    assert rows
    for row in rows:
        for reflect, expected in ((False, row["congruent"]), (True, row["with_reflection"])):
            verdict = congruo.compare(row["a"], row["b"], reflect)
            assert verdict.congruent is expected, row["case"]
            if expected:
                check_motion(verdict.motion, unlabelled(row["a"]), unlabelled(row["b"]))
