"""Files that are rare, but just as their formats define them."""

import io
import json
import math
import sqlite3
import struct
import unicodedata
import zipfile
from contextlib import closing

import numpy as np
import openpyxl
import pyarrow as pa
import pyarrow.parquet as pq
import pyogrio
import pyproj
import pytest
import shapely

import congruo
from congruo.points.batch import entries
from tests.support import data
from tests.support.files import exact, labelled, points, refusal, written
from tests.support.parts import sets, three_mf

LINE = {"type": "LineString", "coordinates": [[1, 2], [3, 5]]}
PLY = (
    "ply\nformat {} 1.0\nelement vertex 2\nproperty float y\nproperty list uchar int views\n"
    "property float x\nproperty float z\nend_header\n"
)
ATOMS = "H 1.008 0.5 0.1 0.2\nO 15.999 0.3 1.5 0.4\n"


def layer(path, shapes, crs="EPSG:3857", columns=None, **options):
    rows = pa.table({"geometry": shapely.to_wkb(shapes).tolist(), **(columns or {})})
    options |= {"geometry_name": "geometry", "geometry_type": shapes[0].geom_type, "crs": crs}
    pyogrio.write_arrow(rows, path, **options)
    return path


@pytest.mark.parametrize(
    ("name", "content", "expected"),
    [
        ("a.obj", "v 0 0\\\n0\nv 1 0 0\ng a\\\nv 0 2 0\nf 1 2\\\n3\n", "0 0 0; 1 0 0; 0 2 0"),
        ("a.ply", PLY.format("ascii") + "2 2 7 7 1 3\n5 0 4 6\n", "1 2 3; 4 5 6"),
        (
            "a.ply",
            PLY.format("binary_big_endian").encode()
            + struct.pack(">fB2i2f fB2f", 2, 2, 7, 7, 1, 3, 5, 0, 4, 6),
            "1 2 3; 4 5 6",
        ),
        (
            "a.ply",
            "ply\nformat ascii 1.0\nelement vertex 2\nproperty float x\nproperty float y\n"
            "end_header\n0 0\n1 0\n",
            "0 0; 1 0",
        ),
        ("a.3mf", three_mf('<item objectid="1"/>', unit="centimeter"), "0 0 0;4 0 0;0 2 0;0 0 1"),
        ("a.wkt", "TRIANGLE((0 0,1 0,0 1,0 0))", "0 0; 1 0; 0 1"),
        ("a.wkt", "TIN Z (((0 0 1,1 0 1,0 1 1,0 0 1)))", "0 0 1; 1 0 1; 0 1 1"),
        ("a.wkt", "PolyhedralSurface(((0 0 1,1 0 1,0 1 1,0 0 1)))", "0 0 1; 1 0 1; 0 1 1"),
        *(
            ("a.geojson", json.dumps(each), "1 2; 3 5")
            for each in (
                {"type": "Feature", "geometry": LINE, "coordinates": [7, 7]},
                {"type": "Feature", "points": [[7, 7]], "op": "delete", "geometry": LINE},
                {"type": "FeatureCollection", "geometry": LINE, "features": [{"geometry": LINE}]},
                LINE | {"data": [7, 7]},
            )
        ),
        *(
            ("a.xyz", f"2\n{comment}\n{ATOMS}", "0.5 0.1 0.2; 0.3 1.5 0.4")
            for comment in (
                '"Properties"="species:S:1:mass:R:1:pos:R:3"',
                "properties=none Properties = 'species:S:1:atomic-mass:R:1:pos:R:3' e=1",
            )
        ),
        ("a.jsonl", '{"x":1,"y":2}\n\n{"y":5,"x":3}', "1 2; 3 5"),
        ("a.jsonl", '{"point":"P1","x":1,"y":2,"time":9}\n', "1 2"),
        ("a.csv", "wkt,ref\nPOINT (1 2),R1\n", "1 2"),
        (
            "a.cat",
            "#  1 NUMBER n\n#  2 X_IMAGE\n#  3 Y_IMAGE\n#  4 MAG_AUTO\n1 2.5 3 -9\n",
            "2.5 3",
        ),
        ("a.cat", "# 1 FLUX_APER [count]\n# 3 Y_IMAGE\n# 4 X_IMAGE\n1.5 1.5 2 3\n", "3 2"),
        ("a.txt", "# Column 1: y\n# Column 2: x\n1,2\n", "2 1"),
        ("a.txt", "# 1 run of\n# 2 days\n1 2 3\n", "1 2 3"),
        ("a.jsonl", "[1,2]\n[3,5]\n", "1 2; 3 5"),
        ("a.jsonl", "[[1,2],\n[3,5]]", "1 2; 3 5"),
        ("a.ndjson", '[\n {"x":1,"y":2}\n]', "1 2"),
    ],
    ids=lambda each: each if str(each).startswith("a.") else "",
)
def test_the_points(tmp_path, name, content, expected):
    assert points(written(tmp_path, name, content)) == exact(expected)


