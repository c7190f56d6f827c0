"""Pairs that wait together are proved together, and each gets its own match."""

from types import SimpleNamespace

import numpy as np
import pytest
from gmpy2 import mpq

from congruo_service.near import small_pairs
from tests.support.clouds import cloud

T = mpq(1, 10_000)
SHIFTS = list(range(1, 6))
TRIANGLE = np.array([[0, 0], [2, 0], [0, 1]])


def run_at_once(work, *arguments):
    yield from ()
    return work(*arguments)


def started(gatherer, shifts):
    lane = SimpleNamespace(run=run_at_once)
    waiting = [gatherer.match(cloud(TRIANGLE), cloud(TRIANGLE + x), lane) for x in shifts]
    for steps in waiting:
        next(steps)
    return waiting


def shift_found(steps):
    with pytest.raises(StopIteration) as end:
        steps.send(None)
    return end.value.value and end.value.value.translation[0]


@pytest.fixture
def batch_sizes(monkeypatch):
    sizes, real = [], small_pairs.matches
    monkeypatch.setattr(small_pairs, "matches", lambda x: sizes.append(len(x)) or real(x))
    return sizes


def test_a_pair_that_is_late_or_cancelled_takes_no_other_match(batch_sizes):
    gatherer = small_pairs.SmallPairs(T)
    cancelled, first, second = started(gatherer, SHIFTS[:3])
    cancelled.close()
    found = [shift_found(first)]
    found += map(shift_found, [second, *started(gatherer, SHIFTS[3:])])
    assert found == SHIFTS[1:]
    assert batch_sizes == [3, 2]


def test_a_batch_that_runs_out_of_time_leaves_each_pair_to_its_lane(batch_sizes, monkeypatch):
    monkeypatch.setattr(small_pairs, "_BATCH_SECONDS", -1)
    assert list(map(shift_found, started(small_pairs.SmallPairs(T), SHIFTS))) == SHIFTS
    assert batch_sizes == [5, 1, 1, 1, 1, 1]


def test_a_batch_that_fails_leaves_its_pairs_to_the_search(monkeypatch, caplog):
    def fail(pairs):
        raise np.linalg.LinAlgError

    monkeypatch.setattr(small_pairs, "matches", fail)
    assert list(map(shift_found, started(small_pairs.SmallPairs(T), SHIFTS))) == [None] * 5
    assert caplog.text.count("5 pairs could not be fitted together") == 1
