"""The forms in which a field holds a geometry, and the coordinate system that each declares."""

import re
from collections.abc import Sequence
from typing import Any

from congruo.errors import invalid, quote
from congruo.points import numbers
from congruo.readers import geometry
from congruo_service.bridge.formats.documents import from_base64, load

WGS_84 = 4326

_CRS_NAME = re.compile(r"EPSG\b.*?([0-9]{1,9})$|CRS:?84$", re.I)


def unwrapped(value: Any) -> str | bytes | dict[str, Any]:
    """The geometry itself, out of Debezium's struct or base64, for `geometry.numerals`."""
    if type(value) is dict and "wkb" in value:
        value = value["wkb"]
    if type(value) is str and not geometry.is_geometry(value):
        # WKB starts with byte 0 or 1.
        value = (value.startswith("A") and from_base64(value)) or value
    if not isinstance(value, str | bytes | dict):
        raise invalid(f"{quote(value)} is not a geometry in EWKB, WKT or GeoJSON")
    return value


def is_geojson(shape: str | bytes | dict[str, Any]) -> bool:
    return isinstance(shape, dict) or (isinstance(shape, str) and shape.lstrip().startswith("{"))


def srid_of(value: Any) -> int:
    """The SRID that the geometry declares, or 0."""
    if type(value) is dict and type(value.get("srid")) is int:
        return max(0, int(value["srid"]))
    shape: Any = unwrapped(value)
    if is_geojson(shape):
        crs = (shape if isinstance(shape, dict) else load(shape.encode())).get("crs")
        properties = crs.get("properties") if type(crs) is dict else None
        named = type(properties) is dict and _CRS_NAME.search(str(properties.get("name")))
        return int(named[1] or WGS_84) if named else 0
    return geometry.srid(shape)


def fits_degrees(positions: Sequence[Sequence[str]]) -> bool:
    pairs = ((numbers.parse(x), numbers.parse(y)) for x, y, *_ in positions)
    return all(-360 <= x <= 360 and -90 <= y <= 90 for x, y in pairs)


def looks_like_degrees(positions: Sequence[Sequence[str]]) -> bool:
    """Whether the shape is tiny, far from the origin, and within the globe's range."""
    if not fits_degrees(positions):
        return False
    xs, ys = ([float(numbers.parse(each[axis])) for each in positions] for axis in (0, 1))
    return 0 < max(xs) - min(xs) + max(ys) - min(ys) < 0.5 and abs(xs[0]) + abs(ys[0]) > 5
