"""A geometry's points, from WKT, WKB or GeoJSON.

They are all its positions but the one that closes a polygon's ring: were that counted, the set
would depend on where the ring starts. A height is kept, and a measure (M) is not a coordinate.
"""

import re
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

from congruo.errors import Code, Error, invalid, quote
from congruo.points import exact_json, numbers
from congruo.points.exact_json import Numeral
from congruo.points.numbers import Number, Point
from congruo.readers.extras import library

_KINDS = (
    r"(?:MULTI)?(?:POINT|LINESTRING|POLYGON|CURVE|SURFACE)|GEOMETRYCOLLECTION|LINEARRING"
    r"|CIRCULARSTRING|COMPOUNDCURVE|CURVEPOLYGON|POLYHEDRALSURFACE|TRIANGLE|TIN"
)
WKT_START = rf"(?i:(?:SRID=\d+\s*;\s*)?(?:{_KINDS})\s*(?:ZM?|M)?\s*(?:\(|EMPTY\b))"
_HEX_WKB = re.compile(r"(?:\\x|0x)?((?:010[1-7]|01[EDB][0-9A-F]|00[02468ACE]0)[0-9A-F]{14,})", re.I)
_GEOJSON_START = r'\{(?s:.*)"(?:coordinates|geometries)"\s*:'
_ANY_START = re.compile(rf"\s*(?:{WKT_START}|{_GEOJSON_START})")
_SRID = re.compile(r"\s*SRID=([0-9]{1,9})\s*;", re.I)
_HAS_SRID = 0x20000000
_WKT_WORD = re.compile(r"[^\s,()]+")
_WKT_KEYWORD = re.compile(rf"(?:{_KINDS})?(?:ZM?|M)?|EMPTY", re.I)
_DEPTHS = {
    "Point": 0,
    "MultiPoint": 1,
    "LineString": 1,
    "MultiLineString": 2,
    "Polygon": 2,
    "MultiPolygon": 3,
}
_AS_POLYGONS = re.compile(r"(TRIANGLE)|TIN|POLYHEDRALSURFACE", re.I)
_DEEPEST = 32
_CURVE = "curved geometries are not read; convert them to lines"


class StartOfLine(list[str]):
    """The first position of a line or a ring. It passes through the readers like any other."""

    points = 0
    """How many the line has, this one included."""
    is_ring = False
    """Whether an edge leads from the last back to this one."""


def _as_line(positions: list[Any], is_ring: bool) -> list[Any]:
    if positions:
        positions[0] = start = StartOfLine(positions[0])
        start.points, start.is_ring = len(positions), is_ring
    return positions


def is_geometry(cell: str) -> bool:
    """Whether the text starts like WKT, WKB in hexadecimal, or GeoJSON. Needs no library."""
    # An id of many digits may look like hexadecimal, but the shortest geometry has 42 of them.
    return bool(_ANY_START.match(cell) or (len(cell) >= 42 and _HEX_WKB.fullmatch(cell.strip())))


def srid(geometry: str | bytes) -> int:
    """The SRID that EWKT or EWKB declares, or 0."""
    if isinstance(geometry, str):
        if found := _SRID.match(geometry):
            return int(found[1])
        digits = _HEX_WKB.match(geometry.lstrip())
        geometry = bytes.fromhex(digits[1][:18]) if digits else b""
    order: Any = "little" if geometry[:1] == b"\1" else "big"
    has_srid = int.from_bytes(geometry[1:5], order) & _HAS_SRID
    return int.from_bytes(geometry[5:9], order) if has_srid else 0


def points(geometry: str | bytes | Mapping[str, Any]) -> list[Point]:
    """The exact points, all 2D or all 3D. Raises `Error`.

    Takes WKT or EWKT; WKB or EWKB, as bytes or in hexadecimal; and a GeoJSON geometry or feature,
    as text or decoded. Text is read as written, and a double as its shortest decimal.
    """
    return [tuple(map(numbers.parse, position)) for position in numerals(geometry)]


def numerals(geometry: str | bytes | Mapping[str, Any]) -> list[Sequence[str]]:
    """The same points, each coordinate still as text, for `rows.batch`."""
    if isinstance(geometry, Mapping):
        found = list(_of_geojson(geometry))
    elif isinstance(geometry, bytes):
        found = list(_positions(_loaded("WKB", geometry), repr))
    elif geometry.lstrip().startswith("{"):
        found = list(_of_geojson(exact_json.load(geometry.encode(errors="replace"))))
    elif digits := _HEX_WKB.fullmatch(geometry.strip()):
        found = list(_positions(_loaded("WKB", digits[1]), repr))
    else:
        found = _of_wkt(geometry)
    if len(set(map(len, found))) > 1:
        raise Error(Code.MIXED_DIMENSIONS, "2D and 3D points are mixed")
    return found


