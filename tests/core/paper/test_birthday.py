import random
from fractions import Fraction
from math import isqrt

import pytest
from hypothesis import given, settings

import congruo
from congruo.algebra.field import base_field
from congruo.paper.birthday import oracle, rounds
from tests.support import brute_force, data, space
from tests.support.brute_force import check_motion, moved, unlabelled
from tests.support.paper import Counting, refusal, with_deletes

HEAVY = {"many denominators", "60 digits", "around 64", "cube orbits", "sphere"}
SKEW = space.rotation(1, 2, 3, 5)


@pytest.fixture(autouse=True)
def fixed_draws(monkeypatch):
    """How many rounds it takes is luck."""
    monkeypatch.setattr(rounds, "fresh_key", lambda: base_field().key)


def compare(a, b, reflect=False, **options):
    return congruo.compare(a, b, reflect, "birthday", **options)


def turned(points):
    return [point for point, _ in moved(unlabelled(points), SKEW, (Fraction(1, 3), 0, 7))]


def check_copy(points, **options):
    verdict = compare(points, turned(points), **options)
    check_motion(verdict.motion, unlabelled(points), unlabelled(turned(points)))
    return verdict


@pytest.mark.parametrize("family", [name for name in space.FAMILIES if name != "labels"])
def test_verdicts_agree_with_brute_force(family):
    @settings(max_examples=settings().max_examples // (15 if family in HEAVY else 8))
    @given(space.pairs(family))
    def check(pair):
        a, b = pair
        proper, either = (brute_force.congruent(a, b, reflect) for reflect in (False, True))
        for reflect, expected in ((False, proper), (True, either)):
            verdict = compare(space.source(a), space.source(b), reflect)
            assert (verdict.congruent, verdict.algorithm) == (expected, "birthday")
            assert verdict.error_bound <= 1e-9
            if expected:
                check_motion(verdict.motion, a, b)
                assert verdict.motion.reflected is not proper

    check()


def test_the_shared_cases():
    for row in data.cases(3):
        for reflect, expected in ((False, row["congruent"]), (True, row["with_reflection"])):
            assert compare(row["a"], row["b"], reflect).congruent is expected, row["case"]


def test_a_driver_makes_six_passes_after_the_sketch_in_any_order():
    points = space.sphere(74)
    a, b = Counting(points), Counting(turned(points))
    verdict = compare(a, b)
    assert (verdict.passes, verdict.replays, a.readings, b.readings) == (7, 6, 7, 7)
    assert verdict == compare(points, turned(points))


def test_whole_samples_say_no_in_one_round_and_others_repeat_for_delta():
    """Cube orbits are chiral, and a mirror image passes every test but the last."""

    def passes(seeds, delta):
        points = space.orbits(seeds)
        verdict = compare(points, [(x, y, -z) for x, y, z in points], delta=delta)
        assert (verdict.congruent, verdict.error_bound) == (False, delta)
        return verdict.passes

    assert passes([(1, 2, 3)], 1e-9) == 7
    on_one_sphere = [(1, 2, 11), (1, 5, 10), (3, 6, 9)]
    assert passes(on_one_sphere, 1e-2) == 3 + 4 * 2
    assert passes(on_one_sphere, 1e-9) == 3 + 4 * 7


def test_a_round_that_misses_is_repeated(monkeypatch):
    """Samples of 2 from 40 miss each other nine times in ten."""
    monkeypatch.setattr(oracle, "sample_size", lambda _: 2)
    half = random.Random(1).sample([point for point in space.sphere(1001) if point[0] > 0], 20)
    verdict = check_copy(half + [(-x, -y, -z) for x, y, z in half], delta=1e-100)
    assert verdict.passes > 7


def test_every_slice_dense_by_repeats():
    tetrahedron = [(1, 1, 1), (1, -1, -1), (-1, 1, -1), (-1, -1, 1)]
    a, b = (
        congruo.Events([{"points": p, "count": 1000}]) for p in (tetrahedron, turned(tetrahedron))
    )
    check_motion(compare(a, b).motion, unlabelled(tetrahedron), unlabelled(turned(tetrahedron)))


def test_the_only_axis_has_one_dense_slice():
    """The poles are the only second points, and the text would drop both."""
    heights = {x: isqrt(1105**2 - x * x) for x in range(-1105, 1106)}
    circle = [(x, y) for x, y in heights.items() if x * x + y * y == 1105**2]
    points = {(0, x, s * y) for x, y in circle for s in (1, -1)} | {(-1, 0, 0), (1, 0, 0)}
    assert len(points) == 110
    check_copy(sorted(points))


@pytest.mark.parametrize("step", [(1, 1, 0), (-1, -1, 0), (0, 1, 1), (1, 0, -1)])
def test_lines_with_no_rational_perpendicular_of_unit_length(step):
    a = [(k, k, 0) for k in (0, 1, 3)]
    b = [tuple(k * x for x in step) for k in (0, 1, 3)]
    check_motion(compare(a, b).motion, unlabelled(a), unlabelled(b))


def test_what_is_not_covered_points_to_auto():
    deleted = with_deletes([(0, 0, 0)], [(1, 2, 3)], random.Random(0))
    for points in (deleted, congruo.Points([(0, 0, 0)], ["C"]), [(0, 0)]):
        error = refusal(compare, points, points)
        assert error.code == "unsupported"
        assert "auto" in error.message
