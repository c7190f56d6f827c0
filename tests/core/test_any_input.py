"""A "yes" must hold for sets that were made to fool the public seed."""

from fractions import Fraction

import pytest

import congruo
from congruo.algebra.field import base_field
from congruo.paper import identify
from congruo.paper.birthday import rounds
from congruo.protocol import driver
from tests.support import collisions
from tests.support.brute_force import check_motion, moved
from tests.support.collisions import source
from tests.support.paper import PLANE_COMPARERS, Counting, turned

each_dimension = pytest.mark.parametrize("dimension", [2, 3])
each_labelling = pytest.mark.parametrize("labelled", [False, True])
each_size = pytest.mark.parametrize("filler", [0, 60])
each_kind = pytest.mark.parametrize("kind", collisions.KINDS)


def shifted(points):
    dimension = len(points[0][0])
    return moved(points, congruo.Motion.identity(dimension).matrix, (1,) * dimension)


@each_dimension
@each_labelling
def test_the_sets_do_collide(dimension, labelled):
    pair = collisions.equal_sketches(dimension, labelled)
    a, b = (driver.only_set(source(each), base_field()) for each in pair)
    assert a.kept is None and a.sums.agrees_with(b.sums)
    for kind in (collisions.equal_signatures, collisions.a_prime_apart):
        a, b = (congruo.sign(source(each)) for each in kind(dimension, labelled))
        assert (a.signature, a.pose.frame) == (b.signature, b.pose.frame)


@each_kind
@each_dimension
@each_labelling
@each_size
def test_compare_and_classes_tell_them_apart(engine, kind, dimension, labelled, filler):
    a, b = kind(dimension, labelled, filler)
    verdict = congruo.compare(source(a), source(b), reflect=True)
    assert (verdict.congruent, verdict.error_bound) == (False, 0)

    sets = {"a": a, "other": a[:2], "b": b, "a2": shifted(a), "b2": shifted(b)}
    found = congruo.classes({name: source(each) for name, each in sets.items()}, reflect=True)
    assert [each.sets for each in found] == [["a", "a2"], ["other"], ["b", "b2"]]
    for each in found:
        check_motion(each.motions[-1], sets[each.sets[0]], sets[each.sets[-1]])


def test_a_true_motion_is_found_beside_a_false_one_that_the_seed_prefers(engine):
    """The identity fits at the seed's probe, and only the half turn is right."""
    ours, theirs = (each[-5:] for each in collisions.equal_sketches(2))
    balanced = [((sign * k, sign * k * k), None) for k in range(1, 41) for sign in (1, -1)]
    a, b = balanced + ours, balanced + theirs
    check_motion(congruo.compare(source(a), source(b)).motion, a, b)


def test_so_is_one_between_a_kept_set_and_another(engine):
    a, b = ([point for point, _ in each] for each in collisions.equal_sketches(2, filler=0))
    passing = [(k, 1000) for k in range(70)]
    outgrown = congruo.Events([{"points": b + passing}, {"op": "delete", "points": passing}])
    assert not congruo.compare(a, outgrown) and not congruo.compare(outgrown, a)
    assert congruo.compare(b, outgrown)


@each_kind
def test_birthday_tells_them_apart(kind):
    assert not congruo.compare(*map(source, kind(3, filler=0)), True, "birthday")


@pytest.mark.parametrize("algorithm", [*PLANE_COMPARERS, "birthday"])
def test_the_papers_algorithms_draw_a_new_probe_each_time(algorithm, monkeypatch):
    module, keys = rounds if algorithm == "birthday" else identify, [base_field().key]
    draw = module.random_residues
    monkeypatch.setattr(module, "random_residues", lambda k, p: keys.append(k) or draw(k, p))
    points = [(x, y, 0)[: 3 if module is rounds else 2] for x, y in ((0, 0), (1, 0), (0, 2))]
    for _ in range(2):
        assert congruo.compare(points, points, algorithm=algorithm)
    assert len(set(keys)) == 3


def test_all_classes_share_the_pass_that_confirms_them(engine, monkeypatch):
    monkeypatch.setattr(driver, "HELD_POINTS", 0)
    shapes = [[(k, Fraction(k * k % prime)) for k in range(70)] for prime in (11, 13, 17)]
    named = Counting(enumerate([*shapes, *map(turned, shapes)]))

    class Many(congruo.Points):
        def read(self):
            for name, points in named:
                yield from congruo.Points(points, name=str(name)).read()

    assert [len(each.sets) for each in congruo.classes(Many([]))] == [2, 2, 2]
    assert named.readings == 3
