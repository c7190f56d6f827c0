"""A piece: one set's share of one partition of a log."""

from dataclasses import dataclass
from typing import Protocol

from congruo.errors import Error
from congruo.points.events import Event, parse_event
from congruo.sketch.live import Sketch
from congruo.sketch.sums import Sums


class Record(Protocol):
    """A record of a partitioned log."""

    def key(self) -> bytes | None: ...
    def value(self) -> bytes | None: ...
    def partition(self) -> int | None: ...
    def offset(self) -> int | None: ...
    def timestamp(self) -> tuple[int, int]: ...


@dataclass(slots=True)
class Piece:
    """The events in [start, end) that carry the set's key are exactly those counted here."""

    sketch: Sketch
    first_offset: int
    """The offset of the first event ever, which a clear does not move."""
    start: int
    """The offset of the last clear, or else the first_offset."""
    end: int
    accepted: int = 0
    rejected: int = 0
    began_at: int | None = None
    """The timestamp of the first points since the last clear."""
    cleared_at: int | None = None

    @property
    def is_outgrown(self) -> bool:
        """Whether it has had too many points to keep them all, since its last clear."""
        return any(isinstance(part, Sums) for part in self.sketch.parts.values())

    @classmethod
    def starting_at(cls, sketch: Sketch, offset: int) -> "Piece":
        return cls(sketch, first_offset=offset, start=offset, end=offset)

    def fold(self, value: bytes | None, offset: int, timestamp: int) -> Event | Error:
        """Count one record, and return its event or the reason why it was rejected."""
        self.end = offset + 1
        try:
            event = parse_event(value)
        except Error as error:
            self.rejected += 1
            return error
        if event.clears:
            self.sketch = Sketch(self.sketch.field)
            self.start, self.accepted, self.rejected = offset, 0, 0
            self.began_at, self.cleared_at = None, timestamp
        elif event.entries and self.began_at is None:
            self.began_at = timestamp
        self.accepted += 1
        self.sketch.absorb(event.entries)
        return event
