"""A set on its way into a class: the quick ways give what the plain ones do."""

from collections import Counter
from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest
from gmpy2 import mpq
from hypothesis import given
from hypothesis import strategies as st

from congruo import Error
from congruo.points.batch import packed
from congruo.tolerance.cloud import Cloud
from congruo.tolerance.net_points import NetPoints, array_of
from congruo.tolerance.shape import Shape, unpacked_clouds, unpacked_entries

T = mpq(1, 10_000)

numbers = st.one_of(
    st.builds(Fraction, st.integers(-(10**9), 10**9), st.sampled_from([1, 3, 8, 10**6])),
    st.builds(Fraction, st.integers(-(2**64), 2**64), st.sampled_from([1, 10**15, 10**30])),
)
entries = st.lists(
    st.tuples(st.tuples(numbers, numbers), st.integers(1, 3), st.sampled_from([None, "", "é"])),
    min_size=1,
    max_size=5,
)


def table(batches, dimension=2):
    net = NetPoints("set", dimension)
    for batch in batches:
        net.absorb(batch)
    return net.array()


@given(entries)
def test_a_shape_keeps_its_points_however_they_came(given_entries):
    shape = Shape.of(table([given_entries]), T)
    assert Shape.of(table(packed(given_entries[::-1])), T).digest == shape.digest
    expected = Counter()
    for point, count, label in given_entries:
        expected[point, label] += count
    stored = [entry for batch in unpacked_entries(shape.packed) for entry in batch]
    assert {(point, label): count for point, count, label in stored} == expected


@given(entries, st.booleans())
def test_the_kernel_makes_the_table_that_its_twin_does(given_entries, has_a_delete):
    point, _, label = given_entries[0]
    for batch in packed(given_entries + [(point, -1, label)] * has_a_delete):
        ours, theirs = (outcome(make, batch) for make in (array_of, lambda _, x: table([x])))
        assert ours == theirs


def outcome(make, batch):
    try:
        found = make("set", batch)
    except Error as error:
        return error.code
    return found.rows.tolist(), found.labels


@given(entries)
def test_small_integers_give_the_floats_that_rationals_do(given_entries):
    small = table([given_entries])
    ours, plain = map(Cloud.of_points, (small, replace(small, rows=small.rows.astype(object))))
    assert (ours.points == plain.points).all()
    assert (ours.exponent, ours.centre.tolist()) == (plain.exponent, plain.centre.tolist())


@given(st.lists(entries, min_size=2, max_size=12))
def test_sets_that_are_measured_together_give_what_each_gives_alone(sets):
    check_together_as_alone([table([each]) for each in sets])


@pytest.mark.parametrize("dimension", [2, 3])
@pytest.mark.parametrize("count", [1, 2, 9, 64])
def test_so_do_many_of_one_size_with_and_without_labels(dimension, count):
    rng = np.random.default_rng(count)

    def one(denominator, labels):
        points = rng.integers(-(10**6), 10**6, (count, dimension)).tolist()
        exact = [tuple(Fraction(x, denominator) for x in point) for point in points]
        return table([[(x, 1, labels[k % len(labels)]) for k, x in enumerate(exact)]], dimension)

    kinds = [(1, [None]), (1000, ["C", "H"]), (7, ["C"]), (10**6, [None, "N", "O"])]
    check_together_as_alone([one(*each) for each in kinds * 10])


def check_together_as_alone(tables):
    def facts(shapes):
        clouds = unpacked_clouds(shape.packed for shape in shapes)
        return [facts_of(shape, clouds[shape.packed]) for shape in shapes]

    def facts_of(shape, cloud):
        exact = cloud.exact(np.arange(len(cloud))).tolist()
        return (
            shape.packed,
            shape.invariants.entry(),
            cloud.points.tolist(),
            cloud.centre.tolist(),
            cloud.census,
            (cloud.radii.tolist(), cloud.sorted_radii.tolist(), cloud.radius),
            exact,
        )

    assert facts(Shape.of_each(tables, T)) == [facts([Shape.of(x, T)])[0] for x in tables]
