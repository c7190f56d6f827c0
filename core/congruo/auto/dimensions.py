"""Chooses between the 2D and the 3D steps of the method."""

from congruo.auto.geometry import Geometry
from congruo.auto.plane import method as plane
from congruo.auto.space import method as space

_GEOMETRIES: dict[int, Geometry] = {2: plane, 3: space}


def geometry(dimension: int) -> Geometry:
    return _GEOMETRIES[dimension]
