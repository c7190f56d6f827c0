"""A delete of an absent point is an error at any size, for every question."""

import json
import random
import tempfile
import tracemalloc

import pytest

import congruo
from congruo.algorithms import COMPARERS, SIGNERS
from congruo.protocol import sorter
from congruo.sketch import runs
from tests.support import collisions
from tests.support.paper import SPIRAL, Counting, refusal

ABSENT = [{"points": SPIRAL}, {"op": "delete", "point": (0.5, 7)}]


def is_overdrawn(error, point="(1/2, 7)"):
    return error.code == "negative_count" and point in error.message


@pytest.fixture
def small_files(monkeypatch, tmp_path):
    """So that a few thousand points take many files and merges. Gives their parent folder."""
    monkeypatch.setattr(runs, "BLOCK_BYTES", 200)
    monkeypatch.setattr(sorter, "_OWN_BYTES", 1000)
    monkeypatch.setattr(sorter, "_FILES_MERGED", 3)
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    return tmp_path


@pytest.mark.parametrize("is_file", [False, True])
def test_every_question_refuses_it(engine, is_file, tmp_path):
    (path := tmp_path / "a.jsonl").write_text("\n".join(map(json.dumps, ABSENT)))
    bad = congruo.read(path) if is_file else congruo.Events(ABSENT)
    for algorithm in COMPARERS:
        assert is_overdrawn(refusal(congruo.compare, SPIRAL, bad, algorithm=algorithm))
    for algorithm in SIGNERS:
        assert is_overdrawn(refusal(congruo.sign, bad, algorithm))
        assert is_overdrawn(refusal(congruo.classes, {"a": SPIRAL, "b": bad}, algorithm=algorithm))
    assert is_overdrawn(refusal(congruo.compare, bad, SPIRAL, tolerance=0.1))
    assert is_overdrawn(refusal(congruo.classes, {"b": bad}, tolerance=0.1))


def test_a_label_is_part_of_the_point_and_a_spelling_is_not(engine):
    events = [{"points": SPIRAL}, {"point": ("0.50", "7e0"), "label": "a"}, ABSENT[1]]
    assert is_overdrawn(refusal(congruo.sign, congruo.Events(events)))
    events[-1] = ABSENT[1] | {"label": "a"}
    assert congruo.compare(congruo.Events(events), SPIRAL)


def test_only_what_follows_the_last_clear_counts(engine):
    clear, insert = {"op": "clear"}, {"point": (0.5, 7)}
    assert congruo.compare(congruo.Events([*ABSENT, clear, *ABSENT, insert]), SPIRAL)
    assert is_overdrawn(refusal(congruo.sign, congruo.Events([insert, clear, *ABSENT])))


@pytest.mark.parametrize("rest", [[], [{"point": (1, 2, 3)}]])
def test_events_that_only_seem_to_cancel(engine, rest):
    a, b = ([point for point, _ in each] for each in collisions.equal_sketches(2))
    events = congruo.Events([{"points": a}, {"op": "delete", "points": b}, *rest])
    assert refusal(congruo.sign, events).code == "negative_count"


def test_sets_of_one_file_do_not_share_points(engine, small_files):
    rng = random.Random(1)
    events = [
        {"set": name, "op": op, "points": [(k, y) for y in range(20)]}
        for name in "ab"
        for k in range(60)
        for op in ("insert", "insert", "delete")
    ]
    rng.shuffle(events)
    (path := small_files / "a.jsonl").write_text("\n".join(map(json.dumps, events)))
    assert [sorted(each.sets) for each in congruo.classes(congruo.read(path))] == [["a", "b"]]
    events += [{"set": "a", "point": (0.5, 7)}, {"set": "b"} | ABSENT[1]]
    path.write_text("\n".join(map(json.dumps, events)))
    error = refusal(congruo.classes, congruo.read(path))
    assert is_overdrawn(error) and "'b'" in error.message
    assert list(small_files.iterdir()) == [path]


def test_only_a_large_set_with_deletes_is_read_once_more():
    def readings(events):
        class InOrder(Counting):
            def __iter__(self):
                self.readings += 1
                return list.__iter__(self)

        congruo.sign(congruo.Events(counting := InOrder(events)))
        return counting.readings

    delete = {"op": "delete", "point": SPIRAL[0]}
    assert readings([{"points": SPIRAL[:9]}, delete]) == 1
    assert readings([{"points": SPIRAL}]) == 2
    assert readings([{"points": SPIRAL}, delete]) == 3


def test_memory_does_not_grow_with_the_set(small_files, monkeypatch):
    monkeypatch.setattr(runs, "BLOCK_BYTES", 4000)
    monkeypatch.setattr(sorter, "_OWN_BYTES", 8000)

    def peak(rows):
        class Log:
            def __iter__(self):
                yield from ({"points": [(x, y) for y in range(200)]} for x in range(rows))
                yield ABSENT[1]

        tracemalloc.start()
        try:
            assert is_overdrawn(refusal(congruo.sign, congruo.Events(Log())))
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    peak(1)
    assert peak(200) < 1.5 * peak(50)


def test_a_temporary_folder_is_needed_only_for_many_points(small_files, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(small_files / "missing"))
    assert is_overdrawn(refusal(congruo.sign, congruo.Events(ABSENT)))
    error = refusal(congruo.sign, congruo.Events(ABSENT * 9))
    assert error.code == "unavailable" and "temporary folder" in error.message
