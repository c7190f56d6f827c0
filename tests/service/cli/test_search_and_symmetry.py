"""`congruo search`, `congruo symmetry` and `--scale`, as users run them."""

import csv
import json

import numpy as np
import pytest

from congruo import Points, symmetry
from congruo_service import in_words
from tests.support import point_groups, rounded
from tests.support.deployment import run_congruo


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "query.csv").write_text("x,y\n0,0\n2,0\n0,1\n")
    (tmp_path / "mm.csv").write_text("x,y\n10,0\n10,50.8\n-15.4,0\n")
    rows = {"far": (2.5, 1), "near": (2.01, 1), "same": (2, 1), "double": (4, 2)}
    lines = (f"{name},7,0\n{name},{7 + x},0\n{name},7,{y}\n" for name, (x, y) in rows.items())
    (tmp_path / "parts.csv").write_text("part,x,y\n" + "".join(lines))
    np.savetxt(tmp_path / "hexagon.csv", rounded.polygon(None, 6), "%.5f", ",")
    return tmp_path


def records(done):
    return [json.loads(line) for line in done.stdout.splitlines()]


def test_search_lists_the_nearest_first(folder):
    asked = "search", "query.csv", "parts.csv", "--by", "part"
    done = run_congruo(*asked, "--tolerance", "0.02", "--json", cwd=folder)
    same, near = records(done)
    assert (done.returncode, same["set"], near["set"]) == (0, "parts.csv#same", "parts.csv#near")
    assert same["motion"]["translation"] == ["7", "0"] and "scale" not in same["motion"]
    assert near["residual"] == pytest.approx(0.005, rel=0.05)
    readable = run_congruo(*asked, "--scale", cwd=folder).stdout
    assert "#double  exact  scale by 2, then shift by (7, 0)" in readable
    assert "2 copies among 4 sets" in readable
    assert run_congruo("search", "query.csv", "mm.csv", cwd=folder).returncode == 1


def test_the_hint_about_units_leads_to_a_scaled_motion(folder):
    asked = "compare", "query.csv", "mm.csv"
    assert "inches and millimetres; --scale" in run_congruo(*asked, cwd=folder).stdout
    (record,) = records(run_congruo(*asked, "--scale", "--json", cwd=folder))
    assert record["motion"] == {
        "matrix": [["0", "-127/5"], ["127/5", "0"]],
        "translation": ["10", "0"],
        "reflected": False,
        "scale": 25.4,
    }
    done = run_congruo("classes", "query.csv", "mm.csv", "--scale", "--out", "o.csv", cwd=folder)
    assert "mm.csv  (scaled by 25.4" in done.stdout
    rows = csv.DictReader((folder / "o.csv").read_text().splitlines())
    assert [row["scale"] for row in rows] == ["1.0", "25.4"]


def test_symmetry_says_when_rounding_hides_a_larger_group(folder):
    exact = run_congruo("symmetry", "hexagon.csv", cwd=folder).stdout
    assert exact.startswith("D2: ") and "it is D6; try --tolerance auto" in exact
    (record,) = records(
        run_congruo("symmetry", "hexagon.csv", "--tolerance", "auto", "--json", cwd=folder)
    )
    assert [record[name] for name in ("group", "order", "rotations")] == ["D6", 12, 6]
    assert len(record["motions"]) == 12 and 0 < record["residual"] <= record["tolerance"]


def test_a_pose_says_that_its_centroid_is_no_coordinate(folder):
    (record,) = records(run_congruo("sign", "query.csv", "--json", cwd=folder))
    assert "not coordinates" in next(iter(record["pose"].values()))


def test_symmetries_in_words():
    points, labels = point_groups.orbits(
        np.random.default_rng(0), point_groups.in_space((3,))["C3h"]
    )
    found = symmetry(Points(points, labels), tolerance=1e-9)
    words = {in_words.symmetry(each): each.apply((1, 0, 1)) for each in found.motions}
    then = ", then mirror in the plane normal to that"
    assert {text: (np.sign(round(y, 6)), round(z)) for text, (_, y, z) in words.items()} == {
        "leave it where it is": (0, 1),
        "turn 120° about the z axis": (1, 1),
        "turn 120° about the -z axis": (-1, 1),
        "mirror in the plane normal to the z axis": (0, -1),
        f"turn 120° about the z axis{then}": (1, -1),
        f"turn 120° about the -z axis{then}": (-1, -1),
    }
