"""Finds the rows that a table snapshot omits.

Each row is stamped with its partition's clock. Once a table snapshot is complete, its rows with a
stamp from before the snapshot are the ones that it omits. Either they were deleted and no record
said so, or the snapshot was of some rows only. Its records do not show which.

A topic may carry several tables, each with snapshots of its own. Only one partition gets a
snapshot's last record, so its bridge announces the end to the others.

Some never mark their end: an incremental one, and one whose rows have no envelope. The rows that
such a snapshot has not read are put in doubt once it falls silent. They are never swept, since it
may only have paused.
"""

import msgspec

FIRST_MARKS = ("first", "first_in_data_collection")
LAST_MARKS = ("last", "last_in_data_collection")
MARKS = ("true", True, *FIRST_MARKS, *LAST_MARKS)
"""The values of `source.snapshot` in a table snapshot that marks its end."""
SILENCE_MS = 60_000


class Ended(msgspec.Struct, frozen=True):
    """The announcement that a table's snapshot is complete."""

    table: str
    run: str
    at: int
    """When the connector wrote its last record."""


class TableState(msgspec.Struct, omit_defaults=True):
    """What one partition knows of one of the database's tables."""

    number: int
    """The number that stands for the table in its stored rows."""
    run: str = ""
    """The run of the connector that took its latest snapshot. Before 3.4, Debezium names none."""
    lsn: str = ""
    began: int = 0
    """The stamp of that snapshot's first row."""
    read_at: int = 0
    """The connector's time at that snapshot's latest row."""
    is_open: bool = False
    """Whether that snapshot's end is still to come."""
    lacks_start: bool = False
    """Whether the first record ever read was from the middle of that snapshot."""
    has_streamed: bool = False
    """Whether ordinary changes have come since that snapshot began."""
    ended_at: int = 0
    """The `Ended.at` of the latest snapshot whose end has been applied."""
    unmarked_run: str = ""
    unmarked_at: int = 0
    """The run and the time of the latest row of a snapshot that does not mark its end."""
    doubted_before: dict[str, int] = {}
    """By `Doubt`: rows with an earlier stamp are in that doubt, until a record tells of them."""
    sweep_before: int = 0
    """Rows with an earlier stamp are being deleted."""
    has_full_identity: bool = False
    """See `NullGeometries`."""

    def is_new_snapshot(self, run: str, mark: object) -> bool:
        return not self.is_open or self.has_streamed or run != self.run or mark in FIRST_MARKS

    def begin_snapshot(self, run: str, lsn: str, stamp: int) -> None:
        self.run, self.lsn, self.began = run, lsn, stamp
        self.is_open, self.has_streamed = True, False

    def end_snapshot(self, ended: Ended, previous_at: int) -> int:
        """Returns the stamp before which rows are omitted, or 0 if this end shows none to be.

        Any partition may have seen the end, however long ago. `previous_at` is the end before it,
        which tells two snapshots apart where no record of this partition does.
        """
        self.ended_at = max(self.ended_at, ended.at)
        if self.read_at > ended.at:
            # This partition has gone on to a later snapshot.
            self.began = max(self.began, ended.at + 1)
            return 0
        had_rows_here = self.is_open and self.run == ended.run and self.read_at >= previous_at
        self.is_open = False
        return max(self.began, previous_at + 1) if had_rows_here else ended.at

    def is_in_snapshot(self, run: str, lsn: str, stamp: int) -> bool:
        """Whether a row with this stamp surely came in the snapshot that has this run and LSN."""
        is_reading = self.is_open and bool(run) and not self.has_streamed
        return is_reading and stamp >= self.began and (run, lsn) == (self.run, self.lsn)
