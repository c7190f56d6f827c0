"""Which format a file has: by its extension where that names one, else by how it starts."""

import re
from pathlib import PurePath
from typing import BinaryIO, NamedTuple

from congruo.errors import Argument, Code
from congruo.readers import expansion, text
from congruo.readers.faults import Fault
from congruo.readers.geometry import WKT_START
from congruo.readers.hints import Hints


class Format(NamedTuple):
    module: str
    """Has `read(Opened) -> Iterator[parts.Item]`, and is loaded only when a file needs it."""
    extensions: str
    takes: str
    """The hints that mean something here, but for those that suit any file."""
    is_binary: bool = False
    record: str | None = None
    """What a record is called, in a format that gives a set for each."""
    is_loaded_whole: bool = False


_FIELDS = "columns label by metres"
_ROWS = f"{_FIELDS} skip decimal unit"
_TEXT_TABLE = f"{_ROWS} comment encoding"
FORMATS = {
    "table": Format("table.delimited", "csv tsv tab pos fcsv", _TEXT_TABLE),
    "xlsx": Format("table.workbook", "xlsx xlsm", f"{_ROWS} comment sheet", is_binary=True),
    "parquet": Format("geo.parquet", "parquet geoparquet pq", _ROWS, is_binary=True),
    "json": Format("json_points", "json geojson", f"{_FIELDS} encoding"),
    "jsonl": Format("json_points", "jsonl ndjson", f"{_FIELDS} encoding"),
    "npy": Format("npy", "npy", _FIELDS, is_binary=True),
    "tsplib": Format("tsplib", "tsp vrp", "encoding"),
    "xyz": Format("molecules.xyz", "xyz extxyz", f"{_TEXT_TABLE} frame", record="frame"),
    "sdf": Format("molecules.sdf", "sdf sd mol", "encoding frame", record="record"),
    "pdb": Format("molecules.pdb", "pdb ent", "encoding frame", record="model"),
    "mmcif": Format("molecules.pdb", "cif mmcif", "encoding frame", record="model"),
    "ply": Format("meshes.ply", "ply", "encoding", is_binary=True),
    "obj": Format("meshes.obj", "obj", "encoding"),
    "stl": Format("meshes.stl", "stl", "encoding", is_binary=True),
    "off": Format("meshes.off", "off", "encoding"),
    "gltf": Format("meshes.gltf", "gltf glb", "encoding", is_binary=True, is_loaded_whole=True),
    "3mf": Format("meshes.three_mf", "3mf", "unit", is_binary=True, is_loaded_whole=True),
    "wkt": Format("geo.wkt", "wkt ewkt", _TEXT_TABLE),
    "geojsonl": Format(
        "json_points", "geojsonl geojsons geojsonseq", f"{_FIELDS} encoding frame", record="feature"
    ),
    "gpkg": Format("geo.layers", "gpkg", f"{_ROWS} layer", is_binary=True, is_loaded_whole=True),
    "shp": Format("geo.layers", "shp", f"{_ROWS} encoding", is_binary=True, is_loaded_whole=True),
}
EXTENSIONS: dict[str, str | None] = {
    **{each: name for name, format in FORMATS.items() for each in format.extensions.split()},
    **dict.fromkeys(["asc", "txt", "dat"]),
}
"""Those without a format hold points in any of them."""

MARKS = {
    "npy": (b"\x93NUMPY",),
    "ply": (b"ply\n", b"ply\r"),
    "gltf": (b"glTF\1\0", b"glTF\2\0"),
    "parquet": (b"PAR1\x15",),
    "gpkg": (b"SQLite format 3\0",),
    "shp": (b"\0\0\x27\x0a" + bytes(20),),
}

_AS_LAYER, _AS_MESH = "GeoJSON or GeoPackage, as ogr2ogr does", "glTF, OBJ or STL"
# Each with its extensions, how it starts, and what to convert it to.
_NOT_READ = {
    "DXF or DWG": ("dxf dwg", r"\s*(999\s.*\s+)*0\s+SECTION\s|AutoCAD Binary DXF", _AS_LAYER),
    "KML, GML or GPX": ("kml kmz gml gpx", r"\s*(?=<)(?s:.*)<(kml\s|gpx\s|gml:)", _AS_LAYER),
    "SVG": ("svg svgz", r"\s*(?=<)(?s:.*)<svg\b", "WKT or GeoJSON"),
    "IFC": ("ifc ifczip", r"\s*ISO-10303-21;(?s:.*)'IFC", f"{_AS_MESH}, as IfcConvert does"),
    "STEP or IGES": ("step stp iges igs", r"\s*ISO-10303-21;", _AS_MESH),
    "KiCad": ("kicad_pcb kicad_mod", r"\s*\((kicad_\w+|footprint|module)\s", "a .pos or CSV"),
    "Gerber": ("gbr", r"(?:(?:G04|%TF).*\n)*%FS[LT]", "a .pos or CSV"),
    "TopoJSON": ("topojson", r'\s*\{\s*"type"\s*:\s*"Topology"', _AS_LAYER),
    "COLLADA or FBX": ("dae fbx", r"\s*(?=<)(?s:.*)<COLLADA\b|Kaydara FBX|; FBX \d", _AS_MESH),
    "USD or Blender": ("usd usda usdc usdz blend", r"#usda |PXR-USDC|BLENDER[-_]", _AS_MESH),
    "LAS or E57": ("laz e57", r"LASF|ASTM-E57", "PLY or CSV, as PDAL does"),
    "MOL2 or GRO": ("mol2 gro", r"(?s:.*)@<TRIPOS>", "SDF or PDB, as Open Babel does"),
    "font": ("ttf otf ttc woff woff2", r"\0\x01\0\0\0.\0|(OTTO|ttcf)\0|wOF[F2]", "WKT outlines"),
    "old or encrypted Excel": ("", r"\xd0\xcf\x11\xe0", "xlsx or CSV"),
}

