"""GeoPackage and Shapefile, through pyogrio.

GDAL chooses its driver by a file's content, and some drivers follow links. So it is shown only a
copy, in a folder of its own, of a file that starts as one of these two formats does.
"""

import io
import re
import shutil
import tempfile
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

from congruo.errors import Argument, either, quote
from congruo.readers import text
from congruo.readers.detection import MARKS
from congruo.readers.extras import library
from congruo.readers.faults import Fault, damaged
from congruo.readers.file import Opened
from congruo.readers.geo import arrow
from congruo.readers.geo.arrow import Geometries
from congruo.readers.parts import Item

_NAMES = {"gpkg": "a GeoPackage", "shp": "a Shapefile"}
# While a program has a GeoPackage open, its latest edits are in SQLite's log.
_BESIDE = {"gpkg": ("-wal", "-journal"), "shp": (".shx", ".dbf", ".prj", ".cpg")}
_MOST_CHOICES = 8


class Layer(NamedTuple):
    rows: Any
    """An Arrow table."""
    geometry: str
    """The name of its column of WKB, which a plain table lacks."""
    crs: object
    kind: str = "Unknown"
    name: str | None = None
    ids: str | None = None
    """The name of its column of features' ids, if that was asked for."""


def read(file: Opened) -> Iterator[Item]:
    found = layer(file)
    header = found.rows.column_names
    declared = Geometries(found.geometry, found.crs) if found.geometry in header else None
    yield from arrow.items(file, header, found.rows.to_batches(), declared)


def layer(file: Opened, with_ids: bool = False) -> Layer:
    pyogrio, errors = library("pyogrio", "geo"), library("pyogrio.errors", "geo")
    library("pyarrow", "geo")
    with_ids &= file.format == "gpkg"
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings(record=True) as said:
        warnings.simplefilter("always", RuntimeWarning)
        path = _copied(file, Path(folder))
        try:
            name = _layer(file, pyogrio.list_layers(path).tolist())
            about, table = pyogrio.read_arrow(
                path, layer=name, encoding=_encoding(file, path), return_fids=with_ids
            )
        except (errors.DataSourceError, errors.DataLayerError, OSError, ValueError) as error:
            raise damaged(_NAMES[file.format], str(error).replace(folder, "")) from None
    column = about["geometry_name"] or "wkb_geometry"
    # GDAL gives a geometry that it cannot read as a missing one.
    has_gaps = column in table.column_names and table[column].null_count
    if has_gaps and any(each.category is RuntimeWarning for each in said):
        raise damaged(_NAMES[file.format], str(said[0].message))
    if file.format == "shp":
        # Its polygons and multipolygons go by one type.
        return Layer(table, column, about["crs"])
    ids = table.column_names[0] if with_ids else None
    return Layer(table, column, about["crs"], about["geometry_type"], name, ids)


def _copied(file: Opened, folder: Path) -> Path:
    head = file.stream.read(100)
    if not head.startswith(MARKS[file.format]):
        raise damaged(_NAMES[file.format], "it does not start like one")
    copy = folder / f"layer.{file.format}"
    with copy.open("wb") as stream:
        stream.write(head)
        shutil.copyfileobj(file.stream, stream)
    if file.format == "shp" and copy.stat().st_size < 2 * int.from_bytes(head[24:28], "big"):
        raise damaged(_NAMES[file.format], "it is shorter than its header says")
    own = Path(file.content.path).resolve()
    for end in _BESIDE[file.format]:
        stem, its_stem = (path.stem if end[0] == "." else path.name for path in (own, copy))
        found = [
            stem + each for each in (end, end.upper()) if (own.parent / (stem + each)).exists()
        ]
        for name in found[:1] or [stem + end] * (end == ".shx"):
            shutil.copyfile(file.content.beside(f"./{name}"), folder / (its_stem + end))
    return copy


def _layer(file: Opened, layers: list[Any]) -> str:
    wanted = file.hints.layer
    names = [name for name, kind in layers if kind or wanted] or [name for name, _ in layers]
    if file.format == "shp" or (wanted is None and len(names) == 1):
        return str(names[0])
    if wanted not in names:
        problem = (
            "it has several layers" if wanted is None else f"there is no layer {quote(wanted)}"
        )
        choices = either(Argument("layer", name) for name in names[:_MOST_CHOICES])
        raise Fault(None, f"{problem}; pass " if names else "it has no layers", *choices)
    file.notes.append(f"layer {wanted}")
    return str(wanted)


def _encoding(file: Opened, path: Path) -> str | None:
    """A Shapefile may name its own in a .cpg, or by a code in its table's header."""
    table = path.with_suffix(".dbf")
    if file.hints.encoding or path.with_suffix(".cpg").exists() or not table.exists():
        return file.hints.encoding
    head = (data := table.read_bytes())[:32]
    names_and_rows = b" ".join(re.findall(rb"[ -\xff]{3,}", data[32:]))
    return None if any(head[29:30]) else text.encoding_of(io.BytesIO(names_and_rows), None)
