"""What is stored beside a partition's rows."""

from enum import StrEnum, auto

import msgspec

from congruo_service.bridge.table_snapshots import TableState

KEY = b"\xffpartition"
TO_PLANE = -1


class Doubt(StrEnum):
    """Why some rows may be wrong. `doubts` has each in words."""

    OMITTED = auto()
    UNREAD = auto()
    LOST_DELETES = auto()
    MOVED_KEY = auto()
    SHARED_KEY = auto()
    TRUNCATED = auto()


class PartitionState(msgspec.Struct, omit_defaults=True):
    clock: int = 0
    """The connector's time in milliseconds, made never to go back. Rows are stamped with it."""
    run: str | None = None
    """The run of the connector that wrote the latest record. None before the first."""
    tables: dict[str, TableState] = {}
    no_table: TableState = msgspec.field(default_factory=lambda: TableState(0))
    """For rows whose table is unknown: those with no envelope, and those of format 1."""
    doubted: dict[str, int] = {}
    """By `Doubt`: how many rows were in it, at the last count."""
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
                start, number=len(self.tables) + 1, doubted_before={}, sweep_before=0
            )
        return self.tables[name]

    def all_tables(self) -> list[TableState]:
        """In the order of their numbers, from 0."""
        return [self.no_table, *self.tables.values()]

    def doubt_table(self, table: TableState, doubt: Doubt, before: int) -> None:
        # Rows of no known table may be this one's.
        for each in (table, self.no_table):
            each.doubted_before[doubt] = max(each.doubted_before.get(doubt, 0), before)

    def doubt_all(self, doubt: Doubt) -> None:
        """It shows at once, and not only when the rows have been counted."""
        stamp = self.next_stamp()
        for table in self.all_tables():
            table.doubted_before[doubt] = stamp
        self.doubted.setdefault(doubt, 0)

    def settle(self, sweep: bool) -> int:
        """Does as `--sweep` or `--no-sweep` says. Returns how many rows that takes out of doubt."""
        settled = [Doubt.OMITTED] if sweep else [Doubt.OMITTED, Doubt.UNREAD]
        self.lacks_start &= sweep
        for table in self.all_tables():
            for doubt in settled:
                if (before := table.doubted_before.pop(doubt, 0)) and sweep:
                    table.sweep_before = max(table.sweep_before, before)
        return max(self.doubted.pop(doubt, 0) for doubt in settled)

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
