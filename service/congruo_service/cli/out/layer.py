"""The user's own layer, with the table's columns added to each feature."""

import json
import warnings
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

from congruo.errors import invalid
from congruo.points.exact_json import Numeral
from congruo.protocol.outcomes import ShapeClass
from congruo.readers import text
from congruo.readers.extras import library
from congruo.readers.file import LON_LAT, Opened
from congruo.readers.formats import PointFile
from congruo.readers.geo import arrow, geojson, layers, parquet
from congruo.readers.json_cursor import Cursor
from congruo_service.cli.out import table

_AS_TEXT = ("json", "geojsonl")
_NO_LAYER = (
    "--out writes a layer only for the features of one GeoJSON, GeoPackage, Shapefile or "
    "GeoParquet file; write a .csv or .parquet instead"
)


def check(suffix: str, files: Sequence[PointFile]) -> None:
    if len(files) != 1 or files[0].detected() not in (*_AS_TEXT, "gpkg", "shp", "parquet"):
        raise invalid(_NO_LAYER)


def write(path: Path, classes: Sequence[ShapeClass], files: Sequence[PointFile]) -> None:
    (source,) = files
    added = table.columns(classes)
    with source.opened() as file:
        if file.format not in _AS_TEXT:
            return _write_arrow(path, _with_columns(file, source, added))
        document = _with_properties(file, source, added)
    if path.suffix == ".geojson":
        path.write_text(_spelled(document) + "\n", "utf-8", "backslashreplace")
        return None
    # GDAL would follow a link in `crs`, so it is shown none.
    features = document["features"]
    plain = path.with_suffix(".geojson")
    plain.write_text(
        _spelled({"type": "FeatureCollection", "features": features}, "crs"),
        "utf-8",
        "backslashreplace",
    )
    about, rows = library("pyogrio", "geo").read_arrow(plain)
    crs = geojson.crs(document.get("crs")) if source.is_on_ground or "crs" in document else None
    return _write_arrow(path, layers.Layer(rows, about["geometry_name"] or "wkb_geometry", crs))


def _with_properties(file: Opened, source: PointFile, added: dict[str, list[Any]]) -> Any:
    """Numbers keep their digits."""
    whole = "".join(x.text for x in text.slabs(file, whole_lines=False)).replace("\x1e", "")
    cursor = Cursor(iter([text.Slab(1, whole)]))
    values: list[Any] = [cursor.value() for _ in iter(cursor.peek, "")]
    top = values[0] if file.format == "json" else values
    document = top if isinstance(top, dict) and "features" in top else {"type": "FeatureCollection"}
    listed = top if isinstance(top, list) else top.get("features", top.get("geometries", [top]))
    if not all(isinstance(x, dict) and {"type", "geometry"} & set(x) for x in filter(None, listed)):
        raise invalid(_NO_LAYER)
    features = [
        each if "geometry" in each else {"type": "Feature", "geometry": each}
        for each in filter(None, listed)
    ]
    by = file.hints.by and [geojson.property_of(each, file.hints, "by") for each in features]
    names = _unused(added, (name for each in features for name in each.get("properties") or ()))
    kept = [
        each
        | {"properties": (each.get("properties") or {}) | {names[k]: added[k][row] for k in added}}
        for each, row in zip(features, _rows(source, added, len(features), by or None), strict=True)
        if row is not None
    ]
    return document | {"features": kept}


def _with_columns(file: Opened, source: PointFile, added: dict[str, list[Any]]) -> layers.Layer:
    layer = parquet.layer(file) if file.format == "parquet" else layers.layer(file, with_ids=True)
    if layer is None or layer.geometry not in layer.rows.column_names:
        raise invalid(_NO_LAYER)
    read = [at for at in range(len(layer.rows)) if not file.hints.skips(at + 1, at + 1)]
    features = layer.rows.take(read)
    own = [name for name in features.column_names if name != layer.ids]
    by = arrow.values_by(file, features.select(own))
    rows = _rows(source, added, len(features), by)
    features = features.filter([row is not None for row in rows])
    for name, free in _unused(added, features.column_names).items():
        values = [added[name][row] for row in rows if row is not None]
        features = features.append_column(free, table.as_arrow(name, values))
    return layer._replace(rows=features)


def _rows(
    source: PointFile, added: dict[str, list[Any]], features: int, by: list[str] | None
) -> list[int | None]:
    """For each feature, the table's row for its set, if that is shown."""
    names = [part.set for part in source.parts]
    if by is not None:
        of_value = {part.own_name: part.set for part in source.parts}
        names = [of_value.get(value.strip()) for value in by]
    if len(names) != features:
        raise invalid("--out writes a layer only where its features are the sets, or --by's are")
    rows = {name: row for row, name in enumerate(added["set"])}
    return list(map(rows.get, names))


def _unused(wanted: Iterable[str], own: Iterable[str]) -> dict[str, str]:
    """A name for each new column. One that the layer has already gets a prefix."""
    taken, names = set(map(str.lower, own)), {}
    for name in wanted:
        names[name] = name
        while names[name] in taken:
            names[name] = f"congruo_{names[name]}"
    return names


def _write_arrow(path: Path, layer: layers.Layer) -> None:
    pyogrio, errors = library("pyogrio", "geo"), library("pyogrio.errors", "geo")
    crs = {LON_LAT: "EPSG:4326", "unknown": None}.get(str(layer.crs), layer.crs)
    # GDAL takes a column named "fid" for the features' ids, which must then be whole and distinct.
    ids = layer.ids or _unused(["fid"], layer.rows.column_names)["fid"]
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            pyogrio.write_arrow(
                layer.rows,
                path,
                layer=layer.name,
                geometry_name=layer.geometry,
                geometry_type=layer.kind,
                crs=crs,
                layer_options={"FID": ids} if path.suffix == ".gpkg" else {},
            )
    except (errors.DataSourceError, errors.DataLayerError) as error:
        raise invalid(f"--out could not write the layer ({error}); try a .csv") from None


def _spelled(value: object, without: str | None = None) -> str:
    """JSON, with a line for each feature."""
    if isinstance(value, dict):
        members = (
            f"{_spelled(k)}: {_spelled(v, without)}"
            for k, v in value.items()
            if k.lower() != without or not isinstance(v, dict)
        )
        return "\n" * ("geometry" in value) + f"{{{', '.join(members)}}}"
    if isinstance(value, list):
        return f"[{', '.join(_spelled(each, without) for each in value)}]"
    if isinstance(value, str):
        return json.dumps(value if value.isprintable() else text.legible(value), ensure_ascii=False)
    return value.text if isinstance(value, Numeral) else json.dumps(value)
