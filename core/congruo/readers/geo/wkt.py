"""WKT: one geometry or several, each on a line of its own or over many."""

import re
from collections.abc import Iterator

from congruo.errors import Error
from congruo.readers import geometry, text
from congruo.readers.faults import Fault
from congruo.readers.file import Opened
from congruo.readers.geo import rows
from congruo.readers.geo.rows import Feature
from congruo.readers.parts import Item
from congruo.readers.table import delimited
from congruo.readers.table.row import is_geometry

_CELL_AFTER = re.compile(r"\)\s*(,\s*[^\s(,;A-Z]|[;\t|]\s*\S)")


def read(file: Opened) -> Iterator[Item]:
    start = text.start(file)
    first = next((line for line in start.split("\n") if line.strip()[:1] not in ("", "#")), "")
    body = start[start.find(first) :].lstrip()
    if not (re.match(geometry.WKT_START, body) and is_geometry(body)) or _CELL_AFTER.search(first):
        # A header, quotes or other cells stand beside the geometries.
        return delimited.read(file)
    unused = ["columns", "label", "by", "skip", "comment", "decimal", "unit"]
    file.hints.refuse("files of WKT alone", unused)
    file.notes.append("WKT positions")
    return rows.items(file, _features(file))


def _features(file: Opened) -> Iterator[Feature]:
    first, lines, depth = 0, list[str](), 0
    for number, line in text.lines(file):
        if not (line := line.partition("#")[0].strip()):
            continue
        first = first or number
        lines.append(line)
        depth += line.count("(") - line.count(")")
        if depth <= 0 and (")" in line or "EMPTY" in line.upper()):
            written = " ".join(lines).rstrip(",; \t")
            file.name_srid(geometry.srid(written))
            try:
                yield Feature(first, geometry.numerals(text.legible(written)))
            except Error as error:
                raise Fault.of(first, error) from None
            first, lines, depth = 0, [], 0
    if lines:
        raise Fault(first, "the file is cut short or damaged: this geometry does not end")
