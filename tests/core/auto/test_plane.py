from fractions import Fraction

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import congruo
from congruo.algebra.field import base_field
from tests.core.auto.agreement import check_pair
from tests.support import data, plane
from tests.support.brute_force import check_motion, moved, unlabelled

HEAVY = {"many denominators", "60 digits", "low moments zero, past 64"}
SPIRAL = [(k * k % 101, k * k * k % 103) for k in range(100)]


@pytest.mark.parametrize("family", plane.FAMILIES)
def test_verdicts_and_signatures_agree_with_brute_force(family, engine):
    @settings(max_examples=settings().max_examples // (6 if family in HEAVY else 2))
    @given(plane.pairs(family))
    def check(pair):
        check_pair(*pair, plane.source, poses_suffice=family not in HEAVY)

    check()


def test_the_shared_cases(engine):
    rows = data.cases(2)
    assert rows
    for row in rows:
        for reflect, expected in ((False, row["congruent"]), (True, row["with_reflection"])):
            verdict = congruo.compare(row["a"], row["b"], reflect)
            assert verdict.congruent is expected, row["case"]
            if expected:
                check_motion(verdict.motion, unlabelled(row["a"]), unlabelled(row["b"]))


PINNED = {
    "triangle": ([(0, 0), (5, 0), (0, 10)], "auto1-4706cb0c-ifo4sju2u32zqs7wlyohnsvccch5smc3-r"),
    "empty": ([], "auto1-4706cb0c-v5hbl2mcn4q2v4hfnvo2m66h5bqjb5b2-s"),
    "one point": ([("1/3", 2)], "auto1-4706cb0c-xmcynqfohfzuu4bba5iy66auvylvecya-s"),
    "square": (
        [(0, 0), (1, 0), (1, 1), (0, 1)],
        "auto1-4706cb0c-ejxuzdrzg3g6ugx3y3xmwx6fgynpnwo3-s",
    ),
    "product anchor": (
        plane.without_low_moments([(1, 2), (5, 1)]),
        "auto1-4706cb0c-5lytqpnobov4zhpvwn63hszbfevwgm3s-r",
    ),
    "past 64": (SPIRAL, "auto1-4706cb0c-6co7svxtzpdazzwj75jscsfmodgsyuqh-l"),
    "labels": (
        congruo.Points([(0, 0), (1, 0), (0, 2)], ["C", "O", None]),
        "auto1-4706cb0c-qawb6f3nx2rtqpwqiuurjjajkczuikbe-l",
    ),
}


@pytest.mark.parametrize("name", PINNED)
def test_signatures_never_change(name, engine):
    points, signature = PINNED[name]
    assert congruo.sign(points).signature == signature


@pytest.mark.parametrize(
    ("points", "order"),
    [
        ([(0, 0), (5, 0), (0, 10)], 1),
        ([(0, 0), (2, 0), (2, 1), (0, 1)], 2),
        (plane.quarter_turned([(1, 2), (3, 1)]), 4),
        (plane.without_low_moments([(1, 2)]), 4),
        ([(3, 3), (3, 3)], 0),
    ],
)
def test_symmetry_order(points, order):
    assert congruo.sign(points).symmetry_order == order


@given(st.lists(plane.small_points, max_size=80), st.randoms(use_true_random=True))
def test_history_does_not_show_in_a_signature(passing, rng):
    points = SPIRAL[: rng.choice([3, 60, 100])]
    events = [{"point": point} for point in points + passing]
    events += [{"op": "delete", "point": point} for point in passing]
    rng.shuffle(events)
    assert congruo.sign(congruo.Events(events)).signature == congruo.sign(points).signature


@pytest.mark.parametrize(
    ("points", "passes", "replays"),
    [
        (SPIRAL[:64], 2, 0),
        (SPIRAL[:65], 2, 1),
        (plane.without_low_moments(SPIRAL[1:12]), 3, 2),
    ],
)
def test_passes_are_counted_as_they_are_made(points, passes, replays):
    class Counting(list):
        readings = 0

        def __iter__(self):
            self.readings += 1
            return super().__iter__()

    counting = Counting(points)
    signed = congruo.sign(counting)
    assert (signed.passes, signed.replays, counting.readings) == (passes, replays, 1 + replays)


def test_a_denominator_that_the_prime_divides_widens(engine):
    stray = (Fraction(1, base_field().prime), 0)
    a = unlabelled([*SPIRAL, stray])
    b = moved(a, plane.rotation(2), (1, 1))
    check_motion(congruo.compare(plane.source(a), plane.source(b)).motion, a, b)
    with pytest.raises(congruo.Error) as caught:
        congruo.sign(plane.source(a))
    assert caught.value.code == "unsupported"
    healed = [{"points": [*SPIRAL, stray]}, {"op": "delete", "point": stray}]
    assert congruo.sign(congruo.Events(healed)).signature == congruo.sign(SPIRAL).signature


@pytest.mark.parametrize("size", [3, 100])
def test_sets_equal_only_modulo_the_prime_are_told_apart(size):
    (x, y), *rest = SPIRAL[:size]
    assert not congruo.compare(SPIRAL[:size], [(x + base_field().prime, y), *rest]).congruent
