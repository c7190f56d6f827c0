"""Joins lines where they meet, and drops the vertices that lie on a straight edge.

A vertex that is not near the segment between its neighbours is a corner. Between two corners, the
farthest vertex from their segment is kept for as long as it is not near it (Douglas and Peucker).
So every vertex that goes is near the edge that replaces it, and a finely drawn curve stays a curve.

Points have three coordinates. Those are floats, or rationals for an exact test, and distances are
squared.
"""

from collections import defaultdict
from collections.abc import Sequence
from itertools import pairwise
from typing import Any, TypeAlias

Place: TypeAlias = Sequence[Any]


def joined(lines: list[list[int]], places: Sequence[Place], near: Any) -> list[list[int]]:
    """The same edges, each once, in lines that do not depend on where the given ones were cut.

    A line goes on through a vertex of two edges, and only straight on through a vertex of more.
    """
    unused: dict[int, dict[int, None]] = defaultdict(dict)
    for line in lines:
        for start, end in pairwise(line):
            if start != end:
                unused[start][end] = unused[end][start] = None
    junctions = {vertex for vertex, neighbours in unused.items() if len(neighbours) > 2}

    def onwards(path: list[int]) -> int | None:
        if len(path) == 1 or path[-1] not in junctions:
            return next(iter(unused[path[-1]]), None)
        here, before = places[path[-1]], places[path[-2]]
        straight = (k for k in unused[path[-1]] if _off_segment(here, before, places[k]) <= near)
        return next(straight, None)

    # A line of no length has no edges, and stays as a point.
    found = [[vertex, vertex] for vertex in {line[0] for line in lines} - unused.keys()]
    for start, neighbours in unused.items():
        while neighbours:
            path = [start]
            for _ in ("forwards", "backwards"):
                while (vertex := onwards(path)) is not None:
                    del unused[path[-1]][vertex], unused[vertex][path[-1]]
                    path.append(vertex)
                path.reverse()
            found.append(path)
    return found


def corners(line: list[int], places: Sequence[Place], near: Any) -> list[int]:
    """The line without those vertices. One that ends where it starts is a ring, and stays one."""
    path = [places[row] for row in line]
    if len(path) < 3:
        return line
    is_ring = path[0] == path[-1]
    around = [path[-2], *path] if is_ring else path
    bends = map(_off_segment, around[1:], around, around[2:])
    kept = [at for at, bend in enumerate(bends, not is_ring) if bend > near]
    if not is_ring:
        kept = [0, *kept, len(path) - 1]
    elif len(kept) == len(path) - 1:
        return [*line[:-1], line[0]]
    else:
        start = kept[0] if kept else _outermost(path[:-1])
        line, path = line[start:-1] + line[: start + 1], path[start:-1] + path[: start + 1]
        line[-1] = line[0]
        kept = [*([at - start for at in kept] or [0]), len(path) - 1]
    found = [0]
    for first, last in pairwise(kept):
        found += _between(path, first, last, near)
    return [line[at] for at in found]


def _between(path: list[Place], first: int, last: int, near: Any) -> list[int]:
    """The indexes of the vertices to keep after `first`, up to and including `last`."""
    kept, ends = [first], [last]
    while ends:
        distance, farthest = _farthest(path, kept[-1], ends[-1])
        if distance > near:
            ends.append(farthest)
            continue
        # Along an edge parallel to the segment, the farthest vertex need not have been a corner.
        if len(kept) > 1 and _farthest(path, kept[-2], ends[-1])[0] <= near:
            kept.pop()
        kept.append(ends.pop())
    return kept[1:]


def _farthest(path: list[Place], first: int, last: int) -> tuple[Any, int]:
    inner = range(first + 1, last)
    return max(
        ((_off_segment(path[at], path[first], path[last]), at) for at in inner), default=(0, 0)
    )


def _outermost(ring: list[Place]) -> int:
    middle = [sum(axis) / len(ring) for axis in zip(*ring, strict=True)]
    return max(range(len(ring)), key=lambda at: _off_segment(ring[at], middle, middle))


def _off_segment(point: Place, start: Place, end: Place) -> Any:
    x, y, z = point[0] - start[0], point[1] - start[1], point[2] - start[2]
    u, v, w = end[0] - start[0], end[1] - start[1], end[2] - start[2]
    if (ahead := x * u + y * v + z * w) > 0:
        share = min(ahead / (u * u + v * v + w * w), 1)
        x, y, z = x - share * u, y - share * v, z - share * w
    return x * x + y * y + z * z
