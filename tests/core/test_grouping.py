"""The kernel signs and groups small sets whole. It must answer just as the algorithms do."""

from collections import Counter
from fractions import Fraction

import gmpy2
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from congruo import Code, grouping, native
from congruo.algebra.field import base_field, draw
from congruo.auto.placements import Placements
from congruo.points import batch
from congruo.protocol import driver
from congruo.protocol.options import Options
from congruo.sources.source import Chunk, Source
from tests.support import data, space
from tests.support.engines import on_both, outcome

SHAPES = {
    "one spot": [(2, 3), (2, 3)],
    "M(2,1)": [(0, 0), (4, 0), (1, 3)],
    "M(2,0)": [(0, 0), (4, 0), (5, 2), (1, 2)],
    "M(3,1)": [(5, 0), (-5, 0), (0, 3), (0, -3), (0, 4), (0, -4)],
    "M(4,0)": [(1, 2), (-2, 1), (-1, -2), (2, -1)],
    "M(3,0)": [(-2, -1), (-1, 1), (0, -1), (0, -1), (0, 2), (1, 1), (2, -1)],
    "square": [(0, 0), (0, 1), (1, 0), (1, 1)],
    "not kept": [(k, k * k % 17) for k in range(70)],
}
TURNS = [(1, 0), (0, 1), (0, -1), (-1, 0), (Fraction(3, 5), Fraction(-4, 5))]
TURNS += [(Fraction(n * n - 1, n * n + 1), Fraction(2 * n, n * n + 1)) for n in (5, 10**6)]


class Packed(Source):
    """Blocks where the kernel is on, as from a file."""

    def __init__(self, batches):
        self.name, self._batches = "sets", batches

    def read(self):
        for name, entries in self._batches:
            yield from (Chunk(name, part) for part in batch.packed(entries))


def answers(batches, reflect=False):
    sets = driver.survey(Packed(batches), base_field())
    return grouping.sign_all(sets, Options()), grouping.classes(sets, Options(reflect=reflect))


@st.composite
def copies(draw):
    small = st.lists(st.tuples(st.integers(-3, 3), st.integers(-3, 3)), min_size=1, max_size=9)
    shape = draw(st.sampled_from(list(SHAPES.values())) | small)
    weight, label = draw(st.sampled_from([1, 1, 10**12])), draw(st.sampled_from([None, "pad"]))
    batches = []
    for name in "abc":
        (cos, sin), hand = draw(st.sampled_from(TURNS)), draw(st.sampled_from([1, -1]))
        shift = draw(st.sampled_from([0, Fraction(-254, 100), Fraction(1, 7), 2**61, 10**30]))
        points = [(cos * x - sin * y * hand + shift, sin * x + cos * y * hand) for x, y in shape]
        entries = [(point, weight, None if k else label) for k, point in enumerate(points)]
        batches += [(name, entries[:1]), (name, entries[1:])]
    detour = [("c", [((9, 9), sign, None)]) for sign in (1, -1)] * draw(st.booleans())
    return batches + detour


@given(copies(), st.booleans())
def test_kernel_and_twin_give_the_same_signatures_poses_classes_and_motions(batches, reflect):
    _, classes = on_both(lambda: answers(batches, reflect))
    held = {name: Counter() for name in "abc"}
    for name, entries in batches:
        for point, weight, label in entries:
            held[name][point, label] += weight
    for each in classes:
        first = +held[each.sets[0]]
        for name, motion in zip(each.sets, each.motions, strict=True):
            moved = {(motion.apply(point), label): n for (point, label), n in first.items()}
            assert moved == +held[name]
    # All three are copies of one shape, or of its mirror image.
    assert sorted(name for each in classes for name in each.sets) == ["a", "b", "c"]
    assert len(classes) <= (1 if reflect else 2)


@pytest.mark.parametrize("family", space.FAMILIES)
@settings(max_examples=12)
@given(drawn=st.data(), reflect=st.booleans())
def test_they_agree_in_space(family, drawn, reflect):
    pair = zip("ab", drawn.draw(space.pairs(family)), strict=True)
    batches = [(name, [(point, 1, label) for point, label in own]) for name, own in pair if own]
    on_both(lambda: answers(batches, reflect))


def test_a_held_set_that_gets_a_point_of_the_other_dimension_is_refused():
    flat, solid = ("a", [((1, 2), 1, None)]), ("a", [((1, 2, 3), 1, None)])
    for batches in ([flat, solid], [solid, flat]):
        assert on_both(lambda x=batches: outcome(answers, x))[0] == Code.MIXED_DIMENSIONS


def test_they_agree_on_every_pentomino():
    shapes = enumerate(data.polyforms(5))
    batches = [(str(k), [(cell, 1, None) for cell in shape]) for k, shape in shapes]
    assert len(on_both(lambda: answers(batches, reflect=True))[1]) == 12


@pytest.mark.skipif(not native.BUILT, reason="the kernel needs cargo")
@pytest.mark.parametrize("name", SHAPES)
def test_the_kernel_leaves_no_usual_set_to_the_twin(name):
    (cos, sin), points = TURNS[4], SHAPES[name]
    turned = [(cos * x - sin * y, sin * x + cos * y + 1) for x, y in points]
    blocks = [native.kernel.from_points([*map(_spelled, each)], None) for each in (points, turned)]
    motion = Placements(base_field(), blocks).motion(0, 1, base_field().fresh())
    assert sorted(map(motion.apply, points)) == sorted(turned)


SOLIDS = {
    "general": [(0, 0, 0), (4, 0, 0), (1, 3, 0), (1, 1, 2)],
    "flat": [(0, 0, 0), (4, 0, 0), (1, 3, 0)],
    "pyramid": [*space.square(1, 2), (0, 0, 5)],
    "spindle": [*space.square(1, 2), (0, 0, 5), (0, 0, -5)],
    "box": space.grid(2, 3, 4),
    "cube orbit": space.orbits([(1, 2, 3)]),
    "sphere": space.sphere(14),
}


@pytest.mark.skipif(not native.BUILT, reason="the kernel needs cargo")
@pytest.mark.parametrize("hand", [1, -1])
@pytest.mark.parametrize("name", SOLIDS)
def test_nor_any_usual_solid(name, hand):
    points, turn = SOLIDS[name], space.rotation(1, 2, 3, 4)
    turned = [(x + 1, y, hand * z) for x, y, z in space.orbits(points, [turn])]
    blocks = [native.kernel.from_points([*map(_spelled, each)], None) for each in (points, turned)]
    motion = Placements(base_field(), blocks).motion(0, 1, base_field().fresh())
    assert sorted(map(motion.apply, points)) == sorted(turned)


def _spelled(point):
    return tuple(map(str, point))


@pytest.mark.parametrize("seed", ["congruo", "", "another"])
def test_the_base_prime_is_the_first_that_gmp_finds(seed):
    field = base_field(seed)
    start = (draw(field.key, "prime", 124) | 1 << 125) & ~7 | 3
    candidates = range(start, field.prime + 1, 8)
    assert [p for p in candidates if gmpy2.is_prime(p) and gmpy2.is_prime(p // 4 + 1)] == [
        field.prime
    ]
