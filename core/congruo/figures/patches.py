"""Flat patches that two meshes cut into faces differently.

Join one mesh's faces across each edge that the other lacks. Two such patches are the same surface
if they are flat, and have one boundary and one area. A polygon that is not flat has no one surface,
so it stands for any patch with its boundary.
"""

from typing import NamedTuple

import numpy as np
import scipy

from congruo.figures.polygons import Polygons, edge_keys
from congruo.tolerance.arrays import Floats, equal_runs, lengths


class _Patch(NamedTuple):
    boundary: bytes
    is_flat: bool
    faces: int
    inner: int
    """How many of its vertices are not on its boundary."""
    area: float
    area_error: float


def unmatched(a: Polygons, b: Polygons, points: Floats, reach: float) -> tuple[Polygons, Polygons]:
    """The faces of each that are in no patch which the other has too."""
    if not len(a) or not len(b):
        return a, b
    (ours, of_a), (theirs, of_b) = _patches(a, b, points, reach), _patches(b, a, points, reach)
    by_boundary = {each.boundary: each for each in theirs if each.boundary}
    pairs = ((each, by_boundary.get(each.boundary)) for each in ours)
    same = [(our, their) for our, their in pairs if their and _are_alike(our, their)]
    in_a, in_b = {our for our, _ in same}, {their for _, their in same}
    left_in_a = a.among([ours[k] not in in_a for k in of_a])
    return left_in_a, b.among([theirs[k] not in in_b for k in of_b])


def _are_alike(a: _Patch, b: _Patch) -> bool:
    if a.is_flat and b.is_flat:
        return abs(a.area - b.area) <= a.area_error
    return any(x.faces == 1 and not x.is_flat and y.inner == 0 for x, y in ((a, b), (b, a)))


def _patches(
    faces: Polygons, other: Polygons, points: Floats, reach: float
) -> tuple[list[_Patch], list[int]]:
    """The patches of `faces`, and for each face the index of its patch."""
    joins = np.flatnonzero(~np.isin(faces.edges, other.edges))
    joins = joins[np.argsort(faces.edges[joins])]
    is_shared = np.diff(faces.edges[joins]) == 0
    links = faces.owners[joins[:-1][is_shared]], faces.owners[joins[1:][is_shared]]
    graph = scipy.sparse.coo_array((np.ones(len(links[0]), bool), links), shape=(len(faces),) * 2)
    count, of_face = scipy.sparse.csgraph.connected_components(graph, directed=False)
    of_corner = of_face[faces.owners]

    order, starts = equal_runs(np.column_stack([of_corner, faces.edges]))
    rim = order[starts[np.diff(starts, append=len(order)) == 1]]
    boundaries = edge_keys(faces.edges[rim], of_corner[rim], count)
    spans = lengths(points[faces.corners[rim]] - points[faces.nexts[rim]])
    perimeters = np.bincount(of_corner[rim], spans, count)
    vertices = np.bincount(np.unique(of_corner.astype(np.intp) << 32 | faces.corners) >> 32)
    inner = vertices - np.bincount(of_corner[rim], minlength=count)

    normals = faces.normals(points)
    areas = lengths(normals) / 2
    sizes = np.bincount(of_face)
    largest = np.lexsort((areas, of_face))[sizes.cumsum() - 1]
    # Windings may disagree, so each normal is turned towards that of the patch's largest face.
    signs = np.sign((normals * normals[largest[of_face]]).sum(axis=1))
    axes = np.zeros((count, 3))
    np.add.at(axes, of_face, normals * signs[:, None])
    origins = points[faces.corners[faces.starts[largest]]]
    heights = ((points[faces.corners] - origins[of_corner]) * axes[of_corner]).sum(axis=1)[order]
    firsts = np.searchsorted(of_corner[order], np.arange(count))
    thickness = np.maximum.reduceat(heights, firsts) - np.minimum.reduceat(heights, firsts)
    is_flat = thickness < reach * lengths(axes)

    columns = is_flat, sizes, inner, np.bincount(of_face, areas), reach * perimeters
    return list(map(_Patch, boundaries, *(each.tolist() for each in columns))), of_face.tolist()