def test_a_pdb_keeps_atoms_whatever_their_serials(tmp_path):
    starts = ["HETATM99999", "HETATMA0000", "ATOM  a0000", "ATOM 100000", "HETATM*****"]
    lines = [
        f"{start}  O   HOH A   1    {x:8.3f}   0.000   0.000" for x, start in enumerate(starts)
    ]
    path = written(tmp_path, "a.pdb", "\n".join(["ANISOU    7  O   HOH A   1", *lines]))
    assert points(path) == [(x, 0, 0) for x in range(5)]


@pytest.mark.parametrize("crs", ["EPSG:27572", "EPSG:4807", "EPSG:2154", "EPSG:2263"])
def test_metres_whatever_the_systems_unit(tmp_path, crs):
    lon, lat = (-74, 40.7) if crs == "EPSG:2263" else (2.3, 48.8)
    ends = [pyproj.Geod(ellps="WGS84").fwd(lon, lat, *way)[:2] for way in ((0, 30), (90, 40))]
    project = pyproj.Transformer.from_crs(4326, crs, always_xy=True).transform
    shape = shapely.Polygon([project(*each) for each in [(lon, lat), *ends]])
    a, b, c = points(layer(tmp_path / "a.gpkg", [shape], crs), metres=True)
    assert sorted(map(math.dist, (a, b, c), (b, c, a))) == pytest.approx([30, 40, 50], abs=0.002)


def test_a_part_without_a_name_goes_by_its_id(tmp_path):
    columns = {"id": [701, 702], "name": [None, "School"]}
    features = [{"geometry": LINE, "properties": each} for each in pa.table(columns).to_pylist()]
    for path in (
        written(tmp_path, "a.geojson", json.dumps({"features": features})),
        written(tmp_path, "a.csv", "id,name,wkt\n701,,POINT (1 2)\n702,School,POINT (3 4)\n"),
        layer(tmp_path / "a.gpkg", [shapely.Point(1, 2)] * 2, columns=columns),
    ):
        assert list(sets(path, split=True)) == ["#701", "#School"]


def test_an_empty_native_point_is_no_point(tmp_path):
    geo = {"primary_column": "g", "columns": {"g": {"encoding": "point", "crs": None}}}
    rows = pa.table({"g": [{"x": 1.0, "y": 2.0}, {"x": math.nan, "y": math.nan}, None]})
    pq.write_table(rows.replace_schema_metadata({"geo": json.dumps(geo)}), tmp_path / "a.parquet")
    assert points(tmp_path / "a.parquet") == [(1, 2)]


@pytest.mark.parametrize("count", [3, 100])
def test_compare_names_a_label_that_differs(tmp_path, engine, count):
    rows = "x,y,v\n" + "".join(f"{x},{x**3},a\n" for x in range(count))
    a, b = (written(tmp_path, f"{last}.csv", f"{rows}1,5,{last}\n") for last in "éè")
    verdict = congruo.compare(congruo.read(a, label="v"), congruo.read(b, label="v"))
    assert (verdict.congruent, verdict.reason) == (False, "they have 1 and 0 points labelled 'é'")


