import gzip
import io
import json
import os
import struct
import threading
import tracemalloc

import numpy as np
import pytest

import congruo
from congruo.readers import rows, text
from congruo.readers.meshes import distinct
from tests.support import data
from tests.support.files import exact, labelled, points, refusal, written

TRIANGLE = exact("0.1 0 0; 1 0.7 0; 0 1 -2.5")
ROWS = "0.1 0 0\n1 0.7 0\n0 1 -2.5\n"
FLOATS = np.array(TRIANGLE, float)
FACET = "facet normal 0 0 1\nouter loop\n{}endloop\nendfacet\n".format(
    "".join(f"vertex {row}\n" for row in ROWS.splitlines())
)


def ply(kind, number="float"):
    properties = "".join(f"property {number} {axis}\n" for axis in "xyz")
    faces = "element face 1\nproperty list uchar int vertex_indices\n"
    return f"ply\nformat {kind} 1.0\nelement vertex 3\n{properties}{faces}end_header\n".encode()


def npy(array):
    np.save(stream := io.BytesIO(), array)
    return stream.getvalue()


TEXTS = {
    "a.json": '[[0.1, 0, 0], [1, "7/10", 0], [0, 1, -25e-1]]',
    "objects.json": json.dumps(
        {"v": [1], "points": [dict(zip("XYZ", p, strict=True)) for p in FLOATS]}
    ),
    "a.geojson": json.dumps({"coordinates": [[*FLOATS.tolist(), [0.1, 0, 0]]], "type": "Polygon"}),
    "a.jsonl": '{"point":[0.1,0,0]}\n{"points":[[1,0.7,0],[0,1,-2.5]]}\n',
    "a.xyz": "3\n1 2 3 4\n" + "".join(f"C {row}\n" for row in ROWS.splitlines()),
    "a.tsp": "NAME: a\nDIMENSION: 3\nNODE_COORD_SECTION\n1 .1 0 0\n2 1 .7 0\n3 0 1 -2.5\nEOF\n",
    "a.obj": "o a\nv 0.1 0 0 1\nvn 9 9 9\nv 1 0.7 \\\n0\nv 0 1 -2.5\nv 1e-1 -0.0 0.\nf 1 2 3\n",
    "a.off": f"OFF\n# a\n3 1 0\n{ROWS}3 0 1 2\n",
    "a.stl": f"solid a\n{FACET}{FACET}endsolid a\n",
    "a.ply": f"{ply('ascii').decode()}{ROWS}3 0 1 2\n",
}
BINARIES = {
    "little.ply": ply("binary_little_endian") + struct.pack("<9fB3i", *FLOATS.flat, 3, 0, 1, 2),
    "big.ply": ply("binary_big_endian", "double") + struct.pack(">9dB3i", *FLOATS.flat, 3, 0, 1, 2),
    "binary.stl": b"solid a".ljust(80) + struct.pack("<I12fH", 1, 0, 0, 1, *FLOATS.flat, 0),
    "a.npy": npy(FLOATS),
    "half.npy": npy(FLOATS.astype("float16")),
    "columns.npy": npy(np.asfortranarray(FLOATS.astype(">f4"))),
    "records.npy": npy(np.rec.fromarrays(FLOATS.T[::-1], names="z,y,x")),
}
FILES = {name: content.encode() for name, content in TEXTS.items()} | BINARIES


@pytest.mark.parametrize("name", FILES)
def test_each_format_by_its_name_gzipped_and_by_its_content(tmp_path, engine, name):
    content = FILES[name]
    assert points(written(tmp_path, name.upper(), content)) == TRIANGLE
    assert points(written(tmp_path, f"{name}.gz", gzip.compress(content))) == TRIANGLE
    assert points(written(tmp_path, "nameless", content)) == TRIANGLE


@pytest.mark.parametrize("name", TEXTS)
@pytest.mark.parametrize(("encoding", "end"), [("utf-8-sig", "\r\n"), ("utf-16", "\r")])
def test_each_text_format_as_windows_saves_it(tmp_path, name, encoding, end):
    content = TEXTS[name].replace("\n", end).encode(encoding)
    assert points(written(tmp_path, name, content)) == TRIANGLE


@pytest.mark.parametrize("name", FILES)
def test_a_cut_file_is_refused_or_has_lost_nothing(tmp_path, name):
    content, refused = FILES[name], 0
    # These formats have no count or end mark, so a cut at a line's end or in the last number hides.
    unmarked = name in ("a.obj", "a.jsonl", "a.xyz", "a.tsp")
    for size in range(0, len(content), 3):
        try:
            found = points(written(tmp_path, name, content[:size]))
        except congruo.Error as error:
            assert name in error.message
            refused += 1
        else:
            assert found == TRIANGLE or (unmarked and found[:-1] == TRIANGLE[: len(found) - 1])
    assert refused >= 10


