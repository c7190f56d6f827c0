"""`diff` with a key: users' jobs, each kind of table, and angles."""

import json
from fractions import Fraction

import numpy as np
import pytest

import congruo
from tests.support import data
from tests.support import rounded as sets

CHANGES = data.ROOT / "tests/samples/changes"
OLD = [("A", 0, 0, "x"), ("B", 5, 0, "x"), ("C", 0, 9, "x"), ("D", 7, 7, "x"), ("E", 3, 1, "x")]
NEW = [("F", 1, 1, "x"), ("D", -7, 9, ""), ("C", -9, 0, "y"), ("B", 0, 5, "x"), ("A", 0, 0, "x")]
HEADER = ("ref", "x", "y", "value")


def names(changes):
    return [each.name for each in changes]


def test_a_shifted_board():
    a, b = (congruo.read(CHANGES / f"board-{each}.csv") for each in "ab")
    found = congruo.diff(a, b, key="Ref")
    assert (found.motion.matrix, found.motion.translation) == (((1, 0), (0, 1)), (-100, 35.5))
    assert [(each.name, each.by) for each in found.moved] == [("R7", (Fraction("1.27"), 0))]
    assert (names(found.removed), found.added, found.changed) == (["R12"], (), ())
    unnamed = congruo.diff(a, b)
    assert ([each.a for each in unnamed.removed], unnamed.added[0].b) == ([6, 11], 6)


def orangecrab(edit):
    files = (data.shared(f"jobs/changes/orangecrab-{each}.csv") for each in ("a", edit))
    return congruo.diff(*map(congruo.read, files), key="Ref")


def test_a_turned_board_whose_angles_turned_with_it():
    found = orangecrab("turned")
    assert (found.motion.matrix, found.kept, found.best) == (((0, -1), (1, 0)), 75, True)
    assert [(each.name, each.distance) for each in found.moved] == [("C8", 0.5), ("C46", 1.2)]
    assert (names(found.removed), names(found.added), found.changed) == (["FID2"], ["R99"], ())


def test_a_board_with_other_values():
    found = orangecrab("values")
    assert (found.moved, found.removed, found.added) == ((), (), ())
    assert {each.name: each.columns for each in found.changed} == {
        "C2": {"Val": ("100nF", "10pF")},
        "C3": {"Side": ("top", "bottom")},
        "U1": {"Rot": ("270.000000", "90.000000")},
    }


def records(rows):
    return [dict(zip(HEADER, row, strict=True)) for row in rows]


def as_csv(path, rows, header=HEADER, **hints):
    path.write_text("".join(",".join(map(str, row)) + "\n" for row in [header, *rows]))
    return congruo.read(path, format="table", **hints)


def as_json(path, rows):
    path.write_text(json.dumps(records(rows)))
    return congruo.read(path, format="json")


def as_geojson(path, rows):
    features = [
        {
            "type": "Feature",
            "geometry": {"type": "Point", "coordinates": [x, y]},
            "properties": {"ref": name, "value": value or None},
        }
        for name, x, y, value in rows
    ]
    path.write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    return congruo.read(path, format="json", plane=True)


def as_parquet(path, rows):
    pytest.importorskip("pandas").DataFrame(records(rows)).to_parquet(path)
    return congruo.read(path, format="parquet")


def as_layer(path, rows):
    pyarrow, pyogrio = pytest.importorskip("pyarrow"), pytest.importorskip("pyogrio")
    shapes = [b"\1\1\0\0\0" + np.array(row[1:3], "<f8").tobytes() for row in rows]
    table = (
        pyarrow.Table.from_pylist(records(rows)).drop(["x", "y"]).append_column("geom", [shapes])
    )
    where = {"geometry_name": "geom", "geometry_type": "Point", "crs": "EPSG:27700"}
    pyogrio.write_arrow(table, path.with_suffix(".gpkg"), **where)
    return congruo.read(path.with_suffix(".gpkg"))


def as_frame(_, rows):
    return pytest.importorskip("pandas").DataFrame(records(rows))


