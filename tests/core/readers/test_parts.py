import gzip
import json

import pytest

import congruo
from congruo.readers import expansion, holding, text
from tests.support import data
from tests.support.files import labelled, refusal, written
from tests.support.parts import SAMPLES, grouped, sets


def sample(name, **hints):
    return congruo.read(SAMPLES / name, **hints)


def features(*names):
    shapes = [
        {"geometry": {"type": "Point", "coordinates": [index, 0]}, "properties": {"name": name}}
        for index, name in enumerate(names)
    ]
    return json.dumps({"features": shapes})


@pytest.mark.parametrize(
    ("name", "hints", "options", "expected"),
    [
        ("room.obj", {"split": True}, {"tolerance": 0.001}, "chair1 chair2 chair3, table"),
        ("room.glb", {"split": True}, {"tolerance": 0.001}, "chair1 chair2 chair3, table"),
        ("conformers.sdf", {}, {"tolerance": 0.01}, "1 2, 3"),
        ("ensemble.xyz", {}, {"tolerance": 0.05}, "1 2, 3 5, 4"),
        ("ensemble.xyz", {}, {"tolerance": 0.05, "reflect": True}, "1 2, 3 4 5"),
        ("two-sets.csv", {"by": "set"}, {}, "A B"),
        (
            "buildings.geojson",
            {"split": True, "metres": True},
            {"tolerance": 0.05},
            "house next_door turned90 twice, shed",
        ),
    ],
)
def test_a_file_goes_to_its_classes(engine, name, hints, options, expected):
    found = grouped(sample(name, **hints), **options)
    assert found == [each.split() for each in expected.split(",")]


@pytest.mark.parametrize(
    ("a", "b", "hints", "tolerance", "expected"),
    [
        ("hexanol-a.xyz", "hexanol-b.xyz", {}, 0.01, False),
        ("hexanol-a.xyz", "hexanol-b.xyz", {"without": "h"}, 0.01, True),
        ("bonds-a.xyz", "bonds-b.xyz", {}, None, True),
        ("polygon-a.wkt", "polygon-b.wkt", {}, 1e-9, True),
        ("polygon-a.wkt", "polygon-other.wkt", {}, 1e-9, False),
        ("room.obj#chair1", "room.glb#chair2", {}, 1e-9, True),
        ("room.obj#1", "room.glb#table", {}, None, False),
        ("two-sets.csv#A", "two-sets.csv#B", {"by": "set"}, None, True),
    ],
)
def test_pairs(a, b, hints, tolerance, expected):
    verdict = congruo.compare(sample(a, **hints), sample(b, **hints), tolerance=tolerance)
    assert verdict.congruent is expected


def test_one_part_saved_ten_ways():
    files = [congruo.read(path, split=True) for path in sorted(SAMPLES.glob("library/*"))]
    found = congruo.classes(files, tolerance=0.001)
    letters = ["".join(sorted(name.split("/")[-1][0] for name in each.sets)) for each in found]
    assert letters == ["abcdiiiiiij", "e", "f", "g", "h"]


@pytest.mark.parametrize(
    ("name", "hints", "tolerance", "counts"),
    [
        ("house_regr01.obj", {"exact": True}, None, (55, 36)),
        ("house_regr01.obj", {}, None, (55, 33)),
        ("house_regr01.obj", {"split": True}, 0.0001, (55, 33)),
        ("house_regr01.obj", {"split": True}, 0.05, (55, 33)),
        ("symmetric.confs.sdf", {}, None, (10, 10)),
        ("crest_ensemble.xyz", {}, 0.01, (100, 100)),
        ("nrel_stm_footprints.geojson", {"split": True, "metres": True}, 0.01, (45, 45)),
        ("example.parquet", {"split": True}, None, (5, 5)),
    ],
)
def test_real_files(name, hints, tolerance, counts):
    found = grouped(congruo.read(data.shared(f"data/parts/{name}"), **hints), tolerance=tolerance)
    assert (sum(map(len, found)), len(found)) == counts


@pytest.mark.parametrize(
    ("own", "names"),
    [
        (["a", None, "b#c"], ["a", "2", "b#c"]),
        (["a", "b", "a"], ["1", "b", "3"]),
        (["2", None, "x"], ["1", "2", "x"]),
        ([7, 5], ["7", "5"]),
    ],
)
def test_each_part_has_a_name_of_its_own_which_selects_it(tmp_path, own, names):
    path = written(tmp_path, "a#1.geojson", features(*own))
    assert sets(path, split=True) == {f"#{name}": [(x, 0)] for x, name in enumerate(names)}
    for x, name in enumerate(names):
        assert sets(f"{path}#{name}") == {"": [(x, 0)]}


