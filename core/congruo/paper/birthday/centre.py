"""The first reference point: a short stand-in for the centroid, which is known only mod p.

Take the points on one sphere about the centroid. Within the line, plane or space that they span,
one point is equally far from them all. It moves with the set, and any four of them that span as
much fix it, so its precision does not grow with n.
"""

from gmpy2 import mpz

from congruo.paper.birthday.vectors import ORIGIN, along, dot, minus, plus, scaled
from congruo.paper.centroid import Centroid
from congruo.paper.scope import Bounds, Vector
from congruo.points.batch import Batch


class ShellCentre:
    def __init__(self, centroid: Centroid, radius: mpz, bounds: Bounds) -> None:
        self.prime = centroid.prime
        self._centroid = centroid
        self._radius = radius
        self._bounds = bounds
        self._spanning: list[Vector] = []

    def absorb(self, batch: Batch) -> None:
        for point, _ in self._bounds.points(batch):
            if len(self._spanning) == 4:
                return
            if self._centroid.radius(point) == self._radius and (
                not self._spanning or _normals([*self._spanning, point])[-1] != ORIGIN
            ):
                self._spanning.append(point)

    def centre(self) -> Vector | None:
        """None if no point is on the sphere."""
        if not self._spanning:
            return None
        centre = first = self._spanning[0]
        # A step along a point's normal keeps the earlier points equally far, and evens this one.
        for point, normal in zip(self._spanning[1:], _normals(self._spanning), strict=True):
            to_point, to_first = minus(point, centre), minus(first, centre)
            excess = dot(to_point, to_point) - dot(to_first, to_first)
            centre = plus(centre, scaled(normal, excess / (2 * dot(normal, normal))))
        return centre


def _normals(points: list[Vector]) -> list[Vector]:
    """For each point after the first, its offset from the span of those before it."""
    normals: list[Vector] = []
    for point in points[1:]:
        offset = minus(point, points[0])
        for normal in normals:
            offset = minus(offset, along(offset, normal))
        normals.append(offset)
    return normals
