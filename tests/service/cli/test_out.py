"""`classes --out` and `--min-size`."""

import csv
import json

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pyogrio
import pytest
import shapely

from tests.support.data import ROOT
from tests.support.files import written
from tests.support.parts import SAMPLES, command, sets

SHAPES = ROOT / "tests" / "samples" / "shapes"
RINGS = {
    "shed": [(0, 0), (3, 0), (3, 2), (0, 2)],
    "=1+1": [(10, 0), (18, 0), (18, 5), (10, 6)],
    "turned": [(0, 30), (0, 38), (-5, 38), (-6, 30)],
}
PLACED = {name: np.add(ring, (500_000, 6_700_000)) for name, ring in RINGS.items()}


@pytest.fixture(scope="module")
def layers(tmp_path_factory):
    folder = tmp_path_factory.mktemp("layers")
    columns = {"name": list(PLACED), "class": ["a", "b", "b"]}
    shapes = [shapely.Polygon(ring).wkb for ring in PLACED.values()]
    table = pa.table(columns | {"geometry": shapes})
    for kind in ("gpkg", "shp", "geojson"):
        options = {"geometry_name": "geometry", "geometry_type": "Polygon", "crs": "EPSG:3067"}
        pyogrio.write_arrow(table, folder / f"a.{kind}", **options)
    about = {"geometry": {"encoding": "WKB", "crs": "EPSG:3067"}}
    geo = json.dumps({"primary_column": "geometry", "columns": about})
    pq.write_table(table.replace_schema_metadata({"geo": geo}), folder / "a.parquet")
    return folder


def test_a_scale_that_no_float_can_hold_is_infinite(tmp_path):
    (tmp_path / "a.csv").write_text("0,0\n1,0\n0,2\n")
    (tmp_path / "b.csv").write_text("0,0\n1e350,0\n0,2e350\n")
    files, out = (tmp_path / "a.csv", tmp_path / "b.csv"), tmp_path / "out.parquet"
    assert command("classes", *files, "--scale", "--out", out)[0] == 0
    assert pq.read_table(out)["m11"].to_pylist() == [1, np.inf]


def test_a_table_has_each_set_s_motion(layers, tmp_path):
    for name in ("out.csv", "out.parquet"):
        assert command("classes", layers / "a.gpkg", "--out", tmp_path / name)[0] == 0
    rows = pq.read_table(tmp_path / "out.parquet").to_pylist()
    assert [(row["size"], row["mirrored"]) for row in rows] == [(2, False), (2, False), (1, False)]
    for row in rows:
        start, end = (PLACED[row[key].partition("#")[2]] for key in ("representative", "set"))
        matrix = np.array([[row["m11"], row["m12"]], [row["m21"], row["m22"]]])
        assert np.allclose(start @ matrix.T + (row["tx"], row["ty"]), end, rtol=0, atol=1e-6)
    with (tmp_path / "out.csv").open() as stream:
        as_text = list(csv.DictReader(stream))
    assert [(x["set"], float(x["tx"])) for x in as_text] == [(x["set"], x["tx"]) for x in rows]


def test_text_stays_text_in_a_spreadsheet(tmp_path):
    names = ["=cmd|x", "+1", "-1", "@a", "plain"]
    events = "".join(json.dumps({"set": name, "point": [1, 2]}) + "\n" for name in names)
    command("classes", written(tmp_path, "a.jsonl", events), "--out", tmp_path / "out.csv")
    with (tmp_path / "out.csv").open() as stream:
        found = [row["set"] for row in csv.DictReader(stream)]
    assert found == ["'=cmd|x", "'+1", "'-1", "'@a", "plain"]


@pytest.mark.parametrize("given", ["gpkg", "shp", "geojson", "parquet"])
@pytest.mark.parametrize("wanted", ["gpkg", "geojson"])
def test_the_layer_comes_back_with_its_classes(layers, tmp_path, given, wanted):
    out = tmp_path / f"out.{wanted}"
    output = command("classes", layers / f"a.{given}", "--out", out, "--min-size", 2)[1]
    assert output.endswith("3 sets in 2 classes, of which 1 shown\n")
    about, table = pyogrio.read_arrow(out)
    rows = table.to_pylist()
    assert [(x["name"], x["class"], x["size"]) for x in rows] == [
        ("=1+1", "b", 2),
        ("turned", "b", 2),
    ]
    assert {row["congruo_class"] for row in rows} == {output.split()[0]}
    shape = shapely.from_wkb(rows[1][about["geometry_name"] or "wkb_geometry"])
    assert (about["crs"], shape.equals(shapely.Polygon(PLACED["turned"]))) == ("EPSG:3067", True)
    assert [each.name for each in tmp_path.iterdir()] == [out.name]


@pytest.mark.parametrize("given", ["gpkg", "geojson"])
def test_features_take_the_class_of_their_value(layers, tmp_path, given):
    command("classes", layers / f"a.{given}", "--by", "class", "--out", tmp_path / "out.geojson")
    features = json.loads((tmp_path / "out.geojson").read_text())["features"]
    assert [each["properties"]["set"][-2:] for each in features] == ["#a", "#b", "#b"]


@pytest.mark.parametrize("path", [SAMPLES / "conformers.sdf", SAMPLES / "ensemble.xyz"])
def test_the_first_molecule_of_each_class(tmp_path, path):
    out = tmp_path / f"out{path.suffix}"
    lines = command("classes", path, "--tolerance", "0.01", "--json", "--out", out)[1].splitlines()
    firsts = [min(name.removeprefix(str(path)) for name in json.loads(x)["sets"]) for x in lines]
    given = sets(path)
    assert len(firsts) < len(given)
    assert list(sets(out).values()) == [given[name] for name in firsts]
    assert set(out.read_text().splitlines()) <= set(path.read_text().splitlines())


def test_one_chain_or_model_of_each_class(tmp_path):
    path, out = SHAPES / "assembly.pdb", tmp_path / "out.pdb"
    command("classes", path, "--out", out)
    chains = sets(path, split=True)
    assert sets(out, split=True) == {name: chains[name] for name in ("#A", "#D")}
    command("classes", path, out, path, "--out", both := tmp_path / "both.pdb")
    assert list(sets(both).values()) == [sets(path)[""], sets(out)[""]]


@pytest.mark.parametrize(
    ("out", "flags", "words"),
    [
        ("a.geojson", [], "would overwrite"),
        ("b.txt", [], "by the extension"),
        ("b.sdf", [], "is not SDF"),
        ("no/b.csv", [], "folder is missing"),
        ("b.geojson", ["--whole"], "features are the sets"),
    ],
)
def test_what_cannot_be_written_is_refused(layers, out, flags, words):
    before = {each: each.read_bytes() for each in layers.iterdir()}
    status, message = command("classes", layers / "a.geojson", "--out", layers / out, *flags)
    assert (status, words in message) == (2, True)
    assert {each: each.read_bytes() for each in layers.iterdir()} == before
