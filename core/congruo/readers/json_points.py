"""JSON: an array of points, bare or under "points", each an array or an object; and GeoJSON.

GeoJSON gives every position of every geometry, but for the one that closes a polygon's ring:
were that counted, the set would depend on where the ring starts.
"""

import json
import re
from collections.abc import Generator, Iterable, Iterator
from itertools import groupby
from typing import TypeAlias

from congruo.errors import Argument, Code, Error, invalid, quote
from congruo.points import batch as batches
from congruo.points import numbers
from congruo.points.batch import Batch
from congruo.points.exact_json import Numeral
from congruo.readers import rows, text
from congruo.readers.faults import Fault
from congruo.readers.file import Opened
from congruo.readers.json_cursor import Cursor
from congruo.readers.rows import Numerals
from congruo.readers.table import names

_Found: TypeAlias = "Numerals | Batch"

_LISTS = ("points", "vertices", "coords", "positions", "data")
_NESTED = ("features", "geometries", "geometry")
_POLYGONS = ("Polygon", "MultiPolygon")
_NUMBER = r"\s*+-?+(?:0|[1-9][0-9]*+)(?:\.[0-9]++)?+(?:[eE][-+]?+[0-9]++)?+\s*+"
_PLAIN_RUN = re.compile(rf"(?:\[{_NUMBER},{_NUMBER}(?:,{_NUMBER})?+\]\s*+,\s*+){{16,}}+")
_AS_ROWS = str.maketrans("]", "\n", "[ \t\n")
_OPENINGS = re.compile(r"[\[\s]*")


def read(file: Opened) -> Iterator[Batch]:
    document = _Document(file)
    dimensions: set[int] = set()
    try:
        for is_single, run in groupby(document.points(), lambda each: isinstance(each, tuple)):
            for batch in rows.batches(run) if is_single else run:  # type: ignore[arg-type]
                dimensions.add(batches.dimension(batch))  # type: ignore[arg-type]
                if len(dimensions) > 1:
                    raise Error(Code.MIXED_DIMENSIONS, "2D and 3D points are mixed")
                yield batch  # type: ignore[misc]
    except RecursionError:
        raise Fault(document.cursor.line, "the JSON is nested too deeply") from None
    except Error as error:
        raise Fault.of(document.cursor.line, error) from None
    file.notes += document.notes


