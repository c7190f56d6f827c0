"""What the fold notes about a piece that has outgrown its row, so that its old log can expire.

The fold's changelog has one of these beside the row of each such piece that needs one:

    u8        format version, 2
    u8 n      gaps
    n × 2 i64 each gap's first offset, and the offset after it
    the rest  the piece's last row that still had all its points, if it had one

Integers are little-endian.
"""

import struct
from collections.abc import Iterator
from typing import NamedTuple

from congruo.errors import Code, Error
from congruo.sketch import row

FORMAT = 2
SHORTEST_GAP = 1024
"""A shorter one is as quick to read as to skip."""

_MOST_GAPS = 16
_WORTH_SKIPPING = 8
"""A gap is forgotten once the log after it is this many times as long."""
_GAP = struct.Struct("<2q")


class History(NamedTuple):
    gaps: tuple[tuple[int, int], ...] = ()
    """Recent ranges of offsets, in order, in which the partition has no record of this set."""
    last_kept: bytes = b""
    """The points that a small set had when it outgrew its row. Their log may be long gone."""

    def encode(self) -> bytes:
        gaps = b"".join(_GAP.pack(*gap) for gap in self.gaps)
        return bytes([FORMAT, len(self.gaps)]) + gaps + self.last_kept

    @classmethod
    def decode(cls, stored: bytes | None) -> "History":
        if stored is None:
            return cls()
        if len(stored) < 2 or stored[0] != FORMAT or len(stored) < 2 + stored[1] * _GAP.size:
            raise Error(
                Code.INCOMPATIBLE_STATE,
                "a stored history is damaged, or has a later format; upgrade this release",
            )
        end = 2 + stored[1] * _GAP.size
        return cls(tuple(_GAP.iter_unpack(stored[2:end])), stored[end:])

    def after(self, before: bytes, now: bytes, batch_start: int) -> "History":
        """The history once a batch, which began at this offset, has changed the piece's row."""
        (start, quiet_since), (new_start, end) = row.span(before), row.span(now)
        if new_start != start or not row.is_outgrown(now):
            return History()
        last_kept = self.last_kept if row.is_outgrown(before) else before
        if batch_start - quiet_since < SHORTEST_GAP:
            return History(self.gaps, last_kept)
        recent = [gap for gap in self.gaps if (gap[1] - gap[0]) * _WORTH_SKIPPING >= end - gap[1]]
        return History((*recent, (quiet_since, batch_start))[-_MOST_GAPS:], last_kept)

    def outside_gaps(self, start: int, end: int) -> Iterator[tuple[int, int]]:
        """The parts of [start, end) that may hold records of the set."""
        for gap_start, gap_end in self.gaps:
            if start < min(gap_start, end):
                yield start, min(gap_start, end)
            start = max(start, gap_end)
        if start < end:
            yield start, end
