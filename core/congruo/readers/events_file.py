"""`.jsonl`: a point event on each line. One that names no `set` belongs to the file's own."""

import codecs
import re
from collections.abc import Iterator

from congruo import native
from congruo.errors import Error, quote
from congruo.points.events import parse_line
from congruo.readers import text
from congruo.readers.faults import Fault
from congruo.readers.file import Opened, file_name
from congruo.sources.source import Chunk

_EVENT = re.compile(r'\s*\{.*"(op"\s*:|points?"\s*:\s*\[)')


def has_events(file: Opened) -> bool:
    """Other JSON Lines hold a table's row on each line, or are one JSON array."""
    return file.format == "jsonl" and bool(_EVENT.match(text.start(file)))


def read(file: Opened) -> Iterator[Chunk]:
    own, left_out = file_name(file.content.path), set[str]()
    for line, slab in text.slabs(file):
        yield from parse(slab.encode(errors="surrogateescape"), own, line, left_out)
    if left_out:
        file.notes.append(f"left out {quote(', '.join(sorted(left_out)))}")


def parse(
    slab: bytes, own: str, first_line: int = 1, left_out: set[str] | None = None
) -> Iterator[Chunk]:
    """Whole lines. Fields that no event has are refused, unless they can join `left_out`."""
    start = 0
    while start < len(slab):
        if native.enabled:
            found, start = native.kernel.parse_lines(slab, start)
            yield from (Chunk(name or own, block, clears) for name, block, clears in found)
        end = slab.find(b"\n", start) + 1 or len(slab)
        if (line := slab[start:end]).removeprefix(codecs.BOM_UTF8).strip():
            try:
                name, event = parse_line(line, left_out)
            except Error as error:
                raise Fault.of(first_line + slab.count(b"\n", 0, start), error) from None
            yield Chunk(name or own, event.entries, event.clears)
        start = end
