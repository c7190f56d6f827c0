"""Parquet and GeoParquet, through pyarrow, a batch of rows at a time."""

import json
import re
from collections.abc import Iterator
from typing import Any

from congruo.points.batch import BATCH_POINTS
from congruo.readers import expansion
from congruo.readers.extras import library
from congruo.readers.faults import Fault, as_damage
from congruo.readers.file import LON_LAT, Opened
from congruo.readers.geo import arrow
from congruo.readers.geo.arrow import Geometries
from congruo.readers.geo.layers import Layer
from congruo.readers.parts import Item
from congruo.readers.table import names
from congruo.readers.table.vocabulary import GEOMETRY

_LEAST_ROW_BYTES = 8


def read(file: Opened) -> Iterator[Item]:
    pyarrow, parquet = library("pyarrow", "geo"), library("pyarrow.parquet", "geo")
    raised = pyarrow.ArrowException, OSError, ValueError, LookupError, TypeError
    with as_damage("Parquet", *raised):
        # Without threads or reading ahead, since the stream is Python's and has one position.
        source = parquet.ParquetFile(file.stream, pre_buffer=False)
        about = source.metadata
        groups = map(about.row_group, range(about.num_row_groups))
        size = sum(max(g.total_byte_size, _LEAST_ROW_BYTES * g.num_rows) for g in groups)
        expansion.check(file.stream.seek(0, 2), size)
        batches = source.iter_batches(BATCH_POINTS, use_threads=False)
        yield from arrow.items(file, source.schema_arrow.names, batches, _declared(about))


def layer(file: Opened) -> Layer | None:
    """The whole table of a file that was read before. None unless it declares a column of WKB."""
    source = library("pyarrow.parquet", "geo").ParquetFile(file.stream, pre_buffer=False)
    if (found := _declared(source.metadata)) is None or found.encoding != "wkb":
        return None
    crs = json.dumps(found.crs) if isinstance(found.crs, dict) else found.crs
    return Layer(source.read(use_threads=False), found.column, crs)


def _declared(about: Any) -> Geometries | None:
    """The column of geometries that GeoParquet's metadata names, or else Parquet's own types."""
    metadata = about.metadata or {}
    if b"geo" in metadata:
        geo = json.loads(metadata[b"geo"])
        column = geo["columns"][name := geo["primary_column"]]
        return Geometries(name, column.get("crs", LON_LAT), column["encoding"].lower())
    types = {each.path: json.loads(each.logical_type.to_json()) for each in about.schema}
    found = [name for name in types if types[name]["Type"] in ("Geometry", "Geography")]
    if not found:
        return None
    name, *others = [each for each in found if GEOMETRY.fullmatch(names.plain(each))] or found
    if others:
        raise Fault(None, "several columns hold geometries; name the one to read 'geometry'")
    crs = types[name].get("crs") or LON_LAT
    if crs.startswith("projjson:"):
        crs = metadata[crs.removeprefix("projjson:").encode()].decode()
    return Geometries(name, re.sub("^srid:", "EPSG:", crs))
