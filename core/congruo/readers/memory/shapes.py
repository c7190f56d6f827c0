"""Geometries: shapely's, any others that have a `__geo_interface__`, and decoded GeoJSON."""

from collections.abc import Mapping
from typing import Any

from congruo.errors import invalid, quote
from congruo.points.numbers import Point
from congruo.readers import geometry

_PARTS = ("coordinates", "geometries", "geometry", "features")


def is_shape(value: object) -> bool:
    if isinstance(value, Mapping):
        return "type" in value and any(part in value for part in _PARTS)
    # The type is asked first, since a data frame would build the whole description to answer.
    return hasattr(type(value), "__geo_interface__") or hasattr(value, "__geo_interface__")


def points(shape: Any) -> list[Point]:
    """As a file's geometry gives them. Raises `Error`."""
    if not is_shape(shape):
        raise invalid(f"{quote(shape)} stands among geometries, and is not one")
    if getattr(shape, "has_m", False) is True:
        # GeoJSON cannot tell a measure from a height.
        return geometry.points(shape.wkb)
    described = shape if isinstance(shape, Mapping) else shape.__geo_interface__
    if described.get("type") == "FeatureCollection":
        return [point for feature in described.get("features") or () for point in points(feature)]
    if described.get("type") == "LinearRing":
        described = {"type": "Polygon", "coordinates": [described.get("coordinates")]}
    return geometry.points(described)


def as_point(value: object) -> object:
    """A geometry of one point as that point, and anything else as it is."""
    return found[0] if is_shape(value) and len(found := points(value)) == 1 else value
