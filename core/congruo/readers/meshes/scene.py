"""A scene: meshes, placed by a tree of transforms. Each placed mesh is a part.

Transforms are applied exactly, so instances placed by a shift or a quaternion are exact copies.
"""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from operator import mul
from typing import Any, TypeAlias

from gmpy2 import mpq

from congruo.readers import expansion
from congruo.readers.faults import Fault
from congruo.readers.file import Opened
from congruo.readers.meshes import distinct, surface
from congruo.readers.parts import Item, StartOfPart
from congruo.sources.details import COARSEST_STEP, Details, Faces
from congruo.sources.digits import Digits, single_step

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
_ROUNDED = _HUGE = 10**60


@dataclass(eq=False)
class Node:
    name: str | None = None
    vertices: Vertices = ()
    children: list[tuple[Transform, "Node"]] = field(default_factory=list)
    faces: Faces = field(default_factory=Faces)


_Placed: TypeAlias = tuple[str | None, Node, Transform]


def items(file: Opened, root: Node, turns: Digits) -> Iterator[Item]:
    """The scene's sets. `turns` has seen the numerals of its matrices, without their shifts."""
    nodes, vertices = _size(root, {}, 0)
    if nodes > MOST_NODES or vertices > MOST_VERTICES:
        raise too_large()
    if not vertices:
        raise Fault(None, "its scene has no mesh")
    file.is_mesh = file.is_rounded = True
    distinct.note_vertices(file, vertices)
    placed = list(_placed(root))
    steps = _steps(file, placed, turns) if file.keeps_details else [0.0] * len(placed)
    if file.hints.split:
        for (name, node, transform), step in zip(placed, steps, strict=True):
            yield StartOfPart(name)
            yield from surface.items(file, list(_keys(node, transform)), node.faces, step=step)
        return
    keys = (key for _, node, transform in placed for key in _keys(node, transform))
    # A shift's rounding moves the meshes apart, which a mesh that is alone does not show.
    shifts = [abs(row[3]) for *_, transform in placed for row in transform]
    shift = max(shifts) if len(placed) > 1 else 0
    step = min(max(*steps, single_step(_float(shift))), COARSEST_STEP)
    if file.keeps_faces:
        faces, first = Faces(), 0
        for _, node, _ in placed:
            faces.extend(node.faces, first)
            first += len(node.vertices)
        yield from surface.items(file, list(keys), faces, step=step)
    else:
        yield from distinct.batches(keys)
        yield Details(step=step)
    file.read_as_one(len(placed), "meshes")


def _steps(file: Opened, placed: list[_Placed], turns: Digits) -> list[float]:
    """How finely each part is known: by its numbers, and by how far its matrix is from rigid."""
    sizes: dict[int, float] = {}
    steps = []
    for _, node, transform in placed:
        if id(node.vertices) not in sizes:
            sizes[id(node.vertices)] = _float(max(max(map(abs, each)) for each in node.vertices))
        size, rows = sizes[id(node.vertices)], [list(map(_float, row[:3])) for row in transform]
        products = [sum(map(mul, row, other)) for row in rows for other in rows]
        square = max(products) or 1.0
        skew = max(abs(each / square - (at % 4 == 0)) for at, each in enumerate(products))
        scale = math.sqrt(square)
        # A matrix that is farther from rigid than its digits explain is meant to stretch.
        if not turns or skew > 4 * max(turns.step(scale) / scale, single_step(1.0)):
            skew = 0.0
        own = max(min(file.digits.step(size), COARSEST_STEP), single_step(size))
        steps.append(min(scale * max(own, skew * size), COARSEST_STEP))
    return steps


def see_turn(turns: Digits, transform: Transform, numerals: Iterable[str]) -> None:
    """A matrix along the axes only scales or swaps them, and its short numbers are exact."""
    if any(sum(map(bool, row[:3])) > 1 for row in transform):
        turns.see(numerals)


def _float(number: Rational) -> float:
    return float(max(-_HUGE, min(number, _HUGE)))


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


def _placed(root: Node) -> Iterator[_Placed]:
    """In the file's order. A node without a name takes its parent's."""
    waiting = [(root, IDENTITY, root.name)]
    while waiting:
        node, transform, name = waiting.pop()
        name = node.name or name
        if node.vertices:
            yield name, node, transform
        waiting += [(child, product(transform, its), name) for its, child in node.children[::-1]]


def _keys(node: Node, transform: Transform) -> Iterator[str]:
    vertices = node.vertices
    if transform is not IDENTITY:
        vertices = [[a * x + b * y + c * z + d for a, b, c, d in transform] for x, y, z in vertices]
    return (" ".join(map(distinct.spelled, vertex)) for vertex in vertices)
