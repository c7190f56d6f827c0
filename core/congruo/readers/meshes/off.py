"""OFF, with or without colours, normals and texture coordinates after each vertex."""

import re
from collections.abc import Iterator
from itertools import islice

from congruo.readers import text
from congruo.readers.faults import Fault, cut_short
from congruo.readers.file import Opened
from congruo.readers.meshes.components import Components, corners
from congruo.readers.meshes.distinct import Vertex, three
from congruo.readers.parts import Item

_KEYWORD = re.compile(r"^(ST)?C?N?OFF", re.IGNORECASE)
_COUNTS = re.compile(r"([0-9]{1,15}) ([0-9]{1,15})( [0-9]+)?")


def read(file: Opened) -> Iterator[Item]:
    components = Components(file)
    return components.items(_vertices(file, components))


def _vertices(file: Opened, components: Components) -> Iterator[Vertex]:
    lines = text.words(file)
    line, words = next(lines, (1, []))
    # The keyword is optional, and some programs put the counts on its line, even with no space.
    if not (first := _KEYWORD.sub("", " ".join(words)).strip()):
        line, words = next(lines, (line, []))
        first = " ".join(words)
    if not (counts := _COUNTS.fullmatch(first)):
        raise Fault(line, "expected OFF, and then the counts of vertices, faces and edges")
    vertices, faces, found = int(counts[1]), int(counts[2]), 0
    for line, words in islice(lines, vertices):
        found += 1
        yield three(line, words)
    if found < vertices:
        raise cut_short(line, found, vertices, "vertices")
    found = 0
    for line, words in lines:
        found += 1
        is_face = words[0].isdecimal() and len(words) > int(words[0][:20])
        if found > faces or not is_face:
            raise Fault(
                line,
                f"the top counts {vertices:,} vertices and {faces:,} faces, and this is neither",
            )
        components.face(corners(line, words[1 : 1 + int(words[0])]))
    if found < faces:
        raise cut_short(line, found, faces, "faces")
