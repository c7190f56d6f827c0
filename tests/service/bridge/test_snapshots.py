"""Rows that go with no record of their own."""

import json

import pytest

from congruo import Error
from congruo_service.bridge.table_snapshots import Ended, TableState
from congruo_service.runtime.clock import now_ms
from tests.support.bridge import envelope, points


def change(op, x, run="1", mark="false", table="t", key=None):
    value = envelope(op, {"set_id": "a", "x": x, "y": 0}, snapshot=mark, table=table)
    return {"id": key or x}, value, [("__debezium.context.runId", run.encode())]


def snapshot(xs, run, is_complete=True, table="t"):
    marks = ["first", *["true"] * (len(xs) - 2), "last" if is_complete else "true"]
    return [change("r", x, run, mark, table) for x, mark in zip(xs, marks, strict=True)]


def truncate(table="t"):
    return None, envelope("t", table=table)


def holding(*xs):
    return {"a": points(*((x, 0) for x in xs))}


@pytest.mark.parametrize("runs", ["12", "11", ["", ""]])
@pytest.mark.parametrize(("sweep", "left"), [(True, [1, 2, 5]), (False, [1, 2, 3, 4, 5])])
def test_omitted_rows_are_kept_until_a_flag_settles_them(fed, runs, sweep, left):
    bridge = fed().feed(*snapshot([1, 2, 3, 4], runs[0]))
    assert not bridge.doubts
    bridge.feed(*snapshot([1, 2], runs[1])).feed(change("c", 5, runs[1])).restart().feed()
    assert bridge.contents == holding(1, 2, 3, 4, 5)
    (doubt,) = bridge.doubts
    assert all(words in doubt for words in ("omitted 2 rows", "--sweep", "--no-sweep"))

    assert bridge.restart(sweep=sweep).feed().contents == holding(*left)
    assert not bridge.doubts
    assert not bridge.restart(sweep=None).feed().doubts


def test_records_of_the_omitted_rows_settle_them_too(fed):
    bridge = fed().feed(*snapshot([1, 2, 3], "1")).feed(*snapshot([1, 2], "2"))
    assert bridge.doubts
    assert not bridge.feed(*snapshot([1, 2, 3], "3")).doubts
    bridge.feed(*snapshot([1, 2], "4"), ({"id": 3}, None))
    assert (bridge.contents, bridge.doubts) == (holding(1, 2), [])


@pytest.mark.parametrize("runs", ["123", ["", "", ""]])
def test_only_a_complete_snapshot_sweeps(fed, runs):
    bridge = fed(sweep=True).feed(*snapshot([1, 2, 3], runs[0]), change("c", 4, runs[0]))
    assert bridge.feed(*snapshot([1, 5], runs[1], is_complete=False)).contents == holding(
        1, 2, 3, 4, 5
    )
    assert bridge.feed(change("r", 5, runs[1], "incremental")).contents == holding(1, 2, 3, 4, 5)
    assert bridge.feed(*snapshot([2, 4], runs[2]), change("c", 6, runs[2])).contents == holding(
        2, 4, 6
    )


def incremental(xs, run="1", time=0):
    return [(*change("r", x, run, "incremental"), time) for x in xs]


def unwrapped(xs, run="1", time=0):
    records = incremental(xs, run, time)
    return [(key, value["after"] | {"__op": "r"}, *rest) for key, value, *rest in records]


@pytest.mark.parametrize("read", [incremental, unwrapped])
@pytest.mark.parametrize("later", [{"run": "2"}, {"time": 61_000}])
@pytest.mark.parametrize("sweep", [None, True])
def test_rows_that_a_snapshot_with_no_end_has_not_read_are_doubted_and_kept(
    fed, read, later, sweep
):
    bridge = fed(sweep=sweep).feed(*read([1, 2])).feed(*read([3, 4]))
    assert not bridge.doubts
    (doubt,) = bridge.feed(*read([1], **later)).restart().feed(*read([2], **later)).doubts
    assert "has not read 2 rows" in doubt
    assert bridge.contents == holding(1, 2, 3, 4)
    assert not bridge.restart(sweep=False).feed().restart(sweep=None).feed().doubts


def test_a_snapshot_with_no_end_raises_no_doubt_while_it_runs_or_if_it_reads_every_row(fed):
    def bridge():
        return fed().feed(*snapshot([1, 2, 3], "1"), *snapshot([8, 9], "1", table="u"))

    assert not bridge().feed(*incremental([1], time=now_ms())).doubts
    assert not bridge().feed(*incremental([1, 2, 3])).feed(*incremental([4])).doubts
    doubtful = bridge().feed(*incremental([1, 2]))
    assert "has not read 1 row;" in doubtful.doubts[0]
    (doubt,) = doubtful.feed(*snapshot([1, 2], "1")).doubts
    assert "omitted 1 row," in doubt


def test_a_table_of_one_row_whose_snapshot_is_marked_only_as_first(fed):
    _, value, _ = alone = change("r", 1, "2", "first")
    value["ts_ms"] = 2
    assert "has not read 1 row;" in fed().feed(*snapshot([1, 2], "1")).feed(alone).doubts[0]


def test_a_row_that_comes_after_the_end_of_its_snapshot_raises_no_doubt(fed):
    first, late, last = snapshot([1, 2, 3], "1")
    assert not fed().feed(first, last).feed(late).doubts


