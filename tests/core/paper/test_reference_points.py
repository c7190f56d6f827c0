import json
import random
from fractions import Fraction
from urllib.parse import quote

import pytest
from hypothesis import given, settings

import congruo
from congruo import grouping, objects
from congruo.algebra.field import base_field
from congruo.paper.anchors import motion_between
from congruo.protocol import driver
from congruo.protocol.options import Options
from tests.support import brute_force, data, plane
from tests.support.brute_force import check_motion, unlabelled
from tests.support.paper import (
    COVERED_FAMILIES,
    SPIRAL,
    Counting,
    refusal,
    short_pairs,
    turned,
    with_deletes,
)

OPTIONS = Options(algorithm="reference-points")
HEAVY = {"many denominators", "low moments zero, past 64", "around 64"}


def sign(points, **options):
    return congruo.sign(points, "reference-points", **options)


@pytest.mark.parametrize("family", COVERED_FAMILIES)
def test_signatures_and_their_motions_agree_with_brute_force(family):
    @settings(max_examples=settings().max_examples // (15 if family in HEAVY else 4))
    @given(short_pairs(family))
    def check(pair):
        a, b = pair
        one, other = sign(plane.source(a)), sign(plane.source(b))
        proper, either = (brute_force.congruent(a, b, reflect) for reflect in (False, True))
        assert (one.signature == other.signature) is proper
        assert (one.signature[:-1] == other.signature[:-1]) is either
        assert one.symmetry_order == congruo.sign(plane.source(a)).symmetry_order
        for reflect, expected in ((False, proper), (True, either)):
            motion = motion_between(one, other, reflect)
            assert (motion is not None) is expected
            if motion:
                check_motion(motion, a, b)
                assert motion.reflected is not proper

    check()


def test_the_7_ominoes(tmp_path):
    shapes = data.polyforms(7)
    source = congruo.read(data.write_sets(tmp_path / "shapes.jsonl", dict(enumerate(shapes))))
    found = objects.classes(driver.survey(source, base_field()), OPTIONS)
    assert len(found) == len({each.signature for each in found}) == 196
    assert len({each.signature[:-1] for each in found}) == 108


def test_real_footprints_fall_into_the_classes_of_auto(tmp_path):
    """A stretch of them. The benchmark `references` takes them all."""
    lines = data.shared("data/footprints/footprints.jsonl").read_text().splitlines()[3000:3800]
    path = tmp_path / "some.jsonl"
    path.write_text("\n".join(lines))
    sets = driver.survey(congruo.read(path), base_field())
    ours, autos = (grouping.sign_all(sets, each) for each in (OPTIONS, Options()))
    first = {}
    for line, signed, auto in zip(lines, ours, autos, strict=True):
        points = unlabelled(json.loads(line)["points"])
        start, its = first.setdefault(auto.signature, (points, signed))
        if its is not signed:
            check_motion(motion_between(its, signed), start, points)
    assert len({signed.signature for signed in ours}) == len(first) < len(lines)


def test_a_driver_makes_four_passes_after_the_sketch_in_any_order():
    points = Counting(SPIRAL)
    signed = sign(points)
    assert (signed.passes, signed.replays, points.readings) == (5, 4, 5)
    assert signed == sign(SPIRAL)
    assert signed.algorithm == "reference-points"


def test_state_does_not_grow_with_n():
    few, many = (sign([(k, k * k) for k in range(n)]).peak_state_bits for n in (10, 2000))
    assert 8 * 4576 < few <= many < 1.05 * few


def test_a_signature_names_its_bounds_and_never_changes():
    signed = sign([(0, 0), (5, 0), (0, 10)])
    assert signed.signature == "ref1.u32.n48.m24.d30-4706cb0c-ja5oje5tvaylg3yizlirudc4rdbk5jh6-r"
    assert signed.mirror_signature == signed.signature[:-1] + "l"
    assert quote(signed.signature) == signed.signature


def test_only_signatures_of_one_kind_give_a_motion():
    a, b = SPIRAL[:3], turned(SPIRAL[:3])
    assert refusal(motion_between, sign(a), sign(b, delta=1e-8)).code == "invalid_request"
    assert refusal(motion_between, sign(a), congruo.sign(b)).code == "invalid_request"


def test_the_bounds_are_exact():
    assert sign([(0, 0), (-(2**32), Fraction(1, 2**32))]).symmetry_order == 2
    crowd = congruo.Events([{"point": (0, 0), "count": 10**12}] * 282)
    for points in ([(2**32 + 1, 0)], [(0, Fraction(1, 2**32 + 1))], crowd):
        assert refusal(sign, points).code == "limit_exceeded"
    assert refusal(sign, SPIRAL, delta=1e-31).code == "limit_exceeded"


def test_what_is_not_covered_points_to_auto():
    deleted = with_deletes(SPIRAL, [(1, 2)], random.Random(0))
    for points in (deleted, congruo.Points([(0, 0)], ["C"]), [(0, 0, 0)]):
        error = refusal(sign, points)
        assert error.code == "unsupported"
        assert "auto" in error.message
