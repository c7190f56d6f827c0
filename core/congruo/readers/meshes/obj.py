"""Wavefront OBJ: the `v` lines. A weight or a colour after the coordinates is left out."""

import re
from collections.abc import Iterator

from congruo.errors import quote
from congruo.points.batch import Batch
from congruo.readers import text
from congruo.readers.faults import Fault
from congruo.readers.file import Opened
from congruo.readers.meshes.distinct import Vertex, distinct, three

_STATEMENT = re.compile(r"[A-Za-z][A-Za-z_]*2?")


def read(file: Opened) -> Iterator[Batch]:
    return distinct(file, _vertices(file))


def _vertices(file: Opened) -> Iterator[Vertex]:
    count, last_face = 0, (0, [""])
    for line, words in _statements(file):
        if words[0] in ("v", "V"):
            count += 1
            yield three(line, words[1:])
        elif words[0] == "f":
            last_face = line, words
        elif not _STATEMENT.fullmatch(words[0]):
            raise Fault(line, f"{quote(text.legible(words[0]))} starts no OBJ statement")
    line, words = last_face
    corners = [word.partition("/")[0] for word in words[1:]]
    if line and (len(corners) < 3 or any(c.isdecimal() and int(c[:20]) > count for c in corners)):
        raise Fault(line, "the last face lacks a vertex, so the file is cut short or damaged")


def _statements(file: Opened) -> Iterator[tuple[int, list[str]]]:
    held: list[str] = []
    line = 0
    for line, words in text.words(file):
        if words[-1] == "\\":
            held += words[:-1]
        else:
            yield line, held + words
            held = []
    if held:
        yield line, held
