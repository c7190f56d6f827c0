"""Faces as arrays: each corner's row, with its face and the corner that follows it."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from congruo.tolerance.arrays import Floats, Indexes
from congruo.tolerance.budget import CALL, Budget


class Polygons:
    """A segment is a polygon of two corners."""

    def __init__(self, corners: Indexes, sizes: Indexes) -> None:
        self.corners, self.sizes = corners, sizes
        self.starts = sizes.cumsum() - sizes
        self.owners = np.arange(len(sizes)).repeat(sizes)

    def __len__(self) -> int:
        return len(self.sizes)

    def moved(self, rows: Indexes) -> "Polygons":
        return Polygons(rows[self.corners], self.sizes)

    def among(self, is_kept: list[bool]) -> "Polygons":
        mask = np.array(is_kept, dtype=bool)
        return Polygons(self.corners[mask[self.owners]], self.sizes[mask])

    @cached_property
    def nexts(self) -> Indexes:
        nexts = np.empty_like(self.corners)
        nexts[:-1] = self.corners[1:]
        nexts[self.starts + self.sizes - 1] = self.corners[self.starts]
        return nexts

    @cached_property
    def edges(self) -> Indexes:
        """A number for the edge from each corner, whichever way it runs."""
        low, high = np.minimum(self.corners, self.nexts), np.maximum(self.corners, self.nexts)
        edges: Indexes = low << 32 | high
        return edges

    @cached_property
    def keys(self) -> list[bytes]:
        """Equal for two faces with the same edges, so winding does not count."""
        return edge_keys(self.edges, self.owners, len(self))

    def normals(self, points: Floats) -> Floats:
        """A normal for each face, of twice its area in length."""
        firsts = points[self.corners[self.starts]][self.owners]
        sweeps = np.cross(points[self.corners] - firsts, points[self.nexts] - firsts)
        return np.add.reduceat(sweeps, self.starts)

    def triangles(self, points: Floats, budget: Budget) -> Floats:
        """The faces cut into triangles, as coordinates. A segment gives a triangle with no area."""
        firsts = self.corners[self.starts][self.owners]
        fans = np.column_stack([firsts, self.corners, self.nexts])
        ranks, sizes = np.arange(len(fans)) - self.starts[self.owners], self.sizes[self.owners]
        is_used = np.where(sizes > 2, (ranks > 0) & (ranks < sizes - 1), ranks == 0)
        if sizes.max() <= 3:
            uncut: Floats = points[fans[is_used]]
            return uncut
        normals = self.normals(points)
        a, b, c = points[fans.T]
        is_folded = is_used & (_turns(a, b, c, normals[self.owners]) < 0) & (sizes > 3)
        concave = np.unique(self.owners[is_folded])
        found = [fans[is_used & ~np.isin(self.owners, concave)]]
        for face in concave.tolist():
            ring = self.corners[self.starts[face] :][: self.sizes[face]].tolist()
            found.append(np.array(list(_ears(ring, points, normals[face], budget))))
        triangles: Floats = points[np.concatenate(found)]
        return triangles


def edge_keys(edges: Indexes, owners: Indexes, count: int) -> list[bytes]:
    """A key for each of `count` faces: its edges, sorted.

    `owners` rises, and has each edge's face.
    """
    sizes = np.bincount(owners, minlength=count)
    if len(edges) and (sizes == sizes[0]).all():
        rows = np.sort(edges.reshape(count, -1), axis=1)
        keys: list[bytes] = rows.view(f"V{rows[0].nbytes}").ravel().tolist()
        return keys
    ordered = edges[np.lexsort((edges, owners))].tobytes()
    ends = (sizes.cumsum() * edges.itemsize).tolist()
    return [ordered[start:end] for start, end in zip([0, *ends], ends, strict=False)]


def _ears(ring: list[int], points: Floats, normal: Floats, budget: Budget) -> Iterator[list[int]]:
    """Cuts off one convex corner after another that holds no other vertex."""
    misses = 0
    while len(ring) > 2:
        budget.spend(len(ring) + CALL)
        ear = ring[:3]
        a, b, c = points[ear]
        others = points[[row for row in ring if row not in ear]]
        sides = [_turns(start, end, others, normal) >= 0 for start, end in ((a, b), (b, c), (c, a))]
        is_ear = _turns(a, b, c, normal) >= 0 and not np.all(sides, axis=0).any()
        # A polygon that crosses itself may have no ear.
        if is_ear or misses > len(ring):
            yield ear
            del ring[1]
            misses = 0
        else:
            ring.append(ring.pop(0))
            misses += 1


def _turns(a: Floats, b: Floats, c: Floats, normals: Floats) -> Floats:
    turns: Floats = (np.cross(b - a, c - a) * normals).sum(axis=-1)
    return turns
