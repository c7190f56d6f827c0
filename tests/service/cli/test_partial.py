"""`congruo diff` and `congruo find` on files."""

import json
import re
import shlex

import pytest

from tests.support.data import ROOT
from tests.support.parts import command

SAMPLES = ROOT / "tests" / "samples"
BOARDS = SAMPLES / "changes/board-a.csv", SAMPLES / "changes/board-b.csv"
TEMPLATE, CLOUD = SAMPLES / "patterns/template.csv", SAMPLES / "patterns/cloud.csv"


def saved(path, points):
    path.write_text("".join(",".join(map(str, point)) + "\n" for point in points))
    return path


@pytest.mark.parametrize(
    ("page", "name", "folder"),
    [
        ("README.md", "diff", "changes"),
        ("docs/diff-and-find.md", "diff", "changes"),
        ("docs/diff-and-find.md", "find", "patterns"),
    ],
)
def test_the_docs_show_what_is_printed(page, name, folder, monkeypatch):
    monkeypatch.chdir(SAMPLES / folder)
    text = (ROOT / page).read_text()
    typed, shown = re.search(rf"(?s)\$ congruo ({name} .*?)\n(.*?)```", text).groups()
    assert command(*shlex.split(typed.partition("--plot")[0]))[1].startswith(shown)


def test_a_diff_is_one_record():
    status, output = command("diff", *BOARDS, "--key", "Ref", "--json")
    record = json.loads(output)
    assert (status, record["kept"], record["best"], record["added"]) == (1, 18, True, [])
    assert record["moved"][0].items() >= {"a": 6, "b": 6, "name": "R7", "by": [1.27, 0]}.items()
    assert record["removed"] == [{"a": 11, "name": "R12", "point": ["53/20", "803/50"]}]


def test_a_row_may_move_farther_than_a_float_can_say(tmp_path):
    rows = [("id", "x", "y"), ("a", 0, 0), ("b", 1, 0), ("c", 0, 2), ("d", 5, 5)]
    a = saved(tmp_path / "a.csv", [*rows, ("e", 7, 1)])
    b = saved(tmp_path / "b.csv", [*rows, ("e", "1e350", 1)])
    status, output = command("diff", a, b, "--key", "id")
    assert status == 1 and "e by over 1e+308, along (1e+350, 0)" in output
    (moved,) = json.loads(command("diff", a, b, "--key", "id", "--json")[1])["moved"]
    assert moved["by"] == [None, 0] and "distance" not in moved


def test_columns_that_were_not_compared_are_pointed_out():
    status, output = command("diff", BOARDS[0], BOARDS[0])
    assert (status, output.split(":")[0]) == (0, "same")
    assert "--key COLUMN" in output
    assert "--key" in command("diff", *BOARDS, "--key", "Val")[1]


def test_long_lists_are_cut_for_people_only(tmp_path):
    a = saved(tmp_path / "a.csv", [(k, k * k) for k in range(70)])
    b = saved(tmp_path / "b.csv", [(k, k * k) for k in range(10)])
    assert "and 10 more" in command("diff", a, b)[1]
    assert "more;" not in command("diff", a, b, "--limit", "60")[1]
    assert len(json.loads(command("diff", a, b, "--json")[1])["removed"]) == 60


def test_find_prints_a_record_for_each_occurrence():
    status, output = command("find", TEMPLATE, CLOUD, "--tolerance", "0.3", "--json")
    first, _ = map(json.loads, output.splitlines())
    assert (status, first["matching"]) == (0, [73, 29, 11, 67, 93])
    assert list(first) == ["matching", "motion", "residual"]
    assert command("find", TEMPLATE, CLOUD, "--json") == (1, "")


def test_an_unfinished_search_says_so_unless_it_did_what_was_asked(tmp_path, capsys):
    two = saved(tmp_path / "two.csv", [(0, 0), (1, 0)])
    grid = saved(tmp_path / "grid.csv", [divmod(k, 30) for k in range(900)])
    status, output = command("find", two, grid, "--json")
    assert (status, len(output.splitlines())) == (3, 1000)
    assert "limit of 1,000 occurrences" in capsys.readouterr().err
    status, output = command("find", two, grid, "--limit", "3")
    assert status == 0 and "at least 3 times" in output


def test_molecules_are_matched_within_their_own_precision():
    chain, assembly = (f"{SAMPLES}/shapes/assembly.pdb{part}" for part in ("#A", ""))
    status, output = command("find", chain, assembly)
    assert status == 0 and "occurs 3 times" in output and "own precision" in output
    assert command("diff", chain, f"{assembly}#B")[0] == 0
    assert command("diff", chain, f"{assembly}#B", "--exact")[0] == 1


def test_compare_points_to_diff_between_sets_of_about_one_size():
    assert "congruo diff" in command("compare", *BOARDS)[1]
    assert json.loads(command("compare", *BOARDS, "--json")[1])["try_diff"]
    assert "congruo diff" not in command("compare", TEMPLATE, CLOUD)[1]
    outlines = (SAMPLES / f"shapes/corners-{each}.wkt" for each in "ab")
    assert "congruo diff" not in command("compare", *outlines)[1]


@pytest.mark.parametrize("dimension", [2, 3])
def test_pictures_mark_what_was_found(dimension, tmp_path):
    points = [(k, k * k % 11, k % 3)[:dimension] for k in range(12)]
    rows = [("id", *"xyz"[:dimension]), *((f"$p{k}$", *point) for k, point in enumerate(points))]
    a, b = saved(tmp_path / "a.csv", rows), saved(tmp_path / "b.csv", rows[:6])
    assert command("diff", a, b, "--key", "id", "--plot", out := tmp_path / "out.svg")[0] == 1
    assert {"7 removed", "$p11$"} <= set(re.findall("<!-- (.*?) -->", out.read_text()))
    assert command("find", b, a, "--plot", out)[0] == 0
    assert "found: the pattern occurs" in out.read_text()