_HEAD_BYTES = 8192
_COMMENTS = r"(?:[ \t]*(?:#.*)?\n)*+[ \t]*"
_FEATURE = r'\s*\{(?=.*"(?:type|geometry|properties|coordinates)"\s*:)'
_STARTS = {
    "ply": r"ply\s*\nformat ",
    "off": _COMMENTS + r"(?:ST)?C?N?OFF\b(?![ \t]*[A-Za-z,;])",
    "stl": r"\s*(?i:solid\b.*\s+facet\b)",
    "tsplib": r"(?s:.*)^[ \t]*(?:NODE_COORD|EDGE_WEIGHT)_SECTION",
    "sdf": r"(?:.*\n){0,4}[ \d]{6}.* V[23]000[ \t]*$",
    "pdb": r"(?s:.*)^(?:ATOM  |HETATM).{24}(?:[ \d-]{4}\.\d{3}){3}|HEADER    .*\n[A-Z]{5}",
    "mmcif": _COMMENTS + r"data_\S*\s+" + _COMMENTS + r"(?:_|loop_)",
    "obj": _COMMENTS + r"(?:(?:mtllib|usemtl|[ogs]|v[nt])\b.*\n" + _COMMENTS + r")*+v[ \t]+[-+.\d]",
    "wkt": _COMMENTS + WKT_START,
    "gltf": r'\s*\{(?s:.*)"(?:asset"\s*:\s*\{[^}]*"version|componentType)"\s*:',
    "geojsonl": _FEATURE + r".*\}\s*\n\s*\{",
    "jsonl": r'\s*\{(?=[^\n]*"(?:op|set|point)"\s*:|.*\}\s*\n\s*\{)(?!.*"type"\s*:).*(\}|\Z)',
    "json": r'\s*(?:\[\s*[\[\]{]|\{\s*["}])',
    "xyz": r"\s*\d+[ \t]*\n.*\n[ \t]*[A-Za-z]\w{0,4}(?:[ \t]+[-+.\d]\S*){3}",
}


def format_of(stream: BinaryIO, path: str, hints: Hints) -> str:
    """Leaves the stream at its start."""
    head = stream.read(_HEAD_BYTES)
    archive = _in_archive(stream, path) if head.startswith(b"PK\x03\x04") else None
    marked = archive or next((k for k, marks in MARKS.items() if head.startswith(marks)), None)
    # In a GeoJSON text sequence, a record separator starts each line.
    start = "" if marked else text.preview(head, hints.encoding).replace("\x1e{", "{")
    if len(head) < _HEAD_BYTES and not (marked or start.strip()):
        raise Fault(None, "the file is empty")
    found = named(hints.format) or marked or _by_extension(path, start)
    if extension(path) == "shx":
        raise Fault(None, "this is a Shapefile's index; name its .shp file")
    is_described = hints.format or (hints.columns and hints.skip)
    if not is_described and found in (None, "table", "xlsx"):
        _check_is_read(extension(path), start, head.decode("latin-1"))
    if not (found and FORMATS[found].is_binary) and text.is_binary(start, strays=2):
        # A binary STL has no mark, but its size follows from its count of triangles.
        if found or stream.seek(0, 2) != 84 + 50 * int.from_bytes(head[80:84], "little"):
            raise Fault(
                None,
                "this is binary data in no format that is read; save it as CSV or xlsx, "
                "or name its format with ",
                Argument("format"),
            )
        found = "stl"
    stream.seek(0)
    return found or next((k for k, v in _STARTS.items() if re.match(v, start, re.M)), "table")


def named(format: str | None) -> str | None:
    """The user may name a format by any of its extensions."""
    return EXTENSIONS.get(format or "") or format


def extension(path: str) -> str:
    return PurePath(path.lower().removesuffix(".gz")).suffix.removeprefix(".")


def _by_extension(path: str, start: str) -> str | None:
    found = EXTENSIONS.get(extension(path))
    pattern = {"jsonl": _FEATURE, "json": _STARTS["geojsonl"]}.get(found or "")
    return "geojsonl" if pattern and re.match(pattern, start) else found


def _check_is_read(extension: str, *starts: str) -> None:
    for name, (extensions, pattern, wanted) in _NOT_READ.items():
        if extension in extensions.split() or any(re.match(pattern, each) for each in starts):
            problem = f"{name} files are not read; convert this one to {wanted}"
            raise Fault(None, problem, code=Code.UNSUPPORTED)


def _in_archive(stream: BinaryIO, path: str) -> str:
    names = [name.lower() for name in expansion.members(stream)]
    if any(name.endswith(".shp") for name in names):
        raise Fault(None, "this is a zipped Shapefile; unpack it, and name its .shp file")
    has_model = any(name.endswith(".model") for name in names)
    return "3mf" if has_model or (not names and extension(path) == "3mf") else "xlsx"
