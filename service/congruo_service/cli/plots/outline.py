"""The lines that make a set recognisable: an outline, or a mesh's borders and creases."""

from collections.abc import Sequence

import numpy as np

from congruo.figures.figure import Figure, load
from congruo.protocol.driver import LocalSet
from congruo.protocol.options import Options
from congruo.tolerance.arrays import Floats, lengths

_MOST_POINTS = 5000
_SHARP = np.cos(np.radians(25))


def edges(sets: Sequence[LocalSet]) -> list[Floats]:
    """Each set's lines, as pairs of points about its centroid. A large or bare set has none."""
    drawn = [x for x in sets if x.count <= _MOST_POINTS and x.source.details(x.name).faces]
    figures = dict(zip(drawn, load(drawn, Options(), as_written=True), strict=True))
    return [
        _of_figure(figure) if (figure := figures.get(x)) else np.empty((0, 2, x.dimension or 2))
        for x in sets
    ]


def _of_figure(figure: Figure) -> Floats:
    faces, points = figure.polygons, figure.cloud.points * float(figure.cloud.unit)
    order = np.argsort(faces.edges)
    is_repeat = np.diff(faces.edges[order]) == 0
    is_shown = np.append(True, ~is_repeat)
    if figure.is_mesh and figure.cloud.dimension == 3:
        normals = faces.normals(points)[faces.owners[order]]
        products = np.abs((normals[:-1] * normals[1:]).sum(axis=1))
        is_smooth = products > _SHARP * lengths(normals[:-1]) * lengths(normals[1:])
        is_shown[:-1] &= ~(is_repeat & is_smooth)
    ends: Floats = points[np.column_stack([faces.corners, faces.nexts])[order[is_shown]]]
    return ends
