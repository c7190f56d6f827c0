"""TSPLIB: the nodes' coordinates as they are written, whatever the kind of distance."""

import re
from collections.abc import Iterator

from congruo.points.batch import Batch, dimension
from congruo.readers import rows, text
from congruo.readers.faults import Fault, cut_short
from congruo.readers.file import Opened
from congruo.readers.rows import Numerals

_KEYWORD = re.compile(r"^[ \t]*([A-Za-z_]{3,})[ \t]*(?::(.*))?$", re.MULTILINE)
_NODES, _DISPLAY = "NODE_COORD_SECTION", "DISPLAY_DATA_SECTION"


def read(file: Opened) -> Iterator[Batch]:
    promised, found, width, line = None, 0, 0, 0
    section = used = None
    for line, keyword, body in _parts(file):
        if keyword == "DIMENSION":
            if not re.fullmatch(r"\s*[0-9]{1,15}\s*", body):
                raise Fault(line, "DIMENSION must be a whole number")
            promised = int(body)
        elif keyword is not None:
            section = keyword
            used = used or (keyword if keyword in (_NODES, _DISPLAY) else None)
        elif used and section == used:
            block = (
                rows.plain(body, " ", width, range(1, width)) if width and "#" not in body else None
            )
            for batch in rows.batches(_nodes(line, body, width)) if block is None else [block]:
                found += len(batch)
                width = dimension(batch) + 1
                yield batch
        elif section == "EOF" and body.strip():
            raise Fault(line, "more follows EOF")
    if used is None:
        raise Fault(None, f"there is no {_NODES}, so the nodes have no coordinates")
    if promised is not None and found < promised:
        raise cut_short(None, found, promised, "nodes")
    if promised is not None and found > promised:
        raise Fault(None, f"there are {found:,} nodes, and DIMENSION says {promised:,}")
    file.notes.append(f"from {used}")


def _parts(file: Opened) -> Iterator[tuple[int, str | None, str]]:
    """Each keyword with its value, and the text between them, with the line where each starts."""
    for line, slab in text.slabs(file):
        start = 0
        for match in _KEYWORD.finditer(slab):
            keyword = match[1].upper()
            # A lone word among the nodes is a bad row, not the end of them.
            if match[2] is None and keyword != "EOF" and not keyword.endswith("_SECTION"):
                continue
            yield line, None, slab[start : match.start()]
            line += slab.count("\n", start, match.start())
            yield line, keyword, match[2] or ""
            start = match.end()
        yield line, None, slab[start:]


def _nodes(line: int, body: str, width: int) -> Iterator[Numerals]:
    for number, each in text.Slab(line, body).lines():
        if words := each.partition("#")[0].split():
            width = width or len(words)
            if len(words) != width or width not in (3, 4):
                raise Fault(
                    number, "a node is its number and 2 or 3 coordinates, as many as the others"
                )
            yield number, words[1:], None
