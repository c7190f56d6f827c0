"""Parquet and GeoParquet, through pyarrow, a batch of rows at a time."""

import json
from collections.abc import Iterator
from typing import Any

from congruo.errors import Error
from congruo.points.batch import BATCH_POINTS
from congruo.readers import expansion
from congruo.readers.extras import library
from congruo.readers.faults import Fault
from congruo.readers.file import LON_LAT, Opened
from congruo.readers.geo import arrow
from congruo.readers.geo.arrow import Geometries
from congruo.readers.parts import Item

_LEAST_ROW_BYTES = 8


def read(file: Opened) -> Iterator[Item]:
    pyarrow, parquet = library("pyarrow", "geo"), library("pyarrow.parquet", "geo")
    try:
        # Without threads or reading ahead, since the stream is Python's and has one position.
        source = parquet.ParquetFile(file.stream, pre_buffer=False)
        about = source.metadata
        groups = map(about.row_group, range(about.num_row_groups))
        size = sum(max(g.total_byte_size, _LEAST_ROW_BYTES * g.num_rows) for g in groups)
        expansion.check(file.stream.seek(0, 2), size)
        batches = source.iter_batches(BATCH_POINTS, use_threads=False)
        yield from arrow.items(file, source.schema_arrow.names, batches, _declared(about.metadata))
    except Error:
        raise
    except (pyarrow.ArrowException, OSError, ValueError, LookupError, TypeError) as error:
        raise Fault(None, f"is cut short, damaged or not Parquet ({str(error)[:200]})") from None


def _declared(metadata: Any) -> Geometries | None:
    if b"geo" not in (metadata or {}):
        return None
    geo = json.loads(metadata[b"geo"])
    about = geo["columns"][geo["primary_column"]]
    return Geometries(geo["primary_column"], about.get("crs", LON_LAT), about["encoding"].lower())
