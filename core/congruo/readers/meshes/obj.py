"""Wavefront OBJ: the `v` lines. A weight or a colour after the coordinates is left out.

Its parts are its objects if it has several, and otherwise its groups. A part has the vertices
that its faces, lines and points use, wherever they are listed.
"""

import re
from array import array
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import pairwise
from typing import TypeAlias

from congruo.errors import quote
from congruo.readers import text
from congruo.readers.faults import Fault
from congruo.readers.file import Opened
from congruo.readers.meshes import distinct, surface
from congruo.readers.meshes.distinct import Vertex, three
from congruo.readers.parts import Item, StartOfPart
from congruo.sources.details import Faces

_Statement: TypeAlias = tuple[int, list[str]]

_STATEMENT = re.compile(r"[A-Za-z][A-Za-z_]*2?")
_AFTER_VERTEX = re.compile(r"/\S*")
_CORNER = re.compile(r"[-+]?[0-9]{1,18}(/.*)?")
_NAMING = ("o", "g", "mtllib", "usemtl")
_LONGEST_RUN = 512
"""So many faces are converted together. Few enough that their words stay in the CPU's cache."""


@dataclass(eq=False)
class _Part:
    name: str | None
    has_faces: bool = False
    has_vertices: bool = False
    used: set[int] = field(default_factory=set)
    listed: list[int] = field(default_factory=list)
    """This and `used` are filled only when the file is split."""
    faces: Faces = field(default_factory=Faces)


def read(file: Opened) -> Iterator[Item]:
    objects, groups = [_Part(None)], {"": _Part(None)}
    keys = distinct.keys(file, _vertices(file, objects, groups))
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
    wants_faces, run = splits or file.keeps_faces, list[_Statement]()
    for line, words in _statements(file):
        keyword = words[0].lower()
        if run and (keyword != run[0][1][0] or len(run) >= _LONGEST_RUN):
            _add(run, count, [objects[-1], group], splits)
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
            if wants_faces:
                run.append((line, words))
        elif keyword == "o":
            objects.append(_Part(" ".join(words[1:])))
        elif keyword == "g":
            group = groups.setdefault(name := " ".join(words[1:]), _Part(name))
        elif not _STATEMENT.fullmatch(words[0]):
            raise Fault(line, f"{quote(text.legible(words[0]))} starts no OBJ statement")
    if run:
        _add(run, count, [objects[-1], group], splits)
    line, words = last_face
    corners = [word.partition("/")[0] for word in words[1:]]
    if line and (len(corners) < 3 or any(c.isdecimal() and int(c[:20]) > count for c in corners)):
        raise Fault(line, "the last face lacks a vertex, so the file is cut short or damaged")


def _add(run: list[_Statement], count: int, parts: list[_Part], splits: bool) -> None:
    """Empties a run of faces, lines or points, which follow so many vertices."""
    words: list[str] = []
    for _, statement in run:
        words += statement[1:]
    if "/" in (joined := " ".join(words)):
        words = _AFTER_VERTEX.sub("", joined).split(" ")
    try:
        corners = array("q", [count + each if each < 0 else each - 1 for each in map(int, words)])
    except (ValueError, OverflowError):
        line = next(line for line, its in run if not all(map(_CORNER.fullmatch, its[1:])))
        raise Fault(line, "a face's corners are whole numbers") from None
    faces = Faces(corners=corners, sizes=array("q", [len(its) - 1 for _, its in run]))
    if (keyword := run[0][1][0].lower()) != "f" or min(faces.sizes) < 2:
        lists, faces = faces.lists() if keyword != "p" else (), Faces()
        for each in lists:
            for face in [each] if keyword == "f" and len(each) > 1 else pairwise(each):
                faces.add(face)
    for part in parts if splits else parts[:1]:
        part.faces.extend(faces)
        part.used.update(corners if splits else ())
    run.clear()


def _statements(file: Opened) -> Iterator[_Statement]:
    continued: list[str] = []
    line = 0
    for line, words in text.words(file):
        # A name may end in a backslash, as a Windows folder does.
        if words[-1] == "\\" or (words[-1][-1] == "\\" and (continued + words)[0] not in _NAMING):
            continued += " ".join(words)[:-1].split()
        else:
            yield line, continued + words
            continued = []
    if continued:
        yield line, continued