@pytest.mark.parametrize(
    ("name", "content", "words"),
    [
        ("a.json", "[[1,2],\n[3,null]]", "line 2: null is not a number"),
        ("a.json", "[[1,2],\n[3,NaN]]", "line 2: 'NaN' is not a number"),
        ("a.json", "[[1,2],\n[3,4,5]]", "line 2: this point is 3D"),
        ("a.json", "[\n" + "[1,2],\n" * 30 + "[3,1e999],\n[5,6]]", "line 32: '1e999'"),
        ("a.json", "[[1,2]\n[3,4]]", "line 2: not JSON"),
        ("a.json", "[[1,2,3,4]]", "--columns"),
        ("a.json", '[{"x":1,"y":2,"x":3}]', "'x' appears twice"),
        ("a.json", '{"points":[[1,2]],"vertices":[[3,4]]}', "both 'points' and 'vertices'"),
        ("a.json", '{"name":"a"}', "no points found"),
        ("a.json", '{"a":' * 5000, "nested too deeply"),
        ("a.xyz", "1\n\nC 0 0 0\nH 1 0 0\n", "line 4: there are more atoms"),
        ("a.xyz", "2\n\nC 0 0 0\nH 1 0\n", "line 4: 'H 1 0' does not have three"),
        ("a.tsp", "DIMENSION: 2\nEDGE_WEIGHT_SECTION\n0 1\nEOF\n", "no NODE_COORD_SECTION"),
        ("a.tsp", "NODE_COORD_SECTION\n1 0 0\noops\n2 1 1\n", "line 3: a node is"),
        ("a.obj", "v 0 0 0\nv 1 nan 0\n", "line 2: 'nan' is not a number"),
        ("a.off", "OFF\n2 1 0\n0 0 0\n1 0 0\n0 1 0\n3 0 1 2\n", "line 6: the top counts"),
        ("a.npy", npy(np.array([[1, 2], [3, np.nan]])), "row 2: 'nan' is not a number"),
        ("a.npy", npy(np.zeros((2, 9))), "transposed"),
        ("a.npy", npy(np.array([[1, None]])), "the array is object"),
        ("a.npy", npy(np.zeros((2, 2), complex)), "complex128"),
    ],
    ids=range(20),
)
def test_a_bad_file_gets_its_place_and_cause(tmp_path, engine, name, content, words):
    assert words in refusal(written(tmp_path, name, content))


def test_json_is_read_across_its_pieces(tmp_path, engine, monkeypatch):
    monkeypatch.setattr(text, "SLAB_CHARACTERS", 997)
    expected = [(index * 1001, -index) for index in range(3000)]
    for indent in (None, 1):
        assert points(written(tmp_path, "a.json", json.dumps(expected, indent=indent))) == expected


def test_geojson_drops_only_the_position_that_closes_a_ring(tmp_path):
    ring = [[0, 0], [1, 0], [0, 1], [0, 0]]
    shapes = {
        "Point": [5, 5],
        "LineString": ring,
        "MultiLineString": [ring],
        "MultiPolygon": [[ring]],
    }
    features = [
        {"geometry": {"type": kind, "coordinates": shape}, "properties": {"kind": kind}}
        for kind, shape in shapes.items()
    ]
    for sort_keys in (False, True):
        content = json.dumps({"bbox": [0, 0, 5, 5], "features": features}, sort_keys=sort_keys)
        path = written(tmp_path, "a.geojson", content)
        kinds = [label for _, label in labelled(path, label="kind")]
        assert [kinds.count(kind) for kind in shapes] == [1, 4, 4, 3]
        assert len(points(path)) == 12


def test_elements_are_labels_however_they_are_spelled(tmp_path):
    path = written(tmp_path, "a.xyz", "2\n\nCL 0 0 0\n1 1 0 0\n2\nnext\ncl 0 0 0\nH 2 0 0\n")
    assert labelled(path, frame=1) == [((0, 0, 0), "Cl"), ((1, 0, 0), "H")]
    assert labelled(path, frame=2) == [((0, 0, 0), "Cl"), ((2, 0, 0), "H")]


def test_a_cloud_has_its_coordinates_first(tmp_path):
    path = written(tmp_path, "a.xyz", ROWS.replace("\n", " 255 0 0\n"))
    assert points(path) == TRIANGLE


def test_many_vertices_are_made_distinct_on_disk(tmp_path, monkeypatch):
    monkeypatch.setattr(distinct, "HELD_VERTICES", 10)
    lines = (f"v {index % 70}{'.0' * (index % 3 == 0)} 1e-60 0\n" for index in range(9000))
    found = points(written(tmp_path, "a.obj", "".join(lines)))
    assert sorted(found) == [exact(f"{index} 1e-60 0")[0] for index in range(70)]


