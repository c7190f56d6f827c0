"""Longitude and latitude as metres on the ground.

Each set gets its own map: the azimuthal equidistant projection about the set's middle,
with x to the east and y to the north. So a shape keeps its size wherever it stands.
"""

import math
from collections.abc import Iterable, Iterator, Sequence
from fractions import Fraction

from congruo.errors import Argument, Code
from congruo.points import batch as batches
from congruo.points import numbers
from congruo.readers.extras import library
from congruo.readers.faults import Fault
from congruo.readers.file import LON_LAT, Opened
from congruo.readers.table import names
from congruo.sources.source import Chunk

_STEPS_IN_A_METRE = 10**9
_SAMPLE_POINTS = 64


def noticed(chunks: Iterable[Chunk], file: Opened) -> Iterator[Chunk]:
    """The same chunks. Advises `metres` if the points look like longitude and latitude."""
    first: list[batches.Batch] = []
    count = 0
    for chunk in chunks:
        if count < _SAMPLE_POINTS and len(chunk.batch):
            first.append(chunk.batch)
            count += len(chunk.batch)
        yield chunk
    # A reader may name the coordinate system only at the file's end.
    if file.is_repeat or (file.crs != LON_LAT and file.format != "wkt"):
        return
    sample = [entry for batch in first for entry in batches.entries(batch)]
    xs, ys = ([_float(entry[0][axis]) for entry in sample] for axis in (0, 1))
    if not sample or max(map(abs, xs)) > 360 or max(map(abs, ys)) > 90:
        return
    is_small_and_far = (
        0 < max(xs) - min(xs) + max(ys) - min(ys) < 0.5 and abs(xs[0]) + abs(ys[0]) > 5
    )
    if file.crs == LON_LAT or (file.crs is None and is_small_and_far):
        file.advise(
            "these look like longitude and latitude, and were taken as plane coordinates; ",
            Argument("metres", True),
            " gives metres on the ground",
        )


def in_metres(chunks: Iterable[Chunk], file: Opened) -> Iterator[Chunk]:
    """Holds the whole file, since a set's middle depends on its last point too."""
    pyproj = library("pyproj", "geo")
    x, y, *z = map(str, file.hints.columns or ("", ""))
    if names.compass(x) == "globe" and names.candidates([x, y]) == [[1, 0]]:
        swapped = Argument("columns", ",".join([y, x, *z]))
        raise Fault(None, Argument("metres"), " takes the longitude first; pass ", swapped)
    sets: dict[str, list[batches.Batch]] = {}
    for name, batch, clears in chunks:
        sets[name] = [] if clears else sets.get(name, [])
        sets[name].append(batch)
    to_angles, degrees, ellipsoid = None, 1.0, pyproj.Geod(ellps="WGS84")
    try:
        if file.crs not in (None, LON_LAT):
            crs = pyproj.CRS(file.crs)
            to_angles = pyproj.Transformer.from_crs(crs, crs.geodetic_crs, always_xy=True)
            # France's older systems count in grads.
            degrees = math.degrees(crs.geodetic_crs.axis_info[0].unit_conversion_factor)
            # A map that is drawn on a sphere still holds the latitudes of WGS 84.
            ellipsoid = crs.get_geod() if crs.get_geod().f else ellipsoid
    except pyproj.exceptions.ProjError:
        problem = "its coordinate reference system is unknown or not on the globe, so "
        raise Fault(None, problem, Argument("metres"), " cannot convert it") from None
    for name, held in sets.items():
        yield Chunk(name, [])
        if not (entries := [entry for batch in held for entry in batches.entries(batch)]):
            continue
        if len({len(entry[0]) for entry in entries}) > 1:
            raise Fault(None, "2D and 3D points are mixed", code=Code.MIXED_DIMENSIONS)
        lons, lats = ([_float(entry[0][axis]) for entry in entries] for axis in (0, 1))
        if to_angles is not None:
            lons, lats = ([x * degrees for x in each] for each in to_angles.transform(lons, lats))
        lon, lat = _middle(lons, lats, [entry[1] for entry in entries])
        azimuths, _, distances = ellipsoid.inv([lon] * len(lons), [lat] * len(lats), lons, lats)
        moved = [
            ((*_east_and_north(azimuth, distance), *point[2:]), weight, label)
            for (point, weight, label), azimuth, distance in zip(
                entries, azimuths, distances, strict=True
            )
        ]
        yield from (Chunk(name, batch) for batch in batches.packed(moved))
    file.notes.append("in metres on the ground")
    file.unit = "m"


def _middle(
    lons: Sequence[float], lats: Sequence[float], weights: Sequence[int]
) -> tuple[float, float]:
    """Of the points' directions, so that a set may lie across the 180th meridian."""
    directions = []
    for lon, lat, weight in zip(lons, lats, weights, strict=True):
        if not (abs(lon) <= 360 and abs(lat) <= 90):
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
