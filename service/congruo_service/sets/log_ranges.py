"""What a job wants from a replay: one set's records in a range of one partition."""

from abc import ABC, abstractmethod

from confluent_kafka import Message

from congruo import Code, Error
from congruo.algebra.field import Field
from congruo.errors import quote
from congruo.points.batch import Batch, from_values
from congruo.protocol.passes import Tally
from congruo.sketch import row
from congruo.sketch.piece import Piece
from congruo.sketch.piece_table import PieceTable
from congruo_service.kafka.scan import offset_of


class KeyRecords:
    """Records of one key, in read. Ranges that want the same run share its parsing."""

    def __init__(self, records: list[Message]) -> None:
        self.records = records
        self._parsed: dict[int, tuple[list[Batch], int]] = {}

    def points(self, dimension: int) -> tuple[list[Batch], int]:
        """The points of one dimension, and how many records are bad."""
        if dimension not in self._parsed:
            self._parsed[dimension] = from_values([r.value() for r in self.records], dimension)
        return self._parsed[dimension]


class LogRange(ABC):
    def __init__(self, name: str, partition: int, start: int, end: int) -> None:
        self.name, self.key = name, name.encode()
        self.partition, self.start, self.end = partition, start, end

    @abstractmethod
    def receive(self, run: KeyRecords) -> None:
        """Called with each run in [start, end), none of them empty."""

    def lost(self) -> Error:
        return Error(
            Code.HISTORY_TRUNCATED,
            f"this needs a replay of set {quote(self.name)}, and partition {self.partition} no "
            f"longer holds all its events from offset {self.start:,}; clear it and send it again",
        )


class Recount(LogRange):
    """Shows a piece's points to a tally."""

    def __init__(self, name: str, partition: int, piece: Piece, dimension: int, to: Tally) -> None:
        super().__init__(name, partition, piece.start, piece.end)
        self._dimension = dimension
        self._tally = to
        self._unmet_records = piece.accepted + piece.rejected
        self._unmet_rejected = piece.rejected

    def receive(self, run: KeyRecords) -> None:
        batches, rejected = run.points(self._dimension)
        self._unmet_records -= len(run.records)
        self._unmet_rejected -= rejected
        for batch in batches:
            self._tally.absorb(batch)

    def check_complete(self) -> None:
        if self._unmet_records or self._unmet_rejected:
            raise self.lost()


class Rebuild(LogRange):
    """Folds a piece again, as it stood before the offset `at`."""

    def __init__(self, name: str, partition: int, piece: Piece, at: int, field: Field) -> None:
        super().__init__(
            name, partition, piece.start if piece.start < at else piece.first_offset, at
        )
        self._field = field
        self._table = PieceTable(field, lambda _partition, _key: None)

    def receive(self, run: KeyRecords) -> None:
        # Retention and compaction both take a key's oldest record first.
        if not len(self._table) and offset_of(run.records[0]) != self.start:
            raise self.lost()
        for _ in self._table.fold(run.records):
            pass  # The piece counts its bad records, and the fold has already set them aside.

    def piece(self) -> Piece:
        for _, _, stored in self._table.drain().rows:
            return row.decode(stored, self._field)
        raise self.lost()
