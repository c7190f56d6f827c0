"""JSON: an array of points, bare or under "points"; a point on each line; and GeoJSON."""

import json
import re
from collections.abc import Generator, Iterator
from typing import Any

from congruo.errors import Argument, Error, invalid, quote
from congruo.readers import rows, text
from congruo.readers.faults import Fault
from congruo.readers.file import LON_LAT, Opened
from congruo.readers.geo import geojson
from congruo.readers.geometry import StartOfLine
from congruo.readers.json_cursor import Cursor
from congruo.readers.json_items import Items
from congruo.readers.parts import Item, StartOfPart
from congruo.readers.rows import Numerals

_LISTS = ("points", "vertices", "coords", "positions", "data")
_HEADERS = ("columns", "fields", "header", "headers")
_NESTED = ("features", "geometries", "geometry")
_OF_GEOJSON = (*_NESTED, "coordinates")
_OWN_MEMBER = {"Feature": "geometry", "FeatureCollection": "features"}
_ARRAY_OF_POINTS = re.compile(r"\[\s*[\[\]{]")
_NUMBER = r"\s*+-?+(?:0|[1-9][0-9]*+)(?:\.[0-9]++)?+(?:[eE][-+]?+[0-9]++)?+\s*+"
_PLAIN_RUN = re.compile(rf"(?:\[{_NUMBER},{_NUMBER}(?:,{_NUMBER})?+\]\s*+,\s*+){{16,}}+")
_AS_ROWS = str.maketrans("]", "\n", "[ \t\n")


def read(file: Opened) -> Iterator[Item]:
    document = _Document(file)
    try:
        yield from document.points()
    except RecursionError:
        raise Fault(document.cursor.line, "the JSON is nested too deeply") from None
    except Error as error:
        raise Fault.of(document.cursor.line, error) from None
    file.notes += document.notes


