"""The instances by which the paper proves its lower bounds. Each must be told apart."""

from fractions import Fraction
from itertools import combinations_with_replacement, product

import pytest

import congruo
from congruo.paper.anchors import motion_between
from tests.support.paper import PLANE_COMPARERS


def rationals(most, dimension):
    """The points whose numerators and denominators are at most this, in order."""
    numbers = {Fraction(p, q) for p in range(-most, most + 1) for q in range(1, most + 1)}
    return list(product(sorted(numbers), repeat=dimension))


def equality_instances(dimension, size, step):
    """Multisets of (U − 2)-rational points for U = 3, each with the anchors that pin it down."""
    path = [
        (Fraction(1, 3),) * j + (Fraction(1, 2),) * (dimension - j) for j in range(dimension + 1)
    ]
    chosen = list(combinations_with_replacement(rationals(1, dimension), size))[::step]
    return [[*points, path[0], *path] for points in chosen]


@pytest.mark.parametrize(
    ("algorithm", "dimension"), [*((name, 2) for name in PLANE_COMPARERS), ("birthday", 3)]
)
def test_the_motion_between_two_points_carries_the_whole_message(algorithm, dimension):
    first, *others = rationals(2, dimension)
    for message in others:
        motion = congruo.compare([first], [message], algorithm=algorithm).motion
        assert motion.apply(first) == message


@pytest.mark.parametrize(
    ("algorithm", "dimension", "step"),
    [("product-anchor", 2, 3), ("complex-moment", 2, 3), ("auto", 2, 3), ("birthday", 3, 29)],
)
def test_anchored_multisets_are_congruent_only_when_equal(algorithm, dimension, step):
    for a, b in product(equality_instances(dimension, 2, step), repeat=2):
        assert congruo.compare(a, b[::-1], True, algorithm).congruent is (a == b)


def test_anchored_multisets_have_distinct_signatures():
    signed = [congruo.sign(each, "reference-points") for each in equality_instances(2, 3, 1)]
    assert len({each.signature for each in signed}) == len(signed) == 165
    assert motion_between(signed[0], signed[1], reflect=True) is None


def test_under_a_tolerance_the_sets_match_only_when_their_bits_are_disjoint():
    """With ε = 1 and U = 20, bit j moves A's point at 5j right, or B's left."""
    for x, y in product(product((0, 1), repeat=3), repeat=2):
        a = [(5 * j + bit, 0) for j, bit in enumerate(x, 1)] + [(-20, 0), (20, 0)]
        b = [(5 * j - bit, 0) for j, bit in enumerate(y, 1)] + [(-19, 0), (19, 0)]
        is_disjoint = not any(p and q for p, q in zip(x, y, strict=True))
        assert congruo.compare(a, b, tolerance=1).congruent is is_disjoint, (x, y)
