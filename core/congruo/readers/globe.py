"""One set's longitudes and latitudes as metres on the ground, for files and the bridge alike.

Each set gets its own map: the azimuthal equidistant projection about the set's middle,
with x to the east and y to the north. So a shape keeps its size wherever it stands.
"""

import math
from array import array
from collections.abc import Iterable, Sequence
from fractions import Fraction
from operator import mul

from congruo.errors import Argument
from congruo.points import batch as batches
from congruo.points import numbers
from congruo.points.batch import Batch
from congruo.points.events import Entry
from congruo.readers import rows
from congruo.readers.extras import library
from congruo.readers.faults import Fault
from congruo.readers.file import LON_LAT

_NANO = 10**9


class Globe:
    def __init__(self, system: str | None) -> None:
        """The points' coordinate reference system. None is the degrees of WGS 84."""
        pyproj = library("pyproj", "geo")
        self._to_angles, self._degrees, self._ellipsoid = None, 1.0, pyproj.Geod(ellps="WGS84")
        self.is_in_angles = True
        """False for a projected system."""
        self.metres_in_unit = 1.0
        """As a projected system defines it."""
        if system in (None, LON_LAT):
            return
        try:
            crs = pyproj.CRS(system)
            self._to_angles = pyproj.Transformer.from_crs(crs, crs.geodetic_crs, always_xy=True)
        except pyproj.exceptions.ProjError:
            problem = "its coordinate reference system is unknown or not on the globe, so "
            raise Fault(None, problem, Argument("metres"), " cannot convert it") from None
        self.is_in_angles = crs.is_geographic
        self.metres_in_unit = crs.axis_info[0].unit_conversion_factor
        # France's older systems count in grads.
        self._degrees = math.degrees(crs.geodetic_crs.axis_info[0].unit_conversion_factor)
        # A map that is drawn on a sphere still holds the latitudes of WGS 84.
        # And a system's own copy of WGS 84 differs in its last bit, which would move some points.
        own, usual = crs.get_geod(), self._ellipsoid
        if own.f and not (own.a == usual.a and math.isclose(own.f, usual.f, rel_tol=1e-12)):
            self._ellipsoid = own

    def holds(self, entries: Batch) -> bool:
        return all(map(_is_on_globe, *self._angles(entries)))

    def stretch(self, x: float, y: float) -> float:
        """How many times too long a projected system draws a line there. NaN off the globe."""
        lons, lats = self._angles([((int(x) + step, int(y)), 1, None) for step in (0, 1)])
        return self.metres_in_unit / (self._ellipsoid.line_length(lons, lats) or math.nan)

    def middle(self, entries: Batch) -> tuple[float, float]:
        """Raises if a point is not on the globe."""
        return _middle(*self._angles(entries), [x[1] for x in batches.entries(entries)])

    def in_metres(self, entries: list[Entry], middle: Sequence[float]) -> list[Entry]:
        places = self._places(*self._angles(entries), middle)
        return [
            ((*map(_metres, place), *point[2:]), weight, label)
            for place, (point, weight, label) in zip(places, entries, strict=True)
        ]

    def on_own_map(self, whole: Batch) -> Batch:
        """One set's points in metres, in the same order."""
        if _is_bare(whole):
            lons, lats = self._angles(whole)
            places = self._places(lons, lats, _middle(lons, lats, [1] * len(lons)))
            lines = [f"{east}e-9,{north}e-9" for east, north in places]
            if block := rows.plain("\n".join(lines), ",", 2, (0, 1)):
                return block
        return rows.in_order(self.in_metres(batches.entries(whole), self.middle(whole)))

    def _places(
        self, lons: list[float], lats: list[float], middle: Sequence[float]
    ) -> list[tuple[int, int]]:
        """East and north, in nanometres."""
        from_middle = [middle[0]] * len(lons), [middle[1]] * len(lats)
        azimuths, _, distances = self._ellipsoid.inv(*from_middle, lons, lats)
        return [
            (round(math.sin(angle) * far * _NANO), round(math.cos(angle) * far * _NANO))
            for angle, far in zip(map(math.radians, azimuths), distances, strict=True)
        ]

    def _angles(self, entries: Batch) -> tuple[list[float], list[float]]:
        lons, lats = columns([entries])
        if self._to_angles is not None:
            angles = self._to_angles.transform(lons, lats)
            lons, lats = ([x * self._degrees for x in each] for each in angles)
        return lons, lats


def columns(some: Iterable[Batch]) -> tuple[list[float], list[float]]:
    """The first two coordinates, as floats."""
    xs, ys = list[float](), list[float]()
    for batch in some:
        if isinstance(batch, list):
            xs += [_float(entry[0][0]) for entry in batch]
            ys += [_float(entry[0][1]) for entry in batch]
        else:
            flat = array("d", batch.floats())
            xs += flat[:: batch.dimension]
            ys += flat[1 :: batch.dimension]
    return xs, ys


def _is_bare(batch: Batch) -> bool:
    """Whether it is a block with no heights, labels or counts."""
    if isinstance(batch, list) or batch.has_labels or batch.has_deletes:
        return False
    return batch.dimension == 2 and batch.total_weight == len(batch)


def _is_on_globe(lon: float, lat: float) -> bool:
    return abs(lon) <= 360 and abs(lat) <= 90


def _middle(
    lons: Sequence[float], lats: Sequence[float], weights: Sequence[int]
) -> tuple[float, float]:
    """The mean of the points' directions, which is right across the 180th meridian too."""
    for lon, lat in zip(lons, lats, strict=True):
        if not _is_on_globe(lon, lat):
            raise Fault(
                None,
                f"({lon:g}, {lat:g}) is not a longitude and a latitude, in that order; to take the "
                "numbers as they stand, pass ",
                Argument("plane", True),
            )
    lons, lats = list(map(math.radians, lons)), list(map(math.radians, lats))
    levels = list(map(mul, weights, map(math.cos, lats)))
    x, y = (math.fsum(map(mul, levels, map(way, lons))) for way in (math.cos, math.sin))
    z = math.fsum(map(mul, weights, map(math.sin, lats)))
    return math.degrees(math.atan2(y, x)), math.degrees(math.atan2(z, math.hypot(x, y)))


def _metres(nanometres: int) -> numbers.Number:
    return numbers.exact(Fraction(nanometres, _NANO))


def _float(number: numbers.Number) -> float:
    return float(number) if -1e300 < number < 1e300 else math.inf
