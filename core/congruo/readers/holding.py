"""Keeps what a slow reader gave, so that later passes need not parse the file again."""

import weakref
from collections.abc import Iterable
from typing import ClassVar

from congruo.points.batch import Batch
from congruo.sources.source import Chunk

HELD_POINTS = 1_000_000
"""Of all open files together. Past it, a file is parsed again for each pass, in flat memory."""
_POINTS_PER_BATCH = 4
"""What a batch costs beyond its points."""


class Holding:
    _total: ClassVar[int] = 0

    def __init__(self) -> None:
        self._chunks: list[Chunk] = []
        self._size = 0

    def add(self, chunk: Chunk) -> None:
        if self._fits(chunk.batch):
            self._chunks.append(chunk)
        else:
            self._chunks.clear()

    def kept_for(self, owner: object) -> list[Chunk] | None:
        """The chunks, if there is room to keep them for as long as their owner lives."""
        if not self._chunks or Holding._total + self._size > HELD_POINTS:
            return None
        _use(self._size)
        weakref.finalize(owner, _use, -self._size)
        return self._chunks

    def all_of(self, found: Iterable[tuple[int, Batch]]) -> list[tuple[int, Batch]] | None:
        """Reads them to their end. None if they are too many to hold."""
        held = [each for each in found if self._fits(each[1])]
        return held if self._size <= HELD_POINTS else None

    def _fits(self, batch: Batch) -> bool:
        self._size += len(batch) + _POINTS_PER_BATCH
        return self._size <= HELD_POINTS


def _use(points: int) -> None:
    Holding._total += points
