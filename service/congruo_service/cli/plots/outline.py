"""The edges of a convex hull. A mesh's bare vertices are hard to recognise without them."""

import numpy as np
from scipy.spatial import ConvexHull, QhullError

from congruo.tolerance.arrays import Floats

_MOST_POINTS = 5000
_SHARP = np.cos(np.radians(10))


def sharp_edges(points: Floats) -> Floats:
    """Pairs of 3D points. There are none for a set that is flat or large."""
    none = np.empty((0, 2, 3))
    if not 4 <= len(points) <= _MOST_POINTS or points.shape[1] != 3:
        return none
    try:
        hull = ConvexHull(points - points[0])
    except QhullError:
        return none
    normals = hull.equations[:, :3]
    edges = []
    # A facet's neighbour at some index lies across from its corner at that index.
    for corner in range(3):
        neighbours = hull.neighbors[:, corner]
        is_sharp = (normals * normals[neighbours]).sum(axis=1) < _SHARP
        is_first = np.arange(len(normals)) < neighbours
        edges.append(np.delete(hull.simplices[is_sharp & is_first], corner, axis=1))
    return np.asarray(points[np.concatenate(edges)])
