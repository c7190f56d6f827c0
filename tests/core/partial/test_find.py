"""`find`: users' jobs, larger sets, the clearance and the limits."""

import csv
import itertools
import threading
from fractions import Fraction

import numpy as np
import pytest

import congruo
from congruo.partial import bounds, find
from congruo.protocol import interrupt
from tests.support import data
from tests.support import rounded as sets

PATTERNS = data.ROOT / "tests/samples/patterns"


def used(found):
    return [sorted(each.matching) for each in found]


def test_the_template_occurs_twice_in_the_cloud():
    template, cloud = (congruo.read(PATTERNS / name) for name in ("template.csv", "cloud.csv"))
    found = congruo.find(template, cloud, tolerance=0.3)
    assert [each.matching for each in found] == [(73, 29, 11, 67, 93), (120, 84, 152, 45, 68)]
    assert found.finished


def test_a_clearance_tells_a_footprint_from_the_pads_of_a_ball_grid():
    pads = data.shared("jobs/patterns/pads.csv")
    files = congruo.read(data.shared("jobs/patterns/sot563_at30.csv")), congruo.read(pads)
    everywhere = congruo.find(*files, tolerance=0.001)
    assert (len(everywhere), everywhere.finished) == (306, True)
    rows = list(csv.DictReader(pads.read_text().splitlines()))
    apart = congruo.find(*files, tolerance=0.001, clearance=0.55)
    parts = [{rows[row]["Ref"] for row in each.matching} for each in apart]
    assert sorted(parts, key=min) == [{"U1"}, {"U2"}, {"U7"}]


@pytest.mark.parametrize("dimension", [2, 3])
@pytest.mark.parametrize("size", [5, 300])
def test_planted_copies_are_found_and_a_mirror_image_only_if_asked(dimension, size):
    rng = np.random.default_rng([dimension, size])
    pattern = sets.uniform(rng, size, dimension) / 4
    copies = [sets.rounded(rng, each) for each in (pattern, pattern, sets.mirrored(pattern))]
    whole = np.concatenate([*copies, sets.uniform(rng, 1000, dimension)])
    planted = np.arange(3 * size).reshape(3, size).tolist()
    assert used(congruo.find(pattern, whole, tolerance=1e-5)) == planted[:2]
    found = congruo.find(pattern, whole, reflect=True, tolerance=1e-5)
    assert used(found) == planted
    assert [each.motion.reflected for each in found] == [False, False, True]
    assert found.finished


def test_each_square_of_a_grid_is_one_occurrence_with_no_turn():
    found = congruo.find(
        [(0, 0), (1, 0), (0, 1), (1, 1)], list(itertools.product(range(9), repeat=2))
    )
    assert (len(found), found.finished) == (64, True)
    assert {each.motion.matrix for each in found} == {((1, 0), (0, 1))}


def test_points_a_hair_apart_are_not_tried_in_every_order():
    rng = np.random.default_rng(0)
    pattern = sets.uniform(rng, 60).repeat(2, axis=0) + rng.uniform(-1e-6, 1e-6, (120, 3))
    whole = np.concatenate([sets.rounded(rng, pattern), sets.uniform(rng, 100)])
    found = congruo.find(pattern, whole, tolerance=1e-3)
    assert (used(found), found.finished) == ([list(range(120))], True)


@pytest.mark.parametrize(
    ("other", "label", "count"),
    [
        ((0, "0.5"), "a", 0),
        ((0, "0.5"), "b", 0),
        ((0, "0.5" + "0" * 30 + "1"), "b", 1),
        ((0, 0), "a", 1),
    ],
)
def test_a_clearance_is_exact_and_heeds_every_label_but_no_repeat(other, label, count):
    pattern = congruo.Points([(0, 0), (3, 0)], ["a", "a"])
    whole = congruo.Points([(0, 0), (3, 0), other], ["a", "a", label])
    assert len(congruo.find(pattern, whole, clearance="0.5")) == count


@pytest.mark.parametrize("unit", [Fraction(1, 10**200), Fraction(10**200)])
def test_any_size_at_any_distance(unit):
    whole = [(unit * (x + 10**30), unit * y) for x, y in [(0, 0), (3, 4), (9, 9), (5, 0)]]
    assert used(congruo.find([(0, 0), (0, 5 * unit)], whole)) == [[0, 1], [0, 3]]


def test_two_points_in_a_grid_stop_at_the_limit_and_say_why():
    grid = sets.grid(None, 300**2, 2)
    found = congruo.find([(0, 0), (1, 0)], grid)
    assert (len(found), found.finished, found.limited) == (bounds.DEFAULT_OCCURRENCES, False, False)
    assert "limit of 1,000 occurrences" in found.reason
    assert "so few points" in found.reason


def test_two_points_far_apart_in_a_grid_are_found_before_the_work_runs_out(monkeypatch):
    monkeypatch.setattr(find, "WORK_PER_POINT", 0)
    monkeypatch.setattr(find, "WORK", 500_000)
    assert congruo.find([(0, 0), (65, 0)], sets.grid(None, 300**2, 2), limit=50).limited


def test_a_limit_that_is_just_met_cuts_nothing():
    row = [(x, 0) for x in range(4)]
    assert congruo.find(row[:2], row, limit=3).finished
    assert congruo.find(row[:2], row, limit=2).limited


def test_a_search_that_runs_out_of_work_proves_nothing(monkeypatch):
    monkeypatch.setattr(find, "WORK", 0)
    whole = sets.uniform(np.random.default_rng(0), 3000)
    found = congruo.find([(0, 0, 0), (0, 0, 9), (0, 9, 0)], whole, tolerance=1e-9)
    assert (len(found), found.finished, found.limited) == (0, False, False)
    assert "limit of work" in found.reason


def test_a_label_that_the_whole_lacks_is_the_reason():
    found = congruo.find([(0, 0)], congruo.Points([(0, 0)], ["C"]))
    assert (len(found), found.finished) == (0, True)
    assert "with no label, the pattern has 1 and the whole has 0" in found.reason


@pytest.mark.parametrize(
    ("pattern", "options", "cause"),
    [
        ([], {}, "has no points"),
        ([(0, 0, 0)], {}, "is 3D"),
        ([(0, 0)], {"limit": 0}, "`limit` is a whole number"),
        ([(0, 0)], {"limit": 1.5}, "`limit` is a whole number"),
        ([(0, 0)], {"clearance": -1}, "cannot be negative"),
        ([(0, 0)], {"clearance": "wide"}, "`clearance`"),
    ],
)
def test_bad_input_is_named(pattern, options, cause):
    with pytest.raises(congruo.Error, match=cause):
        congruo.find(pattern, [(1, 1)], **options)


@pytest.mark.parametrize("question", [congruo.find, congruo.diff])
def test_it_can_be_abandoned(question):
    (abandoned := threading.Event()).set()
    with pytest.raises(interrupt.Abandoned):
        interrupt.run(abandoned, question, [(0, 0), (1, 0)], [(0, 0), (1, 0), (2, 0)])
