"""Notices the rows that have gone with no record of their own.

A connector that is killed before it has saved its place takes its snapshot again, and never tells
of the rows deleted meanwhile. So each row is stamped with its partition's clock. Once a snapshot is
complete, the rows stamped before it began are swept. A truncate sweeps them all.

Only one partition gets a snapshot's last record. Its bridge announces the end to the others.
"""

from typing import Any

import msgspec
from confluent_kafka import Message

from congruo_service.bridge.changes import Change, run_of

KEY = b"\xffpartition"

_LAST = ("last", "last_in_data_collection")
_FIRST = ("first", "first_in_data_collection")
_MARKS = (*_FIRST, "true", True, *_LAST)
"""An incremental snapshot has another. It is taken while changes stream, so it misses none."""


class Ended(msgspec.Struct, frozen=True):
    """The announcement that a snapshot is complete."""

    snapshot: str
    at: int
    """When the connector wrote its last record."""


class PartitionState(msgspec.Struct, omit_defaults=True):
    """It is stored beside the partition's rows."""

    clock: int = 0
    """The connector's time in milliseconds, made never to go back."""
    run: str = ""
    """The run of the connector that wrote the latest record."""
    is_used: bool = False
    snapshot: str = ""
    """Names the latest snapshot."""
    began: int = 0
    """The clock at that snapshot's first record."""
    is_open: bool = False
    """Whether its end is still to come, and it is of the whole table."""
    is_repeat: bool = False
    """Whether the partition had records before it."""
    sweep_before: int = 0
    """Rows with an earlier stamp are being swept."""
    has_full_identity: bool = False
    """See `NullGeometries`."""
    holds_text: dict[str, bool] = {}
    """See `Coordinates`."""

    def note_records(self, latest: Message) -> None:
        self.run, self.is_used = run_of(latest), True

    def note_snapshot_row(self, change: Change, previous: Message | None) -> Ended | None:
        """`previous` is the record before this one, unless that has been noted."""
        source: Any = change.envelope and change.envelope.get("source")
        if type(source) is not dict or (mark := source.get("snapshot")) not in _MARKS:
            return None
        run = run_of(change.message)
        snapshot = f"{run}/{source.get('lsn')}"
        if snapshot != self.snapshot or (mark in _FIRST and not run):
            if previous is not None:
                self.note_records(previous)
            self.clock += 1
            self.snapshot, self.began, self.is_repeat = snapshot, self.clock, self.is_used
            # One that interrupts a run was asked for by a signal, and may be of some rows only.
            self.is_open = not run or run != self.run
        if mark in _LAST and self.is_open:
            return Ended(snapshot, time_of(change))
        return None

    def end_snapshot(self, ended: Ended) -> int:
        """Returns the stamp before which rows are missing from it, or 0 if none can be."""
        if ended.snapshot == self.snapshot:
            was_open, self.is_open = self.is_open, False
            return self.began if was_open and self.is_repeat else 0
        if ended.at <= self.began:
            return 0
        # None of its rows came to this partition, so only the connector's time can tell.
        self.snapshot, self.began, self.is_open = ended.snapshot, ended.at, False
        had_time, self.clock = self.clock > 0, max(self.clock, ended.at)
        return ended.at if had_time else 0

    def is_in_snapshot(self, change: Change, stamp: int) -> bool:
        """Whether a row with this stamp surely came with the same snapshot as this record."""
        run = run_of(change.message)
        return self.is_open and stamp >= self.began and self.snapshot.startswith(f"{run or '?'}/")

    def end_all_rows(self) -> int:
        """Returns a stamp that is after every row's so far."""
        self.clock += 1
        return self.clock


def time_of(change: Change) -> int:
    time = change.envelope and change.envelope.get("ts_ms")
    return time if type(time) is int and 0 < time < 2**62 else 0
