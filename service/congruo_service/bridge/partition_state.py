"""What is stored beside a partition's rows."""

import msgspec

from congruo_service.bridge.table_snapshots import TableState

KEY = b"\xffpartition"
TO_PLANE = -1


class PartitionState(msgspec.Struct, omit_defaults=True):
    clock: int = 0
    """The connector's time in milliseconds, made never to go back. Rows are stamped with it."""
    run: str | None = None
    """The run of the connector that wrote the latest record. None before the first."""
    tables: dict[str, TableState] = {}
    no_table: TableState = msgspec.field(default_factory=lambda: TableState(0))
    """For rows whose table is unknown: those with no envelope, and those of format 1."""
    omitted: int = 0
    """How many rows are before their table's `omitted_before`, at the last count."""
    unsure_before: int = 0
    """Rows with an earlier stamp may be wrong, until a record tells of them again."""
    why_unsure: str = ""
    truncated_before: int = 0
    """A truncate may have been of the rows that have no known table and an earlier stamp."""
    has_truncated_rows: bool = False
    """Whether there were any such rows, at the last count."""
    lacks_start: bool = False
    """Whether records expired before the first was read, and no table snapshot has ended since."""
    caught_up_at: int = 0
    """When the bridge was last at the end, in milliseconds. Every unread tombstone is newer."""
    system: str | None = None
    """The `Flags.system` that its rows were read with. Format 1 has none."""
    may_be_degrees: bool = False
    """Whether some rows look like longitude and latitude, and nothing says if they are."""
    converting_from: int = 0
    """An SRID, while rows that were taken as plane are being converted from it; or `TO_PLANE`."""
    holds_text: dict[str, bool] = {}
    """See `Coordinates`."""

    def next_stamp(self, time: int = 0) -> int:
        """Advances the clock, and returns a stamp that is later than every row's so far."""
        self.clock = max(self.clock + 1, time)
        return self.clock

    def table(self, name: str) -> TableState:
        if name not in self.tables:
            # The first table takes over a table snapshot that format 1 was in the middle of.
            start = TableState(0) if self.tables else self.no_table
            self.tables[name] = msgspec.structs.replace(
                start, number=len(self.tables) + 1, omitted_before=0, sweep_before=0
            )
        return self.tables[name]

    def all_tables(self) -> list[TableState]:
        """In the order of their numbers, from 0."""
        return [self.no_table, *self.tables.values()]

    def distrust_rows(self, why: str) -> None:
        self.unsure_before, self.why_unsure = self.next_stamp(), why

    @classmethod
    def from_bytes(cls, stored: bytes) -> "PartitionState":
        state = msgspec.json.decode(stored, type=cls)
        if state.system is None:
            # Format 1 knew one table, and had its fields here.
            old = msgspec.json.decode(stored)
            own = {"number": 0, "run": old.get("snapshot_run", ""), "read_at": old.get("began", 0)}
            state.no_table = msgspec.convert(old | own, TableState)
            state.caught_up_at = state.caught_up_at or state.clock
        return state