class _Document:
    def __init__(self, file: Opened) -> None:
        chunks = text.slabs(file, whole_lines=False)
        self._is_lines = file.format == "geojsonl"
        if self._is_lines:
            chunks = (text.Slab(line, chunk.replace("\x1e", "")) for line, chunk in chunks)
        self.cursor = Cursor(chunks)
        self.notes: dict[str, None] = {}
        self._file, self._hints = file, file.hints
        self._items = Items(file, self.notes)
        self._splits = file.hints.split or self._is_lines
        self._features = self._width = 0
        self._is_typed = self._is_in_feature = False

    def points(self) -> Iterator[Item]:
        cursor = self.cursor
        if self._is_lines:
            while cursor.peek():
                yield from self._feature()
        elif self._file.format == "jsonl" and not cursor.ahead(_ARRAY_OF_POINTS):
            yield from self._array(None for _ in iter(cursor.peek, ""))
        elif cursor.peek() == "[":
            yield from self._array(cursor.items())
        elif not (yield from self._object()):
            raise invalid('no points found: expected an array, a "points" field, or GeoJSON')
        if cursor.peek():
            kind, format = ("a feature", "geojsonl") if self._is_typed else ("a point", "jsonl")
            raise invalid(
                f"more follows the JSON value; for {kind} on each line, ",
                Argument("format", format),
            )
        if not self._is_typed:
            self._file.crs, self._file.has_geometries = self._items.crs, False
        if not self._is_lines:
            self._file.read_as_one(self._features, "features")

    def _array(self, items: Iterator[None]) -> Iterator[Item]:
        cursor, last_value = self.cursor, None
        for _ in items:
            while self._items.are_plain and (run := cursor.ahead(_PLAIN_RUN)):
                yield from self._plain(run)
            cursor.peek()
            line, item = cursor.line, cursor.value()
            if isinstance(item, dict) and ("geometry" in item or "coordinates" in item):
                spelled = json.dumps(item, default=str)
                self.cursor = Cursor(iter([text.Slab(line, spelled)]), line)
                yield from self._feature()
                self.cursor = cursor
                continue
            try:
                value, point = self._items.point(line, item)
            except Error as error:
                raise Fault.of(line, error) from None
            if value != last_value:
                yield StartOfPart(last_value := value, resumes=True)
            self._width = len(point[1])
            yield point

    def _plain(self, run: str) -> Iterator[Item]:
        """Items that are all plain arrays of numbers, each with a comma after it."""
        body, line = run.translate(_AS_ROWS).replace("\n,", "\n"), self.cursor.line
        self._width = self._width or body[: body.index("\n")].count(",") + 1
        self.cursor.advance(len(run))
        if block := rows.plain(body, ",", self._width, range(self._width)):
            yield block
            return
        for item in run.split("]")[:-1]:
            gap, _, inner = item.partition("[")
            yield line + gap.count("\n"), "".join(inner.split()).split(","), None
            line += item.count("\n")

    def _object(self, kept: dict[str, object] | None = None) -> Generator[Item, None, bool]:
        """Returns whether it has a place for points, even an empty one. Fills `kept` if given."""
        cursor, kind, holder = self.cursor, None, None
        closing: list[Numerals] = []
        lines: list[StartOfLine] = []
        others: set[str] = set()
        is_flat = True
        for name in cursor.members():
            is_array = cursor.peek() == "["
            # GeoJSON lets an object have foreign members, under any name.
            is_geometry = holder == "coordinates" and geojson.has_rings(kind) is not None
            own = holder if is_geometry else _OWN_MEMBER.get(str(kind))
            if own and name not in (own, "crs", "id", "properties"):
                cursor.skip()
            elif name in ("type", "op"):
                kind = cursor.value()
                others.add(name if kind == "insert" or name == "type" else "delete")
            elif name == "crs":
                self._file.crs, self._file.is_crs_assumed = geojson.crs(cursor.value()), False
            elif kept is not None and name in ("id", "properties"):
                kept[name] = cursor.value()
            elif is_array and name.lower() in _HEADERS:
                self._header(name, holder)
            elif not (is_array and name.lower() in _LISTS) and name not in _OF_GEOJSON:
                others.add(name)
                cursor.skip()
            elif holder is not None:
                raise invalid(f"both {quote(holder)} and {quote(name)} may hold the points")
            else:
                is_flat = geojson.depth_of(cursor) < 3
                yield from self._points_under(holder := name, closing, kind, lines)
            if "delete" in others or ("op" in others and others & {"count", "label", "set"}):
                raise invalid("this is an event; pass ", Argument("format", "jsonl"))
        if closing and not is_flat and geojson.has_rings(kind) is None:
            raise invalid(
                "these positions end where they start, so they need a 'type' that says whether "
                "they are rings: Polygon, MultiPolygon or MultiLineString"
            )
        geojson.settle(lines, kind)
        if not geojson.has_rings(kind):
            yield from closing
        if holder in _OF_GEOJSON:
            self._is_typed |= "type" in others
        elif unused := sorted(others & {"labels", "scale", "transform", "weights", "counts"}):
            self.notes[f"left out {', '.join(unused)}"] = None
        return holder is not None

    def _header(self, name: str, holder: str | None) -> None:
        """pandas and others list the columns' names apart from the rows."""
        listed: Any = self.cursor.value()
        header = tuple(str(each.get("name") if isinstance(each, dict) else each) for each in listed)
        if holder is None:
            self._items.header = header
        elif holder.lower() in _LISTS and self._hints.columns is None:
            raise invalid(
                f"{quote(name)} names the columns only after the points; put it first, or choose "
                f"among {quote(', '.join(header))} by number with ",
                Argument("columns"),
            )

    def _points_under(
        self, name: str, closing: list[Numerals], kind: object, lines: list[StartOfLine]
    ) -> Iterator[Item]:
        cursor = self.cursor
        if name == "coordinates":
            for argument in ("label", "by"):
                if getattr(self._hints, argument) is not None and not self._is_in_feature:
                    raise invalid(
                        Argument(argument),
                        " needs features with properties, in a FeatureCollection",
                    )
            self.notes["GeoJSON positions"] = None
            self._file.has_geometries = True
            if self._file.crs is None:
                self._file.crs, self._file.is_crs_assumed = LON_LAT, True
            yield from geojson.positions(cursor, self._items.coordinates, closing, kind, lines)
        elif name in _NESTED:
            for _ in cursor.items() if cursor.peek() == "[" else [None]:
                if cursor.peek() != "{":
                    if cursor.value() is not None:
                        raise invalid("a feature or a geometry is an object")
                    self.notes["some features have no geometry"] = None
                elif name == "geometry" or self._is_in_feature:
                    yield from self._geometry()
                else:
                    yield from self._feature()
        else:
            self.notes[f"field {name}"] = None
            yield from self._array(cursor.items())

    def _geometry(self, kept: dict[str, object] | None = None) -> Iterator[Item]:
        if not (yield from self._object(kept)):
            raise invalid("this feature or geometry has no coordinates")

    def _feature(self) -> Iterator[Item]:
        """Its points are held if its properties matter, since those may come after them."""
        hints, line = self._hints, self.cursor.line
        self._features += 1
        was_in_feature, self._is_in_feature = self._is_in_feature, True
        if was_in_feature or (hints.label is hints.by is hints.key is None and not self._splits):
            yield from self._geometry()
        else:
            fields: dict[str, object] = {}
            found = list(self._geometry(fields))
            try:
                if hints.by is not None:
                    yield StartOfPart(geojson.property_of(fields, hints, "by"), resumes=True)
                elif self._splits:
                    yield StartOfPart(geojson.name(fields))
                label = None if hints.label is None else geojson.property_of(fields, hints, "label")
                if hints.key is not None:
                    label = geojson.noted(self._file.records, fields, str(hints.key), label)
            except Error as error:
                raise Fault.of(line, error) from None
            if label is not None:
                found = [(*each[:2], label) if isinstance(each, tuple) else each for each in found]
            yield from found
        self._is_in_feature = was_in_feature