@pytest.mark.parametrize(
    ("name", "start", "row", "end"),
    [
        ("a.csv", "x,y\n", "{0},1\n", ""),
        ("a.json", "[", "[{0},1],", "[0,0]]"),
        ("a.tsp", "NODE_COORD_SECTION\n", "1 {0} 1\n", ""),
    ],
)
def test_memory_does_not_grow_with_the_file(tmp_path, monkeypatch, name, start, row, end):
    monkeypatch.setattr(text, "SLAB_CHARACTERS", 4096)
    monkeypatch.setattr(rows, "BATCH_POINTS", 500)

    def peak(count):
        path = written(tmp_path, name, start + "".join(map(row.format, range(count))) + end)
        tracemalloc.start()
        try:
            assert sum(len(chunk.batch) for chunk in congruo.read(path).read()) >= count
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    assert peak(5000) + 100_000 > peak(40_000)


def test_a_file_that_changes_between_passes(tmp_path):
    path = written(tmp_path, "a.csv", "1,2\n")
    source = congruo.read(path)
    list(source.read())
    path.write_text("1,2\n3,4\n")
    with pytest.raises(congruo.Error, match=r"a\.csv: changed while it was being read"):
        list(source.read())


def test_a_pipe_can_be_read_twice(tmp_path):
    os.mkfifo(path := tmp_path / "pipe")
    curve = [(index, index**2) for index in range(100)]
    writer = threading.Thread(target=path.write_text, args=[json.dumps(curve)])
    writer.start()
    verdict = congruo.compare(curve, congruo.read(path))
    writer.join()
    assert (verdict.congruent, verdict.replays) == (True, 1)


@pytest.mark.parametrize(
    ("name", "count", "first"),
    [
        ("tables/CPL-corne-cherry.csv", 164, "-239.442 45.90505"),
        ("tables/OrangeCrab-top-pos.csv", 78, "46.44 16.53"),
        ("tables/OrangeCrab-top.pos", 78, "46.44 16.53"),
        ("tables/Rat-Kidney_HE.csv", 71, "63 309"),
        ("tables/coo_list.csv", 161, "667568.278 271801.865 252.176"),
        ("tables/labor.csv", 59, "119.197 118.827 120.014"),
        ("tables/multiPoint.geojson", 4, "100 0"),
        ("meshes/comments.off", 8, "1.632993 0 1.154701"),
        ("meshes/cube.OBJ", 8, "-.5 -.5 -.5"),
        ("meshes/cube_blender_uv.ply", 8, ".5 .5 .5"),
        ("meshes/fandisk.obj", 2877, "0.005848 0.123979 0.766155"),
        ("meshes/multibody.stl", 20, "-0.440789347 -0.528135696 0.0626728809"),
        ("meshes/points_cloudcompare.xyz", 101, "665187.522077 5648349.895035 241.767693"),
        ("meshes/tube.obj", 60, "0 11.84375 0.6775"),
        ("tsplib/a280.tsp", 280, "288 149"),
        ("tsplib/pcb442.tsp", 442, "200 400"),
        ("tsplib/pcb3038.tsp", 3038, "2830 40"),
        ("tsplib/pla85900.tsp", 85900, "1449000 672250"),
    ],
)
def test_real_files(name, count, first):
    found = points(data.shared(f"data/{name}"))
    assert (len(found), found[:1]) == (count, exact(first))


def test_a_real_file_with_three_pairs_of_columns():
    path = data.shared("data/tables/Pick Place for TCC-FLOOR2-V3.csv")
    assert "line 12: several" in refusal(path)
    assert "--columns 'Center-X(mm),Center-Y(mm)'" in refusal(path)
    found = points(path, columns="Center-X(mm),Center-Y(mm)")
    assert (len(found), found[:1]) == (
        252,
        exact("36.625 37.9"),
    )


@pytest.mark.parametrize(
    ("a", "b", "proper", "either"),
    [
        ("meshes/ethane.xyz", "meshes/ethane_translate.xyz", True, True),
        ("meshes/SF2HClBrI-a.xyz", "meshes/SF2HClBrI-xy.xyz", False, True),
        ("tables/OrangeCrab-top.pos", "tables/OrangeCrab-top-pos.csv", False, False),
    ],
)
def test_real_pairs(a, b, proper, either):
    pair = [congruo.read(data.shared(f"data/{name}")) for name in (a, b)]
    assert [congruo.compare(*pair, reflect).congruent for reflect in (False, True)] == [
        proper,
        either,
    ]


def test_one_real_mesh_in_two_binary_formats():
    ply, stl = (points(data.shared(f"data/meshes/octagonal_pocket.{e}")) for e in ("ply", "stl"))
    assert (len(stl), set(stl)) == (1658, set(ply))