def _of_wkt(text: str) -> list[Sequence[str]]:
    """Shapely would round the numbers, so it is shown each one's place in a list instead."""
    places: dict[Number, str] = {}
    written: list[str] = []

    def place(word: re.Match[str]) -> str:
        if _WKT_KEYWORD.fullmatch(word[0]):
            # Shapely lacks these types, which are written as polygons are.
            return _AS_POLYGONS.sub(lambda kind: "POLYGON" if kind[1] else "MULTIPOLYGON", word[0])
        if (value := numbers.parse(word[0])) not in places:
            places[value] = str(len(written))
            written.append(word[0])
        return places[value]

    if not re.match(rf"\s*{WKT_START}", text):
        raise invalid(f"{quote(text)} is not a geometry, such as POINT (1 2)")
    body = " ".join(_SRID.sub("", text, count=1).split())
    shape = _loaded("WKT", _WKT_WORD.sub(place, body))
    try:
        return list(_positions(shape, lambda each: written[int(each)]))
    except ValueError:
        # Shapely gives NaN for a height that only some positions have.
        raise Error(Code.MIXED_DIMENSIONS, "2D and 3D points are mixed") from None


def _loaded(form: str, data: str | bytes) -> Any:
    shapely = library("shapely", "geo")
    if form == "WKT" and str(data).upper().count("COLLECTION") > 1000:
        raise Error(Code.LIMIT_EXCEEDED, "the geometry has more than 1,000 collections")
    try:
        with warnings.catch_warnings(action="ignore"):
            return shapely.from_wkt(data) if form == "WKT" else shapely.from_wkb(data)
    except NotImplementedError:
        raise Error(Code.UNSUPPORTED, _CURVE) from None
    except (shapely.errors.ShapelyError, UnicodeError) as error:
        cause = str(error).rpartition("Exception: ")[2].partition("number: '")[0].strip()
        if "Unknown WKB type" in cause:
            raise Error(Code.UNSUPPORTED, f"{cause}; convert it to polygons") from None
        if cause.endswith("encountered"):
            cause += " a number"
        raise invalid(f"the {form} is cut short or damaged ({cause})") from None


def _positions(shape: Any, spell: Callable[[float], str]) -> Iterator[Sequence[str]]:
    shapely = library("shapely", "geo")
    kind = shape.geom_type
    if kind == "Polygon":
        for ring in shapely.get_rings(shape):
            yield from _positions(ring, spell)
    elif kind in ("MultiPolygon", "MultiLineString", "GeometryCollection"):
        for member in shape.geoms:
            yield from _positions(member, spell)
    elif kind not in (*_DEPTHS, "LinearRing"):
        raise Error(Code.UNSUPPORTED, _CURVE)
    else:
        found = shapely.get_coordinates(shape, include_z=shape.has_z).tolist()
        is_ring = kind == "LinearRing" and bool(found) and found[0] == found[-1]
        spelled = [list(map(spell, position)) for position in found[: len(found) - is_ring]]
        yield from spelled if kind.endswith("Point") else _as_line(spelled, is_ring)


def _of_geojson(geometry: object, depth: int = 0) -> Iterator[Sequence[str]]:
    kind = geometry.get("type") if isinstance(geometry, Mapping) else None
    if not isinstance(geometry, Mapping) or not isinstance(kind, str) or depth > _DEEPEST:
        raise invalid(f"{quote(geometry)} is not a GeoJSON geometry")
    if kind == "Feature":
        if geometry.get("geometry") is not None:
            yield from _of_geojson(geometry["geometry"], depth + 1)
    elif kind == "GeometryCollection":
        for member in _list(geometry.get("geometries")):
            yield from _of_geojson(member, depth + 1)
    elif kind in _DEPTHS:
        yield from _nested(geometry.get("coordinates"), _DEPTHS[kind], kind)
    else:
        raise invalid(f"{quote(kind)} is not a type of GeoJSON geometry")


def _nested(coordinates: object, depth: int, kind: str) -> list[Sequence[str]]:
    items = _list(coordinates)
    if depth == 0:
        if len(items) not in (0, 2, 3):
            raise invalid(f"a position has 2 or 3 numbers, not {quote(items)}")
        return [list(map(numeral, items))] if items else []
    found = [each for item in items for each in _nested(item, depth - 1, kind)]
    if depth > 1 or kind == "MultiPoint":
        return found
    is_ring = kind.endswith("Polygon")
    is_closed = is_ring and len(found) > 1 and are_equal(found[0], found[-1])
    return _as_line(found[:-1] if is_closed else found, is_ring)


def _list(value: object) -> Sequence[object]:
    if not isinstance(value, list | tuple):
        raise invalid(f"expected an array in the geometry, not {quote(value)}")
    return value


def numeral(value: object) -> str:
    """A number of decoded JSON, as text."""
    if isinstance(value, Numeral):
        return value.text
    if isinstance(value, str):
        return value.strip()
    if value is None:
        raise invalid("null is not a number")
    return numbers.spell(numbers.exact(value))


def are_equal(a: Sequence[str], b: Sequence[str]) -> bool:
    return a == b or list(map(numbers.parse, a)) == list(map(numbers.parse, b))
