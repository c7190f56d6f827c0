"""One set's longitudes and latitudes as metres on the ground, for files and the bridge alike.

Each set gets its own map: the azimuthal equidistant projection about the set's middle,
with x to the east and y to the north. So a shape keeps its size wherever it stands.
"""

import math
from collections.abc import Iterator, Sequence
from fractions import Fraction

from congruo.errors import Argument
from congruo.points import numbers
from congruo.points.events import Entry
from congruo.readers.extras import library
from congruo.readers.faults import Fault
from congruo.readers.file import LON_LAT

_STEPS_IN_A_METRE = 10**9


class Globe:
    def __init__(self, system: str | None) -> None:
        """The points' coordinate reference system. None is the degrees of WGS 84."""
        pyproj = library("pyproj", "geo")
        self._to_angles, self._degrees, self._ellipsoid = None, 1.0, pyproj.Geod(ellps="WGS84")
        if system in (None, LON_LAT):
            return
        try:
            crs = pyproj.CRS(system)
            self._to_angles = pyproj.Transformer.from_crs(crs, crs.geodetic_crs, always_xy=True)
        except pyproj.exceptions.ProjError:
            problem = "its coordinate reference system is unknown or not on the globe, so "
            raise Fault(None, problem, Argument("metres"), " cannot convert it") from None
        # France's older systems count in grads.
        self._degrees = math.degrees(crs.geodetic_crs.axis_info[0].unit_conversion_factor)
        # A map that is drawn on a sphere still holds the latitudes of WGS 84.
        if crs.get_geod().f:
            self._ellipsoid = crs.get_geod()

    def holds(self, entries: Sequence[Entry]) -> bool:
        return all(map(_is_on_globe, *self._angles(entries)))

    def middle(self, entries: Sequence[Entry]) -> tuple[float, float]:
        """Raises if a point is not on the globe."""
        return _middle(*self._angles(entries), [entry[1] for entry in entries])

    def in_metres(self, entries: Sequence[Entry], middle: Sequence[float]) -> list[Entry]:
        lons, lats = self._angles(entries)
        from_middle = [middle[0]] * len(lons), [middle[1]] * len(lats)
        azimuths, _, distances = self._ellipsoid.inv(*from_middle, lons, lats)
        return [
            ((*_east_and_north(azimuth, distance), *point[2:]), weight, label)
            for (point, weight, label), azimuth, distance in zip(
                entries, azimuths, distances, strict=True
            )
        ]

    def _angles(self, entries: Sequence[Entry]) -> tuple[list[float], list[float]]:
        lons, lats = ([_float(entry[0][axis]) for entry in entries] for axis in (0, 1))
        if self._to_angles is not None:
            angles = self._to_angles.transform(lons, lats)
            lons, lats = ([x * self._degrees for x in each] for each in angles)
        return lons, lats


def _is_on_globe(lon: float, lat: float) -> bool:
    return abs(lon) <= 360 and abs(lat) <= 90


def _middle(
    lons: Sequence[float], lats: Sequence[float], weights: Sequence[int]
) -> tuple[float, float]:
    """Of the points' directions, so that a set may lie across the 180th meridian."""
    directions = []
    for lon, lat, weight in zip(lons, lats, weights, strict=True):
        if not _is_on_globe(lon, lat):
            problem = f"({lon:g}, {lat:g}) is not a longitude and a latitude, in that order, as "
            raise Fault(None, problem, Argument("metres"), " needs")
        lon, lat = math.radians(lon), math.radians(lat)
        level = weight * math.cos(lat)
        directions.append((level * math.cos(lon), level * math.sin(lon), weight * math.sin(lat)))
    x, y, z = map(math.fsum, zip(*directions, strict=True))
    return math.degrees(math.atan2(y, x)), math.degrees(math.atan2(z, math.hypot(x, y)))


def _east_and_north(azimuth: float, distance: float) -> Iterator[numbers.Number]:
    for share in (math.sin(math.radians(azimuth)), math.cos(math.radians(azimuth))):
        yield numbers.exact(
            Fraction(round(share * distance * _STEPS_IN_A_METRE), _STEPS_IN_A_METRE)
        )


def _float(number: numbers.Number) -> float:
    return float(number) if -1e300 < number < 1e300 else math.inf
