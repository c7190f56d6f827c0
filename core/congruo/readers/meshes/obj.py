"""Wavefront OBJ: the `v` lines. A weight or a colour after the coordinates is left out.

Its parts are its objects if it has several, and otherwise its groups. A part has the vertices
that its faces, lines and points use, wherever they are listed.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import pairwise

from congruo.errors import quote
from congruo.readers import text
from congruo.readers.faults import Fault
from congruo.readers.file import Opened
from congruo.readers.meshes import distinct, pieces, surface
from congruo.readers.meshes.distinct import Vertex, three
from congruo.readers.parts import Item, StartOfPart
from congruo.sources.details import Faces

_STATEMENT = re.compile(r"[A-Za-z][A-Za-z_]*2?")
_NAMING = ("o", "g", "mtllib", "usemtl")


@dataclass(eq=False)
class _Part:
    name: str | None
    has_faces: bool = False
    has_vertices: bool = False
    used: set[int] = field(default_factory=set)
    listed: list[int] = field(default_factory=list)
    """This and `used` are filled only when the file is split."""
    faces: Faces = field(default_factory=Faces)

    def add(self, keyword: str, corners: list[int], splits: bool) -> None:
        if splits:
            self.used.update(corners)
        if keyword == "f" and len(corners) > 1:
            self.faces.add(corners)
        elif keyword == "l":
            for segment in pairwise(corners):
                self.faces.add(segment)


def read(file: Opened) -> Iterator[Item]:
    objects, groups = [_Part(None)], {"": _Part(None)}
    keys = surface.keys(file, _vertices(file, objects, groups))
    vertices = list(keys) if file.hints.split or file.keeps_faces else []
    if not vertices:
        yield from distinct.batches(keys)
    called, parts = _chosen(objects, list(groups.values()))
    used = set[int]().union(*(part.used for part in parts))
    surface.check_corners(used, len(vertices))
    if file.hints.split:
        distinct.note_unused(file, len(vertices) - len(used) if used else 0)
        for part in parts:
            yield StartOfPart(part.name)
            yield from surface.items(file, vertices, part.faces, sorted(part.used) or part.listed)
        return
    if vertices:
        faces = Faces()
        for part in objects:
            faces.extend(part.faces)
        surface.check_corners(faces.corners, len(vertices))
        yield from surface.items(file, vertices, faces)
    file.read_as_one(len(parts), called)


def _chosen(objects: list[_Part], groups: list[_Part]) -> tuple[str, list[_Part]]:
    """In a file without faces, a part has the vertices that are listed under its name."""
    has_faces = any(part.has_faces for part in objects)
    objects, groups = (
        [part for part in parts if (part.has_faces if has_faces else part.has_vertices)]
        for parts in (objects, groups)
    )
    if len(objects) > 1 or (len(groups) == 1 and objects[0].name):
        return "objects", objects
    return "groups", groups


def _vertices(file: Opened, objects: list[_Part], groups: dict[str, _Part]) -> Iterator[Vertex]:
    count, last_face, group, splits = 0, (0, [""]), groups[""], file.hints.split
    for line, words in _statements(file):
        keyword = words[0].lower()
        if keyword == "v":
            for part in (objects[-1], group):
                part.has_vertices = True
                if splits:
                    part.listed.append(count)
            count += 1
            yield three(line, words[1:])
        elif keyword in ("f", "l", "p"):
            last_face = (line, words) if keyword == "f" else last_face
            objects[-1].has_faces = group.has_faces = True
            if splits or file.keeps_faces:
                numbers = pieces.corners(line, [word.partition("/")[0] for word in words[1:]])
                indexes = [count + number if number < 0 else number - 1 for number in numbers]
                for part in (objects[-1], group) if splits else objects[-1:]:
                    part.add(keyword, indexes, splits)
        elif keyword == "o":
            objects.append(_Part(" ".join(words[1:])))
        elif keyword == "g":
            group = groups.setdefault(name := " ".join(words[1:]), _Part(name))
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
        # A name may end in a backslash, as a Windows folder does.
        if words[-1] == "\\" or (words[-1][-1] == "\\" and (held + words)[0] not in _NAMING):
            held += " ".join(words)[:-1].split()
        else:
            yield line, held + words
            held = []
    if held:
        yield line, held
