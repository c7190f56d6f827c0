"""What a replay is asked for: one set's records, in a range of one partition's offsets."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Collection

from confluent_kafka import Message

from congruo import Code, Error
from congruo.algebra.field import Field
from congruo.errors import quote
from congruo.points.batch import Batch, from_values
from congruo.sketch import row
from congruo.sketch.history import History
from congruo.sketch.piece import Piece
from congruo.sketch.piece_table import PieceTable
from congruo_service.kafka.scan import offset_of


class KeyRecords:
    """Records of one key, in order. Ranges that want the same records share their parsing."""

    def __init__(self, records: list[Message]) -> None:
        self.records = records
        self._parsed: dict[int, tuple[list[Batch], int]] = {}

    def points(self, dimension: int) -> tuple[list[Batch], int]:
        """The points of one dimension, and how many records are bad."""
        if dimension not in self._parsed:
            self._parsed[dimension] = from_values(list(map(Message.value, self.records)), dimension)
        return self._parsed[dimension]


class LogRange(ABC):
    def __init__(self, name: str, partition: int, start: int, end: int) -> None:
        self.name, self.key = name, name.encode()
        self.partition, self.start, self.end = partition, start, end

    @abstractmethod
    def receive(self, found: KeyRecords) -> None:
        """Called with the set's records in [start, end), some at a time."""

    def begin_at(self, log_start: int) -> None:
        """Called before the scan, with the first offset that the partition still holds."""
        if self.start < log_start:
            raise lost(self.name, self.partition, self.start)


class Events:
    """One set's events between two offsets of a partition, whose points go to `absorb`."""

    def __init__(
        self,
        name: str,
        partition: int,
        offsets: tuple[int, int],
        dimensions: Collection[int],
        absorb: Callable[[Batch], None],
    ) -> None:
        self.name, self.partition = name, partition
        self.start, self.end = offsets
        self.records = self.rejected = 0
        """How many events have been read, and how many of those are bad."""
        self._dimensions, self._absorb = dimensions, absorb

    def ranges(self, history: History | None = None, are_counted: bool = False) -> list[LogRange]:
        """The ranges to replay. With `are_counted`, their start may have expired.

        The caller must then call `check_counts`, which shows whether any event was lost.
        """
        found = (history or History()).outside_gaps(self.start, self.end)
        return [_Stretch(self, start, end, are_counted) for start, end in found]

    def receive(self, found: KeyRecords) -> None:
        rejected = 0
        for dimension in self._dimensions:
            batches, rejected = found.points(dimension)
            for batch in batches:
                self._absorb(batch)
        self.records += len(found.records)
        self.rejected += rejected

    def check_counts(self, records: int, rejected: int) -> None:
        if (self.records, self.rejected) != (records, rejected):
            raise lost(self.name, self.partition, self.start)


class _Stretch(LogRange):
    def __init__(self, events: Events, start: int, end: int, is_counted: bool) -> None:
        super().__init__(events.name, events.partition, start, end)
        self._events, self._is_counted = events, is_counted

    def receive(self, found: KeyRecords) -> None:
        self._events.receive(found)

    def begin_at(self, log_start: int) -> None:
        if not self._is_counted:
            super().begin_at(log_start)
        self.start = min(max(self.start, log_start), self.end)


class Refold(LogRange):
    """Folds a piece again from its very first event, to see it as it stood before a clear."""

    def __init__(self, name: str, partition: int, first: int | None, at: int, field: Field) -> None:
        """`first` is the offset of its first event. If that is None, this needs the whole log."""
        super().__init__(name, partition, first or 0, at)
        self.has_events = False
        self._first, self._field = first, field
        self._table = PieceTable(field, lambda _partition, _key: None)

    def receive(self, found: KeyRecords) -> None:
        # Retention and compaction both take a key's oldest record first.
        if not self.has_events and self._first not in (None, offset_of(found.records[0])):
            raise lost(self.name, self.partition, self.start)
        self.has_events = True
        for _ in self._table.fold(found.records):
            pass  # The piece counts its bad records, and the fold has already set them aside.

    def piece(self) -> Piece:
        for _, _, stored in self._table.drain().rows:
            return row.decode(stored, self._field)
        raise lost(self.name, self.partition, self.start)


def lost(name: str, partition: int, offset: int) -> Error:
    return Error(
        Code.HISTORY_TRUNCATED,
        f"this needs the events of set {quote(name)} from offset {offset:,} of partition "
        f"{partition}, which neither the log nor a snapshot holds any more; ask without an old "
        "'at', or else clear it and send it again",
    )
