"""TSPLIB: the nodes' coordinates as they are written, whatever the kind of distance."""

import re
from collections.abc import Iterator

from congruo.readers import rows, text
from congruo.readers.faults import Fault, cut_short
from congruo.readers.file import Opened
from congruo.readers.parts import Item

# A lone word among the nodes is a bad row, not the end of them.
_KEYWORD = re.compile(r"[ \t]*(EOF|[A-Z_]*_SECTION|[A-Z_]{3,}(?=[ \t]*:))[ \t]*(?::(.*))?", re.I)
_NODES, _DISPLAY = "NODE_COORD_SECTION", "DISPLAY_DATA_SECTION"


def read(file: Opened) -> Iterator[Item]:
    promised, found, width = None, 0, 0
    section = used = None
    for slab in text.slabs(file):
        is_plain = width and section == used and "#" not in slab.text
        if is_plain and (block := rows.plain(slab.text, " ", width, range(1, width))):
            found += len(block)
            yield block
            continue
        for number, line in slab.lines():
            if (keyword := _KEYWORD.fullmatch(line)) and keyword[1].upper() == "DIMENSION":
                if not re.fullmatch(r"\s*[0-9]{1,15}\s*", keyword[2]):
                    raise Fault(number, "DIMENSION must be a whole number")
                promised = int(keyword[2])
            elif keyword:
                section = keyword[1].upper()
                used = used or (section if section in (_NODES, _DISPLAY) else None)
            elif used and section == used and (words := line.partition("#")[0].split()):
                width, found = width or len(words), found + 1
                if len(words) != width or width not in (3, 4):
                    problem = "a node is its number and 2 or 3 coordinates, as many as the others"
                    raise Fault(number, problem)
                yield number, words[1:], None
            elif section == "EOF" and line.strip():
                raise Fault(number, "more follows EOF")
    if used is None:
        raise Fault(None, f"there is no {_NODES}, so the nodes have no coordinates")
    if promised is not None and found < promised:
        raise cut_short(None, found, promised, "nodes")
    if promised is not None and found > promised:
        raise Fault(None, f"there are {found:,} nodes, and DIMENSION says {promised:,}")
    file.notes.append(f"from {used}")
