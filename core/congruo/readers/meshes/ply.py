"""PLY, as text or binary. Text keeps the digits as written, whatever type the header gives them."""

import struct
from collections.abc import Iterator
from itertools import islice
from typing import BinaryIO, NamedTuple

from congruo.errors import quote
from congruo.readers import text
from congruo.readers.faults import Fault, cut_short
from congruo.readers.file import Opened
from congruo.readers.meshes.distinct import Vertex
from congruo.readers.meshes.pieces import Pieces, corners
from congruo.readers.parts import Item

_SPELLINGS = {
    "b": ("char", "int8"),
    "B": ("uchar", "uint8"),
    "h": ("short", "int16"),
    "H": ("ushort", "uint16"),
    "i": ("int", "int32"),
    "I": ("uint", "uint32"),
    "q": ("int64",),
    "Q": ("uint64",),
    "f": ("float", "float32"),
    "d": ("double", "float64"),
}
_TYPES = {name: code for code, names in _SPELLINGS.items() for name in names}
_ORDERS = {"ascii": "", "binary_little_endian": "<", "binary_big_endian": ">"}


class _Property(NamedTuple):
    name: str
    type: str
    length_type: str | None = None
    """Of a list."""

    @property
    def lists_corners(self) -> bool:
        return self.name.lower() in ("vertex_indices", "vertex_index") and self.type not in "fd"


class _Element(NamedTuple):
    name: str
    size: int
    properties: list[_Property]

    @property
    def plural(self) -> str:
        return "vertices" if self.name == "vertex" else f"{self.name}s"

    def axes(self) -> list[int]:
        names = [each.name.lower() for each in self.properties]
        if not {"x", "y", "z"} <= set(names) or any(p.length_type for p in self.properties):
            raise Fault(None, "a vertex must have the properties x, y and z, and no list")
        return [names.index(axis) for axis in "xyz"]


def read(file: Opened) -> Iterator[Item]:
    start = text.preview(file.stream.read(8192), file.hints.encoding)
    file.stream.seek(0)
    pieces = Pieces(file)
    return pieces.items((_binary if "\nformat binary" in start else _text)(file, pieces))


def _header(lines: Iterator[tuple[int, list[str]]]) -> tuple[str, list[_Element]]:
    """The byte order, and the elements."""
    order, elements = "", list[_Element]()
    if next(lines, (1, []))[1] != ["ply"]:
        raise Fault(1, "a PLY file starts with the line 'ply'")
    for line, words in lines:
        match words:
            case ["end_header"]:
                return order, elements
            case ["format", name, _] if name in _ORDERS:
                order = _ORDERS[name]
            case ["element", name, size] if size.isdecimal() and len(size) < 16:
                elements.append(_Element(name, int(size), []))
            case ["property", kind, name] if elements and kind in _TYPES:
                elements[-1].properties.append(_Property(name, _TYPES[kind]))
            case ["property", "list", length, kind, name] if (
                elements and kind in _TYPES and _TYPES.get(length, "f") not in "fd"
            ):
                elements[-1].properties.append(_Property(name, _TYPES[kind], _TYPES[length]))
            case [] | ["comment" | "obj_info", *_]:
                pass
            case _:
                raise Fault(line, f"{quote(' '.join(words))} is not a line of a PLY header")
    raise Fault(None, "the file is cut short: it ends inside its header")


def _text(file: Opened, pieces: Pieces) -> Iterator[Vertex]:
    lines = text.words(file)
    for element in _header(lines)[1]:
        axes = element.axes() if element.name == "vertex" else None
        line, found, width = None, 0, len(element.properties)
        for line, words in islice(lines, element.size):
            found += 1
            if axes is not None:
                if len(words) != width:
                    raise Fault(line, f"a vertex has {width} numbers, and this has {len(words)}")
                yield line, [words[axis] for axis in axes]
            elif element.name == "face" and pieces.wants_faces:
                pieces.face(_corners(line, words, element))
        if found < element.size:
            raise cut_short(line, found, element.size, element.plural)
    for line, _ in lines:
        raise Fault(line, "there are more lines than the header counts")


def _corners(line: int, words: list[str], face: _Element) -> list[int]:
    start = 0
    for each in face.properties:
        length = sum(corners(line, words[start : start + 1])) if each.length_type else 0
        if each.lists_corners:
            return corners(line, words[start + 1 : start + 1 + length])
        start += 1 + length
    return []


def _binary(file: Opened, pieces: Pieces) -> Iterator[Vertex]:
    import numpy as np

    from congruo.readers import arrays

    lines = iter(lambda: file.stream.readline(1 << 16), b"")
    order, elements = _header(enumerate((line.decode("latin-1").split() for line in lines), 1))
    for element in elements:
        if element.name != "vertex":
            _pass_over(file.stream, order, element, pieces)
            continue
        axes = element.axes()
        record = np.dtype([(f"f{i}", order + p.type) for i, p in enumerate(element.properties)])
        for part in arrays.records(file.stream, record, element.size, "vertices"):
            columns = (arrays.numerals(part[f"f{axis}"]) for axis in axes)
            yield from ((None, each) for each in zip(*columns, strict=True))
    if file.stream.read(64).strip():
        raise Fault(None, "there is more data than the header counts")


def _pass_over(stream: BinaryIO, order: str, element: _Element, pieces: Pieces) -> None:
    """Every element is walked: only so does a wrong count or a missing end show."""
    steps = [
        (
            struct.Struct(order + (p.length_type or p.type)),
            p.length_type and struct.calcsize(order + p.type),
            p.type if element.name == "face" and p.lists_corners else None,
        )
        for p in element.properties
    ]
    for found in range(element.size if steps else 0):
        for first, item_bytes, corner_type in steps:
            data = stream.read(first.size)
            is_whole = len(data) == first.size
            if is_whole and item_bytes:
                size = first.unpack(data)[0] * item_bytes
                is_whole = 0 <= size < 1 << 26 and len(data := stream.read(size)) == size
                if is_whole and corner_type and pieces.wants_faces:
                    pieces.face(struct.unpack(f"{order}{size // item_bytes}{corner_type}", data))
            if not is_whole:
                raise cut_short(None, found, element.size, element.plural)
