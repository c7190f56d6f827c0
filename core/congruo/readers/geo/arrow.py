"""Arrow's record batches as points: from a column of geometries, or else as any other table."""

import json
import math
from collections.abc import Iterable, Iterator
from itertools import chain, count, islice
from typing import Any, NamedTuple

from congruo.errors import Argument, Code, Error, invalid, quote
from congruo.points.batch import Batch
from congruo.readers import geometry, keys, rows, text
from congruo.readers.extras import library
from congruo.readers.faults import Fault
from congruo.readers.file import LON_LAT, Opened
from congruo.readers.geo import rows as geometry_rows
from congruo.readers.geo.rows import Feature
from congruo.readers.parts import Item
from congruo.readers.table import names
from congruo.readers.table.cells import Stored
from congruo.readers.table.columns import Columns
from congruo.readers.table.layout import SAMPLE_ROWS
from congruo.readers.table.points import Table
from congruo.readers.table.row import Row

_NATIVE = {
    kind.lower(): kind
    for shape in ("Point", "LineString", "Polygon")
    for kind in (shape, f"Multi{shape}")
}


class Geometries(NamedTuple):
    """A column that the file declares to hold them."""

    column: str
    crs: object
    """In any form that pyproj reads; None if it is not known."""
    encoding: str = "wkb"


def items(
    file: Opened, header: list[str], batches: Iterable[Any], declared: Geometries | None
) -> Iterator[Item]:
    if declared is None or file.hints.columns is not None:
        yield from _table(file, header, iter(batches))
        return
    file.hints.refuse("geometries", ["decimal", "unit"])
    if declared.crs is not None:
        file.crs = _crs(declared.crs)
    file.notes.append(f"geometries from column {declared.column}")
    yield from geometry_rows.items(file, _features(file, header, batches, declared))


def _features(
    file: Opened, header: list[str], batches: Iterable[Any], declared: Geometries
) -> Iterator[Feature]:
    hints, columns = file.hints, Columns(header, [], len(header), file.hints, False)
    labels, by, key = columns.labels, [] if columns.by is None else [columns.by], columns.key
    own = list(map(header.index, geometry_rows.name_columns(header)))
    fields = [at for at, name in enumerate(header) if key is not None and name != declared.column]
    lines = count(1)
    for batch in batches:
        texts = {at: _texts(batch.column(at)) for at in own + labels + by + fields}
        for row, shape in enumerate(batch.column(declared.column).to_pylist()):
            if hints.skips(line := next(lines), line):
                continue
            named, *chosen = ([texts[at][row] for at in each] for each in (own, labels, by))
            try:
                if any(cells and not any(cells) for cells in chosen):
                    problem = "the label or the set's name is empty; pass the row over with "
                    raise invalid(problem, Argument("skip", str(line)))
                label, value = (text.label(*cells) if cells else None for cells in chosen)
                if key in fields:
                    others = ((header[at], texts[at][row]) for at in fields if at != key)
                    label = keys.noted(file.records, texts[key][row], label, others)
                name = next(filter(None, named), None)
                yield Feature(line, _positions(shape, declared.encoding), name, label, value or "")
            except Error as error:
                raise Fault.of(line, error) from None


def values_by(file: Opened, table: Any) -> list[str] | None:
    """Each row's value in the column that `by` names, if it names one."""
    if file.hints.by is None:
        return None
    column = names.column(file.hints.by, table.column_names, table.num_columns, "by")
    return list(map(text.label, _texts(table.column(column))))


def _positions(shape: Any, encoding: str) -> list[Any]:
    if shape is None or isinstance(shape, bytes | str):
        return geometry.numerals(shape) if shape else []
    if encoding not in _NATIVE:
        raise Error(Code.UNSUPPORTED, f"the geometries' encoding, {quote(encoding)}, is not read")
    return geometry.numerals({"type": _NATIVE[encoding], "coordinates": _nested(shape)})


def _nested(value: Any) -> Any:
    """GeoArrow's native coordinates, as GeoJSON's. An empty point's are all NaN."""
    if isinstance(value, dict):
        position = [value[axis] for axis in "xyz" if axis in value]
        return [] if all(each is None or math.isnan(each) for each in position) else position
    return list(map(_nested, value)) if isinstance(value, list) else value


def _crs(given: object) -> str:
    pyproj = library("pyproj", "geo")
    try:
        crs = pyproj.CRS(given if isinstance(given, str) else json.dumps(given))
    except pyproj.exceptions.CRSError:
        return "unknown"
    is_in_degrees = crs.is_geographic and crs.axis_info[0].unit_name.lower().startswith("degree")
    return LON_LAT if is_in_degrees else str(crs.to_wkt())


def _table(file: Opened, header: list[str], batches: Iterator[Any]) -> Iterator[Item]:
    sample: list[Row] = []
    line = 1
    for batch in batches:
        sample += _rows(file, batch, line)
        line += len(batch)
        if len(sample) >= SAMPLE_ROWS:
            break
    table = Table(file, list(islice(chain([Row(0, header)], sample), SAMPLE_ROWS)))
    yield from table.items(sample)
    for batch in batches:
        block = None if file.hints.skip else _plain(table, batch)
        yield from table.items(_rows(file, batch, line)) if block is None else [block]
        line += len(batch)
    table.describe()


def _rows(file: Opened, batch: Any, first: int) -> Iterator[Row]:
    for line, cells in enumerate(zip(*map(_texts, batch.columns), strict=True), first):
        if not file.hints.skips(line, line):
            yield Row(line, list(cells))


def _plain(table: Table, batch: Any) -> "Batch | None":
    """The batch's points, if reading it row by row could give nothing else."""
    layout = table.layout
    columns = [batch.column(axis) for axis in layout.axes]
    if layout.columns.by is not None or layout.columns.key is not None or layout.columns.labels:
        return None
    if not all(_is_number(each) and not each.null_count for each in columns):
        return None
    if not all(map(table.notation.takes_bare_numbers, layout.units)):
        return None
    join = library("pyarrow.compute", "geo").binary_join_element_wise
    lines = join(*(each.cast("string") for each in columns), ",").to_pylist()
    return rows.plain("\n".join(lines), ",", len(columns), range(len(columns)))


def _is_number(column: Any) -> bool:
    types = library("pyarrow", "geo").types
    return any(
        test(column.type) for test in (types.is_integer, types.is_floating, types.is_decimal)
    )


def _texts(column: Any) -> list[str]:
    """Arrow prints a float as its shortest decimal, at its own width."""
    if _is_number(column):
        return ["" if each is None else Stored(each) for each in column.cast("string").to_pylist()]
    if library("pyarrow", "geo").types.is_temporal(column.type):
        return [f"at {each}" for each in column.cast("string").to_pylist()]
    return list(map(_text, column.to_pylist()))


def _text(value: object) -> str:
    if isinstance(value, bytes):
        return value.hex() if geometry.is_geometry(value.hex()) else "bytes"
    return "" if value is None else str(value).strip()
