"""Folds a log's records into pieces, and keeps those pieces until they are committed.

The kernel takes the common records. Every other one (huge digits, odd JSON, anything bad) is folded
here, by the code that runs for all of them when there is no kernel.
"""

import math
import sys
import time
from collections.abc import Callable, Container, Iterator
from dataclasses import dataclass, field
from typing import TypeAlias, TypeVar, cast

from congruo import native
from congruo.algebra.field import Field
from congruo.errors import Error
from congruo.points.events import set_id
from congruo.sketch import row
from congruo.sketch.live import Sketch
from congruo.sketch.piece import Piece, Record

AnyRecord = TypeVar("AnyRecord", bound=Record)
Loader: TypeAlias = Callable[[int, bytes], bytes | None]
"""Gives the committed row of a partition and key, if there is one."""

_CACHED_ROWS = 20_000


def by_key(
    records: list[AnyRecord], wanted: Container[bytes | None]
) -> dict[bytes | None, list[AnyRecord]]:
    """The records of each wanted key that has any, in their order."""
    if native.enabled:
        return native.kernel.by_key(records, wanted)
    found: dict[bytes | None, list[AnyRecord]] = {}
    for record in records:
        if (key := record.key()) in wanted:
            found.setdefault(key, []).append(record)
    return found


@dataclass(slots=True)
class Changes:
    """What has been folded since the last `drain`."""

    rows: list[tuple[int, bytes, bytes]] = field(default_factory=list)
    """Partition, key and row."""
    events: int = 0
    points: int = 0
    twin_events: int = 0
    """Those of `events` that were folded in Python."""


class PieceTable:
    def __init__(self, field: Field, load: Loader) -> None:
        self.positions: dict[int, int] = {}
        """For each partition, the offset after the last record folded."""
        self.taken = 0
        """How many of its records the last `fold` got through."""
        self._field = field
        self._load = load
        self._native = native.kernel.PieceTable(field.kernel, load) if native.enabled else None
        self._pieces: dict[tuple[int, bytes], Piece] = {}
        self._changes = Changes()

    def __len__(self) -> int:
        """How many pieces have changed."""
        return len(self._pieces if self._native is None else self._native)

    def fold(
        self,
        records: list[AnyRecord],
        is_notice: Callable[[AnyRecord], bool] = lambda _: False,
        seconds: float = math.inf,
        most_bytes: int = sys.maxsize,
    ) -> Iterator[tuple[AnyRecord, Error]]:
        """Fold the records in order, and yield each bad one with its reason.

        A client may mix notices, which have no key, with the records. `is_notice` deals with one.
        It stops early after `seconds`, or `most_bytes` of values, but not before the first record.
        """
        index, deadline = 0, time.monotonic() + seconds
        while index < len(records) and (
            not index or (most_bytes > 0 and time.monotonic() < deadline)
        ):
            is_ours = True
            if self._native is not None:
                index, size, is_ours = self._native.fold(
                    cast("list[Record]", records), index, most_bytes
                )
                most_bytes -= size
                positions, events, points = self._native.take_progress()
                self.positions.update(positions)
                self._changes.events += events
                self._changes.points += points
            if is_ours:
                record = records[index]
                index += 1
                most_bytes -= len(record.value() or b"")
                if not is_notice(record) and (error := self._fold_one(record)):
                    yield record, error
        self.taken = index

    def drain(self) -> Changes:
        """Hand over the changes. The loader must return these rows before the next `fold`."""
        changes, self._changes = self._changes, Changes()
        if self._native is not None:
            changes.rows = self._native.drain(_CACHED_ROWS)
        else:
            changes.rows = [(*place, row.encode(piece)) for place, piece in self._pieces.items()]
            self._pieces.clear()
        return changes

    def drop_cache(self) -> None:
        """Call it straight after `drain`, if the loader's rows are changed in any other way."""
        if self._native is not None:
            self._native = native.kernel.PieceTable(self._field.kernel, self._load)

    def _fold_one(self, record: Record) -> Error | None:
        key = record.key() or b""
        partition, offset = cast(int, record.partition()), cast(int, record.offset())
        self.positions[partition] = offset + 1
        try:
            set_id(key)
        except Error as error:
            return error
        piece = self._pieces.get((partition, key)) or self._open(partition, key, offset)
        outcome = piece.fold(record.value(), offset, record.timestamp()[1])
        if self._native is not None:
            self._native.replace(partition, key, row.encode(piece))
        else:
            self._pieces[partition, key] = piece
        if isinstance(outcome, Error):
            return outcome
        self._changes.events += 1
        self._changes.twin_events += 1
        self._changes.points += len(outcome.entries)
        return None

    def _open(self, partition: int, key: bytes, offset: int) -> Piece:
        load = self._load if self._native is None else self._native.row
        stored = load(partition, key)
        if stored is None:
            return Piece.starting_at(Sketch(self._field), offset)
        return row.decode(stored, self._field)