class Geometry(pa.ExtensionType):
    """pyarrow writes this as Parquet's own type."""

    def __init__(self, crs):
        self._about = json.dumps({"crs": crs}).encode()
        super().__init__(pa.binary(), "geoarrow.wkb")

    def __arrow_ext_serialize__(self):
        return self._about

    @classmethod
    def __arrow_ext_deserialize__(cls, storage, serialized):
        return cls(None)


@pytest.mark.parametrize("crs", ["EPSG:3857", "srid:3857", pyproj.CRS(3857).to_json_dict()])
def test_parquets_own_geometry_beside_other_columns(tmp_path, crs):
    north = pyproj.Transformer.from_crs(4326, 3857).transform(60, 0)[1]
    line = Geometry(crs).wrap_array(pa.array([shapely.LineString([(0, north), (20, north)]).wkb]))
    rows = pa.table({"area": [1.5], "shape": line, "height": [7.5], "bbox": [{"xmin": 0}]})
    pq.write_table(rows, tmp_path / "a.parquet", store_schema=False)
    assert math.dist(*points(tmp_path / "a.parquet", metres=True)) == pytest.approx(10, abs=0.03)


def test_longitude_and_latitude_are_metres_wherever_they_are_declared(tmp_path):
    places = [(20.0, 60.0), (20.0, 60.001), (20.002, 60.0)]
    rows = [json.dumps({"lat": lat, "lon": lon}) for lon, lat in places]
    np.save(tmp_path / "a.npy", np.rec.fromrecords(places, names="lon,lat"))
    shapes = shapely.set_srid(shapely.points(places), 4326)
    contents = {
        "a.json": f"[{','.join(rows)}]",
        "a.jsonl": "\n".join(rows),
        "postgis.csv": "\n".join(["geom", *shapely.to_wkb(shapes, hex=True, include_srid=True)]),
    }
    table = congruo.read(written(tmp_path, "a.csv", "lon,lat\n10,60\n10,60.001\n10.002,60"))
    for path in [tmp_path / "a.npy", *(written(tmp_path, *each) for each in contents.items())]:
        assert congruo.compare(table, congruo.read(path)), path.name
    mixed = written(tmp_path, "b.csv", "wkt\nSRID=4326;POINT (10 60)\nSRID=3857;POINT (11 61)")
    with pytest.raises(congruo.Error, match="line 3: its geometries are in several"):
        congruo.sign(congruo.read(mixed))


def test_a_layer_in_feet_is_no_copy_of_the_same_numbers_in_metres(tmp_path):
    shapes = [shapely.box(500_000, 200_000, 500_020, 200_007)]
    paths = [layer(tmp_path / f"{n}.gpkg", shapes, f"EPSG:{n}") for n in (2263, 32618)]
    with pytest.raises(congruo.Error, match=r"is in ft and .* is in m; pass metres=True"):
        congruo.compare(*map(congruo.read, paths))
    assert not congruo.compare(*(congruo.read(each, metres=True) for each in paths))
    assert congruo.compare(*(congruo.read(each, unit="ignore") for each in paths))


def test_a_map_that_stretches_lengths_says_so(tmp_path):
    for crs, y, expected in (("EPSG:3857", 8_400_000, "2.00 times"), ("EPSG:32618", 4e6, None)):
        file = congruo.read(layer(tmp_path / f"{y}.gpkg", [shapely.Point(5e5, y)], crs))
        congruo.sign(file)
        assert (expected in file.advice[0][0]) if expected else not file.advice


def test_a_geopackage_that_is_open_has_its_latest_edits(tmp_path):
    shapes = [shapely.Point(x, 0) for x in range(3)]
    path = layer(tmp_path / "a.gpkg", shapes, layer_options={"SPATIAL_INDEX": "NO"})
    with closing(sqlite3.connect(path, isolation_level=None)) as editor:
        editor.executescript("PRAGMA journal_mode=WAL; DELETE FROM a WHERE fid = 1")
        assert points(path) == [(1, 0), (2, 0)]
        list((file := congruo.read(path)).read())
        editor.execute("DELETE FROM a WHERE fid = 2")
        with pytest.raises(congruo.Error, match="changed while"):
            file.content.beside("a.gpkg-wal")


