"""Every flag for reading files has its effect or is refused, in every format."""

import dataclasses
import json

import gemmi
import numpy as np
import openpyxl
import pyarrow as pa
import pyarrow.parquet as pq
import pyogrio
import pytest
import shapely
import trimesh

import congruo
from congruo.points.batch import entries
from congruo.readers.detection import FORMATS
from congruo.readers.hints import Hints
from tests.support.files import as_written, labelled, written
from tests.support.parts import SAMPLES, TETRAHEDRON, command, gltf, sets, three_mf

HEADER = ["x", "y", "ref", "val"]
ROWS = [[1.5, 2.25, "R1", "1k"], [3.5, 2.5, "R2", "1k"], [4.5, 7.75, "R2", "2k"]]
RECORDS = [dict(zip(HEADER, row, strict=True)) for row in ROWS]
CSV = "".join(",".join(map(str, row)) + "\n" for row in [HEADER, *ROWS])
FEATURES = [
    {"type": "Feature", "geometry": {"type": "Point", "coordinates": row[:2]}, "properties": record}
    for row, record in zip(ROWS, RECORDS, strict=True)
]
PDB = "".join(f"HETATM    1  O   HOH A   1    {x:8.3f}   1.000   2.000\n" for x in (1, 2))

# Each value must change the reading of any file on which its flag is not refused.
VALUES = {
    "columns": [(2, 1), ("y", "x")],
    "label": ["ref", "ref,val", 2],
    "by": ["val", 2],
    "format": ["off", "npy"],
    "encoding": ["utf-16-le"],
    "decimal": [","],
    "unit": ["km"],
    "skip": ["1-3"],
    "comment": ["3"],
    "sheet": ["other"],
    "frame": [9],
    "layer": ["other"],
    "metres": [True],
    "without": ["O,C,a"],
}
# Each turns a default off: whether that default shows in a file that has been read.
SWITCHES = {
    "plane": lambda file, _: file.is_on_ground,
    "whole": lambda file, sets: len(sets) > 1 and not file.has_records,
    "exact": lambda file, sets: any(file.details(name).is_rounded for name in sets),
    "points_only": lambda file, sets: any(file.details(name).faces is not None for name in sets),
}
WITHOUT_PARTS = {
    *("a.csv", "a.xlsx", "a.parquet", "a.json", "plain.json", "rows.jsonl"),
    *("a.npy", "plain.npy", "a.tsp", "cloud.xyz"),
}
# These act only on cells of text, which the samples' coordinates are not.
FOR_TEXT_CELLS = {
    ("xlsx", "decimal"),
    ("xlsx", "comment"),
    ("parquet", "decimal"),
    ("shp", "encoding"),
}


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    folder = tmp_path_factory.mktemp("formats")
    mesh = trimesh.Trimesh(TETRAHEDRON, [(0, 1, 2), (0, 1, 3)])
    contents = {
        "a.csv": CSV,
        "shapes.csv": "n,wkt,ref,val\n"
        + "".join(f"{x},POINT ({x} {y}),{r},{v}\n" for x, y, r, v in ROWS),
        "a.json": json.dumps(RECORDS),
        "plain.json": json.dumps([row[:2] for row in ROWS]),
        "a.geojson": json.dumps({"features": FEATURES}),
        "a.geojsonl": "\n".join(map(json.dumps, FEATURES)),
        "rows.jsonl": "\n".join(map(json.dumps, RECORDS)),
        "events.jsonl": '{"point":[1,2],"label":"a"}\n',
        "a.tsp": "NODE_COORD_SECTION\n1 2 3\n",
        "a.xyz": "2\n\nH 1.5 2.5 3.5\nO 4.5 5.5 6.5\n",
        "cloud.xyz": "1.5 2.5 3.5\n3.5 5.5 6.5\n",
        "a.sdf": (SAMPLES / "conformers.sdf").read_bytes(),
        "a.pdb": PDB,
        "a.cif": gemmi.read_pdb_string(PDB).make_mmcif_document().as_string(),
        "a.wkt": "POINT (1.5 2.5)\n",
        "a.gltf": gltf([{"mesh": 0}]),
        "a.3mf": three_mf('<item objectid="1"/>'),
        **{
            f"a.{kind}": mesh.export(file_type=kind) for kind in ("ply", "obj", "stl", "off", "glb")
        },
    }
    for name, content in contents.items():
        written(folder, name, content)
    book = openpyxl.Workbook()
    for row in [HEADER, *ROWS]:
        book.active.append(row)
    book.save(folder / "a.xlsx")
    np.save(folder / "a.npy", np.rec.fromrecords(ROWS, names=HEADER))
    np.save(folder / "plain.npy", np.array(TETRAHEDRON))
    table = pa.Table.from_pylist(RECORDS)
    pq.write_table(table, folder / "a.parquet")
    table = table.append_column("geometry", [[shapely.Point(row[:2]).wkb for row in ROWS]])
    for name in ("a.gpkg", "a.shp"):
        options = {"geometry_name": "geometry", "geometry_type": "Point", "crs": "EPSG:3857"}
        pyogrio.write_arrow(table, folder / name, **options)
    companions = (".shx", ".dbf", ".prj", ".cpg")
    return {path.name: path for path in folder.iterdir() if path.suffix not in companions}


