"""Files that are rare, but just as their formats define them."""

import json
import math
import struct
import unicodedata

import pyarrow as pa
import pyarrow.parquet as pq
import pyogrio
import pyproj
import pytest
import shapely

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