@pytest.mark.parametrize("encoding", ["cp1252", "utf-8"])
def test_a_shapefile_that_names_no_encoding(tmp_path, encoding):
    shapes, columns = [shapely.Point(1, 2)], {"Größe": ["Zürich"]}
    path = layer(tmp_path / "a.shp", shapes, columns=columns, encoding=encoding)
    path.with_suffix(".cpg").unlink()
    assert "name its .shp" in refusal(path.with_suffix(".shx"))
    assert labelled(path, label="Größe") == [((1, 2), "Zürich")]
    assert labelled(path, label=1, encoding="cp1251") != [((1, 2), "Zürich")]


def test_a_catalogue_s_magnitude_is_never_read_as_z(tmp_path):
    lines = ["# 1 NUMBER", "# 2 X_IMAGE", "# 3 Y_IMAGE", "# 4 MAG"]
    lines += ["1 2.5 3.5 -9.5", "2 4.5 6 -8.5"]
    for at, line in enumerate(lines):
        coloured = "\n".join([*lines[:at], f"\x1b[32m{line}\x1b[0m", *lines[at + 1 :]])
        assert points(written(tmp_path, "a.cat", coloured)) == exact("2.5 3.5; 4.5 6")
    titled = written(tmp_path, "b.cat", "\n".join(["Stars of the field", *lines]))
    assert "--skip 1" in refusal(titled)
    assert points(titled, skip="1") == exact("2.5 3.5; 4.5 6")


def test_a_strict_workbook(tmp_path):
    (book := openpyxl.Workbook()).active.append([1.5, 2])
    book.save(usual := io.BytesIO())
    with zipfile.ZipFile(usual) as source, zipfile.ZipFile(tmp_path / "a.xlsx", "w") as strict:
        for name in source.namelist():
            content = source.read(name).decode()
            for kind in ("spreadsheetml", "officeDocument"):
                known = f"schemas.openxmlformats.org/{kind}/2006"
                content = content.replace(known, f"purl.oclc.org/ooxml/{kind}")
            strict.writestr(name, content)
    assert points(tmp_path / "a.xlsx") == exact("1.5 2")


@pytest.mark.parametrize(
    ("name", "content", "called"),
    [
        ("a.dxf", "999\r\nby hand\r\n  0\r\nSECTION\r\n  2\r\nENTITIES\r\n", "DXF"),
        ("a.svg", '<?xml version="1.0"?>\n<svg><path d="M 0 0 L 9 0"/></svg>', "SVG"),
        ("a.kml", '<kml xmlns="a">\n1,2\n3,4\n</kml>', "KML"),
        ("a.ifc", "ISO-10303-21;\nHEADER;\nFILE_SCHEMA(('IFC4'));\n", "IFC"),
        ("a.stp", "ISO-10303-21;\nHEADER;\n#1=CARTESIAN_POINT('',(1.,2.,3.));\n", "STEP"),
        ("a.kicad_pcb", "(kicad_pcb (version 20240108)\n(at 1 2)\n", "KiCad"),
        ("a.mol2", "@<TRIPOS>MOLECULE\nw\n 1 O 0.0 0.0 0.1 O.3\n", "MOL2"),
        ("a.dae", '<?xml version="1.0"?>\n<COLLADA>\n1 2 3\n</COLLADA>', "COLLADA"),
        ("a.gbr", "G04 top*\n%FSLAX46Y46*%\nX100Y200D03*\n", "Gerber"),
        ("a.ttf", b"\0\1\0\0\0\x0e\0\x80\0\3\0\x60cmap", "font"),
        ("a.woff2", b"wOF2\0\1\0\0", "font"),
    ],
)
def test_a_format_that_is_not_read_is_named(tmp_path, name, content, called):
    for path in (written(tmp_path, name, content), written(tmp_path, "a.txt", content)):
        assert refusal(path).startswith(f"{path.name}: {called}")
        assert "convert this one to" in refusal(path)


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "cp1252", "utf-16", "utf-16-le", "utf-16-be", "utf-32"]
)
def test_a_label_is_read_wherever_the_first_accent_comes(tmp_path, encoding):
    for label in ("Å", "±", "µF", "é"):
        # The samples are cut at 16 KiB, which must not spoil a letter of two bytes.
        for rows in (0, 2729, 2730, 6000):
            content = "x,y,v\n" + "0,0,a\n" * rows + f"1,2,a{label * 4}\n"
            path = written(tmp_path, "a.csv", content.encode(encoding))
            *_, last = congruo.read(path, label="v", skip=f"2-{rows}").read()
            assert entries(last.batch)[-1] == ((1, 2), 1, f"a{label * 4}")


