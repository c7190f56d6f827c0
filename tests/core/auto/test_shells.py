import random
from fractions import Fraction

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import congruo
from congruo import native
from congruo.algebra.field import base_field
from congruo.auto.space import shells
from congruo.auto.space.moments import Moments
from congruo.auto.space.ranks import QuarticMoments
from congruo.auto.space.recovery import DeficitError, RecoveryTable
from congruo.points.batch import entries
from congruo.protocol import driver
from tests.support import space
from tests.support.brute_force import check_motion, moved, unlabelled

FIELD = base_field()
GRID = space.shifted(space.grid(7, 7, 7), (-3, -3, -3))
SKEW = space.rotation(1, 2, 3, 5)


def turned(points):
    return [point for point, _ in moved(unlabelled(points), SKEW, (1, 2, 3))]


def history(inserted, deleted):
    return congruo.Events([{"op": "delete", "points": deleted}, {"points": inserted}])


def ranks_of(points):
    point_set = driver.only_set(congruo.Points(points), FIELD)
    quartic = QuarticMoments(FIELD, Moments.of(point_set.sums).centroid)
    for chunk in point_set.source.read():
        quartic.absorb(entries(chunk.batch))
    return quartic.ranks()


def hexagonal_ring(turns):
    """Points of one circle, with the symmetry that makes their moments of degree 4 round."""
    seeds = (moved([((1, -1, 0), None)], space.rotation(k, 1, 1, 1), (0, 0, 0)) for k in turns)
    return [point for [((x, y, _), _)] in seeds for point in space.hexagon(x, y)]


items = st.tuples(*[st.integers(0, 2) | st.integers(0, FIELD.prime - 1)] * 4)


@given(st.dictionaries(items, st.tuples(st.integers(0, 10**12), st.integers(0, 3)), max_size=30))
def test_a_table_gives_exactly_what_is_left_in_it_or_nothing(weights):
    left = sorted(item for item, (weight, _) in weights.items() if weight)
    for width in (1, 4, 128):
        table = RecoveryTable(FIELD, width)
        for item, (weight, passing) in weights.items():
            table.add(item, -passing)
            table.add(item, weight + passing)
        found = table.drain()
        assert sorted(found) == left if found is not None else len(left) > 1 and width < 128


def test_items_whose_mean_is_an_item_are_not_taken_for_it():
    table = RecoveryTable(FIELD, 1)
    table.add((0, 0, 0, 0), 1)
    table.add((2, 2, 2, 2), 1)
    assert table.drain() is None
    table.add((1, 1, 1, 1), -1)
    table.add((0, 0, 0, 0), -1)
    with pytest.raises(DeficitError):
        table.drain()


numbers = space.small | space.fractions | st.integers(-(2**70), 2**70)
weights = st.sampled_from([1, -1, 3, -(10**12), 10**30])
labels = st.sampled_from([None, "", "Ω"])


@pytest.mark.skipif(not native.BUILT, reason="the kernel needs cargo")
@given(
    st.lists(st.tuples(space.small_points | st.tuples(numbers, numbers, numbers), weights, labels)),
    st.sampled_from([None, (1, 0, 0), (1, 1, 1)]),
    st.sampled_from([1, 128, 4096]),
    st.sampled_from([None, 63]),
)
def test_the_kernel_and_its_twin_fill_the_same_tables(points, axis, width, only):
    points += [((1, 1, 1), 1, None), ((5, 1, 1), 1, None), ((2, 2, 2), 1, None)]

    def filled(enabled):
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(native, "enabled", enabled)
            quartic = QuarticMoments(FIELD, (1, 1, 1))
            quartic.absorb(points)
            sieve = shells.Sieve(quartic.ranks(), axis, width, only)
            sieve.absorb(points[::2])
            sieve.absorb(points[1::2])
            return quartic.ranks().quartic, [(level, t.cells) for level, t in sieve.tables()]

    assert filled(True) == filled(False)


@settings(max_examples=settings().max_examples // 10)
@given(st.lists(space.small_points, min_size=3, max_size=5), st.integers(1, 3))
def test_deleting_the_shells_that_would_have_been_chosen(seeds, rounds):
    every = left = sorted({*space.orbits([*seeds, (1, 2, 3), (4, 1, 7), (0, 0, 1), (1, 1, 1)])})
    for _ in range(rounds):
        ranks = ranks_of(left)
        ranked = {point: ranks.of(FIELD.residues(point), 0) for point in left if any(point)}
        lowest = min(ranked.values())
        left = [point for point in left if ranked.get(point) != lowest]
    thinned = history(every, sorted({*every} - {*left}))
    assert congruo.sign(thinned).signature == congruo.sign(turned(left)).signature
    motion = congruo.compare(thinned, turned(left)).motion
    check_motion(motion, unlabelled(left), unlabelled(turned(left)))


def test_deleted_points_that_rank_below_every_shell_do_not_show(engine):
    points, rng = space.orbits([(1, 2, 3), (4, 1, 7), (2, 5, 6)]), random.Random(1)
    passing = [tuple(rng.randint(-999, 999) for _ in range(3)) for _ in range(2000)]
    ranks = ranks_of(points)
    lowest = min(ranks.of(FIELD.residues(point), 0) for point in points)
    assert sum(ranks.of(FIELD.residues(point), 0) < lowest for point in passing) > 100
    signed = congruo.sign(history(points + passing, passing))
    assert (signed.signature, signed.replays) == (congruo.sign(points).signature, 3)


def test_a_table_that_cannot_be_read_is_filled_again_to_the_same_end(engine, monkeypatch):
    expected = congruo.sign(GRID)
    monkeypatch.setattr(shells, "_TABLE_WIDTHS", (1, 1, 128))
    signed = congruo.sign(GRID)
    assert (signed.signature, signed.pose) == (expected.signature, expected.pose)
    assert signed.replays == expected.replays + 2


def test_a_shell_too_large_for_the_first_table():
    ring = hexagonal_ring(range(10, 90))
    verdict = congruo.compare(ring, turned(ring))
    check_motion(verdict.motion, unlabelled(ring), unlabelled(turned(ring)))
    assert verdict.replays == 4


def test_a_shell_past_the_cap_is_refused_until_it_is_thinned():
    ring = hexagonal_ring(range(10, 181))
    with pytest.raises(congruo.Error, match="more than 1,024 points") as caught:
        congruo.sign(ring)
    assert caught.value.code == "limit_exceeded"
    assert congruo.sign(history(ring, ring[12:])).signature == congruo.sign(ring[:12]).signature
    assert congruo.sign(congruo.Points(ring, map(str, range(len(ring))))).symmetry_order == 1


def test_an_absent_point_in_the_lowest_shell_is_seen(engine):
    absent = space.orbits([(Fraction(k, 7), 1, 2) for k in range(15, 21)])
    with pytest.raises(congruo.Error) as caught:
        congruo.sign(history([(0, 0, 0)] * 200, absent))
    assert caught.value.code == "negative_count"
