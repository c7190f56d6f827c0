"""product-anchor, simple-set and complex-moment."""

import random
from dataclasses import replace
from fractions import Fraction
from math import gcd

import pytest
from hypothesis import given, settings

import congruo
from congruo.algebra.field import base_field
from congruo.paper import product_anchor
from congruo.paper.scope import Bounds
from tests.support import brute_force, data, plane
from tests.support.brute_force import check_motion, unlabelled
from tests.support.paper import (
    COVERED_FAMILIES,
    PLANE_COMPARERS,
    SPIRAL,
    Counting,
    refusal,
    short_pairs,
    turned,
    with_deletes,
)

HEAVY = {"many denominators", "low moments zero, past 64", "around 64"}
each_algorithm = pytest.mark.parametrize("algorithm", PLANE_COMPARERS)


@pytest.mark.parametrize("family", COVERED_FAMILIES)
@pytest.mark.parametrize("algorithm", [*PLANE_COMPARERS, "complex-moment, with deletes"])
def test_verdicts_agree_with_brute_force(algorithm, family):
    name, _, deletes = algorithm.partition(",")

    @settings(max_examples=settings().max_examples // (15 if family in HEAVY else 5))
    @given(short_pairs(family))
    def check(pair):
        a, b = pair
        source = plane.source(a)
        if deletes:
            source = with_deletes([p for p, _ in a], [(-9, -9), (1, 0)], random.Random(len(a)))
        proper, either = (brute_force.congruent(a, b, reflect) for reflect in (False, True))
        for reflect, expected in ((False, proper), (True, either)):
            try:
                verdict = congruo.compare(source, plane.source(b), reflect, name)
            except congruo.Error as error:
                assert (name, error.code) == ("simple-set", "unsupported")
                assert _repeats(a) or _repeats(b)
                return
            assert (verdict.congruent, verdict.algorithm) == (expected, name)
            assert verdict.error_bound < 1e-9
            if expected:
                check_motion(verdict.motion, a, b)
                assert verdict.motion.reflected is not proper

    check()


def _repeats(points):
    return len(set(points)) < len(points)


@each_algorithm
def test_the_shared_cases(algorithm):
    for row in data.cases(2):
        if algorithm != "simple-set" or row["case"] != "repeated points count":
            for reflect, expected in ((False, row["congruent"]), (True, row["with_reflection"])):
                verdict = congruo.compare(row["a"], row["b"], reflect, algorithm)
                assert verdict.congruent is expected, row["case"]


@each_algorithm
def test_a_driver_makes_three_passes_after_the_sketch(algorithm):
    a, b = Counting(SPIRAL), Counting(turned([(x, -y) for x, y in SPIRAL]))
    verdict = congruo.compare(a, b, True, algorithm)
    assert verdict.motion.reflected
    assert (verdict.passes, verdict.replays, a.readings, b.readings) == (4, 3, 4, 4)


@each_algorithm
def test_deletes_take_no_more_passes_and_order_does_not_show(algorithm):
    passing = [(-100, -100), (127, 127), *SPIRAL[:30]]
    one, other = (
        congruo.compare(with_deletes(SPIRAL, passing, rng), turned(SPIRAL), algorithm=algorithm)
        for rng in map(random.Random, (1, 2))
    )
    check_motion(one.motion, unlabelled(SPIRAL), unlabelled(turned(SPIRAL)))
    assert (one.passes, one.replays) == (4, 3)
    # The state includes fresh random numbers, whose lengths vary by a few bits.
    assert one.peak_state_bits == pytest.approx(other.peak_state_bits, rel=0.02)
    assert one == replace(other, peak_state_bits=one.peak_state_bits)


@each_algorithm
def test_a_point_deleted_before_the_sketch_bounded_it_is_ignored(algorithm):
    far = (10**300, Fraction(1, 10**300))
    events = [{"point": far}, {"op": "delete", "point": far}, {"points": SPIRAL}]
    assert congruo.compare(congruo.Events(events), turned(SPIRAL), algorithm=algorithm)


@each_algorithm
def test_a_difference_that_only_the_fingerprint_shows(algorithm):
    """Two inner squares turn by opposite angles, which neither the product nor the rim shows."""
    square = [(5, 0), (0, 5), (-5, 0), (0, -5)]
    outer = plane.quarter_turned([(20, 0)])
    twist = [(3, 4), (-4, 3), (-3, -4), (4, -3)]
    untwist = [(6, -8), (8, 6), (-6, 8), (-8, -6)]
    a, b = outer + square + [(2 * x, 2 * y) for x, y in square], outer + twist + untwist
    verdict = congruo.compare(a, b, True, algorithm)
    assert (verdict.congruent, verdict.passes, verdict.error_bound) == (False, 4, 0)


@each_algorithm
def test_a_square_with_its_centre(algorithm):
    """n is odd, but M₁ and M₂ of the four points on the circle vanish."""
    points = [(0, 0), (1, 1), (1, -1), (-1, 1), (-1, -1)]
    verdict = congruo.compare(points, turned(points), algorithm=algorithm)
    check_motion(verdict.motion, unlabelled(points), unlabelled(turned(points)))


@pytest.mark.parametrize("algorithm", ["product-anchor", "complex-moment"])
def test_huge_counts_and_a_centroid_that_outweighs_the_rest(algorithm):
    def events(points):
        centre, *rest = points
        return congruo.Events(
            [
                {"point": centre, "count": 10**12},
                {"points": rest, "count": 3 * 5 * 7 * 11 * 13 + 2},
                {"op": "delete", "points": rest, "count": 2},
            ]
        )

    a = [(0, 0), (3, 0), (-1, 1), (-2, -1)]
    verdict = congruo.compare(events(a), events(turned(a)), algorithm=algorithm)
    check_motion(verdict.motion, unlabelled(a), unlabelled(turned(a)))


@each_algorithm
def test_state_follows_precision_and_delta_but_hardly_n(algorithm):
    def bits(count, scale=1, delta=1e-9):
        points = [(scale * (k % 50), k // 50) for k in range(count)]
        return congruo.compare(points, points, algorithm=algorithm, delta=delta).peak_state_bits

    assert bits(2000) < 3 * bits(100)
    assert bits(2, scale=2**10) > 3 * bits(2)
    assert bits(2, delta=1e-200) > 2 * bits(2)


@pytest.mark.parametrize("n", [1, 2, 3, 105, 1155])
def test_some_sampled_prime_suits_every_k(n):
    bounds = Bounds(n, 1, 1e-9)
    primes = product_anchor.sample_primes(base_field().key, bounds)
    assert all(any(4 % gcd(k, p + 1) == 0 for p in primes) for k in range(1, n + 1))
    assert all(p % 8 == 3 and p >= 2**46 * n**3 * 2**70 * 10**9 for p in primes)
    assert len(primes) <= product_anchor.most_primes(bounds)


def test_where_n_is_too_large_to_factor_all_primes_are_drawn():
    """22.83% of primes suit the worst k, 3·5·…·19; and 0.7717^83 < 2^−31 < 0.7717^82."""
    assert len(set(product_anchor.sample_primes(base_field().key, Bounds(10**7, 1, 1e-9)))) == 83


def test_when_no_prime_suits_the_answer_is_an_error_and_never_a_guess():
    points, answers = SPIRAL[:3], set()
    for seed in map(str, range(20)):
        try:
            options = {"algorithm": "product-anchor", "delta": 0.9, "seed": seed}
            answers.add(congruo.compare(points, points, **options).congruent)
        except congruo.Error as error:
            answers.add(error.code)
    assert answers == {True, "limit_exceeded"}


@each_algorithm
def test_what_is_not_covered_points_to_auto(algorithm):
    labelled = congruo.Points([(0, 0)], ["C"])
    long = [(10**60, 0), (0, Fraction(1, 10**30))]
    for points, code in [
        (labelled, "unsupported"),
        ([(0, 0, 0)], "unsupported"),
        (long, "limit_exceeded"),
    ]:
        error = refusal(congruo.compare, points, points, algorithm=algorithm)
        assert error.code == code
        assert "auto" in error.message


def test_simple_set_refuses_the_repeats_that_it_can_see_and_survives_the_others():
    def compare(points):
        return congruo.compare(points, points, algorithm="simple-set")

    centred = SPIRAL[1:] + [(-x, -y) for x, y in SPIRAL[1:]]
    counted = congruo.Events([{"points": SPIRAL}, {"point": (1, 2), "count": 2}])
    for points in ([(0, 0), (1, 0), (1, 0)], [*centred, (0, 0), (0, 0)], counted):
        assert refusal(compare, points).code == "unsupported"
    assert compare(SPIRAL + SPIRAL[:1])
