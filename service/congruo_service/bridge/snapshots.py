"""Notices the rows that have gone with no record of their own.

A connector that is killed before it has saved its place takes its snapshot again, and never tells
of the rows deleted meanwhile. So each row is stamped with its partition's clock. Once a snapshot is
complete, the rows stamped before it began are swept. A truncate sweeps them all.

Only one partition gets a snapshot's last record. Its bridge announces the end to the others.
"""

from typing import Any

import msgspec

from congruo_service.bridge.changes import READ, Change, run_of

KEY = b"\xffpartition"

MIDDLE_MARK = "true"
LAST_MARKS = ("last", "last_in_data_collection")
_FIRST = ("first", "first_in_data_collection")
_MARKS = (*_FIRST, MIDDLE_MARK, True, *LAST_MARKS)
"""An incremental snapshot has another. It is taken while changes stream, so it misses none."""


class Ended(msgspec.Struct, frozen=True):
    """The announcement that a snapshot is complete."""

    run: str
    at: int
    """When the connector wrote its last record."""


class PartitionState(msgspec.Struct, omit_defaults=True):
    """It is stored beside the partition's rows.

    A run of the connector takes at most one snapshot by itself, before anything else. An older
    Debezium does not name its runs, and then a snapshot is told from the last by what lies between.
    """

    clock: int = 0
    """The connector's time in milliseconds, made never to go back."""
    run: str | None = None
    """The run that wrote the latest record, if there is one."""
    snapshot_run: str = ""
    snapshot_lsn: str = ""
    began: int = 0
    """The clock at the latest snapshot's first record."""
    is_open: bool = False
    """Whether that snapshot's end is still to come, and it is of the whole table."""
    is_repeat: bool = False
    """Whether the partition had records before it."""
    has_streamed: bool = False
    """Whether changes have come since it began."""
    ended_at: int = 0
    """Of the latest end that was applied."""
    sweep_before: int = 0
    """Rows with an earlier stamp are being swept."""
    has_full_identity: bool = False
    """See `NullGeometries`."""
    holds_text: dict[str, bool] = {}
    """See `Coordinates`."""

    def note_envelope(self, op: str, time: int) -> None:
        if time > self.clock:
            self.clock = time
        self.has_streamed |= op != READ

    def is_new_snapshot(self, run: str, mark: object) -> bool:
        if run:
            return run != self.snapshot_run or (self.is_open and mark in _FIRST)
        return mark in _FIRST or not self.is_open or self.has_streamed

    def begin_snapshot(self, run: str, change: Change) -> None:
        is_retry = self.is_open and run == self.snapshot_run and not self.has_streamed
        # One that interrupts a run was asked for by a signal, and may be of some rows only.
        self.is_open = is_retry or not run or run != self.run
        self.snapshot_run, self.snapshot_lsn, self.began = run, _lsn_of(change), self.next_stamp()
        self.is_repeat, self.has_streamed = self.run is not None, False

    def end_snapshot(self, ended: Ended) -> int:
        """Returns the stamp before which rows are missing from it, or 0 if none can be."""
        self.is_open, self.ended_at = False, max(self.ended_at, ended.at)
        return self.began if self.is_repeat else 0

    def hear_of(self, ended: Ended) -> int:
        """As `end_snapshot`, for an end that any partition saw, however long ago."""
        is_news = ended.at > self.ended_at and ended.at + 1 >= self.began
        if ended.run == self.snapshot_run and (ended.run or self.is_open):
            return self.end_snapshot(ended) if self.is_open and (ended.run or is_news) else 0
        if not is_news:
            return 0
        # None of its rows came to this partition, so only the connector's time can tell.
        self.snapshot_run, self.is_open, self.ended_at = ended.run, False, ended.at
        had_time, self.clock = self.clock > 0, max(self.clock, ended.at)
        return ended.at if had_time else 0

    def is_in_snapshot(self, change: Change, stamp: int) -> bool:
        """Whether a row with this stamp surely came with the same snapshot as this record."""
        if not (self.is_open and self.snapshot_run) or self.has_streamed or stamp < self.began:
            return False
        return (run_of(change.message), _lsn_of(change)) == (self.snapshot_run, self.snapshot_lsn)

    def next_stamp(self) -> int:
        """One that is after every row's so far."""
        self.clock += 1
        return self.clock


def mark_of(change: Change) -> object:
    """The record's place in a snapshot that the connector takes all at once, or None."""
    mark = _of_source(change, "snapshot")
    return mark if mark in _MARKS else None


def _lsn_of(change: Change) -> str:
    return str(_of_source(change, "lsn"))


def _of_source(change: Change, name: str) -> object:
    source: Any = change.envelope and change.envelope.get("source")
    return source.get(name) if type(source) is dict else None


def time_of(change: Change) -> int:
    time = change.envelope and change.envelope.get("ts_ms")
    return time if type(time) is int and 0 < time < 2**62 else 0
