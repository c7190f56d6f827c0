"""`find` and `diff` against brute force, on small sets that have many ways to fit."""

import itertools
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import congruo
from congruo.partial import aligning, find
from tests.support import partial as brute
from tests.support.brute_force import moved

TURNS = {
    2: [[[1, 0], [0, 1]], [[0, -1], [1, 0]], [["3/5", "-4/5"], ["4/5", "3/5"]], [[0, 1], [1, 0]]],
    3: [
        [[1, 0, 0], [0, 1, 0], [0, 0, 1]],
        [["2/3", "-1/3", "2/3"], ["2/3", "2/3", "-1/3"], ["-1/3", "2/3", "2/3"]],
        [[0, 1, 0], [1, 0, 0], [0, 0, 1]],
    ],
}
CIRCLE = [(x, y) for x in range(-5, 6) for y in range(-5, 6) if x * x + y * y == 25]
SHAPES = {
    "lattice": list(itertools.product(range(3), repeat=2)),
    "circle and centre": [*CIRCLE, (0, 0)],
    "line": [(k, 2 * k) for k in range(7)],
    "scattered": [(k * k % 23, k**3 % 19) for k in range(14)],
    "cube": list(itertools.product(range(2), repeat=3)),
    "lattice in space": list(itertools.product(range(3), range(2), range(2))),
    "octahedron": [(0, 0, 0), *map(tuple, np.vstack([np.eye(3), -np.eye(3)]).astype(int).tolist())],
    "plane in space": [(x, y, x + y) for x in range(3) for y in range(3)],
    "line in space": [(k, 2 * k, 2 * k) for k in range(6)],
    "scattered in space": [(k * k % 11, k**3 % 13, k**4 % 7) for k in range(12)],
}
TOLERANCES = [0, 0, Fraction(1, 1000), Fraction(1, 20), Fraction(1, 5)]


@st.composite
def questions(draw, most_shared, most_own):
    """Two sets from one shape, with some points in common, and the second moved and shaken."""
    rng = np.random.default_rng(draw(st.integers(0, 2**32)))
    shape, labels = SHAPES[rng.choice(list(SHAPES))], [[None], ["a", "a", "b"]][rng.integers(2)]
    pool = [(point, labels[rng.integers(len(labels))]) for point in shape]
    sizes = [rng.integers(1, most_shared + 1), *(rng.integers(most + 1) for most in most_own)]
    picks = rng.choice(len(pool), sum(sizes), replace=sum(sizes) > len(pool) or rng.random() < 0.3)
    shared, ours, theirs = ([pool[k] for k in x] for x in np.split(picks, np.cumsum(sizes)[:2]))
    tolerance, turns = TOLERANCES[rng.integers(len(TOLERANCES))], TURNS[len(shape[0])]
    turn = [list(map(Fraction, row)) for row in turns[rng.integers(len(turns))]]
    b = moved(shared + theirs, turn, [Fraction(1, 7)] * len(turn))
    # An exact question is shaken by less than floats can see, or not at all.
    size = tolerance or Fraction(int(rng.random() < 0.3), 10**30)
    for k in np.flatnonzero(rng.random(len(b)) < 0.4):
        steps = rng.integers(-100, 101, len(turn)) * rng.choice([1, 1, 6, 15])
        nudged = (x + size * int(step) / 500 for x, step in zip(b[k][0], steps, strict=True))
        b[k] = tuple(nudged), b[k][1]
    return shared + ours, [b[k] for k in rng.permutation(len(b))], tolerance, rng.random() < 0.5


def points(labelled):
    return congruo.Points(*zip(*labelled, strict=True))


def check_find(pattern, whole, tolerance, reflect):
    found = congruo.find(points(pattern), points(whole), reflect, tolerance=tolerance)
    for each in found:
        brute.check_motion(each.motion, reflect)
        assert len(set(each.matching)) == len(pattern)
        for (point, label), row in zip(pattern, each.matching, strict=True):
            assert label == whole[row][1]
            assert brute.is_within(each.motion, point, whole[row][0], tolerance)
    used = [tuple(sorted(whole[row] for row in each.matching)) for each in found]
    certain, possible = brute.occurrences(pattern, whole, tolerance, reflect)
    assert len(set(used)) == len(used)
    assert certain <= set(used) <= possible
    assert found.finished or certain < possible


def check_diff(a, b, tolerance, reflect):
    found = congruo.diff(points(a), points(b), reflect, tolerance=tolerance)
    brute.check_motion(found.motion, reflect)
    for change in found.changed:
        assert change.columns == {"label": (a[change.a][1], b[change.b][1])}
        assert a[change.a][1] != b[change.b][1]
        assert brute.is_within(found.motion, a[change.a][0], b[change.b][0], tolerance)
    ours = set(range(len(a))) - {each.a for each in found.changed + found.removed}
    theirs = set(range(len(b))) - {each.b for each in found.changed + found.added}
    assert len(ours) == len(theirs) == found.kept
    fits = {
        (i, j)
        for i, j in itertools.product(ours, theirs)
        if a[i][1] == b[j][1] and brute.is_within(found.motion, a[i][0], b[j][0], tolerance)
    }
    assert any(fits >= {*zip(ours, x, strict=True)} for x in itertools.permutations(theirs))
    certain, possible = brute.most_kept(a, b, tolerance, reflect)
    assert found.kept <= possible
    assert found.kept >= certain or not found.best
    # Only a motion that puts more points in place, under other labels, may keep fewer.
    assert found.best or certain < possible or found.changed


@given(questions(4, (0, 6)))
def test_find_gives_the_occurrences_that_brute_force_does(question):
    check_find(*question)


@given(questions(5, (0, 4)))
def test_find_completes_a_pattern_that_is_larger_than_its_search_places(question):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(find, "MOST_PLACED", 0)
        patch.setattr(find, "worth_placing", lambda *_: 2)
        check_find(*question)


@given(questions(4, (2, 2)))
def test_diff_keeps_as_many_points_as_brute_force_does(question):
    check_diff(*question)


@given(questions(5, (1, 2)))
def test_the_proof_alone_finds_the_best_motion(question):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(aligning, "_QUICK_GROUPS", 0)
        patch.setattr(aligning.Refiner, "refine", lambda *_: None)
        check_diff(*question)


@pytest.mark.parametrize("seed", range(4))
def test_diff_of_larger_parts_of_a_lattice_keeps_as_many_points_as_a_vote_does(seed):
    rng = np.random.default_rng(seed)
    lattice = np.array(list(itertools.product(range(7), repeat=2)))
    a = lattice[rng.random(len(lattice)) < 0.7]
    b = lattice[rng.random(len(lattice)) < 0.7] if seed % 2 else a[rng.random(len(a)) < 0.8, ::-1]
    found, most = congruo.diff(a, b), brute.most_kept_on_a_lattice(a.tolist(), b.tolist())
    assert (found.kept, found.best) == (most, True)