def reading(path, **hints):
    try:
        file = as_written(path, **hints)
        found = [(chunk.set, entry) for chunk in file.read() for entry in entries(chunk.batch)]
    except congruo.Error:
        return None
    return file.format, found, file.unit


def test_every_flag_has_its_effect_or_is_refused(files):
    plain = {name: reading(path) for name, path in files.items()}
    assert {each[0] for each in plain.values()} == set(FORMATS)
    others = {each.name for each in dataclasses.fields(Hints)} - set(VALUES)
    assert others == {"split", *SWITCHES, "key"}
    ignored = [
        (name, flag, value)
        for name, path in files.items()
        for flag, values in VALUES.items()
        for value in values
        if (plain[name][0], flag) not in FOR_TEXT_CELLS and value != plain[name][0]
        if reading(path, **{flag: value}) == plain[name]
    ]
    assert ignored == []


@pytest.mark.parametrize("switch", SWITCHES)
def test_a_switch_turns_its_default_off_in_every_format(files, switch):
    def shows(path, **hints):
        file = congruo.read(path, **hints).in_parts()
        file.keep_details()
        return SWITCHES[switch](file, {chunk.set for chunk in file.read()})

    assert any(map(shows, files.values()))
    assert [name for name, path in files.items() if shows(path, **{switch: True})] == []


def test_split_needs_a_file_that_has_parts(files):
    for name, path in files.items():
        status, message = command("sign", path, "--split")
        if name in WITHOUT_PARTS:
            assert (status, f"{name} has no parts for --split" in message) == (2, True)
        else:
            assert status == 0, name
    table, shapes = files["a.csv"], files["shapes.csv"]
    assert command("classes", table, shapes, "--split")[0] == 0
    assert command("compare", table, table, "--split")[0] == 2
    assert command("classes", table)[0] == 0
    with pytest.raises(congruo.Error, match="no parts for `split`; `by` cuts"):
        congruo.sign(congruo.read(table, split=True))


def test_delta_needs_an_algorithm_that_takes_it(files):
    for question in (["sign"], ["classes"], ["compare", files["a.csv"]]):
        status, message = command(*question, files["a.csv"], "--delta", "0.01")
        assert (status, "--delta is for the paper's" in message) == (2, True)
    with pytest.raises(congruo.Error, match="paper's algorithms"):
        congruo.compare([(0, 0)], [(0, 0)], delta=0.01)


@pytest.mark.parametrize(
    "name",
    [
        "a.csv",
        "shapes.csv",
        "a.xlsx",
        "a.json",
        "a.geojson",
        "rows.jsonl",
        "a.npy",
        "a.parquet",
        "a.gpkg",
        "a.shp",
    ],
)
def test_a_label_of_several_columns_and_a_set_for_each_value(files, name):
    for label in ("ref,val", ["ref", "val"]):
        found = [each for _, each in labelled(files[name], label=label)]
        assert found == ["R1|1k", "R2|1k", "R2|2k"]
    assert {k: len(v) for k, v in sets(files[name], by="val").items()} == {"#1k": 2, "#2k": 1}


def test_cells_keep_apart_in_one_label(tmp_path):
    path = written(tmp_path, "a.csv", 'x,y,a,b,"a,b"\n1,2,p|q,r,s\n3,4,p,q|r,t\n5,6,p,,u\n')
    assert [each for _, each in labelled(path, label="3,4")] == [r"p\|q|r", r"p|q\|r", "p|"]
    assert [each for _, each in labelled(path, label="a,b")] == [*"stu"]
    in_memory = congruo.Points(RECORDS, labels="ref,val")
    assert congruo.compare(
        in_memory, congruo.read(written(tmp_path, "b.csv", CSV), label="ref,val")
    )


def test_two_labels_for_two_files(files, tmp_path):
    a, flags = files["a.csv"], ["--label", "ref", "--label", "val"]
    for other in (a, files["a.xlsx"]):
        status, message = command("compare", a, other, *flags)
        assert (status, "pass --label ref,val" in message) == (2, True)
    renamed = written(tmp_path, "b.csv", CSV.replace("ref,val", "val,size"))
    assert command("compare", a, renamed, *flags)[0] == 0


def test_a_flag_for_all_files_needs_one_that_takes_it(files):
    assert command("compare", files["a.csv"], files["a.xlsx"], "--sheet", "1")[0] == 0
    status, message = command("compare", files["a.csv"], files["a.json"], "--sheet", "1")
    assert (status, "TABLE files have no sheet for --sheet" in message) == (2, True)


@pytest.mark.parametrize(
    ("name", "hints"), [("a.csv", {"split": True, "by": "val"}), ("a.sdf#1", {"frame": 2})]
)
def test_flags_that_contradict_each_other(files, name, hints):
    with pytest.raises(congruo.Error, match="give one"):
        congruo.read(files["a.csv"].parent / name, **hints)