def test_a_snapshot_that_one_run_tries_again(fed):
    bridge = fed(sweep=True).feed(*snapshot([1, 2, 3], "1", is_complete=False))
    moved = change("r", 9, "1", "true", key=2)
    bridge.feed(change("r", 1, "1", "first"), moved, change("r", 4, "1", "last"))
    assert bridge.contents == holding(1, 9, 4)


@pytest.mark.parametrize("run", ["1", ""])
def test_a_snapshot_whose_rows_differ_in_lsn_is_one_snapshot(fed, run):
    records = snapshot(range(1, 6), run)
    for lsn, (_, value, _) in enumerate(records):
        value["source"]["lsn"] = lsn
    assert fed(sweep=True).feed(*records).contents == holding(*range(1, 6))


@pytest.mark.parametrize(
    ("began", "read_at", "previous_end", "omitted_before"),
    [
        (200, 240, 100, 200),
        (0, 0, 100, 250),
        (50, 90, 100, 250),
        (50, 240, 100, 101),
        (50, 900, 0, 0),
    ],
    ids=["has rows", "has none", "has an earlier one's", "has both", "has a later one's"],
)
def test_an_end_that_another_partition_saw(began, read_at, previous_end, omitted_before):
    table = TableState(1, "run", began=began, read_at=read_at, is_open=bool(began))
    assert table.end_snapshot(Ended("t", "run", at=250), previous_end) == omitted_before
    assert table.is_open == (read_at > 250)


def test_a_topic_that_begins_in_the_middle_of_a_snapshot_needs_another(fed):
    bridge = fed(first_offset=1).feed(*snapshot([1, 2, 3], "1")[1:])
    assert "rows may be missing" in bridge.doubts[0]
    assert not bridge.feed(*snapshot([1, 2, 3], "1")).doubts


def test_a_sweep_takes_several_steps(fed):
    bridge = fed(sweep=True).feed(*snapshot(range(1, 12_000), "1"))
    assert bridge.feed(*snapshot([7, 9999], "2")).contents == holding(7, 9999)


def test_unwrapped_rows_are_said_to_be_stale_after_a_restart(fed, caplog):
    records = snapshot([1, 2], "1") + snapshot([1, 3], "2")
    fed().feed(*((key, value["after"], headers) for key, value, headers in records))
    assert caplog.text.count("may be stale") == 1


def test_a_truncate_spares_the_rows_after_it(fed):
    bridge = fed().feed(change("c", 1), change("c", 2))
    assert bridge.feed(change("c", 3), truncate(), change("c", 2)).contents == holding(2)
    with pytest.raises(Error, match=r"is a truncate.*one partition"):
        fed(partitions=2).feed(truncate())


@pytest.mark.parametrize("sweep", [None, True])
def test_each_table_of_a_topic_has_its_own_snapshots_and_truncates(fed, sweep):
    bridge = fed(sweep=sweep).feed(*snapshot([1, 2, 3], "1"), *snapshot([4, 5], "1", table="u"))
    assert (bridge.contents, bridge.doubts) == (holding(1, 2, 3, 4, 5), [])
    assert bridge.feed(*snapshot([1, 2], "2")).restart(sweep=True).feed().contents == holding(
        1, 2, 4, 5
    )
    assert bridge.feed(truncate("u")).contents == holding(1, 2)


def test_two_tables_with_one_key_are_noticed_and_a_row_that_moves_is_not(fed):
    bridge = fed().feed(change("c", 1), change("d", 1), change("c", 1, table="u"), change("c", 2))
    assert (bridge.contents, bridge.doubts) == (holding(1, 2), [])
    assert "key.enforce.uniqueness" in bridge.feed(change("c", 2, table="u")).doubts[0]


def of_format_1(bridge, **state):
    """Rows 1 and 2 from a snapshot that began at 1, as the release before stored them."""
    bridge.restart()
    rows = [(0, b'rd{"id":%d}' % x, x.to_bytes(8) + b"a\xff\xff2\xff[%d,0]" % x) for x in (1, 2)]
    state = {"clock": 2, "run": "1", "snapshot_run": "1", "began": 1} | state
    bridge.store.write([*rows, (0, b"\xffpartition", json.dumps(state).encode())], {})
    bridge.add(b"a", b'{"op":"insert","points":[[1,0],[2,0]]}')
    return bridge


def test_format_1_goes_on_with_its_snapshot_and_its_sweep(fed):
    bridge = of_format_1(fed(sweep=True), is_open=True)
    assert bridge.feed(change("r", 3, "1", "last")).contents == holding(1, 2, 3)
    assert of_format_1(fed(), sweep_before=2).feed().contents == holding(2)


def test_a_truncate_takes_rows_of_format_1_only_if_they_must_be_its_own(fed):
    assert of_format_1(fed(topic="shop.public.t")).feed(truncate()).contents == {}
    routed = of_format_1(fed(topic="shop.all", sweep=True)).feed(truncate())
    assert routed.contents == holding(1, 2)
    assert "was truncated" in routed.doubts[0]
    routed.feed(*snapshot([2, 3], "2", table="u"))
    assert (routed.contents, routed.doubts) == (holding(2, 3), [])
