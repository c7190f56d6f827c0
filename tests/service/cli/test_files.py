import json

import pytest

from congruo_schemas.results import ClassRecord
from tests.support import data
from tests.support.brute_force import check_motion, unlabelled
from tests.support.deployment import run_congruo


@pytest.fixture
def tables(tmp_path):
    (tmp_path / "a.csv").write_text("x,y\n0,0\n5,0\n0,10\n")
    (tmp_path / "b.csv").write_text("7,1\n10,5\n-1,7\n")
    (tmp_path / "mirror.csv").write_text("0,0\n-5,0\n0,10\n")
    (tmp_path / "bad.csv").write_text("0,0\n5,oops\n")
    return tmp_path


def classes(*arguments):
    done = run_congruo("classes", "--json", *arguments)
    assert done.returncode == 0, done.stderr
    return [ClassRecord.model_validate_json(line) for line in done.stdout.splitlines()]


def test_compare_prints_the_motion(tables):
    readable = run_congruo("compare", "a.csv", "b.csv", cwd=tables)
    assert readable.returncode == 0
    assert "x' = 3/5 x - 4/5 y + 7" in readable.stdout
    record = json.loads(run_congruo("compare", "a.csv", "b.csv", "--json", cwd=tables).stdout)
    matrix = [["3/5", "-4/5"], ["4/5", "3/5"]]
    assert record["motion"] == {"matrix": matrix, "translation": ["7", "1"], "reflected": False}


@pytest.mark.parametrize(
    ("arguments", "status", "words"),
    [
        (["mirror.csv"], 1, ""),
        (["mirror.csv", "--reflect"], 0, ""),
        (["bad.csv"], 2, "bad.csv, line 2"),
        (["missing.csv"], 2, "missing.csv"),
        (["b.csv", "--algorithm", "guess"], 2, "no algorithm 'guess'"),
        (["b.csv", "--no-such-flag"], 2, "No such option"),
    ],
)
def test_exit_status_is_that_of_cmp(tables, arguments, status, words):
    done = run_congruo("compare", "a.csv", *arguments, cwd=tables)
    assert done.returncode == status
    assert words in done.stderr
    assert "Traceback" not in done.stderr


def test_a_set_id_stays_text_on_the_terminal(tmp_path):
    path = data.write_sets(tmp_path / "sets.jsonl", {"[bold]\x1b[2J\nΩ": [(0, 0)]})
    assert run_congruo("sign", path).stdout.endswith("  [bold]\\x1b[2J\\nΩ  (1 point)\n")


@pytest.mark.parametrize(
    ("file", "proper", "either"),
    [("footprints/footprints.jsonl", 6280, 6095), ("life/life.jsonl", 2156, 2145)],
)
def test_classes_of_real_data(file, proper, either):
    path = data.shared(f"data/{file}")
    assert (len(classes(path)), len(classes(path, "--reflect"))) == (proper, either)


@pytest.mark.parametrize(
    ("cells", "fixed", "proper", "either"), [(7, 760, 196, 108), (8, 2725, 704, 369)]
)
def test_classes_of_polyominoes(tmp_path, cells, fixed, proper, either):
    shapes = data.polyforms(cells)
    path = data.write_sets(tmp_path / "shapes.jsonl", dict(enumerate(shapes)))
    found = classes(path, "--reflect")
    assert (len(shapes), len(classes(path)), len(found)) == (fixed, proper, either)
    for each in found:
        members = [unlabelled(shapes[int(name)]) for name in each.sets]
        for member, motion in zip(members, each.motions, strict=True):
            check_motion(motion.to_motion(), members[0], member)
