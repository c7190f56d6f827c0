"""The kernel's signatures from rows, and its motions from poses, against the twin's."""

import json
from fractions import Fraction

import pytest
from hypothesis import given
from hypothesis import strategies as st

import congruo
from congruo import native
from congruo.algebra.field import base_field
from congruo.auto import certify
from congruo.auto.from_poses import motion_between
from congruo.auto.many import sign_many, small_sets
from congruo.auto.sign import sign
from congruo.protocol.passes import Task
from congruo.protocol.sketched_set import SketchedSet
from congruo.sketch import row
from congruo.sketch.live import Sketch
from congruo.sketch.piece import Piece
from congruo_service.queries.set_rows import merge
from tests.support import space

pytestmark = pytest.mark.skipif(not native.enabled, reason="needs the kernel")

FIELD = base_field()
NUMBER = st.sampled_from([0, 1, -1, 2, "1/3", "0.25", 10**15, 10**30])


def points_in(dimension):
    return st.lists(st.tuples(*[NUMBER] * dimension), min_size=1, max_size=6)


def events_in(dimension):
    insert = st.fixed_dictionaries(
        {"op": st.just("insert"), "points": points_in(dimension)},
        optional={"label": st.sampled_from("aµ"), "count": st.integers(1, 3)},
    )
    return st.lists(st.tuples(st.integers(0, 2), insert | st.sampled_from(RARE)), max_size=6)


RARE = [
    {"op": "clear"},
    {"op": "bad"},
    {"op": "delete", "points": [[0, 0]]},
    {"op": "insert", "points": [[0, 0]]},
    {"op": "insert", "points": [[0, 0, 1]]},
    {"op": "delete", "points": [[0, 0, 1]]},
    {"op": "insert", "points": [[x, x * x] for x in range(62)]},
]


def sign_rows(field, rows):
    """Each set's signature and rejected events, or None."""
    small = small_sets(field, rows)
    signatures = sign_many(field, [each[0] if each else [] for each in small])
    return [found and (found, each[1]) for found, each in zip(signatures, small, strict=True)]


def folded(events):
    pieces = {}
    for offset, (partition, event) in enumerate(events):
        piece = pieces.setdefault(partition, Piece.starting_at(Sketch(FIELD), offset))
        piece.fold(json.dumps(event).encode(), offset, timestamp=offset)
    return pieces


@given(st.lists(events_in(2) | events_in(3), max_size=4))
def test_whatever_the_kernel_signs_the_twin_signs_alike(sets):
    pieces = list(map(folded, sets))
    rows = [list(map(row.encode, each.values())) for each in pieces]
    for own, signed in zip(pieces, sign_rows(FIELD, rows), strict=True):
        if signed:
            task = Task(sign(SketchedSet("set", merge("set", own, FIELD))))
            assert task.advance() == []
            assert signed == (
                task.outcome(),
                sum(piece.rejected for piece in own.values()),
            )


@pytest.mark.parametrize("rest", [[], [5]])
def test_the_kernel_signs_a_set_whose_deletes_went_to_another_partition(rest):
    *kept, gone = [[x, y, *rest] for x, y in [(0, 0), (2, 0), (0, 1), (7, 7)]]
    inserted = {"op": "insert", "points": [*kept, gone]}
    pieces = folded([(0, inserted), (1, {"op": "delete", "points": [gone]})])
    ((signed, _),) = sign_rows(FIELD, [list(map(row.encode, pieces.values()))])
    assert signed.signature == congruo.sign(kept).signature


@given(points_in(2), NUMBER, st.fractions(-9, 9, max_denominator=9), st.booleans())
def test_motions_from_poses_are_the_twins(points, shift, tangent, mirrored):
    cos, sin = (1 - tangent**2) / (1 + tangent**2), 2 * tangent / (1 + tangent**2)
    points = [(Fraction(x), Fraction(y)) for x, y in points]
    flipped = [(x, -y if mirrored else y) for x, y in points]
    moved = [(cos * x - sin * y + Fraction(shift), sin * x + cos * y) for x, y in flipped]
    check_motion(points, moved)


LONG = st.integers(-(10**20), 10**20) | st.integers(-(10**7), 10**7) | st.integers(-2, 2)


@given(points_in(3), NUMBER, st.tuples(LONG, LONG, LONG, LONG).filter(any), st.booleans())
def test_so_are_those_in_space(points, shift, quaternion, mirrored):
    points = [tuple(map(Fraction, point)) for point in points]
    turned = space.orbits(points, [space.rotation(*quaternion)])
    check_motion(points, [(x + Fraction(shift), y, -z if mirrored else z) for x, y, z in turned])


def check_motion(points, moved):
    a, b = congruo.sign(points), congruo.sign(moved)
    question = a.pose, b.pose, a.signature != b.signature, FIELD
    assert motion_between(*question) == certify.motion_between(*question)