def test_a_name_that_selects_no_one_part(tmp_path):
    written(tmp_path, "a.geojson", features("a", "b", "a", 9))
    assert "2 parts are named 'a'; choose from #1, #3" in refusal(tmp_path / "a.geojson#a")
    assert "no part '4'; the file has #1, #b, #3, #9" in refusal(tmp_path / "a.geojson#4")


def test_a_set_of_an_events_file_can_be_named(tmp_path):
    path = data.write_sets(tmp_path / "a.jsonl", {"p": [(1, 2)], "q": [(3, 4)]})
    assert sets(f"{path}#q") == {"": [(3, 4)]}


def test_by_a_field_or_a_property(tmp_path):
    rows = [{"k": k, "x": x, "y": 0} for x, k in enumerate("aba")]
    expected = {"#a": [(0, 0), (2, 0)], "#b": [(1, 0)]}
    assert sets(written(tmp_path, "a.json", json.dumps(rows)), by="k") == expected
    assert sets(written(tmp_path, "a.geojson", features(*"aba")), by="name") == expected


@pytest.mark.parametrize(
    ("name", "hints", "words"),
    [
        ("room.obj", {"by": "g"}, "OBJ files have no column for --by"),
        ("room.obj", {"metres": True}, "OBJ files have no longitude for --metres"),
        ("room.obj", {"without": "H"}, "no labels for --without"),
        ("bonds-a.xyz", {"without": "C,N,O,X"}, "leaves none"),
        ("ensemble.xyz", {"frame": 6}, "no frame 6 for --frame; the last is 5"),
    ],
)
def test_a_hint_that_cannot_apply_is_refused(name, hints, words):
    assert words in refusal(SAMPLES / name, **hints)


def test_without_in_a_table(tmp_path):
    path = written(tmp_path, "a.csv", "x,y,kind\n1,2,via\n3,4,Via\n5,6,pad\n")
    assert labelled(path, label="kind", without=["via", "pad"]) == [((3, 4), "Via")]


@pytest.mark.parametrize(("held", "parses"), [(10**6, 1), (100, 2)])
def test_a_file_is_parsed_as_often_however_many_parts_it_has(tmp_path, monkeypatch, held, parses):
    monkeypatch.setattr(holding, "HELD_POINTS", held)
    monkeypatch.setattr(holding.Holding, "_total", 0)
    slabs, calls = text.slabs, []
    monkeypatch.setattr(text, "slabs", lambda file: calls.append(file) or slabs(file))
    for frames in (2, 20):
        atoms = ("".join(f"C {i + f} {i**2} {i**3}\n" for i in range(70)) for f in range(frames))
        path = written(tmp_path, f"{frames}.xyz", "".join(f"70\n\n{each}" for each in atoms))
        calls.clear()
        (found,) = congruo.classes(congruo.read(path), tolerance=0.1)
        assert (len(found.sets), len(calls)) == (frames, parses)


def test_gzip_may_expand_only_so_far(tmp_path, monkeypatch):
    monkeypatch.setattr(expansion, "FREE_BYTES", 1 << 16)
    path = written(tmp_path, "a.csv.gz", gzip.compress(b"0,0\n" * 10**6))
    assert "the limit is 200 times a file's size" in refusal(path)


def test_classes_of_a_mapping_keep_its_keys():
    shapes = {
        (1, "a"): [(0, 0), (3, 4)],
        2: congruo.Points([(0, 0), (1, 1)]),
        "c": iter([(1, 1), (6, 1)]),
    }
    pair, single = congruo.classes(shapes)
    assert (pair.sets, single.sets) == ([(1, "a"), "c"], [2])
    assert {pair.motions[1].apply(point) for point in [(0, 0), (3, 4)]} == {(1, 1), (6, 1)}
    assert congruo.classes({}) == []


@pytest.mark.parametrize(
    ("given", "words"),
    [({"a": sample("ensemble.xyz")}, "holds 5 sets"), ([[(0, 0)]], "maps a name to each set")],
)
def test_classes_refuses_what_is_not_named_sets(given, words):
    with pytest.raises(congruo.Error, match=words):
        congruo.classes(given)
