"""A scene: meshes, placed by a tree of transforms. Each placed mesh is a part.

Transforms are applied exactly, so instances placed by a shift or a quaternion are exact copies.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any, TypeAlias

from gmpy2 import mpq

from congruo.readers import expansion
from congruo.readers.faults import Fault
from congruo.readers.file import Opened
from congruo.readers.meshes import distinct
from congruo.readers.parts import Item, StartOfPart

Rational: TypeAlias = Any
Transform: TypeAlias = Sequence[Sequence[Rational]]
"""Three rows of four: the matrix, and then the shift."""
Vertices: TypeAlias = Sequence[Sequence[Rational]]

MOST_NODES = 1_000_000
MOST_VERTICES = 10_000_000
"""Both count each instance."""
DEEPEST = 200

IDENTITY: Transform = [[mpq(row == column) for column in range(4)] for row in range(3)]
_LONGEST_BITS = 400
_ROUNDED = 10**60


@dataclass(eq=False)
class Node:
    name: str | None = None
    vertices: Vertices = ()
    children: list[tuple[Transform, "Node"]] = field(default_factory=list)


def items(file: Opened, root: Node) -> Iterator[Item]:
    nodes, vertices = _size(root, {}, 0)
    if nodes > MOST_NODES or vertices > MOST_VERTICES:
        raise too_large()
    if not vertices:
        raise Fault(None, "its scene has no mesh")
    file.is_mesh = True
    distinct.note_vertices(file, vertices)
    placed = list(_placed(root))
    if file.hints.split:
        for name, mesh, transform in placed:
            yield StartOfPart(name)
            yield from distinct.batches(_keys(mesh, transform))
    else:
        yield from distinct.batches(key for _, mesh, move in placed for key in _keys(mesh, move))
        file.read_as_one(len(placed), "meshes")


def too_large() -> Fault:
    return expansion.too_large(
        f"its scene expands past the limit of {MOST_NODES:,} nodes or {MOST_VERTICES:,} vertices"
    )


def product(outer: Transform, inner: Transform) -> Transform:
    if outer is IDENTITY or inner is IDENTITY:
        return inner if outer is IDENTITY else outer
    return [
        [
            _short(a * x + b * y + c * z + (shift if column == 3 else 0))
            for column, (x, y, z) in enumerate(zip(*inner, strict=True))
        ]
        for a, b, c, shift in outer
    ]


def _short(number: Rational) -> Rational:
    """Each nested rotation adds some 35 digits, and a number may have only 400."""
    if number.denominator.bit_length() <= _LONGEST_BITS:
        return number
    return mpq(round(number * _ROUNDED), _ROUNDED)


def _size(node: Node, known: dict[Node, tuple[int, int]], depth: int) -> tuple[int, int]:
    """How many nodes and vertices it expands to, found without expanding it."""
    if depth > DEEPEST:
        raise expansion.too_large(f"a node holds itself, or nodes nest more than {DEEPEST} deep")
    if node not in known:
        sizes = [_size(child, known, depth + 1) for _, child in node.children]
        known[node] = 1 + sum(n for n, _ in sizes), len(node.vertices) + sum(v for _, v in sizes)
    return known[node]


def _placed(root: Node) -> Iterator[tuple[str | None, Vertices, Transform]]:
    """In the file's order. A node without a name takes its parent's."""
    waiting = [(root, IDENTITY, root.name)]
    while waiting:
        node, transform, name = waiting.pop()
        name = node.name or name
        if node.vertices:
            yield name, node.vertices, transform
        waiting += [(child, product(transform, its), name) for its, child in node.children[::-1]]


def _keys(vertices: Vertices, transform: Transform) -> Iterator[str]:
    if transform is not IDENTITY:
        vertices = [[a * x + b * y + c * z + d for a, b, c, d in transform] for x, y, z in vertices]
    return (" ".join(map(distinct.spelled, vertex)) for vertex in vertices)
