"""Users' jobs, with no flags; and the flag that turns each default off."""

import json
import math
import re

import pytest

import congruo
from congruo.points.batch import entries
from congruo_service.client.files import send
from tests.support.data import ROOT, shared
from tests.support.files import written
from tests.support.parts import command, flags_in


@pytest.fixture(autouse=True)
def samples(monkeypatch):
    monkeypatch.chdir(ROOT / "tests" / "samples" / "shapes")


def classes(*arguments):
    lines = command("classes", *arguments, "--json")[1].splitlines()
    return [sorted(name.partition("#")[2] for name in json.loads(x)["sets"]) for x in lines]


@pytest.mark.parametrize(
    ("name", "expected", "flag", "with_flag"),
    [
        ("faces_differ.obj", "solid; open_bin; two_plates", "--points-only", 1),
        ("outline_differs.geojson", "courtyard; C_shape", "--points-only", 1),
        ("extra_node.geojson", "a b_with_entrance_node", "--points-only", 2),
        ("degrees.geojson", "11x11m; 5x22m", "--plane", 1),
        ("one_mesh_five_nodes.gltf", "matrix30 plain quat30; twice; mirrored", "--exact", 4),
        ("assembly.pdb", "A B C; D", "--whole", 1),
    ],
)
def test_classes(name, expected, flag, with_flag):
    assert classes(name) == [each.split() for each in expected.split(";")]
    assert flag in command("classes", name)[1]
    assert len(classes(name, flag)) == with_flag
    hints = {flag[2:].replace("-", "_"): True}
    assert len(congruo.classes(congruo.read(name))) == expected.count(";") + 1
    assert len(congruo.classes(congruo.read(name, **hints))) == with_flag


@pytest.mark.parametrize(("name", "size"), [("osm_extra_nodes", 2), ("osm_28_copies", 28)])
def test_real_buildings_of_one_design(name, size):
    assert list(map(len, classes(shared(f"jobs/shapes/{name}.geojson")))) == [size]


def test_a_real_town():
    path = shared("jobs/shapes/kotka.geojson")
    assert len(classes(path, "--points-only", "--tolerance", "0.05")) == 1892
    sizes = list(map(len, classes(path)))
    assert (sum(sizes), sizes) == (2208, sorted(sizes, reverse=True))
    assert 1800 < len(classes(path, "--tolerance", "0.05")) < 1892
    assert (sizes[0], 1800 < len(sizes) < 1950) == (28, True)


@pytest.mark.parametrize(
    ("a", "b", "status", "words"),
    [
        ("bin_upside_down.obj#1", "bin_upside_down.obj#2", 0, "faces match.*turn 180°"),
        ("faces_differ.obj#solid", "faces_differ.obj#open_bin", 1, "only their faces differ"),
        ("corners-a.wkt", "corners-b.wkt", 1, "only their edges differ"),
        ("corners-a.wkt", "collinear-a.wkt", 1, "their points differ"),
        ("collinear-a.wkt", "collinear-b.wkt", 0, "straight edges.*edges match"),
        ("assembly.pdb#A", "assembly.pdb#C", 0, "own precision, 0.007"),
        ("assembly.pdb#1", "assembly.pdb", 0, "onto its partner"),
        ("crystal-a.extxyz", "crystal-b.extxyz", 2, "line 2: .*periodic.*--points-only"),
        ("vec.xyz", "vec.xyz", 2, "line 5: .*periodic.*--points-only"),
    ],
)
def test_compare(a, b, status, words):
    found, output = command("compare", a, b)
    assert found == status
    assert re.search(words, output, re.DOTALL)


def test_the_atoms_of_a_cell(tmp_path):
    assert command("compare", "crystal-a.extxyz", "crystal-b.extxyz", "--points-only")[0] == 0
    assert "(2 points" in command("sign", "vec.xyz", "--points-only")[1]
    boxed = '1\nLattice="9 0 0 0 9 0 0 0 9" pbc="F F F"\nH 0 0 0\n'
    assert command("sign", written(tmp_path, "a.xyz", boxed))[0] == 0


def test_a_vertex_on_a_straight_edge_has_no_partner():
    flags = ["--tolerance", "auto", "--json", "--matching"]
    output = command("compare", "collinear-b.wkt", "collinear-a.wkt", *flags)[1]
    assert json.loads(output)["matching"] == [0, None, 1, None, 2, 3]


def test_a_tolerance_is_never_in_degrees(tmp_path):
    north, south = (f"LINESTRING (9 {lat}, 9.001 {lat})" for lat in (60, 10))
    paths = written(tmp_path, "n.wkt", north), written(tmp_path, "s.wkt", south)
    status, message = command("compare", *paths, "--tolerance", "0.05")
    flags = flags_in(message)
    assert (status, flags) == (2, [["--metres"], ["--plane"]])
    assert [command("compare", *paths, "--tolerance", "0.05", *x)[0] for x in flags] == [1, 0]
    for name, pattern in [("wkt", "SRID=4267;{}"), ("csv", 'wkt\n"SRID=4326;{}"\n')]:
        paths = [written(tmp_path, f"{x[14]}.{name}", pattern.format(x)) for x in (north, south)]
        assert command("compare", *paths, "--tolerance", "0.05")[0] == 1


