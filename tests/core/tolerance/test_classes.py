"""Grouping under a tolerance."""

import itertools
import json
from fractions import Fraction

import numpy as np

from congruo.tolerance import decide
from tests.support import data
from tests.support.rounded import classes, footprint_groups, mirrored, rounded, uniform


def test_each_member_has_a_motion_from_its_representative(tmp_path):
    rng = np.random.default_rng(1)
    flat, solid = uniform(rng, 80, 2), uniform(rng, 9, 3)
    shapes = {"f": flat, "s": solid, "m": mirrored(solid)}
    sets = {f"{name}{k}": rounded(rng, shapes[name]) for k in range(3) for name in shapes}
    path = data.write_sets(tmp_path / "sets.jsonl", {k: v.tolist() for k, v in sets.items()})
    assert [sorted(each.sets) for each in classes(path, "1e-4")] == [
        [f"{name}{k}" for k in range(3)] for name in shapes
    ]
    found = classes(path, "1e-4", reflect=True)
    assert [len(each.sets) for each in found] == [3, 6]
    for each in found:
        for name, motion in zip(each.sets, each.motions, strict=True):
            image = np.array([motion.apply(point) for point in sets[each.sets[0]]], dtype=float)
            gaps = np.linalg.norm(image[:, None] - sets[name], axis=2)
            assert max(gaps.min(axis=0).max(), gaps.min(axis=1).max()) <= 1e-4


def test_a_chain_is_cut_in_the_same_places_in_any_order(tmp_path):
    sets = {k: [(0, 0), (10 + Fraction(3 * k, 2), 0)] for k in range(4)}
    answers = set()
    for order in itertools.permutations(sets):
        found = classes(data.write_sets(tmp_path / "chain.jsonl", {k: sets[k] for k in order}), 1)
        answers.add(frozenset((each.signature, *each.sets) for each in found))
    (answer,) = answers
    assert {each[1:] for each in answer} == {("0", "1"), ("2", "3")}
    assert len({each[0] for each in answer if each[0].startswith("near-")}) == 2


def test_empty_sets_labels_and_dimensions(tmp_path):
    events = [
        {"set": "empty", "op": "clear"},
        {"set": "also", "op": "clear"},
        {"set": "plane", "point": [0, 0]},
        {"set": "moved", "point": [1, 5]},
        {"set": "space", "point": [0, 0, 0]},
        {"set": "named", "point": [0, 0], "label": "x"},
    ]
    path = tmp_path / "odd.jsonl"
    path.write_text("\n".join(map(json.dumps, events)))
    expected = [["also", "empty"], ["moved", "plane"], ["space"], ["named"]]
    assert [sorted(each.sets) for each in classes(path, 1)] == expected


def test_small_copies_need_no_search(tmp_path, monkeypatch):
    searches, search = [], decide.searched
    monkeypatch.setattr(decide, "searched", lambda *x: searches.append(x) or search(*x))
    rng = np.random.default_rng(2)
    shapes = [x / x.std(axis=0) for x in uniform(rng, 300, 2).reshape(30, 10, 2)]
    sets = {k: rounded(rng, shapes[k % 30]).tolist() for k in range(60)}
    assert len(classes(data.write_sets(tmp_path / "sets.jsonl", sets), "1e-4")) == 30
    assert searches == []


def test_turned_footprints_fall_into_the_groups_of_the_unturned(tmp_path):
    """Those of 5 to 12 pads. The benchmark takes them all."""
    before, after = footprint_groups(tmp_path, "1e-4", range(5, 13))
    assert after == before
    assert (sum(map(len, before)), len(before)) == (3138, 1719)