class _Document:
    def __init__(self, file: Opened) -> None:
        self.cursor = Cursor(text.pieces(file))
        self.notes: dict[str, None] = {}
        self._hints = file.hints
        self._keys: dict[tuple[str, ...], tuple[list[int], int | None]] = {}

    def points(self) -> Iterator[_Found]:
        cursor = self.cursor
        if cursor.peek() == "[":
            yield from self._array()
        elif not (yield from self._object()):
            raise invalid('no points found: expected an array, a "points" field, or GeoJSON')
        if cursor.peek():
            raise invalid(
                "more follows the JSON value; for an event on each line, ",
                Argument("format", "jsonl"),
            )

    def _array(self) -> Iterator[_Found]:
        cursor = self.cursor
        for _ in cursor.items():
            while (block := self._plain_run()) is not None:
                yield block
            cursor.peek()
            line, item = cursor.line, cursor.value()
            if isinstance(item, dict) and ("geometry" in item or "coordinates" in item):
                yield from self._held(line, item)
            else:
                yield self._point(line, item)

    def _plain_run(self) -> "Batch | None":
        """The items in hand, but for the last, if all are plain arrays of numbers."""
        if self._hints.columns or self._hints.label or not (run := self.cursor.ahead(_PLAIN_RUN)):
            return None
        body = run.translate(_AS_ROWS).replace("\n,", "\n")
        width = body[: body.index("\n")].count(",") + 1
        line = self.cursor.line
        block = rows.plain(body, ",", width, range(width))
        if block is None:
            block = []
            for item in run.split("]")[:-1]:
                gap, _, inner = item.partition("[")
                line += gap.count("\n")
                block.append(rows.entry((line, "".join(inner.split()).split(","), None), width))
                line += inner.count("\n")
        self.cursor.advance(len(run))
        return block

    def _object(self, label: str | None = None) -> Generator[_Found, None, bool]:
        """Returns whether the object has a place for points, even an empty one."""
        cursor, kind, holder = self.cursor, None, None
        closing: list[Numerals] = []
        for name in cursor.members():
            is_list = name.lower() in _LISTS and cursor.peek() == "["
            if name in ("type", "op"):
                kind = cursor.value()
                if name == "op" and kind != "insert":
                    raise invalid("this is an event; pass ", Argument("format", "jsonl"))
            elif not is_list and name not in (*_NESTED, "coordinates"):
                cursor.skip()
            elif holder is not None:
                raise invalid(f"both {quote(holder)} and {quote(name)} may hold the points")
            else:
                holder = name
                if is_list:
                    self.notes[f"field {name}"] = None
                    yield from self._array()
                elif name == "coordinates":
                    self.notes["GeoJSON positions"] = None
                    yield from self._positions(label, closing if kind is None else None, kind)
                else:
                    yield from self._nested(label)
        if kind not in _POLYGONS:
            yield from closing
        return holder is not None

    def _nested(self, label: str | None) -> Iterator[_Found]:
        cursor = self.cursor
        for _ in cursor.items() if cursor.peek() == "[" else [None]:
            if cursor.peek() != "{":
                if cursor.value() is not None:
                    raise invalid("a feature or a geometry is an object")
                self.notes["some features have no geometry"] = None
            elif self._hints.label is not None and label is None:
                yield from self._held(cursor.line, cursor.value())
            elif not (yield from self._object(label)):
                raise invalid("this feature or geometry has no coordinates")

    def _held(self, line: int, feature: object) -> Iterator[_Found]:
        """A feature that is read whole, since its label may come after its geometry."""
        label, wanted = None, self._hints.label
        if wanted is not None:
            given = feature.get("properties") if isinstance(feature, dict) else None
            if not isinstance(given, dict) or str(wanted) not in given:
                raise Fault(
                    line, f"this feature has no property {quote(wanted)} for ", Argument("label")
                )
            label = _label(given[str(wanted)])
        outer = self.cursor
        spelled = json.dumps(feature, default=lambda numeral: numeral.text)
        self.cursor = Cursor(iter([text.Slab(line, spelled)]), line)
        yield from self._object(label)
        self.cursor = outer

    def _positions(
        self, label: str | None, closing: list[Numerals] | None, kind: object
    ) -> Iterator[Numerals]:
        """A repeat of a line's first position at its end waits in `closing` for the type."""
        cursor = self.cursor
        if label is None and self._hints.label is not None:
            raise invalid(
                Argument("label"), " needs features with properties, in a FeatureCollection"
            )
        depth = cursor.ahead(_OPENINGS).count("[")
        if depth <= 1:
            if (position := cursor.value()) != []:
                yield cursor.line, self._coordinates(position), label
        elif depth > 2:
            for _ in cursor.items():
                yield from self._positions(label, closing, kind)
        else:
            first = last = None
            for _ in cursor.items():
                if last is not None:
                    yield last
                cursor.peek()
                last = cursor.line, self._coordinates(cursor.value()), label
                first = first or last
            if first is None or last is None:
                return
            closes = first is not last and _values(first[1]) == _values(last[1])
            if closes and closing is not None:
                closing.append(last)
            elif not (closes and kind in _POLYGONS):
                yield last

    def _point(self, line: int, item: object) -> Numerals:
        if isinstance(item, dict):
            header, cells = tuple(item), list(item.values())
        elif isinstance(item, list):
            header, cells = (), item
        else:
            raise Fault(line, f"a point is an array or an object, not {quote(item)}")
        if not header and self._hints.columns is None and self._hints.label is None:
            return line, self._coordinates(cells), None
        axes, label = self._places(header, len(cells))
        numerals = [_numeral(cells[axis]) for axis in axes]
        return line, numerals, None if label is None else _label(cells[label])

    def _places(self, header: tuple[str, ...], width: int) -> tuple[list[int], int | None]:
        if header in self._keys:
            return self._keys[header]
        hints = self._hints
        label = None if hints.label is None else names.column(hints.label, header, width, "label")
        if hints.columns is not None:
            axes = [names.column(each, header, width, "columns") for each in hints.columns]
        elif not header:
            axes = [column for column in range(width) if column != label]
        elif len(found := names.candidates(header)) == 1:
            axes = found[0]
        else:
            example = ",".join(header[i] for i in found[0]) if found else "X,Y"
            raise invalid(
                f"the fields {quote(', '.join(header))} have {'several' if found else 'no'} x and y"
                "; name the coordinates, as in ",
                Argument("columns", example),
            )
        if header and len(self._keys) < 1000:
            self._keys[header] = axes, label
            self.notes[f"fields {', '.join(header[axis] for axis in axes)}"] = None
        return axes, label

    def _coordinates(self, item: object) -> list[str]:
        if not isinstance(item, list):
            raise invalid(f"a position is an array of numbers, not {quote(item)}")
        if (columns := self._hints.columns) is not None:
            item = [item[names.column(each, (), len(item), "columns")] for each in columns]
        elif len(item) > 3:
            raise invalid(
                f"this point has {len(item)} numbers; choose 2 or 3 with ",
                Argument("columns", "1,2,3"),
            )
        return list(map(_numeral, item))


def _numeral(value: object) -> str:
    if isinstance(value, Numeral):
        return value.text
    if isinstance(value, str):
        return value.strip()
    raise invalid(f"{'null' if value is None else quote(value)} is not a number")


def _label(value: object) -> str:
    if not isinstance(value, Numeral | str):
        raise invalid(f"a label is a string or a number, not {quote(value)}")
    return text.label(value.text if isinstance(value, Numeral) else value)


def _values(numerals: Iterable[str]) -> list[numbers.Number]:
    return list(map(numbers.parse, numerals))
