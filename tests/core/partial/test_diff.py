"""`diff` without a key, on sets too large for brute force, whose edits are known."""

import numpy as np
import pytest

import congruo
from congruo.algebra.motion import Motion
from congruo.partial import aligning
from tests.support import rounded as sets

T = 1e-4


def edited(rng, a, removed, added):
    extra = a[rng.choice(len(a), added)] + rng.uniform(0.2, 0.4, (added, a.shape[1]))
    return sets.rounded(rng, np.concatenate([np.delete(a, removed, axis=0), extra]))


@pytest.mark.parametrize(
    ("family", "dimension"),
    [(name, dimension) for name, (_, own) in sets.FAMILIES.items() for dimension in own],
)
def test_a_few_edits_are_counted_and_proved_fewest(family, dimension):
    rng = np.random.default_rng([dimension, *family.encode()])
    a = sets.FAMILIES[family][0](rng, 125, dimension)
    found = congruo.diff(a, edited(rng, a, rng.choice(len(a), 3, replace=False), 2), tolerance=T)
    assert (found.kept, len(found.removed), len(found.added)) == (len(a) - 3, 3, 2)
    assert found.best


@pytest.mark.parametrize("dimension", [2, 3])
def test_the_rows_that_differ_are_named_whichever_set_is_larger(dimension):
    rng = np.random.default_rng(dimension)
    a = sets.uniform(rng, 400, dimension)
    gone = np.flatnonzero(a[:, 0] > 3)
    b = edited(rng, sets.mirrored(a), gone, 20)
    found, back = (congruo.diff(*each, reflect=True, tolerance=T) for each in ((a, b), (b, a)))
    assert [each.a for each in found.removed] == [each.b for each in back.added] == gone.tolist()
    assert found.best and back.best and found.motion.reflected
    kept = np.delete(a, gone, axis=0)[0]
    assert np.linalg.norm(np.array(found.motion.apply(kept), float) - b, axis=1).min() <= T


def test_a_point_a_little_beyond_the_tolerance_is_kept_if_a_motion_can():
    a = sets.uniform(np.random.default_rng(0), 100, 2)
    b = a[:-1].copy()
    b[0, 0] += 1.8 * T
    b[1, 1] += 2.6 * T
    found = congruo.diff(a, b, tolerance=T)
    assert ([each.a for each in found.removed], found.best) == ([1, 99], True)


def test_an_exact_diff_sees_what_floats_cannot():
    a = [(k, k * k % 17) for k in range(60)]
    found = congruo.diff(a, [(f"{x}.{'0' * 30}{int(x % 20 == 7)}", y) for x, y in a])
    assert ([each.a for each in found.removed], found.best) == ([7, 27, 47], True)


def test_of_motions_that_keep_as_many_it_is_the_plainest():
    grid = sets.grid(None, 49, 2)
    found = congruo.diff(grid, grid[1:], reflect=True)
    assert (found.motion, found.removed[0].a) == (Motion.identity(2), 0)
    found = congruo.diff(grid, grid[1:] + 100, reflect=True)
    assert (found.motion.matrix, found.motion.translation) == (((1, 0), (0, 1)), (100, 100))


def test_repeats_and_labels():
    points = [(0, 0), (0, 0), (0, 0), (5, 0), (0, 9), (7, 7)]
    b = congruo.Points([(-y, x) for x, y in points[1:]], list("CCNOS"))
    found = congruo.diff(congruo.Points(points, list("CCCNOO")), b)
    assert found.counts == {"moved": 0, "changed": 1, "removed": 1, "added": 0}
    assert (found.changed[0].a, found.changed[0].columns) == (5, {"label": ("O", "S")})
    assert (found.removed[0].point, found.removed[0].label) == ((0, 0), "C")


def test_if_every_label_changed_the_positions_tell_the_motion():
    a = [(k, k * k % 17) for k in range(30)]
    b = [(-y, x + 3) for x, y in a]
    found = congruo.diff(congruo.Points(a, ["10k"] * 30), congruo.Points(b, ["10K"] * 30))
    assert [(each.a, each.b) for each in found.changed] == [(k, k) for k in range(30)]


def test_copies_have_no_difference_and_an_empty_set_has_only_one_kind():
    a = [(0, 0), (5, 0), (0, 10)]
    assert not congruo.diff(a, [(y, -x) for x, y in a])
    assert not congruo.diff([], [])
    assert [len(congruo.diff(a, []).removed), len(congruo.diff([], a).added)] == [3, 3]


def test_unrelated_sets_are_not_said_to_be_aligned_best():
    a, b = sets.uniform(np.random.default_rng(0), 120, 2).round(3).reshape(2, 60, 2)
    found = congruo.diff(a, b, limit=5)
    assert not found.best
    assert "no motion keeps half" in found.reason
    assert "with no tolerance" in found.reason
    assert (len(found.added), found.counts["added"]) == (5, 60 - found.kept)


def test_a_search_that_runs_out_of_work_still_gives_what_it_found(monkeypatch):
    monkeypatch.setattr(aligning, "WORK", 50_000)
    a = sets.uniform(np.random.default_rng(0), 1000)
    found = congruo.diff(a, np.concatenate([a[200:], a[:200] + 1]), tolerance=T)
    assert (found.kept, found.best) == (800, False)
    assert "limit of work" in found.reason


def test_a_tolerance_that_spans_many_points_still_gives_the_motion(monkeypatch):
    monkeypatch.setattr(aligning, "WORK", 200_000)
    rng = np.random.default_rng(0)
    a = sets.uniform(rng, 1000, 2)
    found = congruo.diff(a, sets.rounded(rng, a[5:]), tolerance=1)
    assert ([each.a for each in found.removed], found.best) == ([0, 1, 2, 3, 4], True)
