"""Rows that go with no record of their own."""

import pytest
from confluent_kafka import Message

from congruo import Error
from congruo_service.bridge.changes import Change
from congruo_service.bridge.snapshots import Ended, PartitionState
from tests.support.bridge import envelope, points


def change(op, x, run="1", mark="false"):
    row = {"set_id": "a", "x": x, "y": 0}
    return {"id": x}, envelope(op, row, snapshot=mark), [("__debezium.context.runId", run.encode())]


def snapshot(xs, run, is_complete=True):
    marks = ["first", *["true"] * (len(xs) - 2), "last" if is_complete else "true"]
    return [change("r", x, run, mark) for x, mark in zip(xs, marks, strict=True)]


def holding(*xs):
    return {"a": points(*((x, 0) for x in xs))}


@pytest.mark.parametrize("runs", ["123", ["", "", ""]])
def test_only_a_complete_snapshot_sweeps(fed, runs):
    bridge = fed().feed(*snapshot([1, 2, 3], runs[0]), change("c", 4, runs[0]))
    assert bridge.feed(*snapshot([1, 5], runs[1], is_complete=False)).held == holding(1, 2, 3, 4, 5)
    assert bridge.feed(*snapshot([2, 4], runs[2]), change("c", 6, runs[2])).held == holding(2, 4, 6)


def test_a_snapshot_that_one_run_tries_again(fed):
    key, value, headers = change("r", 2, "1", "true")
    moved = key, value | {"after": value["after"] | {"x": 9}}, headers
    bridge = fed().feed(*snapshot([1, 2, 3], "1", is_complete=False))
    assert bridge.feed(
        change("r", 1, "1", "first"), moved, change("r", 4, "1", "last")
    ).held == holding(1, 9, 4)


@pytest.mark.parametrize("run", ["1", ""])
def test_a_snapshot_whose_rows_differ_in_lsn_is_one_snapshot(fed, run):
    records = snapshot(range(5), run)
    for lsn, (_, value, _) in enumerate(records):
        value["source"]["lsn"] = lsn
    assert fed().feed(*records).held == holding(*range(5))


@pytest.mark.parametrize("run", ["2", ""])
def test_an_announcement_sweeps_once_and_never_a_later_snapshot(run):
    first_row = Change(Message(), "r", {})
    with_rows, without_rows, ahead = (PartitionState(clock=at, run="1") for at in (200, 100, 900))
    with_rows.begin_snapshot(run, first_row)
    ahead.begin_snapshot(run and "3", first_row)
    ended = Ended(run, at=250)
    assert [each.hear_of(ended) for each in (with_rows, without_rows, ahead)] == [201, 250, 0]
    assert [each.hear_of(ended) for each in (with_rows, without_rows, ahead)] == [0, 0, 0]
    assert ahead.is_open


def test_a_sweep_takes_several_steps(fed):
    bridge = fed().feed(*snapshot(range(25_000), "1"))
    assert bridge.feed(*snapshot([7, 24_999], "2")).held == holding(7, 24_999)


def test_a_snapshot_of_some_rows_sweeps_none(fed):
    bridge = fed().feed(change("c", 1), change("c", 2))
    bridge.restart()
    bridge.feed(*snapshot([3, 4], run="1"), change("r", 5, "2", "incremental"), change("c", 6, "2"))
    assert bridge.held == holding(1, 2, 3, 4, 5, 6)


def test_rows_that_cannot_be_swept_are_said_to_be_stale(fed, caplog):
    bridge = fed(sweep=False).feed(*snapshot([1, 2, 3], "1"), *snapshot([1, 2], "2"))
    assert bridge.held == holding(1, 2, 3)
    assert caplog.text.count("may be stale") == 1

    unwrapped = [(key, value["after"], headers) for key, value, headers in snapshot([1, 2], "1")]
    restarted = [(key, value["after"], headers) for key, value, headers in snapshot([1, 3], "2")]
    fed().feed(*unwrapped, *restarted)
    assert caplog.text.count("may be stale") == 2


def test_a_truncate_spares_the_rows_after_it(fed):
    truncate = None, envelope("t")
    bridge = fed().feed(change("c", 1), change("c", 2))
    assert bridge.feed(change("c", 3), truncate, change("c", 2)).held == holding(2)
    with pytest.raises(Error, match=r"is a truncate.*one partition"):
        fed(partitions=2).feed(truncate)
