"""Which geometry serves which dimension."""

from congruo.auto.geometry import Geometry
from congruo.auto.plane import method as plane
from congruo.errors import Code, Error


def geometry(dimension: int) -> Geometry:
    if dimension == 2:
        return plane
    raise Error(Code.UNSUPPORTED, "this release compares and signs 2D sets only")
