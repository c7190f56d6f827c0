"""glTF and GLB: the default scene, with its nodes' transforms and instances."""

import struct
from collections.abc import Iterator, Sequence
from functools import cache
from typing import Any

import numpy as np
from gmpy2 import mpq
from numpy.typing import NDArray

from congruo.points import numbers
from congruo.readers import arrays
from congruo.readers.faults import Fault, as_damage
from congruo.readers.file import Opened
from congruo.readers.meshes import scene
from congruo.readers.meshes.gltf_document import Document
from congruo.readers.meshes.scene import Node, Rational, Transform, Vertices
from congruo.readers.parts import Item
from congruo.sources.details import Faces
from congruo.sources.digits import Digits

_DAMAGE = (
    *(LookupError, TypeError, ValueError, AttributeError, AssertionError),
    *(ArithmeticError, RecursionError, struct.error),
)
_TRIANGLES, _STRIP = 4, 5
_PLACEMENT = ("translation", "rotation", "scale")


def read(file: Opened) -> Iterator[Item]:
    file.digits.float_bytes, turns = 4, Digits()
    with as_damage("glTF", *_DAMAGE):
        root = _Scene(file, turns).root()
    return scene.items(file, root, turns)


class _Scene:
    def __init__(self, file: Opened, turns: Digits) -> None:
        self._notes, self._keeps_faces, self._turns = file.notes, file.keeps_faces, turns
        self._document = Document(file)
        self._mesh = cache(self._load_mesh)
        self._instances = 0

    def root(self) -> Node:
        document = self._document
        entries = document.tree.get("nodes", [])
        if scenes := document.tree.get("scenes"):
            shown = document.tree.get("scene", 0)
            tops = document.entry("scenes", shown).get("nodes", [])
            if len(scenes) > 1:
                self._notes.append(f"scene {shown + 1} of {len(scenes)}")
        else:
            inner = {child for entry in entries for child in entry.get("children", ())}
            tops = [index for index in range(len(entries)) if index not in inner]
        if document.tree.get("skins") or document.tree.get("animations"):
            self._notes.append("without skins or animations")
        root, nodes = Node(), dict[int, tuple[Transform, Node]]()
        waiting = [(root, tops)]
        while waiting:
            parent, children = waiting.pop()
            for index in children:
                if index not in nodes:
                    entry = document.entry("nodes", index)
                    nodes[index] = _transform(entry), self._node(entry)
                    written = map(repr, entry.get("matrix", ())[:12])
                    scene.see_turn(self._turns, nodes[index][0], written)
                    waiting.append((nodes[index][1], entry.get("children", ())))
                parent.children.append(nodes[index])
        return root

    def _node(self, entry: dict[str, Any]) -> Node:
        name = str(entry.get("name", ""))
        if "mesh" not in entry:
            return Node(name)
        mesh = self._document.entry("meshes", entry["mesh"])
        if any(entry.get("weights", mesh.get("weights", ()))) and "unmorphed" not in self._notes:
            self._notes.append("unmorphed")
        vertices, faces = self._mesh(entry["mesh"])
        node = Node(name or str(mesh.get("name", "")), vertices, faces=faces)
        instancing = entry.get("extensions", {}).get("EXT_mesh_gpu_instancing")
        if instancing is None:
            return node
        given = {name.lower(): index for name, index in instancing["attributes"].items()}
        self._instances += max(
            self._document.entry("accessors", i)["count"] for i in given.values()
        )
        if self._instances > scene.MOST_NODES:
            raise scene.too_large()
        columns = {name: self._exact(given[name]) for name in _PLACEMENT if name in given}
        placements = zip(*columns.values(), strict=True)
        moves = [_placement(**dict(zip(columns, each, strict=True))) for each in placements]
        return Node(children=[(move, node) for move in moves])

    def _load_mesh(self, index: int) -> tuple[Vertices, Faces]:
        """Only the vertices that its faces use: several meshes may share one accessor."""
        numbers: dict[tuple[Rational, ...], int] = {}
        faces = Faces()
        for primitive in self._document.entry("meshes", index)["primitives"]:
            if (positions := primitive["attributes"].get("POSITION")) is not None:
                if self._document.entry("accessors", positions)["type"] != "VEC3":
                    raise ValueError("a position has three numbers")
                used = order = None
                if (indices := primitive.get("indices")) is not None:
                    listed = self._document.array(indices).ravel()
                    used, order = np.unique(listed, return_inverse=True)
                vertices = map(tuple, self._exact(positions, used))
                own = [numbers.setdefault(vertex, len(numbers)) for vertex in vertices]
                if self._keeps_faces:
                    corners = np.array(own, np.int64)[... if order is None else order]
                    rows = _faces(corners, primitive.get("mode", _TRIANGLES))
                    faces.corners.frombytes(rows.tobytes())
                    faces.sizes.extend([rows.shape[1]] * len(rows))
        return list(numbers), faces

    def _exact(self, index: int, rows: NDArray[Any] | None = None) -> list[list[Rational]]:
        array = self._document.array(index)
        array = array if rows is None else array[rows]
        if not np.isfinite(array).all():
            raise Fault(None, f"accessor {index} holds a number that is not finite")
        values, places = np.unique(array.ravel(), return_inverse=True)
        exact = [mpq(numeral) for numeral in arrays.numerals(values)]
        if self._document.entry("accessors", index).get("normalized"):
            exact = [max(each / int(np.iinfo(array.dtype).max), mpq(-1)) for each in exact]
        return [[exact[place] for place in row] for row in places.reshape(array.shape).tolist()]


