"""`.jsonl`: a point event on each line. One that names no `set` belongs to the file's own."""

import codecs
from collections.abc import Iterator
from functools import partial
from typing import BinaryIO

from congruo import limits, native
from congruo.batch import BATCH_POINTS, dimension
from congruo.errors import Error, invalid
from congruo.events import parse_line
from congruo.readers.file import File
from congruo.source import Chunk


class EventsFile(File):
    def chunks(self, stream: BinaryIO) -> Iterator[Chunk]:
        held: Chunk | None = None
        lines = iter(partial(stream.readline, limits.EVENT_BYTES + 1), b"")
        for number, line in enumerate(lines, start=1):
            if not line.removeprefix(codecs.BOM_UTF8).strip():
                continue
            try:
                chunk = self._chunk(line)
            except Error as error:
                raise self.at_line(number, error) from None
            if held is None or not _join(held, chunk):
                if held is not None:
                    yield held
                held = chunk
        if held is None:
            raise invalid(f"{self.name} is empty")
        yield held

    def _chunk(self, line: bytes) -> Chunk:
        if native.enabled and (parsed := native.kernel.parse_line(line)):
            name, clears, block = parsed
            return Chunk(name or self.name, block, clears)
        name, event = parse_line(line)
        return Chunk(name or self.name, event.entries, event.clears)


def _join(held: Chunk, chunk: Chunk) -> bool:
    """Add a line's points to those before it, so that single-point lines travel in batches."""
    ours, theirs = held.batch, chunk.batch
    if chunk.clears or chunk.set != held.set or not (0 < len(ours) < BATCH_POINTS and len(theirs)):
        return False
    if dimension(ours) != dimension(theirs):
        return False
    if isinstance(ours, list) and isinstance(theirs, list):
        ours += theirs
        return True
    if isinstance(ours, list) or isinstance(theirs, list):
        return False
    ours.extend(theirs)
    return True