def test_geojson_far_outside_the_globe_stays_as_it_is(tmp_path):
    line = {"type": "LineString", "coordinates": [[k, k * k] for k in range(9)] * 9 + [[900, 0]]}
    path = written(tmp_path, "a.geojson", json.dumps(line))
    assert congruo.sign(congruo.read(path)) == congruo.sign(congruo.read(path, plane=True))


BOARD = [(0, 0), (40, 3), (11, 70), (95, 52), (63, 88), (7, 31)]


def table(points, digits):
    return "x,y\n" + "".join(f"{x:.{digits}f},{y:.{digits}f}\n" for x, y in points)


def test_tables_stay_exact_and_say_what_would_join_them(tmp_path):
    turned = [(0.866025403784 * x - y / 2, x / 2 + 0.866025403784 * y) for x, y in BOARD]
    paths = [written(tmp_path, f"{k}.csv", table(x, 4)) for k, x in enumerate([BOARD, turned])]
    output = command("classes", *paths)[1]
    (flag,) = flags_in(output)
    assert output.endswith("in 2 classes\n")
    assert len(classes(*paths, *flag)) == len(classes(*paths, "--tolerance", "auto")) == 1
    equations = re.findall("[xy]' .*", command("compare", *paths, *flag)[1])
    assert [re.sub(r"\d", "", each)[:12] for each in equations] == ["x' ≈ . x - .", "y' ≈ . x + ."]


@pytest.mark.parametrize(("by", "digits"), [(1.27, 2), (1, 0), (0.01, 2), (0.002, 4)])
def test_no_hint_hides_a_moved_part(tmp_path, by, digits):
    moved = [(100 + by, 35), *((x + 100, y + 35) for x, y in BOARD[1:])]
    paths = [written(tmp_path, f"{k}.csv", table(x, digits)) for k, x in enumerate([BOARD, moved])]
    assert flags_in(command("compare", *paths)[1] + command("classes", *paths)[1]) == []


@pytest.mark.parametrize(("gap", "is_hinted"), [("1.02", False), ("3", True)])
def test_no_hint_for_rounded_copies_joins_other_parts_that_really_differ(tmp_path, gap, is_hinted):
    cos, sin = math.cos(0.5), math.sin(0.5)
    turned = [(cos * x - sin * y, sin * x + cos * y) for x, y in BOARD]
    files = {"a": table(BOARD, 2), "b": table(turned, 2), "c": "0,0\n1,0\n", "d": f"0,0\n{gap},0\n"}
    paths = [written(tmp_path, f"{name}.csv", text) for name, text in files.items()]
    assert bool(flags_in(command("classes", *paths)[1])) == is_hinted


def test_classes_says_when_it_has_too_many_to_seek_rounded_copies(tmp_path):
    turned = [(0.866025403784 * x - y / 2, x / 2 + 0.866025403784 * y) for x, y in BOARD]
    paths = [written(tmp_path, f"{k}.csv", table(x, 4)) for k, x in enumerate([BOARD, turned])]
    rods = "".join(f'{{"set": "{k}", "points": [[0, 0], [{k}, 0]]}}\n' for k in range(1, 1000))
    paths.append(written(tmp_path, "rods.jsonl", rods))
    output = command("classes", *paths)[1]
    assert "rounded copies were not sought" in output and output.endswith("in 1,001 classes\n")
    assert command("classes", *paths, *flags_in(output)[0])[1].endswith("in 1,000 classes\n")


def test_the_account_names_columns_of_text(tmp_path):
    path = written(tmp_path, "a.csv", "ref,x,y,side\nR1,1,2,top\nR2,3,5,top\n")
    assert "left out columns ref, side (text)" in command("sign", path)[1]
    assert "left out column side (text)" in command("sign", path, "--label", "ref")[1]


class Recorder:
    """Takes what `send` would write. What is tested here is the reading alone."""

    def __init__(self):
        self.points, self.marks = [], []

    def write(self, name, found, complete):
        self.marks.append(complete)
        self.points += [point for point, _, _ in found]

    def flush(self):
        pass


def sent(path, **hints):
    send(client := Recorder(), [congruo.read(path, **hints)])
    return client.points


def test_send_welds_seams_and_gives_metres(tmp_path):
    corners = [(0, 0, 0), (2, 0, 0), (0, 1, 0), (0, 0, 3), (0.000001, 1, 0)]
    paths = [
        written(tmp_path, f"{k}.obj", "".join("v {:f} {:f} {:f}\n".format(*p) for p in points))
        for k, points in enumerate([corners, [(-x, -y, z) for x, y, z in corners]])
    ]
    assert [len(sent(paths[0])), len(sent(paths[0], exact=True))] == [4, 5]
    assert congruo.compare(*map(sent, paths))
    (chunk,) = [x for x in congruo.read("degrees.geojson#1", metres=True).read() if x.batch]
    assert sent("degrees.geojson#1") == [point for point, _, _ in entries(chunk.batch)]


def test_send_marks_only_each_set_s_last_event_as_complete(tmp_path):
    lines = (json.dumps({"set": name, "point": [k, 0]}) for k, name in enumerate("abab"))
    send(client := Recorder(), [congruo.read(written(tmp_path, "a.jsonl", "\n".join(lines)))])
    assert client.marks == [False, False, True, True]
