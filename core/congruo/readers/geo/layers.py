"""GeoPackage and Shapefile, through pyogrio.

GDAL chooses its driver by a file's content, and some drivers follow links. So it is shown only a
copy, in a folder of its own, of a file that starts as one of these two formats does.
"""

import shutil
import tempfile
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from congruo.errors import Argument, either, quote
from congruo.readers.detection import MARKS
from congruo.readers.extras import library
from congruo.readers.faults import Fault
from congruo.readers.file import Opened
from congruo.readers.geo import arrow
from congruo.readers.geo.arrow import Geometries
from congruo.readers.parts import Item

_NAMES = {"gpkg": "a GeoPackage", "shp": "a Shapefile"}
_MOST_CHOICES = 8


def read(file: Opened) -> Iterator[Item]:
    pyogrio, errors = library("pyogrio", "geo"), library("pyogrio.errors", "geo")
    library("pyarrow", "geo")
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings(record=True) as said:
        warnings.simplefilter("always", RuntimeWarning)
        path = _copied(file, Path(folder))
        try:
            layer = _layer(file, pyogrio.list_layers(path).tolist())
            about, table = pyogrio.read_arrow(path, layer=layer, encoding=_encoding(file))
        except (errors.DataSourceError, errors.DataLayerError, OSError, ValueError) as error:
            raise _damaged(file, str(error).replace(folder, "")) from None
    column = about["geometry_name"] or "wkb_geometry"
    if column not in table.column_names:
        yield from arrow.items(file, table.column_names, table.to_batches(), None)
        return
    # GDAL gives a geometry that it cannot read as a missing one.
    if table[column].null_count and any(each.category is RuntimeWarning for each in said):
        raise _damaged(file, str(said[0].message))
    declared = Geometries(column, about["crs"])
    yield from arrow.items(file, table.column_names, table.to_batches(), declared)


def _copied(file: Opened, folder: Path) -> Path:
    head = file.stream.read(100)
    if not head.startswith(MARKS[file.format]):
        raise _damaged(file, "it does not start like one")
    copy = folder / f"layer.{file.format}"
    with copy.open("wb") as stream:
        stream.write(head)
        shutil.copyfileobj(file.stream, stream)
    if file.format == "shp":
        if copy.stat().st_size < 2 * int.from_bytes(head[24:28], "big"):
            raise _damaged(file, "it is shorter than its header says")
        own = Path(file.content.path).resolve()
        for suffix in (".shx", ".dbf", ".prj", ".cpg"):
            found = [s for s in (suffix, suffix.upper()) if own.with_suffix(s).exists()]
            if found or suffix == ".shx":
                name = own.with_suffix((found or [suffix])[0]).name
                shutil.copyfile(file.content.beside(f"./{name}"), copy.with_suffix(suffix))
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


def _encoding(file: Opened) -> str | None:
    return file.hints.encoding if file.format == "shp" else None


def _damaged(file: Opened, cause: str) -> Fault:
    return Fault(None, f"is cut short, damaged or not {_NAMES[file.format]} ({cause[:200]})")