@pytest.mark.parametrize("saved", [as_csv, as_json, as_geojson, as_parquet, as_layer, as_frame])
def test_each_kind_of_table_gives_its_names_and_columns(saved, tmp_path):
    found = congruo.diff(saved(tmp_path / "a", OLD), saved(tmp_path / "b", NEW), key="ref")
    assert [(each.a, each.b, each.name, each.by) for each in found.moved] == [(3, 1, "D", (0, 2))]
    changed = {each.name: each.columns for each in found.changed}
    assert changed == {"C": {"value": ("x", "y")}, "D": {"value": ("x", "")}}
    assert (found.kept, names(found.removed), names(found.added)) == (2, ["E"], ["F"])


def test_rows_keep_their_names_in_a_long_file_and_when_some_are_left_out(tmp_path):
    rows = [(k, k % 97, k * k % 1013, "xy"[k % 2]) for k in range(1200)]
    hints = {"label": "value", "without": "y"}
    a, b = (as_csv(tmp_path / x, y, **hints) for x, y in (("a", rows), ("b", rows[-3::-1])))
    assert [(x.a, x.name, x.label) for x in congruo.diff(a, b, key="ref").removed] == [
        (599, "1198", "x")
    ]


@pytest.mark.parametrize(
    ("heading", "matrix", "old", "right", "wrong"),
    [
        ("Rot", [[0, -1], [1, 0]], "270", "0.0", "1"),
        ("Rotation (deg)", [[0, -1], [1, 0]], "180", "-90", "180"),
        ("angle_rad", [[0, -1], [1, 0]], "0", "1.571", "1.575"),
        ("Heading", [[0, -1], [1, 0]], "0", "270", "90"),
        ("Rot", [[0.6, -0.8], [0.8, 0.6]], "0", "53.13", "53.15"),
        ("Rot", [[-1, 0], [0, 1]], "30", "150", "210"),
        ("Heading", [[-1, 0], [0, 1]], "30", "330", "30"),
        ("Price", [[0, -1], [1, 0]], "1.50", "1.5", "91.5"),
    ],
)
def test_angles_turn_with_the_motion(heading, matrix, old, right, wrong):
    a = [{"ref": name, "x": x, "y": y, heading: old} for name, x, y, _ in OLD]
    turned = np.dot([row[1:3] for row in OLD], np.transpose(matrix)).round(1)
    b = [row | {"x": x, "y": y} for row, (x, y) in zip(a, turned, strict=True)]
    b = [row | {heading: wrong if row["ref"] == "C" else right} for row in b]
    a, b = (congruo.Points(each, columns="x,y") for each in (a, b))
    found = congruo.diff(a, b, reflect=True, key="ref")
    assert (names(found.changed), found.moved) == (["C"], ())


def test_if_every_row_moved_a_little_the_motion_is_still_the_right_one():
    rng = np.random.default_rng(0)
    a = sets.uniform(rng, 40)
    b = a[:, [1, 2, 0]] + rng.uniform(-0.01, 0.01, a.shape)
    frames = [{"id": list(range(40)), **dict(zip("xyz", x.T, strict=True))} for x in (a, b)]
    found = congruo.diff(*frames, key="id")
    assert (len(found.moved), found.best) == (40, False)
    assert max(each.distance for each in found.moved) < 0.025


def test_a_column_that_one_table_lacks_is_mentioned(tmp_path):
    b = as_csv(tmp_path / "b", [row[:3] for row in OLD], HEADER[:3])
    assert (
        "only one table has 'value'" in congruo.diff(as_csv(tmp_path / "a", OLD), b, key=1).reason
    )


@pytest.mark.parametrize(
    ("a", "key", "cause"),
    [
        (records(OLD), "value", "a: column 'value' has 'x' 5 times"),
        (records([*OLD, (None, 8, 8, "x")]), "ref", "is empty for point 5"),
        (records(OLD), "name", "there is no column 'name' for `key`"),
        ([(0, 0)], "ref", "a is no table"),
        (congruo.read(data.ROOT / "tests/samples/shapes/assembly.pdb"), "ref", "is no table"),
    ],
)
def test_a_key_must_name_each_point_once(a, key, cause):
    with pytest.raises(congruo.Error, match=cause):
        congruo.diff(a, a, key=key)


def test_headings_may_change_their_case(tmp_path):
    b = as_csv(tmp_path / "b", NEW, [each.upper() for each in HEADER])
    found = congruo.diff(as_csv(tmp_path / "a", OLD), b, key="ref")
    assert (found.changed[0].columns, "only one" in found.reason) == ({"value": ("x", "y")}, False)