@pytest.mark.parametrize("word", ["Zürich", "10µF", "±5", "l’eau", "€5"])
@pytest.mark.parametrize("rows", [0, 3000])
@pytest.mark.parametrize("encodings", [("utf-8", "cp1252"), ("cp1252", "utf-8")])
def test_mixed_encodings_matter_only_in_what_is_compared(tmp_path, word, rows, encodings):
    first, last = (f"1,2,{word}\n".encode(each) for each in encodings)
    path = written(tmp_path, "a.csv", b"x,y,v\n" + first + b"0,0,a\n" * rows + last)
    assert len(points(path)) == rows + 2
    for hint in ("label", "by"):
        assert "is not in the encoding of the rest" in refusal(path, **{hint: "v"})


def test_words_of_cp1252_that_could_pass_for_utf8(tmp_path):
    words = ["Größe", "Å²", "«IRMÃ»", "SÃO", "„Straß“", "CAFÉ…", "âge"]
    path = written(tmp_path, "a.csv", "".join(f"1,2,{x}\n" for x in words).encode("cp1252"))
    assert [label for _, label in labelled(path, label=3)] == words


def test_events_may_have_other_fields_but_no_misspelt_one(tmp_path):
    file = congruo.read(written(tmp_path, "a.jsonl", '{"point":[1,2],"time":[5],"id":"a"}'))
    assert (congruo.compare(file, [(1, 2)]).congruent, file.notes) == (
        True,
        ["left out 'id, time'"],
    )
    for field in ('"lable":"a"', '"Count":2', '"counts":[2]', '"action":"delete"'):
        assert "unknown field" in refusal(
            written(tmp_path, "a.jsonl", f'{{"point":[1,2],{field}}}')
        )


def test_the_samples_of_other_programs():
    folder = data.shared("jobs/files")
    counts = {"hybrid36.pdb": 4, "strict.xlsx": 3, "latin.shp": 2, "centimeter.3mf": 4}
    assert {name: len(points(folder / name)) for name in counts} == counts
    pair = [
        congruo.read(folder / name, metres=True) for name in ("epsg27572.gpkg", "same2154.gpkg")
    ]
    assert congruo.compare(*pair, tolerance=0.05)
    first, second, *_ = points(folder / "native3857.parquet", metres=True)
    assert math.dist(first, second) == pytest.approx(10, abs=0.05)
    assert points(folder / "stars-a.cat")[0] == exact("66.751 806.401")[0]
    stars = [congruo.read(folder / f"stars-{each}.cat") for each in "ab"]
    found = congruo.compare(*stars, tolerance=1, scale=True)
    assert found.motion.scale == pytest.approx(1.6, abs=0.005)


def test_an_accent_is_the_same_however_it_is_composed(tmp_path, engine):
    composed, apart = (unicodedata.normalize(form, "é") for form in ("NFC", "NFD"))
    rows = [{"x": 1, "y": 2, apart: composed}, {"x": 3, "y": 4, apart: apart}]
    table = f"x,y,{apart}\n1,2,{composed}\n3,4,{apart}\n"
    for path in (written(tmp_path, "a.csv", table), written(tmp_path, "a.json", json.dumps(rows))):
        assert labelled(path, label=composed) == [((1, 2), composed), ((3, 4), composed)]
        assert list(sets(path, by=composed)) == [f"#{composed}"]
        assert "leaves none" in refusal(path, label=composed, without=apart)
    events = written(tmp_path, "a.jsonl", json.dumps({"point": [1, 2], "label": apart}))
    assert labelled(events) == [((1, 2), apart)]
