"""PLY, as text or binary. Text keeps the digits as written, whatever type the header gives them."""

import struct
from collections.abc import Iterator
from itertools import islice
from typing import Any, BinaryIO, NamedTuple

from congruo.errors import quote
from congruo.readers import text
from congruo.readers.faults import Fault, cut_short
from congruo.readers.file import Opened
from congruo.readers.meshes.components import Components, corners
from congruo.readers.meshes.distinct import Vertex
from congruo.readers.parts import Item

_NAMED = "char uchar short ushort int uint float double"
_SIZED = "int8 uint8 int16 uint16 int32 uint32 float32 float64 int64 uint64"
_TYPES = dict(zip(f"{_NAMED} {_SIZED}".split(), "bBhHiIfd" + "bBhHiIfdqQ", strict=True))
"""Each has two names, and a code for `struct`."""
_ORDERS = {"ascii": "", "binary_little_endian": "<", "binary_big_endian": ">"}


class _Property(NamedTuple):
    name: str
    type: str
    length_type: str | None = None
    """Of a list."""


class _Element(NamedTuple):
    name: str
    size: int
    properties: list[_Property]

    @property
    def plural(self) -> str:
        return "vertices" if self.name == "vertex" else f"{self.name}s"

    def axes(self) -> list[int]:
        names = [each.name.lower() for each in self.properties]
        axes = [names.index(axis) for axis in "xyz" if axis in names]
        if not {"x", "y"} <= set(names) or any(self.properties[a].length_type for a in axes):
            raise Fault(None, "a vertex must have the numbers x, y and perhaps z")
        return axes

    def corners(self) -> int | None:
        """The place of the list of a face's corners."""
        for place, (name, kind, length_type) in enumerate(self.properties):
            is_named = self.name == "face" and name.lower() in ("vertex_indices", "vertex_index")
            if is_named and length_type and kind not in "fd":
                return place
        return None


def read(file: Opened) -> Iterator[Item]:
    components = Components(file)
    return components.items(
        (_binary if "\nformat binary" in text.start(file) else _text)(file, components)
    )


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


def _text(file: Opened, components: Components) -> Iterator[Vertex]:
    lines = text.words(file)
    for element in _header(lines)[1]:
        axes = element.axes() if element.name == "vertex" else None
        line, found, face = None, 0, element.corners()
        for line, words in islice(lines, element.size):
            found += 1
            if axes is not None:
                values, width = _values(line, words, element)
                if len(words) != width:
                    raise Fault(line, f"a vertex has {width} numbers, and this has {len(words)}")
                yield line, [values[axis] for axis in axes]
            elif face is not None and components.wants_faces:
                components.face(corners(line, _values(line, words, element)[0][face] or ()))
        if found < element.size:
            raise cut_short(line, found, element.size, element.plural)
    for line, _ in lines:
        raise Fault(line, "there are more lines than the header counts")


def _values(line: int, words: list[str], element: _Element) -> tuple[list[Any], int]:
    """A word or a list of words for each property, and how many words they should take."""
    values, end = list[Any](), 0
    for each in element.properties:
        start, end = end, end + 1
        if each.length_type:
            end += max(0, sum(corners(line, words[start:end])))
            values.append(words[start + 1 : end])
        else:
            values.append(words[start] if start < len(words) else "")
    return values, end


def _binary(file: Opened, components: Components) -> Iterator[Vertex]:
    import numpy as np

    from congruo.readers import arrays

    file.hints.refuse("binary PLY files", ["encoding"])
    lines = iter(lambda: file.stream.readline(1 << 16), b"")
    order, elements = _header(enumerate((line.decode("latin-1").split() for line in lines), 1))
    for element in elements:
        if element.name != "vertex":
            # Every element is walked: only so does a wrong count or a missing end show.
            face = element.corners()
            for values in _records(file.stream, order, element):
                if face is not None and components.wants_faces:
                    code = element.properties[face].type
                    count = len(values[face]) // struct.calcsize(order + code)
                    components.face(struct.unpack(f"{order}{count}{code}", values[face]))
            continue
        axes, has_lists = element.axes(), any(p.length_type for p in element.properties)
        if (kind := element.properties[axes[0]].type) in "fd":
            file.digits.float_bytes = struct.calcsize(kind)
        kept = axes if has_lists else range(len(element.properties))
        record = np.dtype([(f"f{i}", order + element.properties[i].type) for i in kept])
        parts = arrays.records(file.stream, record, element.size, "vertices")
        if has_lists:
            walked = _records(file.stream, order, element)
            parts = (np.frombuffer(b"".join(each[a] for a in axes), record) for each in walked)
        for part in parts:
            columns = (arrays.numerals(part[f"f{axis}"]) for axis in axes)
            yield from ((None, each) for each in zip(*columns, strict=True))
    if file.stream.read(64).strip():
        raise Fault(None, "there is more data than the header counts")


def _records(stream: BinaryIO, order: str, element: _Element) -> Iterator[list[bytes]]:
    """The bytes of each property, without a list's length."""
    steps = [
        (struct.Struct(order + (length or kind)), length and struct.calcsize(order + kind))
        for _, kind, length in element.properties
    ]
    for found in range(element.size if steps else 0):
        values = []
        for first, item_bytes in steps:
            data, size = stream.read(first.size), first.size
            if item_bytes and len(data) == size:
                size = first.unpack(data)[0] * item_bytes
                data = stream.read(min(max(size, 0), 1 << 26))
            if len(data) != size:
                raise cut_short(None, found, element.size, element.plural)
            values.append(data)
        yield values
