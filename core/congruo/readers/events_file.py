"""`.jsonl`: a point event on each line. One that names no `set` belongs to the file's own."""

import codecs
import re
from collections.abc import Iterator
from typing import BinaryIO

from congruo import native
from congruo.errors import Error, invalid, quote
from congruo.points import limits
from congruo.points.events import parse_line
from congruo.readers import text
from congruo.readers.file import File, Opened
from congruo.sources.source import Chunk

_SLAB_BYTES = 256 * 1024
_EVENT = re.compile(r'\s*\{.*"(op"\s*:|points?"\s*:\s*\[)')


def has_events(file: Opened) -> bool:
    """Other JSON Lines hold a table's row on each line, or are one JSON array."""
    return file.format == "jsonl" and bool(_EVENT.match(text.start(file)))


class EventsFile(File):
    def __init__(self, path: str, notes: list[str] | None = None) -> None:
        """Fields that no event has are refused, unless there are `notes` to name them in."""
        super().__init__(path)
        self._notes, self._left_out = notes, None if notes is None else set[str]()

    def chunks(self, stream: BinaryIO) -> Iterator[Chunk]:
        is_empty, first_line = True, 1
        while slab := stream.read(_SLAB_BYTES):
            if not slab.endswith(b"\n"):
                slab += stream.readline(limits.EVENT_BYTES + 1)
            for chunk in self._chunks_of(slab, first_line):
                is_empty = False
                yield chunk
            first_line += slab.count(b"\n")
        if is_empty:
            raise invalid(f"{self.name} is empty")
        if self._notes is not None and self._left_out:
            self._notes.append(f"left out {quote(', '.join(sorted(self._left_out)))}")

    def _chunks_of(self, slab: bytes, first_line: int) -> Iterator[Chunk]:
        start = 0
        while start < len(slab):
            if native.enabled:
                found, start = native.kernel.parse_lines(slab, start)
                for name, block, clears in found:
                    yield Chunk(name or self.name, block, clears)
            end = slab.find(b"\n", start) + 1 or len(slab)
            line = slab[start:end]
            if len(line) > limits.EVENT_BYTES or line.removeprefix(codecs.BOM_UTF8).strip():
                try:
                    name, event = parse_line(line, self._left_out)
                except Error as error:
                    raise self.at_line(first_line + slab.count(b"\n", 0, start), error) from None
                yield Chunk(name or self.name, event.entries, event.clears)
            start = end