def _faces(corners: NDArray[Any], mode: int) -> NDArray[Any]:
    """A row for each segment or triangle of a primitive."""
    modes = {
        1: (corners[::2], corners[1::2]),
        2: (corners, np.roll(corners, -1)),
        3: (corners, corners[1:]),
        _TRIANGLES: (corners[::3], corners[1::3], corners[2::3]),
        _STRIP: (corners, corners[1:], corners[2:]),
        6: (corners[:1].repeat(len(corners)), corners[1:], corners[2:]),
    }
    columns = modes.get(mode, (corners[:0],))
    rows = np.column_stack([each[: len(columns[-1])] for each in columns])
    if mode == _STRIP:
        # Several strips are stored as one by repeating corners, and nothing is drawn between them.
        rows = rows[(rows != np.roll(rows, 1, axis=1)).all(axis=1)]
    return rows


def _transform(node: dict[str, Any]) -> Transform:
    given = {
        name: [mpq(numbers.exact(each)) for each in node[name]]
        for name in ("matrix", *_PLACEMENT)
        if name in node
    }
    if (matrix := given.pop("matrix", None)) is None:
        return _placement(**given) if given else scene.IDENTITY
    if len(matrix) != 16 or matrix[3::4] != [0, 0, 0, 1]:
        raise ValueError("a node's matrix must be affine, and written by columns")
    return scene.product([matrix[row::4] for row in range(3)], _placement(**given))


def _placement(
    translation: Sequence[Rational] = (0, 0, 0),
    rotation: Sequence[Rational] = (0, 0, 0, 1),
    scale: Sequence[Rational] = (1, 1, 1),
) -> Transform:
    """Dividing by the quaternion's norm gives an exact rotation, however it was rounded."""
    x, y, z, w = rotation
    k = mpq(2) / (x * x + y * y + z * z + w * w)
    rows = [
        [1 - k * (y * y + z * z), k * (x * y - z * w), k * (x * z + y * w)],
        [k * (x * y + z * w), 1 - k * (x * x + z * z), k * (y * z - x * w)],
        [k * (x * z - y * w), k * (y * z + x * w), 1 - k * (x * x + y * y)],
    ]
    return [
        [*(each * factor for each, factor in zip(row, scale, strict=True)), shift]
        for row, shift in zip(rows, translation, strict=True)
    ]
