"""3MF: the objects on the build plate, through the standard library's zip and XML readers.

trimesh is not used here. Without a word, it drops nested instances past a count of its own, and
keeps one of the items that share a part number.
"""

import zipfile
import zlib
from collections import defaultdict
from collections.abc import Iterator
from xml.parsers import expat

from gmpy2 import mpq

from congruo.errors import quote
from congruo.points import numbers
from congruo.readers import units
from congruo.readers.faults import Fault, as_damage
from congruo.readers.file import Opened
from congruo.readers.meshes import scene, surface
from congruo.readers.meshes.scene import Node, Rational, Transform
from congruo.readers.parts import Item
from congruo.sources.digits import Digits

_USUAL_MODEL = "3d/3dmodel.model"
_DAMAGE = (
    *(zipfile.BadZipFile, zlib.error, expat.ExpatError),
    *(EOFError, LookupError, RuntimeError, ValueError),
)


def read(file: Opened) -> Iterator[Item]:
    with as_damage("3MF", *_DAMAGE), zipfile.ZipFile(file.stream) as archive:
        package = _Package(archive, file)
    root, unit = package.build, units.named(package.unit)
    if unit not in units.METRES:
        raise Fault(None, f"{quote(package.unit)} is not a unit of 3MF")
    if file.hints.unit != units.IGNORE:
        file.unit = units.named(file.hints.unit or "") or unit
        factor = mpq(units.METRES[unit] / units.METRES[file.unit])
        if factor != 1:
            root = Node(children=[([[factor * x for x in row] for row in scene.IDENTITY], root)])
    yield from scene.items(file, root, package.turns)
    if file.unit is not None:
        file.notes.append(f"in {file.unit}")


class _Package:
    """Objects are known by their model's path in the archive, and their id in that model."""

    def __init__(self, archive: zipfile.ZipFile, file: Opened) -> None:
        self._file, self.turns = file, Digits()
        self.build, self.unit = Node(), "millimeter"
        self._archive = archive
        self._members = {name.lower(): name for name in archive.namelist()}
        self._objects: dict[tuple[str, str], Node] = defaultdict(Node)
        self._defined: set[tuple[str, str]] = set()
        self._object, self._vertices = Node(), list[list[Rational]]()
        self._count = 0
        self._root = self._path = _USUAL_MODEL
        if "_rels/.rels" in self._members:
            self._parse("_rels/.rels")
        # Parsing one may add more.
        self._models = [self._root]
        for path in self._models:
            self._parse(path)
        if missing := self._objects.keys() - self._defined:
            raise Fault(None, f"it places the object {quote(min(missing)[1])}, and has none such")

    def _parse(self, path: str) -> None:
        if path not in self._members:
            raise Fault(None, f"the archive lacks {quote(path)}")
        self._path = path
        parser = expat.ParserCreate(namespace_separator=" ")
        parser.StartElementHandler = self._element
        parser.StartDoctypeDeclHandler = _refuse_entities
        with self._archive.open(self._members[path]) as stream:
            while data := stream.read(1 << 20):
                parser.Parse(data)
            parser.Parse(b"", True)

    def _element(self, tag: str, given: dict[str, str]) -> None:
        match tag.rpartition(" ")[2]:
            # A slice's vertex has no z, and belongs to no object.
            case "vertex" if "/slice/" not in tag:
                self._vertices.append([_number(given[axis]) for axis in "xyz"])
                if self._file.keeps_details:
                    self._file.digits.see(given[axis] for axis in "xyz")
                self._count += 1
                if self._count > scene.MOST_VERTICES:
                    raise scene.too_large()
            case "triangle" if self._file.keeps_faces:
                corners = [int(given[name][:18]) for name in ("v1", "v2", "v3")]
                surface.check_corners(corners, len(self._vertices))
                self._object.faces.add(corners)
            case "object":
                if (key := (self._path, given["id"])) in self._defined:
                    raise Fault(None, f"two objects have the id {quote(given['id'])}")
                self._defined.add(key)
                self._object = self._objects[key]
                self._object.name = given.get("name")
                self._object.vertices = self._vertices = []
            case "component":
                self._object.children.append(self._placed(given))
            case "item" if self._path == self._root:
                self.build.children.append(self._placed(given))
            case "model" if self._path == self._root:
                self.unit = given.get("unit", self.unit)
            case "Relationship" if given["Type"].endswith("/3dmodel"):
                self._root = _member(given["Target"])

    def _placed(self, given: dict[str, str]) -> tuple[Transform, Node]:
        path = next((_member(v) for k, v in given.items() if k.endswith(" path")), self._path)
        if path not in self._models:
            self._models.append(path)
        node = self._objects[path, given["objectid"]]
        if not (entries := list(map(_number, given.get("transform", "").split()))):
            return scene.IDENTITY, node
        if len(entries) != 12:
            raise Fault(None, f"a transform has 12 numbers, not {quote(given['transform'])}")
        transform = [entries[row::3] for row in range(3)]
        scene.see_turn(self.turns, transform, given["transform"].split()[:9])
        return transform, node


def _member(path: str) -> str:
    return path.replace("\\", "/").strip("/").lower()


def _number(numeral: str) -> Rational:
    return mpq(numbers.parse(numeral.strip()))


def _refuse_entities(*_: object) -> None:
    raise Fault(None, "its XML has a DOCTYPE, which 3MF forbids")
